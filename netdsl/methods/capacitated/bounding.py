"""The stages that `lagrangian` and `auto` share: a first answer without kernels, then the ascent of the dual."""

import math
import time

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.capacitated.dual.ascent import Ascent
from netdsl.methods.capacitated.dual.certificate import Certificate, certify
from netdsl.methods.capacitated.first_design import greedy_solution, shortest_potentials, spread_charges
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.engine.core import Steps
from netdsl.methods.search import Search

NANOSECOND = 1e-9  # the kernels' unit of work
_STRIDE = 25  # iterations between looks at the clock
_PROOF_PAUSE = 12  # times as long as a proof took
_FRUGAL = 1000.0  # times the fixed costs, for a design that keeps a tight budget
_GUIDED = 10.0  # times the fixed costs of the edges that the bound leaves closed


def prove(search: Search, certificate: Certificate) -> None:
    problem = certificate.problem
    impossible = certificate.bound > problem.ceiling * (1 + 1e-6) + 1e-6 and not search.best
    search.prove(math.inf if impossible else problem.to_search(certificate.bound))


def first_potentials(search: Search, problem: Problem) -> Floats:
    """Distances with each fixed cost spread over its capacity. Their bound is proved at once."""
    charges = spread_charges(problem)
    potentials = shortest_potentials(problem, charges, lambda: search.done)
    if not search.done:
        prove(search, certify(problem, potentials, charges, np.zeros(len(problem.row_upper))))
    return potentials


def offer_greedy_design(search: Search, problem: Problem) -> None:
    """A design with fewer edges follows only if the side constraints refuse the first."""
    for weight in (1.0, _FRUGAL):
        if not search.best and (solution := greedy_solution(problem, weight * problem.fixed, lambda: search.done)):
            search.offer(solution)


def offer_guided_design(search: Search, problem: Problem, estimate: Floats) -> None:
    """The greedy design again, kept to the edges that the bound opens. It too needs no further kernel."""
    if solution := greedy_solution(
        problem, _GUIDED * problem.fixed * np.maximum(1 - 2 * estimate, 0), lambda: search.done
    ):
        search.offer(solution)


class Bounding:
    """Climbs the dual and proves its bound now and then, for at most a tenth of the time."""

    def __init__(self, search: Search, ascent: Ascent) -> None:
        self.search, self.ascent = search, ascent
        self.certificate: Certificate | None = None
        self._next_proof = self._proof_seconds = 0.0

    def climb(self, iterations: int, until: float = math.inf) -> Steps:
        """Up to that many iterations in all, or that time on the search's clock."""
        search, ascent = self.search, self.ascent

        def stop() -> bool:
            late = search.clock.elapsed >= until or search.clock.remaining <= self._proof_seconds
            return late or search.done

        while ascent.iterations < iterations and not ascent.hopeless and not stop():
            ascent.climb(stride := min(_STRIDE, iterations - ascent.iterations), stop)
            if time.monotonic() >= self._next_proof:
                self.prove()
            yield stride * ascent.function.work * NANOSECOND

    def prove(self) -> Certificate:
        began = time.monotonic()
        self.certificate = self.ascent.certificate()
        prove(self.search, self.certificate)
        if self.ascent.best.value == math.inf and not self.ascent.iterations and not self.search.best:
            self.search.prove(math.inf)  # no design at all keeps the side constraints
        self._proof_seconds = time.monotonic() - began
        self._next_proof = began + max(_PROOF_PAUSE * self._proof_seconds, 0.2)
        return self.certificate
