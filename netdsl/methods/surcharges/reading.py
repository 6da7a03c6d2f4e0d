"""Reads a leader who gains in proportion to what its decisions add to the routes: by tolls, or by attacks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from netdsl.arrays import Floats, Ints
from netdsl.methods.engine.parts import Part, part_of
from netdsl.methods.engine.remainder import scaled
from netdsl.methods.search import Search
from netdsl.methods.surcharges.roads import Roads
from netdsl.methods.surcharges.views import Source, Unfit, joined_views, views_of
from netdsl.network.affine import Affine
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import value_range
from netdsl.network.surcharges import Entries
from netdsl.strategies.surcharges.bounds import derive_bounds
from netdsl.strategies.surcharges.guard import reaction

TINY = 250  # pairs of a commodity and an arc
_MOST_PAIRS, _MOST_ARCS = 20_000_000, 2_000_000
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Reading:
    """The leader gains `constant + slope @ y`, and `weight[k] * (earned + added @ y)` on each arc of a route.

    `y` is how far the free entries are above their lower bounds, and `rules @ y <= room`.
    """

    part: Part
    entries: Entries
    free: Ints
    most: Floats  # of `y`; some optimum keeps to it
    roads: Roads
    added: csr_array  # to the lengths, by (arc, free entry)
    earned: Floats
    weight: Floats
    slope: Floats
    constant: float
    rules: csr_array
    room: Floats
    sources: list[Source]  # by view

    @property
    def counts_lengths(self) -> bool:
        """Whether the leader gains the routes' whole lengths, as an attacker does."""
        return np.allclose(self.earned, self.roads.length, rtol=_ROUNDING, atol=0)

    def values_of(self, solution: Solution) -> Floats:
        return (self.entries.joined(solution.values) - self.entries.lower)[self.free]

    def offer(self, search: Search, y: Floats, cost: float) -> None:
        """With the followers' routes, if the cost that is expected of them is better than the best."""
        is_better = cost < search.cost - _ROUNDING * abs(cost)
        if is_better and (found := reaction(self.part.model, Solution(self._decisions(y)), good_enough=cost)):
            search.offer(found)

    def _decisions(self, y: Floats) -> dict[str, Floats]:
        vector = self.entries.lower.copy()
        vector[self.free] = np.minimum(vector[self.free] + y, self.entries.upper[self.free])
        return self.entries.split(vector)

    def solution(self, y: Floats, trip: Ints, arc: Ints) -> Solution:
        """In which these of the roads' commodities take these of their arcs. One that is in no view has no route."""
        commodity, own_arc = (np.concatenate([each[i] for each in self.sources]) for i in (1, 2))
        flows = {}
        for name, flow in self.part.model.flows.items():
            assert flow.commodities is not None
            mine = np.array([each.flow == name for each in self.sources])[self.roads.view_of[trip]]
            k = commodity[trip[mine]]
            flows[name] = csr_array((flow.commodities.demand[k], (k, own_arc[arc[mine]])), shape=flow.shape)
        return Solution(self._decisions(y), flows)

    def costs_of_all(self, cost: Affine) -> Floats:
        """By arc of the roads, the cost of the amounts if all commodities of its view took it."""
        flows, found = self.part.model.flows, []
        tables = {name: cost.flow_coefficients(name, flow.shape) for name, flow in flows.items()}
        for name, members, arcs in self.sources:
            goods, table = flows[name].commodities, tables[name]
            assert goods is not None
            demand = goods.demand[members]
            found.append(demand.sum() * table[0, arcs] if len(table) == 1 else demand @ table[np.ix_(members, arcs)])
        return np.concatenate(found)


def read(model: NetworkModel, with_all_decisions: bool = False) -> Reading:
    """Of the decisions, it holds those in the lengths, or all."""
    if model.amount_count <= TINY:
        raise Unfit("the model is so small that a solver is done before compiled code has loaded")
    if model.amount_count > _MOST_PAIRS:
        raise Unfit("the model is too large")
    part = _part(model, with_all_decisions)
    model, entries = part.model, Entries(part.model)
    free = np.flatnonzero(entries.lower < entries.upper)
    if not len(free) or not np.isfinite(entries.lower).all():
        raise Unfit("a decision in the lengths has no lower bound" if len(free) else "the lengths are all fixed")
    gain, least = scaled(model.objective.value.affine, -model.objective.sign), entries.lower
    views = [view for follower in model.followers.values() for view in views_of(model, follower, entries, free, gain)]
    if not views or sum(len(view.tail) for view in views) > _MOST_ARCS:
        raise Unfit("too many commodities have lengths of their own" if views else "the objective holds no surcharge")
    most = (derive_bounds(model).upper - least)[free]
    is_felt = np.isin(np.arange(len(free)), np.concatenate([view.added.indices for view in views]))
    if not np.isfinite(most[is_felt | (not with_all_decisions)]).all():
        raise Unfit("a decision in the lengths has no bound without the remainder")
    sides = [side for c in model.constraints for side in c.sides]
    rules = csr_array(vstack([csr_array((0, len(entries))), *map(entries.matrix, sides)], format="csr"))
    room = -np.concatenate([np.zeros(0), *(side.constant for side in sides)]) - rules @ least
    slope, is_limit = entries.matrix(gain).toarray()[0], room < np.inf
    roads, added, earned, weight = joined_views(views)
    if not np.isfinite(roads.route_lengths(roads.length)).all():
        raise Unfit("a commodity has no route")
    constant = float(gain.constant[0] + slope @ least)
    return Reading(
        part,
        entries,
        free,
        most,
        roads,
        added,
        earned,
        weight,
        slope[free],
        constant,
        rules[is_limit][:, free],
        room[is_limit],
        [view.source for view in views],
    )


def _part(model: NetworkModel, with_all_decisions: bool) -> Part:
    """The followers with surcharges, whom capacities do not steer, and the rules on their decisions alone."""
    followers, names = [each for each in model.followers.values() if each.surcharges is not None], set[str]()
    flows = []
    for flow, surcharges in ((each.flow, each.surcharges) for each in followers):
        if flow.requires is not None and np.not_equal(*(np.array(value_range(model, flow.requires)) > 0.5)).any():
            raise Unfit(f"decisions also open and close the edges of `{flow.name}`")
        names = names.union(*(clause.variables for clause in (surcharges, flow.requires) if clause is not None))
        is_limited = flow.capacity is not None or np.isfinite(flow.limit).any() or flow.whole
        unlimited = replace(flow, capacity=None, limit=np.full_like(flow.limit[:1], np.inf), whole=False)
        flows.append(unlimited if is_limited else flow)
    if not names <= model.decisions.keys():
        raise Unfit("`requires` holds a flow")
    names = set(model.decisions) if with_all_decisions else names
    decisions = [each for name, each in model.decisions.items() if name in names]
    part = part_of(model, [*flows, *followers, *decisions], lambda row: row.body.variables <= names)
    if not part.is_bounding:
        raise Unfit("the objective's other terms have no bound")
    return part
