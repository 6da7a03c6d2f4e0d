"""The Python interface."""

import pickle
import re

import cvxpy
import networkx as nx
import pandas as pd
import pytest

import netdsl
from tests.support import CASES, DATA, needs_data


def roads(kind=nx.Graph):
    graph = kind()
    for tail, head, length, risk in [(1, 2, 3, 9), (2, 4, 3, 8), (1, "Ring", 5, 1), ("Ring", 4, 4, 2)]:
        graph.add_edge(tail, head, length=length, risk=risk)
    graph.add_node("Island", x=1.5)
    return graph


SHIPMENTS = pd.DataFrame({"Origin": [1], "Destination": [4], "Demand": [10]})


def test_graphs_and_frames_in_and_out():
    result = netdsl.solve("std.hazmat", data={"roads": roads(), "shipments": SHIPMENTS})
    assert (result.status, result.objective, result.lets) == ("optimal", 30, {"risk": 30})
    assert result.routes["x"][0]["nodes"] == ["1", "Ring", "4"]
    graph = result.to_networkx()
    assert nx.utils.edges_equal(graph.edges, roads().edges)
    assert (graph["Ring"][4]["x"], graph["Ring"][4]["open"], graph[1][2]["x"], graph[1][2]["risk"]) == (10, 1, 0, 9)
    assert graph.nodes["Island"] == {"x": 1.5}
    frame = result.to_pandas("x")
    assert list(frame.columns) == ["commodity", "edge", "from", "to", "value"]
    assert sorted(zip(frame["from"], frame["to"], frame["value"])) == [("1", "Ring", 10), ("Ring", "4", 10)]
    assert netdsl.solve("std.hazmat", data={"roads": graph, "shipments": SHIPMENTS}).objective == 30


def test_a_multigraph_keeps_its_parallel_edges():
    graph = roads(nx.MultiGraph)
    graph.add_edge(1, "Ring", length=7, risk=0)
    result = netdsl.solve(
        netdsl.load("std.hazmat"), data={"roads": graph, "shipments": [{"origin": 1, "destination": 4, "demand": 10}]}
    )
    assert result.objective == 20
    assert result.to_networkx().number_of_edges(1, "Ring") == 2


def test_a_result_without_a_solution_is_still_usable():
    result = netdsl.solve(CASES / "design_through.nd")
    assert (result.verified, result.values, len(result.to_pandas("x"))) == (False, {}, 0)
    assert result.to_networkx().number_of_edges() == 3


@pytest.mark.parametrize("strategy", ["bellman", "lazy"])
def test_own_constraints_on_the_scip_model(strategy):
    compiled = netdsl.compile(CASES / "follower.nd", strategy=strategy)
    problem = compiled.to_scip()
    problem.addCons(compiled.variables("open")[6] == 0)
    problem.addCons(compiled.variables("x")[4, 4] == 0)
    problem.optimize()
    source = (CASES / "follower.nd").read_text() + "constraint own: open[6] + x[4, 4] == 0"
    result = compiled.read()
    assert (result.status, result.verified, result.objective) == ("optimal", True, netdsl.solve(source).objective)
    assert result.objective > 173


def test_another_objective_on_the_scip_model_proves_nothing():
    compiled = netdsl.compile(CASES / "design_split.nd")
    problem = compiled.to_scip()
    problem.setObjective(1000 + compiled.variables("x")[1, 1])
    problem.optimize()
    result = compiled.read()
    assert (result.status, result.bound) == ("feasible", None)


def test_an_undirected_graph_gives_a_directed_network_both_directions():
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, {edge: {"cost": 1, "capacity": 9, "fixed": 5} for edge in graph.edges})
    goods = [{"origin": 2, "destination": 0, "demand": 1}]
    assert netdsl.solve("std.mcnd", data={"net": graph, "goods": goods}).objective == 12


def test_own_constraints_on_the_cvxpy_problem():
    compiled = netdsl.compile(CASES / "design_split.nd")
    problem = compiled.to_cvxpy()
    mine = cvxpy.Problem(problem.objective, [*problem.constraints, cvxpy.sum(compiled.variables("open").vector) <= 2])
    mine.solve(solver="HIGHS")
    result = compiled.read(mine)
    assert (result.status, result.objective) == ("optimal", 34)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("maximize", [False, True])
def test_a_loose_gap_in_cvxpy_is_not_read_as_optimal(maximize):
    source = (CASES / "follower.nd").read_text()
    source = re.sub("minimize (.*)", r"maximize 50 - (\1)" if maximize else r"minimize \1 - 50", source)
    sign = -1 if maximize else 1
    for engine, loose in [
        ("SCIPY", {"scipy_options": {"mip_rel_gap": 0.9}}),
        ("HIGHS", {"mip_rel_gap": 0.9}),
        ("SCIP", {"scip_params": {"limits/gap": 9.0}}),
    ]:
        compiled = netdsl.compile(source, strategy=["weak", "bigm"])
        compiled.to_cvxpy().solve(solver=engine, **loose)
        result = compiled.read()
        assert result.bound is None or sign * result.bound <= 123 + 1e-6
        assert result.status == "feasible" or sign * result.objective == pytest.approx(123)
        compiled.to_cvxpy().solve(solver=engine)
        assert (compiled.read().status, compiled.read().objective) == ("optimal", sign * 123)


def test_an_engine_without_a_bound_gives_feasible():
    compiled = netdsl.compile(CASES / "design_split.nd")
    problem = compiled.to_cvxpy()
    problem.solve(solver="SCIPY")
    problem.solver_stats.extra_stats = None
    result = compiled.read()
    assert (result.status, result.objective, result.bound) == ("feasible", 29, None)


@needs_data
def test_scipy_at_a_loose_gap_on_a_public_instance():
    compiled = netdsl.compile("std.transport", DATA / "fctp" / "bal8x12.FCTP")
    compiled.to_cvxpy().solve(solver="SCIPY", scipy_options={"mip_rel_gap": 0.3})
    result = compiled.read()
    assert result.status == "feasible" and result.bound <= 471.55 <= result.objective + 1e-6


def test_a_callers_proof_on_unscaled_extremes_is_not_passed_on():
    compiled = netdsl.compile("var y binary\nvar v\nconstraint m: 1 <= v\nconstraint n: v <= 1e9 * y\nminimize y + v")
    compiled.to_scip().optimize()
    result = compiled.read()
    assert (result.status, result.objective, result.bound) == ("feasible", 2, None)
    assert "far apart" in result.notes[0]


def test_a_lazy_strategy_cannot_be_emitted_and_says_what_can():
    with pytest.raises(netdsl.ModelError, match="(?s)cuts not yet generated.*bellman"):
        netdsl.compile(CASES / "follower.nd", strategy="lazy").emit("lp")


def test_relax_gives_a_bound_and_the_strong_one_is_better():
    bounds = [netdsl.solve("examples/freight.nd", strategy=name, method="relax") for name in ("weak", "strong")]
    assert [(result.status, result.objective) for result in bounds] == [("bound", None)] * 2
    assert bounds[0].bound < bounds[1].bound <= netdsl.solve("examples/freight.nd").objective


def test_no_time_gives_no_claim():
    result = netdsl.solve(CASES / "follower.nd", time_limit=0)
    assert (result.status, result.stopped) == ("unknown", "time_limit")


def test_errors_carry_their_diagnostics_across_processes():
    with pytest.raises(netdsl.ModelError) as raised:
        netdsl.solve("minimize nope")
    (diagnostic,) = pickle.loads(pickle.dumps(raised.value)).diagnostics
    assert (diagnostic.code, diagnostic.line, diagnostic.column) == ("name", 1, 10)


def test_every_public_name_exists():
    assert all(callable(getattr(netdsl, name)) for name in netdsl.__all__)
