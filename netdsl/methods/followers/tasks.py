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

_MOST_DISTANCES = 20_000_000  # for the trees
_LARGE = 300_000  # pairs of a traveller and an arc, above which a solver's matrix could take all the time to build
_ANNEALING_SHARE, _LEAST_ANNEALING_SHARE = 0.5, 0.08  # beside a tree's 1
_LEAST_TREE_SHARE = 0.1  # of one of two trees, while it does not raise the bound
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

    def begin(self) -> None:
        offer_everything_open(self.search, self.problem)

    def root(self) -> Steps:
        self.search.say("annealing over designs: each step changes the design and lets the followers react")
        self.search.prove(self._designs.bound_without_followers())
        if not self.search.done:
            yield from self._annealing.first_run()

    def tasks(self) -> list[Task]:
        proofs = self._proofs()
        least_share = _LEAST_TREE_SHARE if len(proofs) > 1 else None
        trees = [Task(self._counted(steps), least_share=least_share) for steps in proofs]
        self._growing_trees = len(trees)
        runs = self._annealing.later_runs()
        return [*trees, Task(runs, _ANNEALING_SHARE, _LEAST_ANNEALING_SHARE, self._is_annealing_useful)]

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

    def _proofs(self) -> list[Steps]:
        from netdsl.methods.followers.proofs import by_closures, by_paths

        problem = self.problem
        if not problem.exact:
            self.search.say("no tree, as the lengths differ too much in size to be added exactly in 64 bits")
        elif problem.distance_count > _MOST_DISTANCES:
            self.search.say("no tree, as the network is too large for a table of all distances")
        elif problem.has_negative_costs:
            return [by_closures(self._designs)]
        else:
            return [by_paths(self._designs), *[by_closures(self._designs)] * problem.resists_closing]
        return []

    def _counted(self, steps: Steps) -> Steps:
        yield from steps
        self._growing_trees -= 1

    def _is_annealing_useful(self) -> bool:
        pairs, annealing = self.problem.cost.size, self._annealing
        has_all_the_time = pairs > _LARGE and math.isfinite(self.search.clock.time_limit)
        is_fruitful = annealing.fruitless_runs < _FRUITLESS_RUNS or annealing.work < _LEAST_ANNEALING * pairs
        return self._growing_trees > 0 or has_all_the_time or is_fruitful
