"""Prices the remainder's rows for any core that solves its part quickly, by subgradient steps.

With multipliers `m` on rows `body <= 0`, the least of `cost + m @ body` over the parts and the other decisions' bounds
is a bound. Each core is searched on its part with that objective, and its designs are completed.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from importlib import import_module

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.engine.complete import Completion
from netdsl.methods.engine.core import Core, Steps
from netdsl.methods.engine.core_run import CoreRun
from netdsl.methods.engine.families import module_of
from netdsl.methods.engine.parts import with_implied_bounds
from netdsl.methods.engine.relax import disjoint, merged
from netdsl.methods.engine.remainder import restricted_to
from netdsl.methods.search import Search
from netdsl.network.affine import Affine, Quadratic
from netdsl.network.model import Constraint, NetworkModel
from netdsl.network.solution import Solution

_SECONDS = 0.5  # for one search of a core at first
_SECONDS_GROWTH = 1.05
_GAP = 0.1  # of the model's own: priced searches need not be exact
_FIRST_AIM = 0.5  # the share of the gap that a step aims to close
_LEAST_AIM = 0.005
_PATIENCE = 3  # steps without a better bound before the aim is halved
_MEMORY = 0.6  # the weight of the earlier slopes in the direction, which damps its zigzag
_MOST_ENTRIES = 2_000_000


class Pricing:
    def __init__(self, completion: Completion, cores: Sequence[Core], rows: list[Constraint]) -> None:
        self.search, self._completion, self._cores = completion.search, completion, disjoint(cores)
        model, held = self.search.model, {name for core in self._cores for name in core.part.model.variables}
        self._others = {name: each for name, each in with_implied_bounds(model).decisions.items() if name not in held}
        bounded = {name for name, each in self._others.items() if np.isfinite(each.upper - each.lower).all()}
        # A pessimistic follower breaks ties by the objective, so prices on its amounts would change its routes.
        barred = {follower.flow.name for follower in model.followers.values() if follower.pessimistic}
        self._known = held | self._others.keys()
        self._rows = [row for row in rows if row.body.variables <= (held | bounded) - barred and row.body.terms]
        self._starts = np.cumsum([len(row.body) for row in self._rows])
        self._seconds = _SECONDS
        self._solutions: list[Solution] = []  # of the last search of each core

    @property
    def is_possible(self) -> bool:
        size = sum(math.prod(term.shape) for row in self._rows for term in row.body.terms)
        if self.search.model.has_surcharges:  # their cores take no other objective
            return False
        return 0 < size <= _MOST_ENTRIES and self.search.model.objective.value.affine.variables <= self._known

    def steps(self) -> Steps:
        search = self.search
        is_free = np.concatenate([np.full(len(row.body), row.equation) for row in self._rows])
        scale = np.concatenate([_row_scale(row.body) for row in self._rows])
        multipliers, direction = np.zeros(len(scale)), np.zeros(len(scale))
        aim, best, fruitless = _FIRST_AIM, -math.inf, 0
        search.say("the remainder's rows are priced by subgradient steps, each a search of the cores")
        while aim >= _LEAST_AIM:
            if (trial := (yield from self._evaluate(multipliers * scale))) is None:
                return
            value, solution = trial
            best, fruitless = (value, 0) if value > best else (best, fruitless + 1)
            aim, fruitless = (aim / 2, 0) if fruitless >= _PATIENCE else (aim, fruitless)
            slope = np.where(scale > 0, np.concatenate([solution.evaluate(row.body) for row in self._rows]), 0) * scale
            direction = slope + _MEMORY * direction
            direction[~is_free & (multipliers <= 0) & (direction < 0)] = 0
            if not direction.any():
                return
            room = search.cost - best if search.best else 0.1 * abs(best) + search.resolution
            multipliers = multipliers + (best - value + aim * room) / (direction @ direction) * direction
            multipliers = np.where(is_free, multipliers, np.maximum(multipliers, 0))

    def _evaluate(self, multipliers: Floats) -> Generator[float, None, tuple[float, Solution] | None]:
        """Prove the bound of these multipliers. The cost and the solution that the priced searches found."""
        search, cost = self.search, self._priced_cost(multipliers)
        others = {}
        bound = value = float(cost.constant[0])
        for name, decision in self._others.items():
            weights = cost.coefficients(name, len(decision))
            ends = np.where(weights > 0, decision.lower, np.where(weights < 0, decision.upper, 0.0))
            others[name] = np.clip(ends, decision.lower, decision.upper)
            bound = value = bound + float(weights @ ends)
        solutions = []
        for core in self._cores:
            if (own := (yield from self._search_priced(core, cost))) is None or own.best is None:
                return None
            bound, value = bound + min(own.bound, own.cost), value + own.cost
            solutions.append(own.best)
        if not math.isfinite(value):
            return None
        search.prove(bound - 1e-9 * float(np.abs(cost.constant[0]) + abs(bound)))
        self._solutions, self._seconds, solution = solutions, self._seconds * _SECONDS_GROWTH, merged(solutions)
        self._completion.extend(solution)
        self._completion.waiting.append(solution)
        return value, Solution(solution.values | others, solution.flows)

    def _search_priced(self, core: Core, cost: Affine) -> Generator[float, None, Search | None]:
        """None if the prices leave the family's reach, as a negative cost on an arc may."""
        search, part = self.search, _with_cost(core.part.model, cost)
        found = import_module(module_of(core.family)).recognise(part)
        if isinstance(found, str) or len(found) != 1 or found[0].part.model is not part:
            return None
        own = search.child(part)
        for solution in filter(None, (search.best, merged(self._solutions) if self._solutions else None)):
            own.offer(restricted_to(solution, part))
        size = abs(own.cost) if own.best else math.inf  # the priced cost lacks its constant, so gaps must be absolute
        own.gap = (
            max(min(_GAP * (search.cost - search.bound) / (size or 1.0), 0.01), search.gap) if own.best else search.gap
        )
        run, work = CoreRun(found[0], own), 0.0
        try:
            for step in run.steps:
                yield step
                if (work := work + step) > self._seconds and own.best:
                    break
        finally:
            run.steps.close()
        return None if own.unbounded else own

    def _priced_cost(self, multipliers: Floats) -> Affine:
        """To be minimised, whatever the model's sense."""
        objective = self.search.model.objective
        weighted = [(objective.value.affine, np.array([objective.sign]))]
        weighted += zip((row.body for row in self._rows), np.split(multipliers, self._starts))
        constant = sum(float(weights[weights != 0] @ body.constant[weights != 0]) for body, weights in weighted)
        terms = (term.weighted(weights) for body, weights in weighted if weights.any() for term in body.terms)
        return Affine(np.array([constant]), tuple(terms))


def _with_cost(part: NetworkModel, cost: Affine) -> NetworkModel:
    """Squares are never below 0, so leaving them out keeps the bound."""
    own = Affine(np.zeros(1), tuple(term for term in cost.terms if term.variable in part.variables))
    return replace(part, objective=replace(part.objective, maximize=False, value=Quadratic(own)))


def _row_scale(body: Affine) -> Floats:
    """One over each row's length, or 0 for a row that says nothing."""
    squares = np.zeros(len(body))
    for term in body.terms:
        row, _, coefficient = term.entries()
        squares += np.bincount(row, coefficient**2, len(body))
    return np.where((squares > 0) & np.isfinite(body.constant), 1 / np.sqrt(np.where(squares > 0, squares, 1)), 0.0)
