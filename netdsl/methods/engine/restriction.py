"""The whole model with narrower bounds and fewer arcs, solved for designs. It proves nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from netdsl.arrays import Bools, Floats, add_up
from netdsl.diagnostics import InternalError, ModelError
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.cheap_arcs import cheap_arcs
from netdsl.methods.matrix_solver import select_solver
from netdsl.methods.search import Search
from netdsl.network.model import Constraint, Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import edge_clauses, value_range
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering

_MOST_PAIRS, _MOST_ROWS = 3_000_000, 1_000_000  # pairs of a commodity and an arc; rows of constraints
_NODES = 500
_GAP = 2e-4  # a restricted model's last digits are not worth a proof
_NOISE = 0.15  # the spread of the random factors on the lengths that pick the arcs
# Strong branching and a pool of cuts pay in a long proof, not in a short search for a design.
_SETTINGS = {
    "highs": {"mip_max_nodes": _NODES, "mip_pscost_minreliable": 0, "mip_allow_restart": False},
    "scip": {"limits/totalnodes": _NODES},
}


@dataclass
class Restriction:
    lower: dict[str, Floats]  # by decision; one that is not named keeps its own
    upper: dict[str, Floats]
    routes: list[Solution] = field(default_factory=list)  # their arcs stay usable
    width: int | None = None  # further arcs for each rerouted commodity; None for all
    rerouted: dict[str, Bools] = field(default_factory=dict)  # by flow and commodity; all of a flow that is not named
    rows: tuple[Constraint, ...] = ()
    holds_best: bool = False


class RestrictedSolver:
    def __init__(self, search: Search, random: np.random.Generator, gap: float = _GAP) -> None:
        self.search, self.random, self._gap = search, random, gap
        self.arc_costs: dict[str, Floats] = {}  # by flow: unit costs with the rows' prices, where those are known
        self.compact_lowering: Callable[[NetworkModel], Lowering] | None = None  # a core's

    @property
    def fits(self) -> bool:
        """Whether a restricted model is small enough to be lowered again and again."""
        pairs = self.search.model.amount_count
        rows = sum(len(constraint.body) for constraint in self.search.model.constraints)
        return self.compact_lowering is not None or (pairs <= _MOST_PAIRS and rows <= _MOST_ROWS)

    def solve(self, restriction: Restriction, seconds: float) -> bool:
        """Offer what improves on the best. True if nothing else in the restriction does."""
        search = self.search.within(seconds)
        search.gap = max(search.gap, min(self._gap, search.relative_gap / 20))
        try:
            with search.clock.phase("lower"):
                model = _narrowed(search.model, restriction)
                if self.compact_lowering:
                    lowering = self.compact_lowering(model)
                else:
                    usable = {name: self._usable(model, flow, restriction) for name, flow in model.flows.items()}
                    lowering = lower(model, usable=usable)
                solver, _ = select_solver(None, lowering.builder.build())
            start = restriction.holds_best and not self.compact_lowering
            bound = BranchAndCut(
                search, lowering, solver, "part", start=start, cutoff=not start, settings=_SETTINGS
            ).run()
        except (ModelError, InternalError):  # too large, or too hard on the solver: the other steps go on
            return False
        return bound >= search.cutoff

    def _usable(self, model: NetworkModel, flow: Flow, restriction: Restriction) -> Bools:
        """By (commodity, arc). Followers choose for themselves, and one product has only one column for each arc."""
        arc_edge = flow.network.arc_edge
        surely_open, may_open = _openings(model, flow)
        if flow.commodities is None or model.follower_of(flow) or restriction.width is None or flow.copies is not None:
            return flow.by_commodity(may_open)[:, arc_edge]
        usable = np.zeros(flow.shape, dtype=bool)
        for solution in restriction.routes:
            if flow.name in solution.flows:
                usable[solution.flows[flow.name].nonzero()] = True
        goods, arcs = flow.commodities, np.flatnonzero(may_open[arc_edge])
        in_use = surely_open | (add_up(arc_edge, usable.sum(axis=0), len(may_open)) > 0)
        rerouted = np.flatnonzero(goods.routed & restriction.rerouted.get(flow.name, True))
        if len(rerouted) and len(arcs):
            lengths = self._lengths(model, flow, in_use)
            usable[np.ix_(rerouted, arcs)] |= cheap_arcs(flow, rerouted, arcs, lengths, restriction.width)
        return usable & may_open[arc_edge]

    def _lengths(self, model: NetworkModel, flow: Flow, in_use: Bools) -> Floats:
        """Unit costs, and on an edge that no route uses yet its fixed cost over a likely load."""
        assert flow.commodities is not None
        objective, network = model.objective, flow.network
        costs = self.arc_costs.get(flow.name)
        if costs is None:
            costs = objective.sign * objective.value.affine.flow_coefficients(flow.name, flow.shape)
        demand = flow.commodities.demand
        likely = max(demand.sum() / network.node_count, demand.mean())
        charges = _fixed_costs(model, flow) * ~in_use / likely
        noise = np.exp(self.random.normal(0, _NOISE, network.arc_count))
        return (np.maximum(costs, 0) + charges[network.arc_edge]) * noise


def _narrowed(model: NetworkModel, restriction: Restriction) -> NetworkModel:
    """Bounds on the model rather than on its matrix give tighter big-Ms too."""
    decisions = {
        name: replace(
            each, lower=restriction.lower.get(name, each.lower), upper=restriction.upper.get(name, each.upper)
        )
        for name, each in model.decisions.items()
    }
    return replace(model, decisions=decisions, constraints=model.constraints + restriction.rows)


def _openings(model: NetworkModel, flow: Flow) -> tuple[Bools, Bools]:
    surely = possibly = np.ones(flow.slot_count, dtype=bool)
    for clause in edge_clauses(flow):
        least, most = value_range(model, clause)
        surely, possibly = surely & (least > 0), possibly & (most > 0)
    return surely, possibly


def _fixed_costs(model: NetworkModel, flow: Flow) -> Floats:
    """By edge, the mean cost of the decisions that open it."""
    count = flow.network.edge_count
    total, found = np.zeros(count), np.zeros(count)
    for clause in edge_clauses(flow):
        for name in clause.variables & model.decisions.keys():
            edge, entry, _ = clause.entries(name)
            cost = model.objective.value.affine.coefficients(name, len(model.decisions[name]))
            total, found = total + add_up(edge, np.abs(cost[entry]), count), found + np.bincount(edge, minlength=count)
    return total / np.maximum(found, 1)
