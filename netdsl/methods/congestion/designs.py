"""`Designs`: values boxes in which every equilibrium is settled, completes them, and offers the good ones."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.congestion.choices import Outlook
from netdsl.methods.congestion.drivers import EXACT, Drivers, Outcome
from netdsl.methods.congestion.kit import Kit
from netdsl.methods.congestion.leader import Columns, leader_model
from netdsl.methods.questions.given import GivenDesign
from netdsl.methods.run import solve
from netdsl.methods.search import Search
from netdsl.network.checker import check
from netdsl.network.checker.violations import TOLERANCE
from netdsl.network.solution import Solution

if TYPE_CHECKING:
    from netdsl.methods.congestion.master import Master
    from netdsl.methods.congestion.program import Cut, Relaxed

_GAPS = (3e-4, 1e-5, 1e-7, EXACT)  # a design is dropped at the first of these that shows it to be no better
_MEASURING_ROUNDS = 5
_MOST_REMEMBERED = 200_000


@dataclass(eq=False)
class Box:
    """Ranges for all the leader's columns."""

    lower: Floats
    upper: Floats
    outlooks: list[Outlook]

    @property
    def is_settled(self) -> bool:
        return all(outlook.is_settled for outlook in self.outlooks)


class Verdict(NamedTuple):
    bound: float
    estimate: float  # of the cost; inf if no solution is known to be there
    needs_time: bool = False  # a solver ran out of it


class Designs:
    def __init__(self, search: Search, kit: Kit) -> None:
        model, self.search, self.kit = search.model, search, kit
        self.leader = leader_model(model)
        self.columns = Columns(model, self.leader)
        self.drivers = [Drivers(model, each, self.columns, kit) for each in model.equilibria.values()]
        self.usual_totals = [1.0] * len(self.drivers)
        self._verdicts: dict[bytes, Verdict] = {}

    @cached_property
    def master(self) -> "Master":
        from netdsl.methods.congestion.master import Master

        with self.search.clock.phase("lower"):
            return Master(self.leader, self.columns, self.drivers, self.usual_totals)

    def measure(self) -> None:
        """Find the size of each total, with all that can be built in part."""
        box = self.box(self.columns.lower, self.columns.upper)
        for number, (drivers, outlook) in enumerate(zip(self.drivers, box.outlooks)):
            curves = drivers.choices.blend(drivers.choices.spread(1.0 * outlook.allowed))
            drivers.assignment.solve(curves, drivers.most_demand, _GAPS[0], _MEASURING_ROUNDS)
            self.usual_totals[number] = drivers.assignment.total

    def box(self, lower: Floats, upper: Floats) -> Box:
        low, high = lower[self.columns.design], upper[self.columns.design]
        return Box(lower, upper, [each.choices.outlook(low, high) for each in self.drivers])

    def relax(self, box: Box, cuts: "tuple[Cut, ...]") -> "Relaxed":
        self.kit.meter.add(self.master.work)
        return self.master.solve(box.lower, box.upper, box.outlooks, cuts, self.search.clock.remaining)

    def learn(self, box: Box, gap: float) -> list[Outcome] | None:
        """Narrow the box to what its settled equilibria come to. None if one of them has a trip without a route."""
        outcomes = []
        for drivers, outlook in zip(self.drivers, box.outlooks):
            if outlook.is_settled:
                outcomes.append(outcome := drivers.outcome(outlook, gap))
                if outcome.total == math.inf:
                    return None
                _confine(box, drivers, outcome, TOLERANCE)
        return outcomes

    def judge(self, box: Box, seconds: float) -> Verdict:
        """Of a settled box. A solver gets `seconds` for what is left to decide."""
        design = self.columns.design
        key = box.lower[design].tobytes() + box.upper[design].tobytes()
        if (verdict := self._verdicts.get(key)) is None or verdict.needs_time:
            if len(self._verdicts) > _MOST_REMEMBERED:
                self._verdicts.clear()
            self._verdicts[key] = verdict = self._judge(box, seconds)
        return verdict

    def _judge(self, box: Box, seconds: float) -> Verdict:
        bound = -math.inf
        for gap in _GAPS if self.search.best else _GAPS[-1:]:
            if (outcomes := self.learn(box, gap)) is None:
                return Verdict(math.inf, math.inf)
            relaxed = self.relax(box, ())
            if (bound := relaxed.bound) >= self.search.cutoff:
                weights = (max(relaxed.priced[each.total_column], 0.0) for each in self.drivers)
                return Verdict(bound, bound + sum(w * (o.total - o.least_total) for w, o in zip(weights, outcomes)))
        verdict = self.finish(box, seconds)
        return verdict._replace(bound=max(bound, verdict.bound))

    def finish(self, box: Box, seconds: float) -> Verdict:
        """Solve a settled box's equilibria to the end, and then the leader's model."""
        search = self.search
        for drivers, outlook in zip(self.drivers, box.outlooks):
            outcome = drivers.solve(outlook, EXACT, polish=True)
            if outcome.total == math.inf:
                return Verdict(math.inf, math.inf)
            if not outcome.is_exact:
                search.note(
                    f"under one design, `{drivers.block.name}` came no nearer to an equilibrium than a gap of "
                    f"{outcome.gap:.1e}; times that differ by many orders of magnitude can cause that"
                )
                return Verdict(-math.inf, math.inf)
            _confine(box, drivers, outcome, 0.0)
        solution, verdict = self._complete(box, seconds)
        if solution is not None and verdict.estimate < search.cost:
            values = {name: own for name, own in solution.values.items() if name in search.model.variables}
            flows = {
                each.block.flow.name: each.assignment.amounts(not each.block.flow.is_pooled) for each in self.drivers
            }
            whole = replace(solution, values=values, flows=solution.flows | flows)
            if not search.offer(whole) and search.cost_of(whole) < search.cost:
                search.note(f"a design was dropped, as the check refused it: {search.rejection}")
        return verdict

    def _complete(self, box: Box, seconds: float) -> tuple[Solution | None, Verdict]:
        search, leader = self.search, self.leader
        if not (leader.blocks or (box.lower < box.upper).any()):
            solution = Solution(self.columns.named(box.lower + 0.0))
            cost = math.inf if check(leader, solution) else search.child(leader).cost_of(solution)
            return solution, Verdict(cost, cost)
        held = GivenDesign("", self.columns.named(box.lower)).held_in(leader, upper=False)
        rest = search.child(GivenDesign("", self.columns.named(box.upper)).held_in(held, lower=False), seconds)
        rest.gap = search.gap / 2
        began = search.clock.elapsed
        solve(rest)
        self.kit.meter.work += search.clock.elapsed - began
        search.unbounded |= rest.unbounded
        search.lowered |= rest.lowered
        search.say(*(f"for what a design leaves to decide, {step}" for step in rest.plan[:1]))
        search.note(*rest.notes if rest.best else ())
        needs_time = not rest.proved and rest.clock.remaining <= 0
        return rest.best, Verdict(min(rest.bound, rest.cost), rest.cost, needs_time)


def _confine(box: Box, drivers: Drivers, outcome: Outcome, slack: float) -> None:
    column, loads = drivers.total_column, drivers.load_columns
    box.lower[column] = outcome.least_total * (1 - slack)
    if outcome.is_exact:
        box.upper[column] = outcome.total * (1 + slack)
        if outcome.loads is not None:
            own = np.minimum(outcome.loads, drivers.most_load)
            box.lower[loads], box.upper[loads] = own - slack * np.maximum(own, 1), own + slack * np.maximum(own, 1)
