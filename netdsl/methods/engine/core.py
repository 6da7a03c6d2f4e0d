"""What a family of problems gives the engine.

A family is a module with `recognise(model) -> list[Core] | str`: its cores, or why there is none, in words that can
follow "as". Importing it and recognising must be cheap, so kernels are imported only in `root` and `tasks`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.parts import Part
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.strategies.lowering import Lowering

# Each step does a slice of work, best 0.01 to 0.2 s, and yields about the seconds that it takes. Work that is counted
# rather than timed lets a seed repeat its run.
Steps: TypeAlias = Iterator[float]

PAIRS_IN_A_SECOND = 15_000  # of a commodity and an arc: the size whose linear relaxation takes a solver about a second


class Driver(Protocol):
    """A model with its solver, such as `BranchAndCut`. It offers and proves through its search."""

    def run(self) -> float: ...


@dataclass(frozen=True)
class Task:
    """A heuristic or a proof in progress. It offers and proves through its search, and ends when it has no more."""

    steps: Steps
    share: float = 1.0  # of the work, beside the other tasks' shares
    least_share: float | None = None  # what the share falls to while the task improves neither cost nor bound
    when: Callable[[], bool] = lambda: True  # it sleeps while this is false; once all sleep or have ended, so has all


@dataclass(frozen=True)
class SolverTurn:
    """A solver runs for `seconds`, and then up to `longest` while its own bound is within `gap` of the best cost."""

    seconds: float
    gap: float = 0.0
    longest: float = math.inf


@dataclass(frozen=True)
class Effort:
    """How far a search has come, in the tasks' seconds."""

    work: float
    improved_at: float  # the work at which the best solution was found
    solver_turns: int  # taken so far, without the head start

    @property
    def stalled(self) -> float:
        return self.work - self.improved_at


def root_seconds(model: NetworkModel) -> float:
    """With a column for each commodity and arc."""
    return float((model.amount_count / PAIRS_IN_A_SECOND) ** 1.5)


class CoreSearch:
    """One search of a core's part, which is `search.model`. Every method is optional.

    The engine calls them in the order in which they stand here. Once the tasks have ended, the solver gets all the
    time that is left. The engine may offer the search better solutions between any two steps.
    """

    head_start: SolverTurn | None = None  # for a model that a solver may finish before kernels have loaded
    needs_kernels = True
    is_bounding = True  # false for a priced search that proves nothing, so that its core goes on beside it
    is_established = False  # set by a priced search once it has a design; the solvers wait for that

    def __init__(self, search: Search) -> None:
        self.search = search
        self.threads = search.threads  # for the tasks; one less while a solver runs beside them
        self.proposals: list[Solution] = []  # good but for the remainder; the engine takes and completes them

    def begin(self) -> None:
        """A first design and bound, without kernels."""

    def root(self) -> Steps:
        """What all tasks wait for."""
        return iter(())

    def tasks(self) -> list[Task]:
        return []

    def solver_turn(self, effort: Effort) -> SolverTurn | None:
        """Asked between the tasks' steps: whether a solver should try now."""
        return None

    def root_seconds(self, search: Search) -> float:
        """A rough guess at how long a solver takes over the linear relaxation of `formulate(search)`."""
        return root_seconds(search.model)

    def formulate(self, search: Search) -> Driver | None:
        """The model for a solver's turn, with the core's fixings and cuts. It is called at any stage, in a thread.

        `search.model` is the part, or the user's whole model. There, a bound on the part's cost holds for the whole
        cost too, and every solution keeps the part's rows; but what only dominance or symmetry rules out may be needed.
        None if the matrix would be too large to be of use.
        """
        return BranchAndCut(search, *mip.prepare(search))

    def compact_lowering(self, model: NetworkModel) -> Callable[[NetworkModel], Lowering] | None:
        """How to lower the whole model, with narrower bounds and further rows on its decisions, without its amounts."""
        return None

    def estimate(self) -> dict[str, Floats]:
        """By decision, the fractional optimum as far as it is known. It guides the engine's neighbourhoods."""
        return {}

    def arc_costs(self) -> dict[str, Floats]:
        """By flow and (commodity, arc), the unit costs with the rows' prices. They pick a restricted model's arcs."""
        return {}


@dataclass(frozen=True, eq=False)
class Core:
    family: str  # its folder, which also names its kernels
    title: str  # such as "follower search"
    reason: str  # why it beats a solver
    part: Part
    start: Callable[[Search], CoreSearch]
    # A search of the whole model that prices the remainder itself, in the place of the engine's subgradient steps.
    priced: Callable[[Search], CoreSearch] | None = None
