"""The followers' search as the engine runs it: annealing for designs, and one or two trees for the proof."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

from netdsl.methods.engine.core import CoreSearch, Effort, SolverTurn, Steps, Task
from netdsl.methods.followers.open_start import offer_everything_open
from netdsl.methods.followers.problem import build_problem
from netdsl.methods.search import Search

if TYPE_CHECKING:
    from netdsl.methods.followers.annealing import Annealing
    from netdsl.methods.followers.designs import Designs

_MOST_PRICES = 2_000_000  # pairs of a traveller and a switch, for the tree of closures
_LARGE = 300_000  # pairs of a traveller and an arc, above which a solver's matrix could take all the time to build
_BIG = 20_000  # such pairs, above which a tree seldom ends

# The annealing's share beside a tree's 1, and what it falls to without success.
_ANNEALING, _ANNEALING_IF_NEGATIVE = (0.5, 0.08), (0.5, 0.3)
_ANNEALING_NEAR_PROOF = 0.07  # once a tree is halfway
_MOST_ANNEALING = 20.0  # on a big network, where it grows with the size
_LEAST_SHARE = 0.15  # of the tree of paths, while it does not raise the bound and there is one of closures
_LEAST_CLOSURE_SHARE = 0.3  # of that one, whose bound is slow to start
_FRUITLESS_RUNS = 2  # of the annealing, after which it leaves the rest to the solver if there is no tree
_LEAST_ANNEALING = 2e-5  # seconds before that, for each pair of a traveller and an arc

_FIRST_TURN, _FIRST_TURN_WITH_ROWS = 30.0, 1.0  # seconds of work before a solver tries; an LP prices rows better
_TURN_SPACING = 8  # each further turn comes after this many times the work
_TURN_SHARE = 0.2  # its length, as a share of the work before it
_PAIRS_IN_A_SECOND = 5000  # of a traveller and an arc: a turn must be long enough for the root's LP


class FollowerSearch(CoreSearch):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.problem, self._growing_trees = build_problem(search.model), 0
        self._first_bound = math.inf

    def begin(self) -> None:
        offer_everything_open(self.search, self.problem)

    def root(self) -> Steps:
        self.search.say("annealing over designs: each step changes the design and lets the followers react")
        self.search.prove(self._designs.bound_without_followers())
        if not self.search.done:
            yield from self._annealing.first_run()

    def tasks(self) -> list[Task]:
        trees, problem, runs = self._trees(), self.problem, self._annealing.later_runs()
        share, least = _ANNEALING_IF_NEGATIVE if problem.has_negative_costs else _ANNEALING
        if problem.cost.size > _BIG:
            share = least = min(problem.cost.size / _BIG, _MOST_ANNEALING)

        def is_needed() -> bool:
            return self._is_annealing_useful() and not self._is_proof_near()

        return [
            *trees,
            Task(runs, share, least, is_needed),
            Task(runs, _ANNEALING_NEAR_PROOF, when=self._is_proof_near),
        ]

    def solver_turn(self, effort: Effort) -> SolverTurn | None:
        """The solver goes on if it closes half of the gap that the trees have left."""
        due = (_FIRST_TURN_WITH_ROWS if self.problem.rows else _FIRST_TURN) * _TURN_SPACING**effort.solver_turns
        seconds, pairs = _TURN_SHARE * effort.work, self.problem.cost.size
        if effort.work < due or pairs > min(_LARGE, _PAIRS_IN_A_SECOND * seconds):
            return None
        return SolverTurn(seconds, gap=min(self.search.relative_gap, 1.0) / 2)

    @cached_property
    def _designs(self) -> "Designs":
        from netdsl.methods.followers.designs import Designs

        return Designs(self.search, self.problem)

    @cached_property
    def _annealing(self) -> "Annealing":
        from netdsl.methods.followers.annealing import Annealing

        return Annealing(self._designs)

    def _trees(self) -> list[Task]:
        from netdsl.methods.followers.proofs import by_closures, by_paths

        problem, trees = self.problem, []
        by_few_closures = problem.has_negative_costs or problem.resists_closing
        if problem.exact and problem.has_few_distances and not problem.has_negative_costs:
            trees.append(Task(self._counted(by_paths(self._designs)), 1.0, _LEAST_SHARE if by_few_closures else None))
        if problem.exact and by_few_closures and len(problem.switches) * len(problem.travellers) <= _MOST_PRICES:
            trees.append(Task(self._counted(by_closures(self._designs)), 1.0, _LEAST_CLOSURE_SHARE))
        if not trees:
            reason = "the network is too large" if problem.exact else "the lengths cannot be added exactly in 64 bits"
            self.search.say(f"no tree, as {reason}")
        self._growing_trees = len(trees)
        return trees

    def _counted(self, steps: Steps) -> Steps:
        for work in steps:
            self._first_bound = min(self._first_bound, self.search.bound)
            yield work
        self._growing_trees -= 1

    def _is_proof_near(self) -> bool:
        """Whether a tree has closed half of the gap that its root left. With negative costs, that says little."""
        is_halfway = self.search.bound - self._first_bound >= self.search.cost - self.search.bound
        return is_halfway and self._growing_trees > 0 and not self.problem.has_negative_costs

    def _is_annealing_useful(self) -> bool:
        pairs, annealing = self.problem.cost.size, self._annealing
        has_all_the_time = pairs > _LARGE and math.isfinite(self.search.clock.time_limit)
        is_fruitful = annealing.fruitless_runs < _FRUITLESS_RUNS or annealing.work < _LEAST_ANNEALING * pairs
        return self._growing_trees > 0 or has_all_the_time or is_fruitful
