"""`benders` on a model with copies: the search of `auto`, whatever the number and size of the copies."""

from collections import deque

from netdsl.methods.copies.core import BendersSearch
from netdsl.methods.copies.problem import read
from netdsl.methods.kernels import abandoned_when
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.syntax.tree import Choice


def declines(model: NetworkModel, choice: Choice) -> str | None:
    return problem if isinstance(problem := read(model), str) else None


def run(search: Search, choice: Choice) -> None:
    with search.clock.phase("lower"):
        problem = read(search.model)
    assert not isinstance(problem, str)
    search.say(problem.description)
    state = BendersSearch(problem, search)
    with abandoned_when(lambda: search.done):
        deque(state.root(), maxlen=0)
    if not search.done and (driver := state.formulate(search)):
        driver.run()
