"""Drives the kernels: one task explores the open node with the least bound, and one searches near the best plan."""

import math
from collections.abc import Callable, Generator

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.engine.core import Steps, Task
from netdsl.methods.grids.compiled.annealing import Annealing, suits_annealing
from netdsl.methods.grids.compiled.frontier import ENDLESS, Frontier
from netdsl.methods.grids.compiled.program import Program
from netdsl.methods.grids.compiled.secure_cutsets import SecureCutsets
from netdsl.methods.grids.compiled.simplex import SOLVED, STUCK
from netdsl.methods.grids.compiled.state import PIVOTS, new_outages, new_state
from netdsl.methods.grids.compiled.tree import explore
from netdsl.methods.grids.neighbourhoods import Neighbourhoods
from netdsl.methods.grids.operating import offer_plan, operate
from netdsl.methods.search import Search

STRIDE = 5000  # pivots in one call of the kernels, which take a few hundredths of a second
_OUTAGES_PER_STRIDE, _MOST_STRIDES = 8, 6  # a node with many outages takes more pivots, so calls are longer
_DIVE_STRIDES, _NEIGHBOURHOOD_STRIDES, _CROSSOVER_STRIDES = 4, 2, 6  # the length of a heuristic search
_SECONDS_PER_PIVOT = 3e-8  # for each variable
_OUTAGE_SLOWDOWN = 3  # each outage resumes its own basis
_MOST_ROUNDS, _LEAST_PROGRESS = 30, 1e-4  # of cutsets at the root, and the share by which each must raise the bound
# Shares of the work, at first and without success.
_TREE_SHARES, _HEURISTIC_SHARES = (1.0, 0.25), (0.5, 0.03)
_FIRST_RUNS, _FIRST_RUNS_SHARE = 6, 2.0  # of the annealing; under outages the tree itself hardly meets a plan
_ALMOST, _STEP_NOISE = 0.99, 1e-3  # of the costs' step: what a better plan must save, and what rounding errors may add


class PlanSearch:
    def __init__(self, search: Search, program: Program) -> None:
        self.search, self.program, self.corridors = search, program, program.corridors
        self._state, self._outages = new_state(program, search.seed), new_outages(program, search.seed)
        outages = 0 if self._outages is None else len(self._outages.corridor)
        self._stride = STRIDE * min(1 + outages // _OUTAGES_PER_STRIDE, _MOST_STRIDES)
        self._pivot_seconds = len(program.cost) * _SECONDS_PER_PIVOT * (_OUTAGE_SLOWDOWN if outages else 1)
        self._frontier = Frontier(self.corridors.least, self.corridors.most)
        self._neighbourhoods = Neighbourhoods(self.corridors, search.seed)
        self._cutsets = SecureCutsets(program) if outages else None
        self._runs = 0  # of the annealing
        self._tried: set[bytes] = set()
        self._unsettled = math.inf  # the least bound of the plans that neither the kernels nor the solver could settle
        self._state.tree.spans[0] = np.column_stack([self.corridors.least, self.corridors.most])
        explore(self._state, self._outages, ENDLESS, 0, False)

    @property
    def work(self) -> float:
        return self._pivots * self._pivot_seconds

    @property
    def root(self) -> Floats:
        """The solution of the root's linear program."""
        return self._state.lp.x.copy()

    def cut_root(self) -> Steps:
        """Under outages, rounds of cutsets while they raise the bound."""
        if (cutsets := self._cutsets) is None:
            return
        objective = self._state.lp.x[-1:]
        for _ in range(_MOST_ROUNDS):
            work, before = self.work, objective[0]
            if self.search.done or not cutsets.add_to(self._state):
                return
            explore(self._state, self._outages, ENDLESS, 0, False)
            yield self.work - work
            if objective[0] - before < _LEAST_PROGRESS * abs(before):
                return

    def tasks(self) -> list[Task]:
        def is_open() -> bool:
            return self._is_open(self._frontier)

        if self._outages is None or not suits_annealing(self.program):
            return [Task(self._find_plans(), *_HEURISTIC_SHARES, is_open), Task(self._branch(), *_TREE_SHARES)]
        self.search.say("annealing over plans and injections, with a load flow for each outage")
        annealing = Annealing(self.program, self.root, self.search.seed)
        return [
            Task(self._anneal(annealing, _FIRST_RUNS), _FIRST_RUNS_SHARE, when=is_open),
            Task(
                self._anneal(annealing, math.inf), *_HEURISTIC_SHARES, lambda: is_open() and self._runs >= _FIRST_RUNS
            ),
            Task(self._find_plans(), *_HEURISTIC_SHARES, lambda: is_open() and self._runs > 0),
            Task(self._branch(), *_TREE_SHARES),
        ]

    @property
    def _pivots(self) -> int:
        return int(self._state.trail.counters[PIVOTS])

    @property
    def _cutoff(self) -> float:
        """In the program's units."""
        cutoff = min(self._within_gap, self.search.cost - _ALMOST * self.program.cost_step)
        return min((cutoff - self.program.offset) / self.program.unit, ENDLESS)

    @property
    def _within_gap(self) -> float:
        """Half the gap is left for putting circuits back, and for rounding."""
        return (self.search.cutoff + self.search.cost) / 2

    def _is_open(self, frontier: Frontier) -> bool:
        return frontier.bound < self._cutoff

    def _branch(self) -> Steps:
        while self._is_open(self._frontier):
            work = self._step(self._frontier, self._stride)
            self._prove(self._frontier.bound)
            if self._cutsets and self._cutsets.has_room(self._state):
                self._cutsets.add_to(self._state)
            yield work
        self._prove(self._frontier.bound)

    def _prove(self, bound: float) -> None:
        """Given the open nodes' bound. The closed ones were pruned at the cutoff."""
        search, program, step = self.search, self.program, self.program.cost_step
        if bound > -ENDLESS:
            excess = program.unit * min(bound, self._cutoff)
            excess = step * math.ceil(excess / step - _STEP_NOISE) if step else excess
            finished = self._within_gap if bound >= self._cutoff else -math.inf
            search.prove(min(max(program.offset + excess, finished), search.cost, self._unsettled))

    def _find_plans(self) -> Steps:
        """By turns: what removals anywhere can save of the best plan, and any change within one region."""
        corridors, savings = self.corridors, dict[bytes, Frontier]()
        while True:
            if self.search.best is None:
                yield from self._dive()
                continue
            plan = corridors.plan_of(self.search.best)
            most = np.maximum(plan, corridors.free)
            if (corridors.least < corridors.free).any() and (most < corridors.most).any():
                if most.tobytes() not in savings:
                    savings = {most.tobytes(): Frontier(corridors.least, most)}
                yield from self._search(savings[most.tobytes()], _NEIGHBOURHOOD_STRIDES * STRIDE)
            region = Frontier(*self._neighbourhoods.around(plan))
            self._neighbourhoods.resize(grow=(yield from self._search(region, _NEIGHBOURHOOD_STRIDES * STRIDE)))

    def _anneal(self, annealing: Annealing, runs: float) -> Steps:
        """The tree adds what each run's plan lacks, and then searches the plans between it and the best."""
        corridors, lines = self.corridors, len(self.corridors.edge)
        while self._runs < runs:
            counts = yield from annealing.run()
            least, most = np.append(counts, corridors.least[lines:]), np.append(counts, corridors.most[lines:])
            if self.search.best is None:
                repair = Frontier(least, corridors.most, diving=True)
                yield from self._search(repair, _DIVE_STRIDES * self._stride, lambda: self.search.best is not None)
            yield from self._search(Frontier(least, corridors.most), _NEIGHBOURHOOD_STRIDES * STRIDE)
            if self.search.best is not None:
                plan = corridors.plan_of(self.search.best)
                between = Frontier(np.minimum(least, plan), np.maximum(most, plan))
                yield from self._search(between, _CROSSOVER_STRIDES * STRIDE)
            self._runs += 1

    def _dive(self) -> Steps:
        """A quick first plan: from the most promising node, take the side with more circuits at every split."""
        bound, span = self._frontier.pop()
        self._frontier.push(bound, span)
        dive = Frontier(span[:, 0], self.corridors.most, diving=True)
        yield from self._search(dive, _DIVE_STRIDES * self._stride, until=lambda: self.search.best is not None)

    def _search(
        self, frontier: Frontier, pivots: int, until: Callable[[], bool] = lambda: False
    ) -> Generator[float, None, bool]:
        """One slice of work. True if the frontier has nothing better left."""
        limit, work = self._pivots + pivots, 0.0
        while self._is_open(frontier) and self._pivots < limit and not (until() or self.search.done):
            work += self._step(frontier, min(pivots // 2, self._stride))
        yield work
        return not self._is_open(frontier)

    def _step(self, frontier: Frontier, pivots: int) -> float:
        with self.search.clock.phase("solve"):
            tree, before = self._state.tree, self.work
            tree.bounds[0], span = frontier.pop()
            tree.spans[0] = span
            pivots = int(min(pivots, self.search.clock.remaining / self._pivot_seconds + 1))
            status, waiting = explore(self._state, self._outages, self._cutoff, pivots, frontier.diving)
            for depth in range(waiting - 1):
                frontier.push(tree.bounds[depth], tree.spans[depth])
            stalled = waiting == 1 and (status == STUCK or np.array_equal(tree.spans[0], span))
            if status == SOLVED:
                stalled = not self._offer(tree.plan)
            if stalled:
                self._halve(frontier, tree.bounds[waiting - 1], tree.spans[waiting - 1])
            elif waiting:
                frontier.push(tree.bounds[waiting - 1], tree.spans[waiting - 1])
            return self.work - before

    def _offer(self, plan: Ints) -> bool:
        """A solver works out the plan's flows, so nothing that is offered depends on the kernels' rounding."""
        if (key := plan.astype(int).tobytes()) in self._tried:
            return False
        self._tried.add(key)
        trial = operate(self.search, self.corridors.values(plan.astype(int)))
        if not trial.proved:
            self._unsettled = min(self._unsettled, max(trial.bound, self.search.bound))
        return offer_plan(self.search, trial.best)

    def _halve(self, frontier: Frontier, bound: float, span: Ints) -> None:
        """For a node that rounding errors keep the kernels from settling. A single plan goes to the solver."""
        c = int(np.argmax(span[:, 1] - span[:, 0]))
        if span[c, 0] == span[c, 1]:
            self._offer(span[:, 0])
            return
        for ends in ((span[c, 0], span[c, 0]), (span[c, 0] + 1, span[c, 1])):
            frontier.push(bound, np.where(np.arange(len(span))[:, None] == c, ends, span))
