"""The best tolls under which given routes stay shortest: a linear program whose rows are the competing paths."""

import math

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel
from netdsl.methods.pricing.problem import LONGEST, Problem
from netdsl.methods.pricing.walk import Walker
from netdsl.methods.search import Search
from netdsl.solvers import highs

Way = tuple[int, tuple[int, ...]]  # a commodity, and the tolls on a path of it

_SHORTER = 1e-11
_KEPT_WAYS = 25  # for each commodity, beyond which those are dropped that were far from tight
_NEARLY_TIGHT = 0.05  # of the route's length
DISCOUNT = 1e-7  # lower tolls settle all ties in the leader's favour
_SECONDS_A_ROW, _SECONDS_A_SOLVE = 8e-6, 2e-3
_SECONDS_FOR_WHOLE_TOLLS = 0.2


class Program:
    def __init__(self, problem: Problem, search: Search) -> None:
        self._problem, self._search, self._walker = problem, search, Walker(problem, 0)
        self._costs: dict[Way, float] = {}
        self._work = 0.0

    def work(self) -> float:
        work, self._work = self._work, 0.0
        return work + self._walker.work()

    def start(self) -> Floats:
        """The best tolls so far, or else any that keep the rules."""
        problem, best = self._problem, self._search.best
        tolls = problem.tolls_of(best) if best else self.price({})
        return 0 * problem.most if tolls is None else tolls

    def improve(self, tolls: Floats) -> tuple[Floats, float]:
        """Routes for the tolls, then tolls for the routes, for as long as that earns more."""
        revenue, ways = self._respond(tolls)
        while not self._search.done and (found := self.price(ways)) is not None:
            earned, ways = self._respond(found)
            if earned <= revenue + 1e-9 * abs(revenue):
                return (found, earned) if earned >= revenue - 1e-12 * abs(revenue) else (tolls, revenue)
            tolls, revenue = found, earned
        return tolls, revenue

    def for_routes_under(self, tolls: Floats) -> Floats | None:
        return self.price(self._respond(tolls, 0.0)[1])

    def _respond(self, tolls: Floats, discount: float = DISCOUNT) -> tuple[float, dict[Way, float]]:
        """The revenue, and each commodity's way with its cost."""
        self._walker.stand_at(tolls * (1 - discount))
        walk = self._walker.walk
        paid, regained = walk.uses @ walk.tolls, walk.uses[:, :-1] @ tolls
        costs = (walk.route[:, 0] - paid).tolist()
        ways = {(k, tuple(np.flatnonzero(walk.uses[k, :-1]).tolist())): own for k, own in enumerate(costs)}
        return float(walk.weight @ (walk.route[:, 1] + regained - paid)), ways

    def price(self, chosen: dict[Way, float]) -> Floats | None:
        """None if no tolls within the rules make these ways shortest."""
        problem, walker, count = self._problem, self._walker, len(self._problem.most)
        seconds = _SECONDS_FOR_WHOLE_TOLLS if problem.is_whole.any() else math.inf
        self._costs |= chosen
        while True:
            matrix = self._matrix(chosen)
            options = self._search.solver_options(seconds, strict=True, threads=1, gap=1e-9)
            outcome = highs.solve(matrix, options)
            self._work += _SECONDS_A_SOLVE + _SECONDS_A_ROW * matrix.row_count
            if outcome.point is None:
                return None
            point = np.where(matrix.integer, np.round(outcome.point), outcome.point)
            tolls, lengths = np.clip(point[:count] * self._steps, 0, problem.most), point[count:]
            walker.stand_at(tolls)
            walk, known = walker.walk, len(self._costs)
            for k in np.flatnonzero(walk.route[:, 0] < lengths - _SHORTER).tolist():
                way = k, tuple(np.flatnonzero(walk.uses[k, :-1]).tolist())
                self._costs.setdefault(way, float(walk.route[k, 0] - walk.uses[k] @ walk.tolls))
            if len(self._costs) == known:
                if known > _KEPT_WAYS * len(lengths):
                    slack = (matrix.row_upper - matrix.matrix @ point)[:known]
                    pairs = zip(self._costs.items(), slack.tolist())
                    self._costs = {way: cost for (way, cost), own in pairs if own <= _NEARLY_TIGHT * lengths[way[0]]}
                return tolls

    @property
    def _steps(self) -> Floats:
        return np.where(self._problem.is_whole, self._problem.step, 1.0)

    def _matrix(self, chosen: dict[Way, float]) -> MatrixModel:
        """The columns are the tolls, whole ones in steps, and then each commodity's length."""
        problem, ways, steps = self._problem, list(self._costs), self._steps
        count, trips = len(steps), len(problem.weight)
        columns = np.array([column for k, tolls in ways for column in (*tolls, count + k)], dtype=np.int32)
        starts = np.cumsum([0, *(len(tolls) + 1 for _, tolls in ways)])
        paths = csr_array((np.append(-steps, np.ones(trips))[columns], columns, starts), (len(ways), count + trips))
        rules = hstack([problem.rules.multiply(steps), csr_array((len(problem.room), trips))])
        costs = np.array(list(self._costs.values()))
        is_whole, nothing = np.pad(problem.is_whole, (0, trips)), np.zeros(count + trips)
        return MatrixModel(
            lower=nothing,
            upper=np.append(
                np.where(problem.is_whole, np.round(problem.most / steps), problem.most), np.full(trips, 2 * LONGEST)
            ),
            integer=is_whole,
            priority=nothing.astype(int),
            cost=np.append(np.zeros(count), problem.weight),
            square=nothing,
            offset=0.0,
            maximize=True,
            matrix=csr_array(vstack([paths, rules], format="csr")),
            row_lower=np.append(
                np.where([way in chosen for way in ways], costs, -np.inf), np.full(len(problem.room), -np.inf)
            ),
            row_upper=np.append(costs, problem.room),
        )
