"""How `auto` shares its time between the annealing and the tree, and when it leaves the proof to a solver."""

import math

from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.followers.bounding import Bounding
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.local_search import LocalSearch
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.tree import Tree
from netdsl.methods.kernels import abandoned_when
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.strategies.lower import lower

_WORK_IN_A_SECOND = 25e6  # roughly
_FIRST_ROUND, _SLICE, _TRIAL = 2**19, 2**22, 2**22
_MOST_DISTANCES = 20_000_000
_MOST_PAIRS = 300_000  # of a traveller and an arc, for shares and for trials of a solver
_SHARING_ROUNDS = 15


class Schedule:
    def __init__(self, search: Search, problem: Problem) -> None:
        self.search, self.problem, self._has_compiled = search, problem, False
        self._designs = Designs(search, problem)
        self._annealing, self._work, self._rounds = LocalSearch(self._designs), _FIRST_ROUND, 0

    def run(self) -> None:
        with abandoned_when(self._stops_compiling):
            self._search()

    def _stops_compiling(self) -> bool:
        if not self._has_compiled:
            self.search.plan.append("the search's kernels were compiled, which only a first run waits for")
        self._has_compiled = True
        return self.search.done

    def _search(self) -> None:
        search, problem = self.search, self.problem
        search.plan.append("annealing over designs: each step lays the routes anew, so that none spoils another")
        search.prove(self._designs.bound_without_followers())
        self._annealing.start()
        if search.done:
            return
        if self._has_compiled:
            # The other kernels take seconds to compile, and the time limit may come first.
            self._annealing.run(4 * _TRIAL, warmth=0.3, small_moves=True)
            self._work = _TRIAL
        if not problem.exact:
            self._leave("the lengths differ too much in size to be added exactly in 64 bits")
        elif problem.distance_count > _MOST_DISTANCES:
            self._leave("the network is too large for a table of all distances")
        else:
            search.plan.append(
                "branch and bound on the design, without an LP: each commodity's cheapest paths that can stay shortest "
                "give a Lagrangian bound, which fixes edges"
            )
            self._alternate(Bounding(problem))

    def _alternate(self, bounding: Bounding) -> None:
        """Rounds of doubling length. The tree gets most of each once it has closed half of its first gap."""
        search, tree = self.search, Tree(self._designs, bounding, bounding.first_duals(with_shares=False))
        self._anneal()
        tree.grow(1)
        # An LP prices side rows much better than the tree does.
        first_bound, solver_turn = tree.bound, _TRIAL if self.problem.rows else 32 * _TRIAL
        while not search.done:
            for _ in range(math.ceil(2 * self._work / _SLICE)):
                tree.grow(min(2 * self._work, _SLICE))
                if search.done:
                    return
            if tree.has_ended:
                search.plan.append("the proof is left to `mip`: too many tied routes may or may not keep the limits")
                return
            if self._work == _TRIAL:
                tree = self._tree_with_shares(bounding, (first_bound + tree.bound) / 2) or tree
            if self._work == solver_turn:
                solver_turn *= 8
                if self._is_solver_stronger(tree.bound):
                    self._leave("a short trial gave it the better bound")
                    return
            self._work *= 2
            self._anneal(0.15 if tree.bound - first_bound >= (search.cost - first_bound) / 2 else 1.0)

    def _tree_with_shares(self, bounding: Bounding, to_beat: float) -> Tree | None:
        """A new tree whose dearer nodes also share out the fixed costs, if its root is that good."""
        search, problem, duals = self.search, self.problem, bounding.first_duals(with_shares=True)
        has_charges = (problem.fixed > 0).any() or (problem.rows.on_switches.data > 0).any()
        if not (has_charges and search.best and problem.cost.size <= _MOST_PAIRS and problem.crosses_switches_once):
            return None
        bound, target = -math.inf, search.cost - problem.constant
        for _ in range(_SHARING_ROUNDS):
            if search.done or bound >= target:
                break
            bound, _, duals = bounding.bound(problem.switches.state, target, duals)
        if problem.constant + bound <= to_beat:
            return None
        search.plan.append("fixed costs weigh much, so the tree starts again and shares them out by subgradient steps")
        return Tree(self._designs, bounding, duals)

    def _anneal(self, share: float = 1.0) -> None:
        self._rounds += 1
        with self.search.clock.phase("heuristic"):
            self._annealing.run(share * self._work, warmth=1.0 if self._rounds % 2 else 0.3)

    def _is_solver_stronger(self, bound: float) -> bool:
        """Give a solver half as long as the last rounds took. True if it closes half of the gap that the tree left."""
        search, seconds = self.search, self._work * 3 / _WORK_IN_A_SECOND
        if search.done or self.problem.cost.size > min(_MOST_PAIRS, 5000 * seconds):
            return False
        with search.clock.phase("lower"):
            lowering = lower(search.model)
        reached = BranchAndCut(search, lowering, MatrixSolver("highs"), seconds=seconds).run()
        if search.proved:
            search.plan.append("a short trial of `mip`, on HiGHS, finished the proof")
        return not search.done and search.best is not None and reached - bound > (search.cost - bound) / 2

    def _leave(self, reason: str) -> None:
        """Anneal while that pays, since a solver will hardly improve the design."""
        search, size, fruitless = self.search, self.problem.cost.size, 0
        # So large a matrix could take all the time that is left just to be built.
        goes_on = size > _MOST_PAIRS and math.isfinite(search.clock.time_limit)
        search.plan.append(
            f"{'annealing alone, to the time limit' if goes_on else 'the proof is left to `mip`'}: {reason}"
        )
        self._work = max(_TRIAL, 100 * size)
        while (fruitless < 2 or goes_on) and not search.done:
            before = search.cost
            self._anneal()
            fruitless = 0 if search.cost < before else fruitless + 1
            self._work *= 2
