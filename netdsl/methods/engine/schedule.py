"""The one loop: each task gets work in proportion to its share, which falls while the task brings nothing."""

from dataclasses import dataclass

from netdsl.methods.engine.core import Steps, Task
from netdsl.methods.search import Search

_LEAST_STEP = 1e-4  # seconds that any step counts for, so that one which reports none cannot starve the others
_BENEFIT_OF_DOUBT = 0.25  # seconds of work that a task is taken to have used well before it began
_PROGRESS = 0.002  # the share of the gap that a step must close to count as a success


@dataclass
class _Account:
    task: Task
    work: float = 0.0
    succeeded_at: float = 0.0
    turn: float = 0.0  # work over share; the lowest goes next

    @property
    def share(self) -> float:
        task = self.task
        if task.least_share is None:
            return task.share
        success = (self.succeeded_at + _BENEFIT_OF_DOUBT) / (self.work + _BENEFIT_OF_DOUBT)
        return max(task.share * success**2, task.least_share)


def interleave(search: Search, tasks: list[Task]) -> Steps:
    """Runs until the search is done, or every task has ended or sleeps."""
    accounts, now = [_Account(task) for task in tasks], 0.0
    while not search.done and (awake := [account for account in accounts if account.task.when()]):
        account = min(awake, key=lambda each: max(each.turn, now))
        now, cost, bound = max(account.turn, now), search.cost, search.bound  # sleep earns no credit
        if (work := next(account.task.steps, None)) is None:
            accounts.remove(account)
            continue
        work = max(work, _LEAST_STEP)
        account.work += work
        if search.cost < cost or search.bound - bound >= _PROGRESS * (cost - bound):
            account.succeeded_at = account.work
        account.turn = now + work / account.share
        yield work
