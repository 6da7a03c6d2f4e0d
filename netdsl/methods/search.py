"""`Search`: the clock, the best checked solution and the best bound, shared by all methods of one run."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from netdsl.arrays import Floats, Ints
from netdsl.methods.resolution import Resolution
from netdsl.network.checker import check
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.solvers.interface import SolveOptions, Stopped


class Progress(NamedTuple):
    """In the user's sense."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """`|objective - bound| / |objective|`; relative to the bound where the objective is 0."""
        if self.objective is None or self.bound is None:
            return None
        distance = abs(self.objective - self.bound)
        return distance / (abs(self.objective) or abs(self.bound)) if distance else 0.0


@dataclass
class Clock:
    time_limit: float = math.inf
    started: float = field(default_factory=time.monotonic)
    interrupted: bool = False  # set by Ctrl-C, which raises nothing during a run
    phases: dict[str, float] = field(default_factory=dict)
    stop: Callable[[], bool] = lambda: False  # polled; ends a child's time early
    _timed: list[float] = field(default_factory=lambda: [0.0])  # the phases' total, shared with children

    def child(self, seconds: float = math.inf, stop: Callable[[], bool] = lambda: False) -> "Clock":
        """Runs out with this clock, after `seconds`, or once `stop` is true."""
        limit = min(self.time_limit, self.elapsed + seconds)
        return replace(self, time_limit=limit, interrupted=False, stop=lambda: self.halted or stop())

    def for_thread(self, stop: Callable[[], bool] = lambda: False) -> "Clock":
        """A child that keeps its phases to itself, as those of two threads do not nest."""
        return replace(self.child(stop=stop), phases={}, _timed=[0.0])

    @property
    def halted(self) -> bool:
        return self.interrupted or self.stop()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.halted else max(0.0, self.time_limit - self.elapsed)

    def each_step_in(self, name: str, steps: Iterator[float]) -> Iterator[float]:
        """Count the time of the steps under `name`, but not that between them."""
        while True:
            with self.phase(name):
                if (work := next(steps, None)) is None:
                    return
            yield work

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Count the block's time under `name`, less the time of the phases inside it."""
        began, timed_before = self.elapsed, self._timed[0]
        try:
            yield
        finally:
            own = self.elapsed - began - (self._timed[0] - timed_before)
            self.phases[name] = self.phases.get(name, 0.0) + own
            self._timed[0] += own


class Duals(NamedTuple):
    solution: Solution
    constraints: list[Floats]  # by constraint of the model
    limits: dict[str, tuple[Ints, Floats]]  # by grid: its rated edges, and the duals of their flows' bounds


@dataclass
class Search:
    """Methods `offer` solutions and `prove` bounds; the status of the result follows from those alone.

    `cost` and `bound` are minimised: the user's objective times `model.objective.sign`, its constant included.
    """

    model: NetworkModel
    clock: Clock = field(default_factory=Clock)
    gap: float = 1e-6
    seed: int = 0
    threads: int = 1
    on_progress: Callable[[Progress], None] | None = None
    cluster: Any = None  # a Dask client, for the copies of indexed blocks
    best: Solution | None = None
    cost: float = math.inf
    bound: float = -math.inf  # inf: infeasible
    unbounded: bool = False
    timed_out: bool = False  # the search used up its share of the time, although some is left for the steps after it
    bound_requested: bool = False  # set by a method that was asked for a bound alone
    lowered: bool = False  # set by `mip.prepare`: the strategies and the solver had their say
    duals: Duals | None = None  # of the linear program that gave a solution
    rejection: str | None = None  # why the checker last refused an offer
    plan: list[str] = field(default_factory=list)  # sentences: what was run and why
    notes: list[str] = field(default_factory=list)
    history: list[Progress] = field(default_factory=list)

    def offer(self, solution: Solution, *, on_tie: bool = False) -> bool:
        """Keep the solution if it is better, or with `on_tie` as good, and passes the independent check."""
        cost = self.cost_of(solution)
        if not cost < self.cost + (self.tie(cost) if on_tie else 0.0):
            return False
        with self.clock.phase("check"):
            violations = check(self.model, solution)
        if violations:
            self.rejection = violations[0].message
            return False
        self.best, self.cost = solution, cost
        self._record()
        return True

    def cost_of(self, solution: Solution) -> float:
        objective = self.model.objective
        return objective.sign * float(solution.evaluate_quadratic(objective.value)[0])

    def prove(self, bound: float) -> None:
        """No solution costs less than `bound`. Give inf for an infeasible model, and `cost` for a finished search."""
        if bound > self.bound:
            self.bound = float(bound)
            self._record()

    def child(
        self, model: NetworkModel | None = None, seconds: float = math.inf, stop: Callable[[], bool] = lambda: False
    ) -> "Search":
        """A search with a part of this one's time, whose findings stay its own until they are passed on.

        On the same model it starts from what is known. Its plan and notes are its own, too.
        """
        clock = self.clock.child(seconds, stop)
        if model is None:
            return replace(self, clock=clock, on_progress=None, plan=[], notes=[], history=[])
        return Search(model, clock, self.gap, self.seed, self.threads, cluster=self.cluster)

    def within(self, seconds: float = math.inf, stop: Callable[[], bool] = lambda: False) -> "Search":
        """The same search with less time: solutions, bounds, plan and notes all come back at once."""
        child = self.child(None, seconds, stop)
        child.plan, child.notes, child.on_progress = self.plan, self.notes, lambda _: self.adopt(child)
        return child

    def adopt(self, child: "Search") -> None:
        """Take over what a child on the same model has found, which is checked already, and what it has proved."""
        bound, best = child.bound, child.best  # the bound first: in another thread, it may rest on a new solution
        if best is not None and best is not self.best and (cost := self.cost_of(best)) <= self.cost + self.tie(cost):
            self.best, self.cost = best, cost
            self._record()
        self.prove(bound)
        self.unbounded |= child.unbounded
        self.lowered |= child.lowered

    def say(self, *steps: str) -> None:
        """Add sentences to the plan, each only once."""
        self.plan += [step for step in dict.fromkeys(steps) if step not in self.plan]

    def note(self, *notes: str) -> None:
        """Add the notes that it does not have yet."""
        self.notes += [note for note in notes if note not in self.notes]

    def tie(self, cost: float) -> float:
        """Solutions whose costs differ by less are as good as each other."""
        return min(max(self.gap / 4, 1e-9), 1e-7) * abs(cost) + self.resolution / 4

    @property
    def resolution(self) -> float:
        """Costs that differ by less count as equal, which matters only where the optimum is about 0."""
        return self._resolution.at(self.best, self.cost)

    @cached_property
    def _resolution(self) -> Resolution:
        return Resolution(self.model.objective.value)

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound reaches this cannot improve on `cost` by more than the gap."""
        return self.cost - max(max(self.gap, 1e-9) * abs(self.cost), self.resolution) if self.best else math.inf

    @property
    def relative_gap(self) -> float:
        """Infinite without a solution or a bound."""
        distance = max(self.cost - self.bound, 0.0) if self.best else math.inf
        return distance / (abs(self.cost) or abs(self.bound)) if 0 < distance < math.inf else distance

    @property
    def proved(self) -> bool:
        return self.unbounded or self.bound >= self.cutoff

    @property
    def done(self) -> bool:
        """Methods look at this at least a few times a second, and return when it is true."""
        return self.proved or self.clock.remaining <= 0

    @property
    def stopped(self) -> Stopped:
        if self.proved or (self.clock.remaining > 0 and not self.timed_out):
            return "finished"
        return "interrupted" if self.clock.interrupted else "time_limit"

    def solver_options(self, seconds: float = math.inf, **others: Any) -> SolveOptions:
        """Options for one solver call that ends within `seconds`, at the time limit, and on Ctrl-C."""
        shared: dict[str, Any] = {"gap": self.gap, "threads": self.threads, "seed": self.seed}
        time_limit = min(seconds, self.clock.remaining)
        return SolveOptions(time_limit=time_limit, interrupted=lambda: self.clock.halted, **(shared | others))

    def _record(self) -> None:
        sign = self.model.objective.sign
        objective, bound = (sign * v if math.isfinite(v) else None for v in (self.cost, min(self.bound, self.cost)))
        now = Progress(self.clock.elapsed, objective, bound)
        if len(self.history) > 1 and now.seconds - self.history[-2].seconds < 0.01 * now.seconds:
            self.history.pop()  # keeps the history short, however often a bound moves
        self.history.append(now)
        if self.on_progress:
            self.on_progress(now)
