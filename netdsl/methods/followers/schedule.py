"""How `auto` shares its time between the annealing and the tree, and when it leaves the proof to a solver."""

import math

from netdsl.methods.followers.bounding import Bounding
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.kernels.compile import Compilation
from netdsl.methods.followers.local_search import LocalSearch
from netdsl.methods.followers.problem import Problem
from netdsl.methods.followers.tree import Tree
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.relaxation import solve_relaxation
from netdsl.methods.search import Search
from netdsl.strategies.lower import lower
from netdsl.syntax.tree import Choice

# A second is about 25 million units of work.
_FIRST_ROUND, _SLICE, _TRIAL = 5e5, 5e6, 8e6
_MOST_DISTANCES = 20_000_000
_MOST_LP_PAIRS = 300_000
_MOST_UNSETTLED = 50


class Schedule:
    def __init__(self, search: Search, problem: Problem, compilation: Compilation) -> None:
        self.search, self.problem, self._compilation = search, problem, compilation
        self._designs = Designs(search, problem)
        self._annealing, self._work, self._rounds = LocalSearch(self._designs), _FIRST_ROUND, 0

    def run(self) -> None:
        search, problem = self.search, self.problem
        search.plan.append("annealing over designs: each step lays the routes anew, so that none spoils another")
        search.prove(self._designs.bound_without_followers())
        self._annealing.start()
        if search.done:
            return
        if self._compilation.was_needed:
            # The other kernels take seconds to compile, and the time limit may come first.
            self._annealing.run(2 * _TRIAL, warmth=0.3, small_moves=True)
            self._work = _TRIAL / 2
        if not problem.exact:
            self._leave("the lengths differ too much in size to be added exactly in 64 bits")
        elif problem.distance_count > _MOST_DISTANCES:
            self._leave("the network is too large for a table of all distances")
        else:
            tree = Tree(self._designs, Bounding(problem))
            search.plan.append(
                "branch and bound on the design, without an LP: each commodity's cheapest paths that can stay shortest "
                "give a Lagrangian bound, which fixes edges"
            )
            self._alternate(tree)

    def _alternate(self, tree: Tree) -> None:
        """Rounds of doubling length. The tree gets most of each once it has closed half of its first gap."""
        search, first_bound, has_compared = self.search, -math.inf, False
        while not search.done:
            is_closing = first_bound > -math.inf and tree.bound - first_bound >= (search.cost - first_bound) / 2
            self._anneal(0.15 if is_closing else 1.0)
            if first_bound == -math.inf:
                tree.grow(1)
                first_bound = tree.bound
            self._grow(tree, 2 * self._work)
            if search.done:
                return
            if tree.is_exhausted or tree.unsettled_count > _MOST_UNSETTLED:
                search.plan.append("left to `mip`: the tree cannot settle which of many tied routes keep the limits")
                return
            if self._work >= _TRIAL and not has_compared:
                has_compared = True
                if self._is_relaxation_stronger(tree.bound):
                    self._leave("the linear relaxation has the better bound here, as where fixed costs dominate")
                    return
            self._work *= 2

    def _anneal(self, share: float = 1.0) -> None:
        self._rounds += 1
        with self.search.clock.phase("heuristic"):
            self._annealing.run(share * self._work, warmth=1.0 if self._rounds % 2 else 0.3)

    def _grow(self, tree: Tree, work: float) -> None:
        for _ in range(math.ceil(work / _SLICE)):
            tree.grow(min(work, _SLICE))
            self.search.prove(tree.bound)
            if self.search.done or tree.is_exhausted or tree.unsettled_count > _MOST_UNSETTLED:
                return

    def _is_relaxation_stronger(self, bound: float) -> bool:
        """Whether the LP of the design problem, followers aside, closes a third of the gap that the tree leaves."""
        search = self.search
        if self.problem.cost.size > _MOST_LP_PAIRS:
            return False
        with search.clock.phase("lower"):
            lowering = lower(search.model, {name: Choice(f.span, "lazy") for name, f in search.model.followers.items()})
        relaxed = solve_relaxation(search, lowering, MatrixSolver("highs"), [], min(search.clock.remaining / 4, 30))
        search.prove(relaxed)
        return not search.done and relaxed - bound > ((search.cost - bound) / 3 if search.best else 0)

    def _leave(self, reason: str) -> None:
        """Anneal while that pays, since a solver will hardly improve the design."""
        search, fruitless = self.search, 0
        search.plan.append(f"the proof is left to `mip`: {reason}")
        self._work = min(self._work, _TRIAL / 2)
        while fruitless < 2 and not search.done:
            before = search.cost
            self._anneal()
            fruitless = 0 if search.cost < before else fruitless + 1
            self._work *= 2
