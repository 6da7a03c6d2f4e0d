"""`MatrixModel`: a mixed-integer program with a separable convex objective, and the rows that it generates late."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.diagnostics import Span
from netdsl.matrix.linear import Linear
from netdsl.tables.keys import Key


@dataclass(frozen=True, eq=False)
class Family:
    """Consecutive columns or rows that share a name. Names need not be distinct: writers make them so."""

    name: str
    start: int
    size: int
    keys: tuple[Key, ...]  # without keys, several entries are told apart by counting
    span: Span | None = None  # the user's clause or constraint that it comes from
    latex: str = ""  # the family as indexed mathematics, with its quantifiers


@dataclass(frozen=True)
class BigM:
    """A derived bound that a family of rows relies on, for `netdsl explain`."""

    family: str
    smallest: float
    largest: float
    reason: str


class Role(Enum):
    LAZY = "lazy"  # the matrix is only a relaxation without these rows
    GUARD = "guard"  # implied by the matrix in exact arithmetic; they undo what a solver's tolerance lets through
    TIGHTENING = "tightening"  # valid inequalities that only raise the bound


@dataclass(frozen=True, eq=False)
class Separator:
    """Rows generated on demand.

    `separate(point)` returns expressions that every solution keeps at or below 0 and the point does not, or None.
    The point may be fractional and may break any row of the matrix. A lazy separator that returns None for a point
    which satisfies the matrix and integrality accepts it.
    """

    name: str
    role: Role
    columns: Ints  # all that its rows may ever hold
    separate: Callable[[Floats], Linear | None]
    callback: bool = True  # run inside the solver where it can; otherwise between solves
    fractional: bool = False  # worth calling at fractional points too
    latex: str = ""


@dataclass(frozen=True, eq=False)
class MatrixModel:
    """Optimise `offset + cost @ x + square @ x**2` with `row_lower <= matrix @ x <= row_upper`.

    Costs are in the user's sense. There may be no columns, no rows, rows without entries and bounds that cross.
    """

    lower: Floats
    upper: Floats
    integer: Bools
    priority: Ints  # branch on higher values first
    cost: Floats
    square: Floats  # 0 or more when minimising, 0 or less when maximising
    offset: float
    maximize: bool
    matrix: csr_array  # canonical, without stored zeros
    row_lower: Floats
    row_upper: Floats
    column_families: tuple[Family, ...] = ()
    row_families: tuple[Family, ...] = ()
    separators: tuple[Separator, ...] = ()

    @property
    def column_count(self) -> int:
        return len(self.lower)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def is_binary(self) -> Bools:
        return self.integer & (self.lower == 0) & (self.upper == 1)

    @property
    def is_quadratic(self) -> bool:
        return bool(self.square.any())

    def objective_at(self, point: Floats) -> float:
        return float(self.offset + self.cost @ point + self.square @ point**2)
