"""Lists of scenarios, and `.ndp` files."""

import pytest

import netdsl

NETWORK = "3 3 2\n1 2 1 10 5 1 1\n2 3 1 10 5 1 2\n1 3 1 30 40 1 3\n1 3 4\n1 2 1\n"
LIST = "2\n0.9 4 1\n0.1 20 2\n"
NDP = "3 3 2 2\n1 2 1 10 5\n2 3 1 10 5\n1 3 1 30 40\n1 3\n1 2\n0.9 4 1\n0.1 20 2\n"


def with_list(folder, text):
    (folder / "net.dow").write_text(NETWORK)
    (folder / "net-0-2").write_text(text)
    return netdsl.solve("std.stochastic_mcnd", folder / "net.dow", data={"scenarios": folder / "net-0-2"})


def with_ndp(folder, text, **params):
    (folder / "net.ndp").write_text(text)
    return netdsl.solve("std.reliable_mcnd", folder / "net.ndp", params=params)


@pytest.mark.parametrize("text", [LIST, LIST.replace(" ", "\t").replace("\n", "\r\n"), "\ufeff" + LIST + "\n\n"])
def test_a_list_gives_the_scenarios_and_their_demands(tmp_path, text):
    assert with_list(tmp_path, text).objective == pytest.approx(45 + 0.9 * 5 + 0.1 * 22)


@pytest.mark.parametrize(("risk", "cost"), [(0.1, 10), (0.09, 45), (1, 0)])
def test_an_ndp_file_is_a_whole_instance(tmp_path, risk, cost):
    assert with_ndp(tmp_path, NDP, risk=risk).objective == pytest.approx(cost)


def test_without_scenarios_a_commodity_has_its_mean_demand(tmp_path):
    (tmp_path / "net.ndp").write_text(NDP)
    assert netdsl.solve("std.mcnd", tmp_path / "net.ndp").objective == pytest.approx(10 + 2 * 5.6 + 1.1)


@pytest.mark.parametrize(
    ("solve", "text", "line", "words"),
    [
        (with_list, LIST.replace("2\n", "3\n", 1), 1, "scenarios"),
        (with_list, LIST.replace("20 2", "20"), 3, "a probability and 2 demands"),
        (with_list, LIST.replace("20", "many"), 3, "many"),
        (with_list, LIST.replace("0.1", "10"), 3, "between 0 and 1"),
        (with_ndp, NDP.replace("\n1 2\n", "\n1 7\n"), 6, "node"),
        (with_ndp, NDP.replace("3 3 2 2", "3 3 2"), 1, "numbers of nodes"),
        (with_ndp, NDP.replace("20 2\n", ""), 8, "a probability and 2 demands"),
    ],
)
def test_damage_is_located(tmp_path, solve, text, line, words):
    with pytest.raises(netdsl.ModelError, match=words) as raised:
        solve(tmp_path, text)
    assert raised.value.diagnostics[0].line == line
