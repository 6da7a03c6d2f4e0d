"""Network pricing on plain arrays, in units that make routes a few long and the mean weight 1."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import Reading
from netdsl.methods.surcharges.roads import Roads
from netdsl.methods.surcharges.views import Unfit
from netdsl.network.affine import Affine
from netdsl.network.solution import Solution

LONGEST = 8.0  # no route is as long; a power of two
_MOST_TOLLS = 600  # for the tree, whose simplex method is dense
_ROUNDING = 1e-12
_WHOLE = 1e-9  # of a step


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the sum over the routes' arcs of `weight[k] * (earned[a] + t[toll[a]])`, for `t` in `0 .. most`.

    No route holds a toll twice. An arc that earns something has a toll, if only one whose `most` is 0.
    """

    reading: Reading
    roads: Roads
    toll: Ints  # by arc; -1 for none
    earned: Floats
    weight: Floats
    most: Floats
    step: Floats  # by toll: what one unit of the user's decision comes to
    is_whole: Bools
    rules: csr_array  # `rules @ t <= room`
    room: Floats
    unit: float  # of the revenue
    longest: Floats  # by commodity, its length with all tolls at their most

    @property
    def suits_the_tree(self) -> bool:
        return len(self.most) <= _MOST_TOLLS

    @property
    def ranges(self) -> Floats:
        return np.column_stack([0 * self.most, self.most])

    def above(self, least: Floats) -> "Problem":
        """With the tolls counted from these values up. Its tolls are not to be offered."""
        paid = np.append(least, 0.0)[self.toll]
        roads, room = replace(self.roads, length=self.roads.length + paid), self.room - self.rules @ least
        return replace(self, roads=roads, earned=self.earned + paid, most=self.most - least, room=room)

    def with_rules(self, rules: csr_array, room: Floats) -> "Problem":
        """Further ones, on the reading's free entries."""
        if not len(room):
            return self
        rules = csr_array(rules @ diags_array(1 / self.step[: rules.shape[1]]))
        rules.resize((len(room), len(self.most)))
        size = abs(rules).max(axis=1).toarray().ravel()
        size[size == 0] = 1.0
        rules = csr_array(vstack([self.rules, diags_array(1 / size) @ rules], format="csr"))
        return replace(self, rules=rules, room=np.append(self.room, room / size))

    @cached_property
    def most_revenue(self) -> Floats:
        """By commodity: its longest length, less the least that any route holds beside what it earns."""
        return self.weight * (self.longest - self.roads.route_lengths(np.maximum(self.roads.length - self.earned, 0)))

    @property
    def heat_unit(self) -> float:
        """The most that a commodity brings on average."""
        return float(np.abs(self.most_revenue).mean()) or 1.0

    def rounded_down(self, tolls: Floats) -> Floats:
        return np.where(self.is_whole, np.floor(tolls / self.step + _WHOLE) * self.step, tolls)

    def cost(self, revenue: float) -> float:
        """As a `Search` counts it."""
        return -self.reading.constant - revenue * self.unit

    def revenue(self, cost: float) -> float:
        return (-self.reading.constant - cost) / self.unit

    def offer(self, search: Search, tolls: Floats, revenue: float) -> None:
        """If the revenue that they are expected to bring is better than what is known."""
        self.reading.offer(search, self._values(tolls), self.cost(revenue))

    def _values(self, tolls: Floats) -> Floats:
        values = np.where(self.is_whole, np.round(tolls / self.step), np.maximum(tolls, 0) / self.step)
        return values[: len(self.reading.free)]

    def solution(self, tolls: Floats, taken: Ints) -> Solution:
        """Of the part, with these arcs for each commodity, where -1 is none."""
        trip, place = np.nonzero(taken >= 0)
        return self.reading.solution(self._values(tolls), trip, taken[trip, place])

    def charges(self, cost: Affine) -> Floats:
        """By arc, what a cost on the amounts takes from the earnings, on average over the commodities."""
        total = add_up(self.roads.view_of, self.weight, self.roads.view.max(initial=0) + 1)
        return self.reading.costs_of_all(cost) / (self.unit * total[self.roads.view])

    def tolls_of(self, solution: Solution) -> Floats:
        values = self.reading.values_of(solution)
        return np.clip(np.pad(values, (0, len(self.most) - len(values))) * self.step, 0, self.most)


def pricing_problem(reading: Reading) -> Problem:
    model, roads, count = reading.part.model, reading.roads, len(reading.free)
    if reading.slope.any() or any(each.pessimistic for each in model.followers.values()):
        raise Unfit("the objective holds tolls by themselves" if reading.slope.any() else "ties are pessimistic")
    toll = _tolls_of_arcs(reading)
    view_rate, step = _factors(reading, toll)
    length, earned = (each / view_rate[roads.view] for each in (roads.length, reading.earned))
    if (earned > length).any():
        raise Unfit("an edge earns more than its length")
    most = reading.most * step
    earning = np.flatnonzero((toll < 0) & (earned != 0))
    toll[earning] = count + np.arange(len(earning))
    longest = roads.route_lengths(length + np.append(most, np.zeros(len(earning) + 1))[toll])
    unit, weight = 2.0 ** math.frexp(longest.max())[1] / LONGEST, reading.weight * view_rate[roads.view_of]
    return Problem(
        reading,
        replace(roads, length=length / unit),
        toll,
        earned / unit,
        weight / weight.mean(),
        np.pad(most / unit, (0, len(earning))),
        np.pad(step / unit, (0, len(earning)), constant_values=1.0),
        np.pad(reading.entries.integer[reading.free], (0, len(earning))),
        csr_array((0, count + len(earning))),
        np.zeros(0),
        float(unit * weight.mean()),
        longest / unit,
    ).with_rules(reading.rules, reading.room)


def _tolls_of_arcs(reading: Reading) -> Ints:
    added, roads = reading.added.tocoo(), reading.roads
    if np.diff(reading.added.indptr).max(initial=0) > 1:
        raise Unfit("an edge has several tolls")
    places = np.unique([roads.view[added.row], added.col, roads.edge[added.row]], axis=1)
    if np.unique(places[:2], axis=1).shape[1] < places.shape[1]:
        raise Unfit("a toll stands on several edges")
    toll = np.full(len(roads.tail), -1)
    toll[added.row] = added.col
    return toll


def _factors(reading: Reading, toll: Ints) -> tuple[Floats, Floats]:
    """Each coefficient as the product of one for its view, such as 1 over a value of time, and one for its toll."""
    arcs, view = np.flatnonzero(toll >= 0), reading.roads.view
    weight, rates, step = reading.added.sum(axis=1), np.ones(view.max(initial=0) + 1), np.zeros(len(reading.free))
    for own in (arcs[view[arcs] == each] for each in np.unique(view[arcs])):
        known = own[step[toll[own]] > 0]
        rate = rates[view[own[0]]] = weight[known[0]] / step[toll[known[0]]] if len(known) else 1.0
        new = np.setdiff1d(own, known)
        step[toll[new]] = weight[new] / rate
    if not np.allclose(weight[arcs], rates[view[arcs]] * step[toll[arcs]], rtol=_ROUNDING, atol=0):
        raise Unfit("commodities weigh the tolls in different proportions")
    return rates, np.where(step > 0, step, 1.0)
