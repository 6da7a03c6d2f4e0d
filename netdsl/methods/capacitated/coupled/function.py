"""The dual function with the rows priced beside flow conservation. With multipliers `m`, and `r = fixed + m @ rows`,

    L(p, m) = sum over flows of their revenues - m @ sides + min over z of (r - profits(p, m)) @ z,

where the knapsacks' costs hold `m @ entries`, and each flow's profits go to its design's columns. A wide column may
have no bound, so it is held near a centre by a proximal term that only steers: the certificate does without it.
"""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, Floats, add_up
from netdsl.methods.capacitated.coupled.problem import Coupled, Member, least_products
from netdsl.methods.capacitated.dual.ascent import Dual, Trial
from netdsl.methods.capacitated.dual.certificate import EPSILON, Certificate, earnings
from netdsl.methods.capacitated.dual.row_entries import Entries, add_activity, price_amounts
from netdsl.methods.capacitated.dual.subproblem import Subproblem
from netdsl.methods.capacitated.problem import typical

_ROW_METRIC = 2.0  # how freely a row's multiplier moves, beside a node's potential
_DECISION_CURVATURE = 1.0  # how much the decisions in a row count for it, beside its amounts
_REACH = 3.0  # a wide column crosses its likely range at a third of its cost
_CENTRE_WEIGHT = 0.05  # of each trial, in the average that becomes the next centre
_USED_ARCS = 10  # a commodity's likely share of a row's amounts is so many arcs among all
_PRICED_WORK = 2  # nanoseconds for an entry


class _Flow:
    def __init__(self, member: Member, threads: int) -> None:
        self.member, self.subproblem, problem = member, Subproblem(member.problem, threads), member.problem
        self.shape, self.entries = (problem.node_count, len(problem.demand)), None
        if member.entries.nnz:
            sacks, by_amount = self.subproblem.sacks, member.entries.tocsc()
            positions = by_amount.indptr.astype(np.uint32), by_amount.indices.astype(np.uint32)
            self.entries = Entries(*positions, by_amount.data.astype(np.float32), sacks.own_cost)
            self.subproblem.sacks = sacks._replace(own_cost=np.zeros((len(problem.tail), self.shape[1]), np.float32))


class CoupledFunction(Dual):
    """A point is one row: each flow's scaled potentials, and then the scaled multipliers."""

    problem: Coupled

    def __init__(self, problem: Coupled, threads: int = 1) -> None:
        self.problem, self._flows = problem, [_Flow(member, threads) for member in problem.members]
        self._ends = np.cumsum([np.prod(flow.shape) for flow in self._flows])
        self._columns = problem.rows.T.tocsr()
        self._wide = np.flatnonzero(problem.wide)
        self.has_centre = len(self._wide) > 0
        self._reach = _reach(problem)
        self._row_scale = _row_scale(problem, self._reach).astype(np.float32)
        self._floor = np.where(problem.equation, -np.inf, 0.0).astype(np.float32)
        self._centre = self._average = np.clip(0.0, problem.least, problem.most)[self._wide]
        self._is_shared = np.bincount(np.concatenate([each.switches for each in problem.members])).max() > 1
        self.restrict(problem.lower, problem.upper)

    def restrict(self, lower: Bools, upper: Bools, fixed: Floats | None = None) -> None:
        problem = self.problem
        self._lower, self._upper = lower.copy(), upper.copy()
        self._fixed = problem.fixed if fixed is None else np.where(problem.wide, problem.fixed, fixed)
        self._edges = [np.flatnonzero(upper[flow.member.switches]) for flow in self._flows]
        self.work = 10 * problem.rows.nnz + 20 * len(problem.sides) + 50_000
        for flow, edges in zip(self._flows, self._edges):
            priced = (flow.member.entries.nnz + flow.member.problem.pair_count) * bool(flow.entries)
            self.work += flow.subproblem.prepare(len(edges)) + _PRICED_WORK * priced * len(edges) // len(
                flow.member.switches
            )
        self.recentre()

    def recentre(self) -> None:
        self._centre = self._average

    def begin_at(self, estimate: Floats) -> None:
        self._centre = self._average = estimate[self._wide]

    def point_of(self, potentials: list[Floats]) -> Floats:
        parts = [(own / flow.subproblem.scale).ravel() for flow, own in zip(self._flows, potentials)]
        return np.concatenate([*parts, np.zeros(len(self._floor))]).astype(np.float32)[None]

    def projected(self, point: Floats, direction: Floats, *others: Floats) -> tuple[Floats, ...]:
        first = self._ends[-1]
        is_free = (point[0, first:] > self._floor) | (direction[0, first:] > 0)
        vectors = tuple(vector.copy() for vector in (direction, *others))
        for vector in vectors:
            vector[0, first:] *= is_free
        return vectors

    def __call__(self, point: Floats) -> Trial:
        problem, tail = self.problem, point[0, self._ends[-1] :]
        multipliers = np.maximum(tail, self._floor, out=tail) * self._row_scale
        reduced, potentials = self._fixed + self._columns @ multipliers, self._potentials(point)
        value = -float(multipliers @ problem.sides)
        for flow, own, edges in zip(self._flows, potentials, self._edges):
            subproblem, switches = flow.subproblem, flow.member.switches
            if flow.entries:
                price_amounts(subproblem.sacks, flow.entries, edges, multipliers)
            needed = np.where(self._lower[switches] | self._is_shared, 0.0, reduced[switches])
            subproblem.solve(own, edges, needed)
            reduced[switches] -= subproblem.sacks.profit
            value += subproblem.revenue(own)
        design = (self._lower | (self._upper & (reduced <= 0))).astype(float)
        if len(self._wide):
            value += self._place_wide_columns(reduced, design)
        activity, slopes = problem.rows @ design - problem.sides, []
        for flow, own in zip(self._flows, potentials):
            opened = design[flow.member.switches]
            slopes.append(flow.subproblem.slope(own, opened).ravel())
            if flow.entries:
                add_activity(flow.subproblem.sacks, flow.entries, own, opened, activity)
        slope = np.concatenate([*slopes, activity * self._row_scale], dtype=np.float32)[None]
        prices = np.concatenate([flow.subproblem.sacks.price for flow in self._flows])
        return Trial(point, value + reduced @ design, slope, design, prices, multipliers)

    def _place_wide_columns(self, reduced: Floats, design: Floats) -> float:
        """Write their values into the design, and return the proximal term."""
        wide, problem, reach = self._wide, self.problem, self._reach[self._wide]
        design[wide] = np.clip(self._centre - reach * reduced[wide], problem.least[wide], problem.most[wide])
        self._average = self._average + _CENTRE_WEIGHT * (design[wide] - self._average)
        return float(((design[wide] - self._centre) ** 2 / reach).sum()) / 2

    def _potentials(self, point: Floats) -> list[Floats]:
        parts = np.split(point[0], self._ends)
        return [part.reshape(flow.shape) * flow.subproblem.scale for flow, part in zip(self._flows, parts)]

    def certificate(self, trial: Trial) -> Certificate:
        """Also with the multipliers scaled down until no wide column gains by moving away from its cheaper bound."""
        problem, multipliers = self.problem, trial.multipliers.astype(float)
        reduced, entries = problem.fixed + self._columns @ multipliers, problem.rows.tocoo()
        is_turned = problem.wide & (reduced != 0) & (reduced * problem.fixed <= 0)
        share = np.where(is_turned, (1 - 1e-9) * problem.fixed / np.where(is_turned, problem.fixed - reduced, 1), 1.0)
        factor = np.ones(len(multipliers))
        np.minimum.at(factor, entries.row, share[entries.col])
        choices = [multipliers, multipliers * factor][: 1 + is_turned.any()]
        return max((self._certify(trial, each) for each in choices), key=lambda certificate: certificate.bound)

    def _certify(self, trial: Trial, multipliers: Floats) -> Certificate:
        """By weak duality, in double precision, with every sum moved to the safe side of its rounding error."""
        problem, size = self.problem, np.abs(multipliers)
        error = EPSILON * (len(problem.fixed) + len(multipliers) + trial.point.size + 16)
        values, spread = problem.fixed + self._columns @ multipliers, np.abs(problem.fixed) + abs(self._columns) @ size
        terms, prices = (
            [-multipliers * problem.sides],
            np.split(trial.prices, np.cumsum([len(m.switches) for m in problem.members])),
        )
        for member, potentials, own in zip(problem.members, self._potentials(trial.point), prices):
            cost = priced_costs(member, multipliers) - error * priced_costs(member, size, absolute=True)
            revenues, profits = earnings(replace(member.problem, cost=cost), potentials, own)
            values[member.switches] -= profits
            spread[member.switches] += profits
            terms.append(revenues)
        low, high = (least_products(values + side * error * spread, problem.least, problem.most) for side in (-1, 1))
        total = np.concatenate([*terms, np.minimum(low, high)])
        bound = float(total.sum() - error * np.abs(total).sum()) if np.isfinite(total).all() else -np.inf
        return Certificate(problem, np.sign(values) * np.maximum(np.abs(values) - 2 * error * spread, 0), bound)


def priced_costs(member: Member, multipliers: Floats, absolute: bool = False) -> Floats:
    """By (commodity, arc), or one row."""
    problem, entries = member.problem, abs(member.entries) if absolute else member.entries
    if not entries.nnz:
        return problem.cost
    return problem.cost + (multipliers @ entries).reshape(len(problem.tail), -1).T


def _reach(problem: Coupled) -> Floats:
    """By column, about how far it moves for a unit change of its reduced cost."""
    entries, sizes = problem.rows.tocoo(), np.abs(problem.sides)
    for member in problem.members:
        sizes = sizes + abs(member.entries) @ member.most * min(_USED_ARCS / len(member.problem.tail), 1)
    sizes = np.maximum(
        sizes + add_up(entries.row, np.abs(entries.data) * ~problem.wide[entries.col], len(sizes)) / 4, 1
    )
    extent = np.zeros(len(problem.fixed))
    np.maximum.at(extent, entries.col, sizes[entries.row] / np.abs(entries.data))
    extent = np.where(problem.wide & (extent > 0), np.minimum(extent, problem.most - problem.least), 1.0)
    extent = np.where(extent > 0, extent, 1.0)
    return _REACH * extent / np.maximum(np.abs(problem.fixed), problem.usual_fixed / extent)


def _row_scale(problem: Coupled, reach: Floats) -> Floats:
    """One over the root of the dual's curvature along each multiplier, which is about 1 along a scaled potential."""
    first = problem.members[0].problem
    charges = np.abs(problem.fixed[problem.members[0].switches]) / np.maximum(first.capacity, 1e-9)
    unit_cost = typical(first.cost.max(axis=0) + charges[first.arc_edge])
    curvature = _DECISION_CURVATURE * unit_cost * (problem.rows.power(2) @ reach)
    for member in problem.members:
        curvature = curvature + member.entries.power(2) @ member.most
    return np.sqrt(_ROW_METRIC * 2 * len(first.tail) / first.node_count / curvature)
