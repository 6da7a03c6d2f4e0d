"""Annealing on the tolls of a model with a remainder, whose rows get multipliers that rise while they are broken."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.engine.core import CoreSearch, Steps, Task
from netdsl.methods.pricing.problem import Problem
from netdsl.methods.pricing.program import Program
from netdsl.methods.pricing.rules import Rules, Verdict
from netdsl.methods.pricing.walk import Walker
from netdsl.methods.search import Search

_FIRST_SWEEPS, _MOST_SWEEPS = 40, 150  # of a run
_FIRST_RUNS = 4  # which the solvers wait for
_HEATS, _COLD = (0.1, 0.04, 0.25), 0.002  # in `Problem.heat_unit`
_STEPS = 0.3, 0.6  # of the heat, for a multiplier; the runs take these, and the first heats, in turn
_LOWERINGS = 5  # after a sweep, as lower tolls draw further commodities
_BLEND = 1e-7  # of the annealed tolls in the polished ones, so that the routes stay the only shortest
_SECONDS = 1e-3  # of a look at the rules


class PricedSearch(CoreSearch):
    is_bounding = False

    def __init__(self, search: Search, problem: Problem) -> None:
        super().__init__(search)
        self._rules = Rules(search.model, problem.reading)
        most = problem.most.copy()
        most[: len(problem.reading.free)] = self._rules.most * problem.step[: len(problem.reading.free)]
        self._problem = replace(problem, most=problem.rounded_down(most))
        self._walker = Walker(self._problem, search.seed, keeps_routes=True)

    def tasks(self) -> list[Task]:
        return [Task(self._runs())]

    def _runs(self) -> Steps:
        search, problem = self.search, self._problem
        search.say("annealing on the tolls, with prices on the remainder's rows")
        for tolls in (0 * problem.most, problem.most):
            self._propose(tolls)
        for number in count():
            self._walker.stand_at(Program(problem, search).start())
            sweeps = min(_FIRST_SWEEPS * (number + 1), _MOST_SWEEPS)
            yield from self._anneal(_HEATS[number % len(_HEATS)], _STEPS[number % len(_STEPS)], sweeps)
            self.is_established = number + 1 >= _FIRST_RUNS

    def _anneal(self, first_heat: float, step: float, sweeps: int) -> Steps:
        problem, walker, rules = self._problem, self._walker, self._rules
        scale = problem.heat_unit
        best, least = walker.tolls, (math.inf, math.inf)
        for sweep in range(sweeps):
            heat = scale * first_heat * (_COLD / first_heat) ** (sweep / sweeps)
            walker.sweep(0, len(problem.most), heat)
            verdict = self._under_caps() if rules.is_cap.any() else self._judge(walker.tolls)
            if (score := (float(np.maximum(verdict.excess, 0).sum()), self._cost(verdict))) < least:
                best, least = walker.tolls, score
            rules.learn(verdict, step * heat * problem.unit)
            on_amounts, on_tolls = rules.prices(verdict)
            walker.charge(problem.charges(on_amounts), on_tolls / problem.unit)
            yield _SECONDS + walker.work()
        for tolls in (best, walker.tolls):
            yield self._polish(tolls)

    def _under_caps(self) -> Verdict:
        """Lowers the tolls on routes that pay too much, and keeps the next sweep within what the routes may pay."""
        problem, walker, rules = self._problem, self._walker, self._rules
        verdict = self._judge(tolls := walker.tolls)
        for _ in range(_LOWERINGS):
            capped = problem.with_rules(*rules.on_tolls(verdict, rules.is_cap))
            if verdict.excess[rules.is_cap].max() <= 0:
                break
            found, paid = capped.rules.tocoo(), capped.rules @ tolls
            is_broken = (paid > np.maximum(capped.room, 0))[found.row] & (found.data > 0)
            row, share = found.row[is_broken], np.ones(len(tolls))
            np.minimum.at(share, found.col[is_broken], np.maximum(capped.room[row], 0) / paid[row] * (1 - _BLEND))
            verdict = self._judge(tolls := problem.rounded_down(tolls * share))
        walker.keep_rules_of(capped)
        return verdict

    def _polish(self, tolls: Floats) -> float:
        """Proposes these tolls, and the best ones for their routes that the rules allow. Gives the work."""
        verdict = self._propose(tolls)
        program = Program(self._problem.with_rules(*self._rules.on_tolls(verdict)), self.search)
        if (found := program.for_routes_under(tolls)) is not None:
            self._propose(np.where(self._problem.is_whole, found, found + _BLEND * (tolls - found)))
        return program.work()

    def _cost(self, verdict: Verdict) -> float:
        objective = self.search.model.objective.value.affine
        is_known = objective.variables <= verdict.solution.values.keys() | verdict.solution.flows.keys()
        whole = self.search.model if is_known else self._problem.reading.part.model
        return whole.objective.sign * float(verdict.solution.evaluate(whole.objective.value.affine)[0])

    def _judge(self, tolls: Floats) -> Verdict:
        self._walker.stand_at(tolls)
        return self._rules.judge(self._problem.solution(tolls, self._walker.walk.taken))

    def _propose(self, tolls: Floats) -> Verdict:
        """The engine completes what the rules cannot: other blocks, and decisions that do not simply follow."""
        search, verdict = self.search, self._judge(tolls)
        if self._cost(verdict) >= search.cost:
            return verdict
        is_complete = search.model.flows.keys() <= verdict.solution.flows.keys() and not search.model.kirchhoffs
        if not (is_complete and search.offer(verdict.solution)):
            self.proposals.append(self._problem.solution(tolls, self._walker.walk.taken))
        return verdict
