"""`grasp`: Gonzalez's GRASP-DE. Each round builds a design by partial decoupling and improves it by route ejection."""

from netdsl.methods.followers.gonzalez.structure import plain_problem
from netdsl.methods.followers.switches import Unfit
from netdsl.methods.kernels import abandoned_when
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.syntax.tree import Choice

_ROUNDS = 50  # the thesis's MaxIterGR


def declines(model: NetworkModel, choice: Choice) -> str | None:
    try:
        problem = plain_problem(model)
    except Unfit as reason:
        return str(reason)
    if (problem.rows.on_switches.data < 0).any():
        return "it opens only the edges that routes need, and a constraint or capacity asks for others"
    return None


def run(search: Search, choice: Choice) -> None:
    from netdsl.methods.followers.designs import Designs
    from netdsl.methods.followers.gonzalez.decoupling import Decoupling

    problem, rounds = plain_problem(search.model), 0
    with abandoned_when(lambda: search.done), search.clock.phase("heuristic"):
        decoupling = Decoupling(Designs(search, problem))
        while rounds < _ROUNDS and not search.done:
            decoupling.eject_routes(decoupling.construct())
            rounds += 1
    search.plan.append(f"partial decoupling and route ejection; rounds: {rounds}")
    if search.best is None and not search.done:
        search.notes.append("`grasp` met no design that keeps the constraints; `auto` can tell whether there is one")
