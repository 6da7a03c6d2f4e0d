"""An indexed block means one copy for each index: in the answer, the result's fields, the check and the errors."""

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.rewritten import copied_out
from netdsl.network.checker import check
from tests.network.copied_models import KINDS, twins
from tests.support import CASES

TRIANGLE = """
network net undirected { edges = table {
  from, to, length
  A, B, 1
  B, C, 1
  A, C, 3
} }
commodities goods on net = table {
  origin, destination, demand
  A, C, 2
}
data years = 2026 .. 2027
"""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_it_agrees_with_its_copies_spelt_out(kind, seed):
    indexed, spelt = twins(kind, seed)
    expected = netdsl.solve(spelt, method="mip", threads=1)
    result = netdsl.solve(indexed, threads=1, **[{"method": "mip"}, {}, {"strategy": "auto", "solver": "scip"}][seed])
    assert result.status == expected.status and "a fault of netdsl" not in " ".join(result.notes)
    if result.solution is not None:
        assert result.objective == pytest.approx(expected.objective, rel=2e-6)
        assert netdsl.check(indexed, solution=result.to_dict()) == []
        plain = copied_out(result.model)
        unfolded = plain.forward(result.solution)
        assert check(plain.model, unfolded) == []
        assert unfolded.evaluate_quadratic(plain.model.objective.value) == pytest.approx(result.objective)


def test_a_thousand_scenarios_are_one_block_with_factored_terms():
    text = """
    data scenarios = 1 .. 1000
    flow x[s in scenarios] of goods on net { demand s }
    minimize sum(e.length * x[s, k, e] for s in scenarios for k in goods for e in net.edges)
    """
    model = bind_model(TRIANGLE + text)
    (flow,) = model.flows.values()
    assert (flow.shape, flow.limit.shape) == ((1000, 6), (1, 3))
    assert max(term.coefficient.size for term in model.objective.value.affine.terms) == 3


def test_every_entry_has_a_field_for_each_index():
    document = netdsl.solve(CASES / "periods.nd").to_dict()
    assert list(document["values"]["open"][0]) == ["years", "edge", "from", "to", "value"]
    assert list(document["values"]["x"][0]) == ["years", "commodity", "edge", "from", "to", "value"]
    sent = dict.fromkeys(("2026", "2027", "2028"), 0.0)
    for route in document["routes"]["x"]:
        sent[route["years"]] += route["amount"]
    assert sent == {"2026": 15, "2027": 22.5, "2028": 30}


def test_an_index_over_edges_keeps_the_plain_names():
    for entry in netdsl.solve(CASES / "survivable.nd").to_dict()["values"]["spare"]:
        assert list(entry) == ["edge", "from", "to", "commodity", "edge_2", "from_2", "to_2", "value"]
        assert entry["edge"] != entry["edge_2"]


GRID = """
var near[t in years]; var far[t in years]
kirchhoff power[t in years] on net {
  reactance edge.length / 10; limit 10
  injection far[t] if node == "A" else near[t] - 30 * (t - 2025) / 2 if node == "C" else 0
}
minimize sum((t - 2020) * (far[t] + 5 * near[t]) for t in years)
"""


def test_prices_and_angles_are_entries_and_a_price_has_its_weight():
    document = netdsl.solve(TRIANGLE + GRID).to_dict()
    prices = {(each["years"], each["node"]): each["value"] for each in document["prices"]["power"]}
    assert [prices["2026", "C"], prices["2027", "A"], prices["2027", "C"]] == pytest.approx([6, 7, 35])
    assert document["angles"]["power"][0] == {"years": "2026", "node": "A", "value": 0}
    assert {each["years"] for each in document["shadow_prices"]["capacities"]["power"]} == {"2027"}


def test_circuits_and_ties_name_their_copy():
    built = netdsl.solve((CASES / "storage.nd").read_text().replace("1500", "1")).to_dict()["circuits"]["power"][
        "built"
    ]
    assert {each["hours"] for each in built} == {"1", "2", "3", "4"}
    text = """
    flow x[t in years] of goods on net
    follower d[t in years] routes x[t] { shortest min(edge.length, 2028 - t + 1) }
    minimize sum(e.length * x[t, k, e] for t in years for k in goods for e in net.edges)
    """
    ties = netdsl.solve(TRIANGLE + text).to_dict()["ties"]["commodities"]
    assert ties == [{"years": "2027", "follower": "d", "commodity": "1", "change": 2}]


def test_a_follower_may_list_the_copies_in_another_order():
    text = """
    flow x[t in years] of goods on net { demand t - 2025 }
    follower d[t in years] routes x[4053 - t] { shortest edge.length * (10 if t == 2026 else 1) }
    minimize d[2026].total
    """
    assert netdsl.solve(TRIANGLE + text).objective == 2 * 20


def test_a_filter_may_leave_no_copy():
    text = """
    flow x[t in years if t > 2030] of goods on net { capacity 0 }
    kirchhoff p[t in years if t > 2030] on net { reactance 1; injection 1 }
    design open[t in years if t > 2030] on net
    minimize 3 + sum(x[t, k, e] ?? 0 for t in years for k in goods for e in net.edges)
    """
    result = netdsl.solve(TRIANGLE + text)
    assert (result.status, result.objective, result.to_dict()["values"]["x"]) == ("optimal", 3, [])


def test_the_check_names_the_copy():
    document = netdsl.solve(CASES / "periods.nd").to_dict()
    document["values"]["open"] = [each for each in document["values"]["open"] if each["years"] != "2026"]
    assert "`x[2026]` puts" in netdsl.check(CASES / "periods.nd", solution=document)[0].message


def test_a_conflict_names_the_copy():
    result = netdsl.solve(TRIANGLE + "flow x[t in years] of goods on net { demand t - 2024; capacity 1 }\nminimize 0")
    assert result.status == "infeasible"
    assert "`x[2027]`" in result.notes[0] and "(A - C) in [2027]" in result.notes[1]
    assert "2026]" not in " ".join(result.notes)


def test_a_conflict_is_found_among_many_hours():
    text = """
    var made[h in 1 .. 12] in 0 .. 50
    kirchhoff power[h in 1 .. 12] on net {
      reactance edge.length; limit 10
      injection made[h] if node == "A" else -(17 if h == 7 else 5) if node == "C" else 0
    }
    minimize 0
    """
    conflict = netdsl.solve(TRIANGLE + text).to_dict()["conflict"]
    assert conflict["minimal"] and [part["entries"] for part in conflict["parts"]][-1] == ["edge 2[7] (B[7] - C[7])"]


def test_questions_work_on_copies():
    best = netdsl.solve(CASES / "periods.nd", alternatives=2)
    values = [each["objective"] for each in best.to_dict()["alternatives"]]
    assert len(values) == 2 and 706 <= values[0] <= values[1]
    other = best.to_dict()["alternatives"][1]
    assert netdsl.solve(CASES / "periods.nd", fix=other).objective == pytest.approx(values[1])
    compared = netdsl.solve(CASES / "periods.nd", baseline=other, start=other).to_dict()
    assert np.allclose([compared["objective"], compared["baseline"]["objective"]], [706, values[1]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("flow x[t in years] of goods on net\nlet a = x[1, 1]", "takes 3 indices.*a row of `years`"),
        ("flow x[edge in net.edges] of goods on net", "cannot be an index"),
        ("flow x[t in years] of goods on net\nfollower d routes x { shortest 1 }", r"d\[t in years\] routes x\[t\]"),
        ("flow x of goods on net\nfollower d[t in years] routes x { shortest 1 }", "`x` has no indices"),
        ("flow x[t in years] of goods on net\nfollower d[t in years] routes x[2026] { shortest 1 }", "routed 2 times"),
        (
            "flow x[t in years] of goods on net\nfollower d[t in years] routes x[t] { shortest 1 }\nlet a = d.total",
            "each",
        ),
        ("flow x of goods on net\nfollower d routes x { shortest 1 }\nlet a = d.totl", "did you mean `total`"),
        ("flow x[t in years] of goods on net { capacity 2026 - t }", "must not be negative, but is -1"),
    ],
)
def test_mistakes_get_a_hint(text, words):
    with pytest.raises(netdsl.ModelError, match=f"(?s){words}"):
        netdsl.solve(TRIANGLE + text + "\nminimize 0")
