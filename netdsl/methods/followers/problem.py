"""A model whose whole state is a design of switches and one path for each commodity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, is_whole
from netdsl.methods.followers.budget import ClosureBudget, closure_budget
from netdsl.methods.followers.graph import Graph, Traveller, build_traffic
from netdsl.methods.followers.implications import with_implications
from netdsl.methods.followers.rows import Rows, bodies_of, build_rows
from netdsl.methods.followers.slacks import Slacks, find_slacks
from netdsl.methods.followers.switches import FREE, Switches, Unfit, find_switches, is_switch
from netdsl.network.model import Decision, Flow, NetworkModel, rows_of
from netdsl.network.reach import is_acyclic
from netdsl.network.solution import Solution, flow_on_paths
from netdsl.network.structure import is_constrained

_MOST_PAIRS = 20_000_000  # of a commodity and an arc, for the tables of costs
_MOST_DISTANCES = 20_000_000  # in a table of all
_FEW_CLOSURES = 0.7  # the share of the switches below which a limit on closures shapes the design


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `constant`, `fixed` over the open switches, `cost` along each route, and `slack_cost` by level."""

    model: NetworkModel
    graph: Graph
    travellers: list[Traveller]
    cost: Floats  # by (traveller, arc of its view)
    exact: bool  # whether the lengths fit in 64 bits without rounding
    switches: Switches
    fixed: Floats
    slacks: Slacks
    slack_cost: Floats
    constant: float
    rows: Rows
    is_implication: Bools  # by row: the graph's implications hold it

    @property
    def node_count(self) -> int:
        return self.graph.first_leaving.shape[1] - 1

    @property
    def distance_count(self) -> int:
        """The entries that a table of all distances in all views takes."""
        return len(self.graph.tail) * self.node_count**2

    @property
    def has_few_distances(self) -> bool:
        return self.distance_count <= _MOST_DISTANCES

    @cached_property
    def has_negative_costs(self) -> bool:
        return bool((self.cost < 0).any())

    @cached_property
    def helped_by_opening(self) -> Bools:
        """The switches whose opening loosens a row other than an implication."""
        entries, helped = self.rows.on_switches.tocoo(), np.zeros(len(self.switches), dtype=bool)
        helped[entries.col[(entries.data < 0) & ~self.is_implication[entries.row]]] = True
        return helped

    @cached_property
    def droppable(self) -> Bools:
        """The switches that are never worse closed while no route uses them and no open switch implies them."""
        return (self.switches.state == FREE) & (self.fixed >= 0) & ~self.helped_by_opening

    @cached_property
    def is_free_edge(self) -> Bools:
        """By switch."""
        return np.isin(np.arange(len(self.switches)), self.graph.switch) & (self.switches.state == FREE)

    @cached_property
    def closure_budget(self) -> ClosureBudget:
        return closure_budget(self.rows, self.highest_levels, self.switches.state == FREE)

    @cached_property
    def resists_closing(self) -> bool:
        """Whether rows or costs count the closures of most edges, so that good designs have few."""
        on_arcs, entries = np.diff(self.rows.on_arcs.indptr) > 0, self.rows.on_switches.tocoo()
        counts = (entries.data < 0) & ~(on_arcs | self.is_implication)[entries.row]
        is_limited = self.closure_budget.most_closures < _FEW_CLOSURES * np.count_nonzero(self.switches.state == FREE)
        is_counted = self.fixed < 0
        is_counted[entries.col[counts & (is_limited | (self.slack_cost[self.rows.slack[entries.row]] > 0))]] = True
        return bool(2 * np.count_nonzero(is_counted & self.is_free_edge) > np.count_nonzero(self.is_free_edge))

    @cached_property
    def reopened(self) -> Bools:
        """The switches that had best be open wherever that diverts nobody."""
        return self.is_free_edge & ~self.droppable & (self.resists_closing | (self.fixed < 0))

    @cached_property
    def highest_levels(self) -> Floats:
        """By slack: no solution needs more."""
        return np.minimum(self.rows.levels(self.rows.greatest_excess, self.slacks), self.slacks.upper)

    @cached_property
    def dearest(self) -> float:
        """No solution costs more, while its slacks are as low as they can be."""
        longest = np.sort(np.maximum(self.cost, 0), axis=1)[:, -self.node_count :]
        others = np.maximum(self.fixed, 0).sum() + self.slack_cost @ self.highest_levels
        return float(self.constant + longest.sum() + others)

    @cached_property
    def greatest_rewards(self) -> Floats:
        """By traveller, 0 or less: the least that negative costs can add up to, as a path leaves each node once."""
        least = np.zeros((len(self.cost), self.node_count))
        traveller, arc = np.nonzero(self.cost < 0)
        np.minimum.at(
            least, (traveller, self.graph.tail[self.graph.view_of[traveller], arc]), self.cost[traveller, arc]
        )
        return least.sum(axis=1)

    @cached_property
    def crosses_switches_once(self) -> bool:
        """Whether all arcs of a free switch join the same two nodes, so that a simple path has one of them at most."""
        for traveller in {int(g): t for g, t in zip(self.graph.view_of, self.travellers)}.values():
            network, arcs = traveller.flow.network, traveller.arcs
            switch = self.switches.of_edge[traveller.flow.name][network.arc_edge[arcs]]
            ends = np.sort([network.arc_tail[arcs], network.arc_head[arcs]], axis=0)
            joins = np.unique(np.vstack([switch, ends])[:, self.switches.state[switch] == FREE], axis=1)
            if len(np.unique(joins[0])) < joins.shape[1]:
                return False
        return True

    @cached_property
    def has_whole_costs(self) -> bool:
        costs = self.cost, self.fixed, self.slack_cost
        return all(map(is_whole, costs)) and not self.slack_cost[~self.slacks.is_whole].any()

    def solution(self, design: Ints, routes: Sequence[Ints]) -> Solution:
        """With the slacks as low as they can be. The checker refuses it if that is not enough."""
        paths: dict[str, list[tuple[int, float, list[int] | Ints]]] = {name: [] for name in self.model.flows}
        for traveller, route in zip(self.travellers, routes):
            paths[traveller.flow.name].append((traveller.commodity, traveller.demand, traveller.arcs[route]))
        amounts = {name: flow_on_paths(flow.shape, paths[name]) for name, flow in self.model.flows.items()}
        levels = np.minimum(self.rows.levels(self.rows.excess(design, routes), self.slacks), self.slacks.upper)
        values = self.switches.values(design) | self.slacks.values(levels)
        return Solution({name: values[name] for name in self.model.decisions}, amounts)


def build_problem(model: NetworkModel, *, with_slacks: bool = True) -> Problem:
    """Raises `Unfit`."""
    if not model.followers:
        raise Unfit("there is no follower")
    if model.kirchhoffs:
        raise Unfit("the model has a kirchhoff block")
    if model.objective.value.squares:
        raise Unfit("the objective has squares")
    check_flows(model, list(model.flows.values()))
    slacks = slacks_of(model) if with_slacks else find_slacks(model, [], [])
    others = [decision for decision in model.decisions.values() if decision not in slacks.decisions]
    if misfit := next((decision for decision in others if not is_switch(decision)), None):
        raise Unfit(f"`{misfit.name}` is not a choice between two values")
    switches, objective = find_switches(others, list(model.flows.values())), model.objective
    traffic, affine = build_traffic(model, switches), objective.value.affine
    (fixed, shift), (slack_cost, start) = switches.express(affine), slacks.express(affine)
    rows = build_rows(model, switches, slacks, traffic)
    graph, is_implication = with_implications(traffic.graph, rows, slacks, switches.state)
    return Problem(
        model,
        *traffic._replace(graph=graph),
        switches=switches,
        fixed=objective.sign * fixed.toarray()[0],
        slacks=slacks,
        slack_cost=objective.sign * slack_cost.toarray()[0],
        constant=objective.sign * float((affine.constant + shift + start)[0]),
        rows=rows,
        is_implication=is_implication,
    )


def slacks_of(model: NetworkModel) -> Slacks:
    opening = {name for flow in model.flows.values() if flow.requires is not None for name in flow.requires.variables}
    others: list[Decision] = [decision for name, decision in model.decisions.items() if name not in opening]
    return find_slacks(model, others, list(bodies_of(model)) if others else [])


def check_flows(model: NetworkModel, flows: Sequence[Flow]) -> None:
    """Raises `Unfit` unless each commodity of these flows takes a path that the kernels can find."""
    if sum(flow.shape[0] for flow in flows) * max(flow.shape[1] for flow in flows) > _MOST_PAIRS:
        raise Unfit(f"there are more than {_MOST_PAIRS:,} pairs of a commodity and an arc")
    for flow in flows:
        name, is_limited = flow.name, flow.capacity is not None or np.isfinite(flow.limit).any()
        if flow.commodities is None:
            raise Unfit(f"`{name}` has no commodities")
        if not model.follower_of(flow) and (flow.whole or is_limited or is_constrained(model, name)):
            raise Unfit(f"`{name}` has limits, and no follower")
        if flow.whole and (flow.commodities.demand % 1).any():
            raise Unfit(f"`{name}` is whole and a demand is not")
        if _has_paying_cycle(model, flow):
            raise Unfit(f"`{name}` has a negative cost where it is free to go in a cycle")


def _has_paying_cycle(model: NetworkModel, flow: Flow) -> bool:
    """Whether arcs of length 0 may form a cycle of negative cost, which makes the best tie a longest path."""
    costs = model.objective.sign * model.objective.value.affine.flow_coefficients(flow.name, flow.shape)
    if (follower := model.follower_of(flow)) is None:
        return bool((costs < 0).any())
    is_level = (follower.lengths == 0)[:, flow.network.arc_edge]
    suspects = np.flatnonzero((is_level & (costs < 0)).any(axis=1))[: len(is_level)]
    arcs = (np.flatnonzero(rows_of(is_level, k)[0]) for k in suspects[:, None])
    return not follower.pessimistic and not all(is_acyclic(flow.network, each) for each in arcs)
