"""The core for a leader who gains the tolls that followers pay."""

from functools import partial

from netdsl.methods.engine.core import Core, CoreSearch, Effort, SolverTurn, Steps, Task
from netdsl.methods.pricing.problem import Problem, pricing_problem
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import read
from netdsl.methods.surcharges.views import Unfit
from netdsl.network.model import NetworkModel

HEAD_START_PAIRS = 1500  # of a commodity and an arc
_HEAD_START = SolverTurn(1.0)
_MOST_PATHS, _FEW_PATHS = 80_000, 8_000
_LOCAL_SHARES = 3.0, 0.3
_TREE_SHARE, _LARGE_TREE_SHARE = 1.0, 0.2  # with few paths, and with more
_FIRST_TURN, _TURN_GROWTH = 0.5, 4.0  # the work without a better design after which a solver gets as much
_SOLVER_GAP = 0.01  # within which it goes on


def recognise(model: NetworkModel) -> list[Core] | str:
    try:
        problem = pricing_problem(read(model))
    except Unfit as reason:
        return str(reason)
    why = "few paths can be shortest under any tolls, and most pairs of them clash"
    starts = (partial(start, problem=problem) for start in (PricingSearch, _priced))
    return [Core("pricing", "pricing search", why, problem.reading.part, *starts)]


def _priced(search: Search, problem: Problem) -> CoreSearch:
    from netdsl.methods.pricing.priced import PricedSearch

    return PricedSearch(search, problem)


class PricingSearch(CoreSearch):
    def __init__(self, search: Search, problem: Problem) -> None:
        super().__init__(search)
        self._problem, self._tasks, self._has_tree_ended = problem, list[Task](), False
        if search.model.amount_count <= HEAD_START_PAIRS:
            self.head_start = _HEAD_START

    def begin(self) -> None:
        most = float(self._problem.most_revenue.sum())
        self.search.prove(self._problem.cost(most))
        self._problem.offer(self.search, 0 * self._problem.most, most)

    def root(self) -> Steps:
        from netdsl.methods.pricing.local_search import LocalSearch
        from netdsl.methods.pricing.tree import Tree
        from netdsl.methods.pricing.worker import new_catalogue

        search, problem = self.search, self._problem
        search.say("annealing on the tolls, and local search over paths with a linear program for the tolls")
        local = LocalSearch(search, problem, lambda: self.threads)
        self._tasks = [Task(local.steps(), *_LOCAL_SHARES)]
        yield from local.first_run()
        catalogue = (
            (yield from new_catalogue(problem, _MOST_PATHS)) if problem.suits_the_tree and not search.done else None
        )
        if catalogue is None:
            self._has_tree_ended = True
            return
        search.say(f"branch and bound over {catalogue.path_count:,} paths that some tolls make shortest")
        share = _TREE_SHARE if catalogue.path_count <= _FEW_PATHS and not catalogue.unlisted else _LARGE_TREE_SHARE
        self._tasks.append(
            Task(self._to_its_end(Tree(search, problem, catalogue, lambda: self.threads).steps()), share)
        )

    def _to_its_end(self, tree: Steps) -> Steps:
        yield from tree
        self._has_tree_ended = True

    def tasks(self) -> list[Task]:
        return self._tasks

    def solver_turn(self, effort: Effort) -> SolverTurn | None:
        """Only where the tree could not settle the model."""
        is_due = self._has_tree_ended and effort.stalled > _FIRST_TURN * _TURN_GROWTH**effort.solver_turns
        return SolverTurn(effort.stalled, _SOLVER_GAP) if is_due else None
