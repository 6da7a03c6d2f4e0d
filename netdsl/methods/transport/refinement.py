"""The node hull for a network whose amounts are fractional or large.

With all limits rounded outwards to multiples of a unit, the network has an optimum in such multiples, and is a
relaxation. Its search gives a bound, designs that often carry the true amounts too, and edges that no better design
uses. It is repeated on the edges that are left, in ever finer units, up to one that divides all limits.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.engine.core import Steps
from netdsl.methods.engine.schedule import interleave
from netdsl.methods.search import Search
from netdsl.methods.transport.hull_search import HullSearch
from netdsl.methods.transport.incumbent import Incumbent, common_step
from netdsl.methods.transport.layout import MOST_ARCS, lay_out, may_fit
from netdsl.methods.transport.problem import FixedCharge
from netdsl.methods.transport.relaxation import Relaxed, relax

_COARSEST, _FINEST = 10, 2000  # units in the median edge's largest amount
# How much a unit may weaken the linear relaxation, as a share of its gap: at all, and for the largest recursions.
_MOST_LOSS, _SMALL_LOSS = 0.25, 0.1
_TOLERANCE = 0.1  # of that loss: how near to its own optimum a rounded problem is solved, if amounts cost money
_FEW_EDGES = 80  # once no more are left, a solver finishes sooner
_MOST_INNER_ARCS = MOST_ARCS / 4
_NOISE = 1e-12  # by which a limit may miss a multiple of the unit
_SECONDS_PER_EDGE = 1e-5  # of a linear relaxation


class Refinement:
    def __init__(self, search: Search, problem: FixedCharge, relaxed: Relaxed) -> None:
        self.search, self._linear_bound = search, relaxed.bound
        self.problem = problem  # on the edges that a better design than the best can use
        self.has_pruned = self.has_ended = False

    @property
    def _is_small(self) -> bool:
        return self.has_pruned and len(self.problem.fixed) <= _FEW_EDGES

    def bounds(self) -> Steps:
        search = self.search
        for unit in _units(self.problem):
            coarse = _rounded(self.problem, unit, outwards=True)
            if hull := (yield from self._root(_OuterIncumbent(search, coarse, self.problem), MOST_ARCS)):
                search.say("node hull and branch and bound on limits that are rounded outwards, in ever finer units")
                yield from interleave(search, hull.tasks())
                # The rounded problem's best amounts on a design either use an edge, or save its fixed cost.
                is_usable = hull.usable_edges(search.cost) | (hull.bound + coarse.fixed < search.cost)
                if search.done or not (coarse.fixed[is_usable] > 0).any():
                    break
                self.problem, self.has_pruned = self.problem.on_edges(is_usable), True
                if self._is_small:
                    break
        self.has_ended = True

    def designs(self) -> Steps:
        """With the limits rounded inwards, every solution is a true one."""
        for unit in list(_units(self.problem))[:-1]:
            coarse = _rounded(self.problem, unit, outwards=False)
            if not self._is_small and np.all(coarse.sums.lower <= coarse.sums.upper):
                has_room = coarse.sums.least < coarse.sums.most
                incumbent = _InnerIncumbent(self.search, coarse.on_edges(has_room), self.problem.on_edges(has_room))
                if hull := (yield from self._root(incumbent, _MOST_INNER_ARCS)):
                    yield from interleave(self.search, hull.tasks())

    def _root(self, incumbent: "_OuterIncumbent", most_arcs: float) -> Generator[float, None, HullSearch | None]:
        """None if the unit is too coarse or too fine."""
        search, coarse = self.search, incumbent.problem
        if not coarse.fixed.any() or not may_fit(coarse.sums, most_arcs):
            return None
        relaxed = relax(search.child(), coarse)
        yield _SECONDS_PER_EDGE * len(coarse.fixed)
        if relaxed is None:
            return None
        loss, gap = self._linear_bound - relaxed.bound, search.cost - self._linear_bound
        if loss > _MOST_LOSS * gap:
            return None
        if isinstance(layout := lay_out(coarse, most_arcs / (2 if loss > _SMALL_LOSS * gap else 1)), str):
            return None
        if (coarse.along.any() or coarse.against.any()) and not incumbent.is_exact:
            incumbent.tolerance = _TOLERANCE * abs(loss)
        hull = HullSearch(incumbent, layout, relaxed)
        yield from hull.raise_bound()
        return hull


def _units(problem: FixedCharge) -> Iterator[float]:
    """Round numbers, in the problem's own unit. The last divides all limits, if such a one is not too fine."""
    limits, typical = problem.sums.finite_limits() * problem.unit, np.median(problem.arcs[2]) * problem.unit
    exact, finest = common_step(limits), typical / _FINEST
    for exponent in range(math.ceil(math.log10(typical)), math.floor(math.log10(finest)) - 1, -1):
        for unit in (factor * 10.0**exponent for factor in (5, 2, 1)):
            if max(finest, exact * (1 + _NOISE)) < unit <= typical / _COARSEST:
                yield unit / problem.unit
    if exact >= finest:
        yield exact / problem.unit


def _rounded(problem: FixedCharge, unit: float, outwards: bool) -> FixedCharge:
    def moved(limits: Floats) -> Floats:
        """Upper limits."""
        noise = _NOISE * np.sign(limits)
        return np.ceil(limits * (1 - noise)) if outwards else np.floor(limits * (1 + noise))

    scaled = problem.counted_in(unit)
    sums = scaled.sums
    sums = replace(
        sums, least=-moved(-sums.least), most=moved(sums.most), lower=-moved(-sums.lower), upper=moved(sums.upper)
    )
    return replace(scaled, sums=sums, fractional=None)


class _OuterIncumbent(Incumbent):
    """The rounded problem's best solution caps the bound, even if no true amounts fit its design."""

    def __init__(self, search: Search, coarse: FixedCharge, exact: FixedCharge) -> None:
        super().__init__(search, coarse)
        self._exact, self._least = exact, math.inf
        self.tolerance = 0.0
        rounded, given = (problem.sums.finite_limits() * problem.unit for problem in (coarse, exact))
        self.is_exact = np.allclose(rounded, given, rtol=2 * _NOISE, atol=0)

    @property
    def cutoff(self) -> float:
        return min(super().cutoff, self.below(self._least) - self.tolerance)

    @property
    def has_solution(self) -> bool:
        return super().has_solution or self._least < math.inf

    def _take(self, amounts: Floats) -> None:
        """The true amounts on its edges alone, or else with the fixed costs of others spread over their amounts."""
        exact, used, self._least = self._exact, amounts != 0, self.problem.cost(amounts)
        rules = replace(exact.rules, cost=exact.rules.cost * (exact.degrees(amounts) == 0))
        paid = replace(exact, fixed=exact.fixed * ~used, rules=rules)
        for problem in (paid.on_edges(used), paid) if used.any() else (paid,):
            if (relaxed := relax(self.search.child(), problem)) is not None:
                self.search.offer(problem.solution(relaxed.amounts))
                return


class _InnerIncumbent(_OuterIncumbent):
    def prove(self, bound: float) -> None:
        """A restriction proves nothing."""
