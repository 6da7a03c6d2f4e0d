import io
import re
import sys

import pytest

import netdsl
from netdsl.methods.search import Progress
from netdsl.views.breakdown import objective_by_edge, objective_parts
from netdsl.views.progress import live_progress
from netdsl.views.state import EdgeState, network_states
from netdsl.views.terminal import print_summary
from netdsl.views.wording import number
from tests.views.answers import AWKWARD, case, lattice, split


def summary(answer, capsys):
    print_summary(answer)
    return [re.sub(" +", " ", line.strip()) for line in capsys.readouterr().out.splitlines()]


def test_the_summary_of_a_design(capsys):
    lines = summary(split(), capsys)
    assert lines[0].startswith("optimal")
    assert lines[1:5] == ["objective 129", "build 11", "routing 18", "other terms 100"]
    assert {"count 3", "Design open: 3 of 4 edges chosen", "A 10 A -> C", "A 4 A -> B -> C"} <= set(lines)
    assert {"1 A C 10 10 100.0%", "3 B C 4 20 20.0%"} <= set(lines)  # edge 3 is written from C to B


def test_the_summary_of_a_grid_names_circuits_and_outages(capsys):
    answer = case("grid_outages")
    text = "\n".join(summary(answer, capsys))
    assert f"Circuits of power: {sum(entry['value'] for entry in answer.values['added'])} built, 0 removed" in text
    assert "worst outage" in text


def test_the_summary_of_a_dispatch_has_prices(capsys):
    assert any(line.startswith("Prices in power") for line in summary(case("grid_dispatch"), capsys))


def test_the_summary_says_what_the_other_tie_costs(capsys):
    model = """network n directed { edges = table { from, to, risk\n A, B, 1\n A, B, 5 } }
    commodities goods on n = table { origin, destination, demand\n A, B, 2 }
    flow x of goods on n; follower drivers routes x { shortest 1 }
    minimize sum(e.risk * x[k, e] for k in goods for e in n.edges)"""
    lines = summary(netdsl.solve(model), capsys)
    assert {"objective 2", "With ties broken the other way: objective 10 (fragile)", "drivers 1 8"} <= set(lines)


def test_two_indices_over_one_table_have_their_own_headings(capsys):
    model = """network n directed { edges = table { from, to\n A, B } }
    var pair[i in n.nodes, j in n.nodes if i != j] in 1..1; minimize 0"""
    assert {"node node_2 pair", "A B 1", "B A 1"} <= set(summary(netdsl.solve(model), capsys))


def test_removed_lines_are_marked():
    answer = case("grid_redesign")
    [state] = network_states(answer)
    removed = [line["edge"] for line in answer.details["circuits"]["power"]["removed"]]
    assert removed and state.network.edge_ids[state.states == EdgeState.REMOVED].tolist() == removed


def test_long_lists_are_cut_with_a_count(capsys):
    lines = summary(lattice(20), capsys)
    assert len(lines) < 100
    assert {"... and 365 more rows", "... and 5 more commodities"} <= set(lines)
    assert "stopped at the time limit" in lines[0]


def test_names_are_neither_markup_nor_control_codes(capsys):
    text = "\n".join(summary(split(AWKWARD), capsys))
    assert "[red]" in text and "\x1b" not in text


def test_an_ascii_terminal_gets_escapes(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True))
    print_summary(split(("Zürich", "B", "C")))
    assert b"Z\\xfcrich" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("objective", "parts"),
    [
        ("maximize -(a - b)", {"a": -2, "b": 15}),
        ("minimize a + 2 * b", {"a": 2, "other terms": 30}),
        ("minimize 4 * u + v^2 + 7", {"terms in u": 4, "squares": 25, "constant": 7}),
    ],
)
def test_the_parts_add_up_to_the_objective(objective, parts):
    answer = netdsl.solve(f"var u in 1..1; var v in 5..5; let a = 2 * u; let b = 3 * v; {objective}")
    assert objective_parts(answer) == pytest.approx(parts)


def test_each_edge_has_its_share_of_the_objective():
    assert objective_by_edge(split(), split().model.networks["net"]) == pytest.approx([15, 7, 7, 0])


@pytest.mark.parametrize(
    ("value", "text"), [(-0.0, "0"), (1200, "1200"), (12345678.9, "12345679"), (0.1 + 0.2, "0.3"), (2e-9, "2e-09")]
)
def test_numbers(value, text):
    assert number(value) == text


def test_progress_is_silent_without_a_terminal():
    with live_progress() as report:
        assert report is None


def test_progress_shows_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    with live_progress() as report:
        report(Progress(1.0, 200.0, 150.0))
    assert "best 200  bound 150  gap 25%" in sys.stderr.getvalue()
