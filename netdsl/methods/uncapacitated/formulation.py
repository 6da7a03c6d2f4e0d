"""The directed cut formulation, for flows without routing costs. It has no column for an amount.

Each group has a column z for each arc, and a tree of them from its root: `z[a] + z[against a] <= y[edge]`, and z adds
up to 1 or more on every cut between the root and a terminal. The cuts are generated on demand.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.builder import MatrixBuilder
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.methods.search import Clock
from netdsl.methods.uncapacitated.graph import Graph, node_count
from netdsl.methods.uncapacitated.problem import Problem
from netdsl.methods.uncapacitated.separation import broken_cuts
from netdsl.methods.uncapacitated.statement import Statement
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import is_constrained
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering
from netdsl.tables.keys import Key

_FRACTIONAL = 0.01


@dataclass(eq=False)
class CutLowering(Lowering):
    """Its `model` lacks the flow, and its solutions have it routed over their design."""

    problem: Problem = field(kw_only=True)

    def solution(self, point: Floats, duals: Floats | None = None) -> Solution:
        rest, nothing = super().solution(point, duals), np.zeros(0, dtype=int)
        statement, orientation = self.problem.statement, self.problem.statement.orientation
        arcs = rest.values[statement.design.name][statement.flow.network.arc_edge] > 0.5
        if orientation and orientation.decision.name in rest.values:
            arcs &= rest.values[orientation.decision.name][orientation.entry[0]] > 0.5
        routed = self.problem.solution(self.problem.routes_along(arcs) or (nothing, nothing))
        return Solution(routed.values | rest.values, routed.flows | rest.flows, rest.prices)


def without_flow(model: NetworkModel, statement: Statement, oriented: bool = False) -> NetworkModel | None:
    """The model less the flow and its orientation; None if something else depends on them.

    If `oriented`, the orientation stays. A tree then sets it to 1, which rules out solutions that split a commodity.
    """
    flow, orientation, objective = statement.flow.name, statement.orientation, model.objective
    gone, rows = ({flow, orientation.decision.name}, orientation.constraints) if orientation else ({flow}, ())
    if oriented:
        gone, rows = {flow}, rows[:1]
    rest = replace(
        model,
        decisions={name: decision for name, decision in model.decisions.items() if name not in gone},
        flows={name: each for name, each in model.flows.items() if name != flow},
        constraints=tuple(constraint for constraint in model.constraints if constraint not in rows),
        objective=replace(objective, value=replace(objective.value, affine=objective.value.affine.without(flow))),
    )
    is_needed = any(is_constrained(rest, name) or name in rest.objective.value.affine.variables for name in gone)
    return None if is_needed or model.flows[flow].hops is not None else rest


def lower_with_cuts(rest: NetworkModel, problem: Problem, graph: Graph, cuts: list[Ints], clock: Clock) -> CutLowering:
    """`graph` has the arcs that trees may use, and `cuts` are some of the first group's to begin with."""
    lowering = CutLowering(**vars(lower(rest)), problem=problem)
    builder, statement = lowering.builder, problem.statement
    name, network = statement.flow.name, statement.flow.network
    opened = Linear.of_columns(lowering.columns[statement.design.name])
    # Where nothing but one tree wants an edge, it is open only for that tree.
    is_alone = problem.is_tree and rest.variables.keys() == {statement.design.name}
    is_alone = is_alone and len(rest.constraints) == len(statement.rules) and not rest.objective.value.squares
    floor = np.where(is_alone & ~problem.rules.forced & (rest.decisions[statement.design.name].lower < 1), 0.0, -np.inf)
    trees = []
    for group, root in enumerate(problem.roots.tolist()):
        keys, upper = (network.arc_key(graph.arc),), (graph.head != root).astype(float)
        columns = builder.add_columns(f"{name}_tree", keys, 0, upper, integer=problem.is_tree, priority=3)
        crossing = Linear.of_columns(columns).sum_by(graph.edge, network.edge_count)
        builder.add_rows(f"{name}_link", (network.edge_key(),), crossing - opened, lower=floor, upper=0)
        trees.append(_Tree(columns, root, problem.destination[problem.group == group], problem.is_tree))
        _add_degree_rows(builder, name, graph, trees[-1])
    if statement.orientation and (own := lowering.columns.get(statement.orientation.decision.name)) is not None:
        oriented = Linear.of_columns(own[statement.orientation.entry[0, graph.arc]])
        builder.add_rows(f"{name}_oriented", (), Linear.of_columns(trees[0].columns) - oriented, upper=0)
    builder.add_rows(f"{name}_cut", (), _shortfall([trees[0].columns[arcs] for arcs in cuts]), upper=0)
    columns = np.concatenate([tree.columns for tree in trees])
    separate = partial(_separate, graph, trees, clock)
    builder.separators.append(Separator(f"{name}_cut", Role.LAZY, columns, separate, fractional=True))
    return lowering


@dataclass(frozen=True, eq=False)
class _Tree:
    columns: Ints  # by arc
    root: int
    terminals: Ints
    is_whole: bool


def _add_degree_rows(builder: MatrixBuilder, name: str, graph: Graph, tree: _Tree) -> None:
    """A node is entered at most once, left only if entered, and unless it is a terminal, entered only to be left."""
    nodes, arcs = node_count(graph), Linear.of_columns(tree.columns)
    must = np.isin(np.arange(nodes), [tree.root, *tree.terminals])
    keys = (Key.counting("node", np.arange(nodes)),)
    held = Linear.of_columns(builder.add_columns(f"{name}_holds", keys, must.astype(float), 1))
    entered = arcs.sum_by(graph.head, nodes) + (np.arange(nodes) == tree.root)
    builder.add_rows(f"{name}_entered", (), entered - held, lower=0, upper=0)
    builder.add_rows(f"{name}_passed", (), (held - arcs.sum_by(graph.tail, nodes))[~must], upper=0)
    both_ways = arcs + Linear.of_columns(np.where(graph.back >= 0, tree.columns[graph.back], -1))
    builder.add_rows(f"{name}_left", (), (both_ways - held[graph.tail])[~must[graph.tail]], upper=0)


def _separate(graph: Graph, trees: list[_Tree], clock: Clock, point: Floats) -> Linear | None:
    """The time limit cuts it short only at a fractional point, which is no solution anyway."""
    first = point[trees[0].columns]
    is_fractional = trees[0].is_whole and bool(np.any(np.abs(first - np.round(first)) > _FRACTIONAL))

    def stop() -> bool:
        return is_fractional and clock.remaining <= 0

    cuts = [t.columns[arcs] for t in trees for arcs in broken_cuts(graph, t.root, t.terminals, point[t.columns], stop)]
    return _shortfall(cuts) if cuts else None


def _shortfall(cuts: list[Ints]) -> Linear:
    """For each cut, 1 less the sum of its columns."""
    row = np.repeat(np.arange(len(cuts)), [len(cut) for cut in cuts])
    return Linear(row, np.concatenate([row[:0], *cuts]), np.full(len(row), -1.0), np.ones(len(cuts)))
