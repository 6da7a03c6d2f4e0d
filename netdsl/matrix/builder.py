"""Collects families of columns and rows into a `MatrixModel`."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from netdsl import limits
from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.diagnostics import Span, error
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import BigM, Family, MatrixModel, Separator
from netdsl.tables.keys import Key


class MatrixBuilder:
    """May be built, extended and built again. The column arrays may be changed in place, to fix or tighten."""

    def __init__(self, maximize: bool = False) -> None:
        self.maximize = maximize
        self.lower: Floats = np.zeros(0)
        self.upper: Floats = np.zeros(0)
        self.integer: Bools = np.zeros(0, dtype=bool)
        self.priority: Ints = np.zeros(0, dtype=int)
        self.cost: Floats = np.zeros(0)
        self.square: Floats = np.zeros(0)
        self.offset = 0.0
        self.row_count = 0
        self.column_families: list[Family] = []
        self.row_families: list[Family] = []
        self.separators: list[Separator] = []
        self.big_ms: list[BigM] = []
        self._entry_count = 0
        self._rows: list[tuple[csr_array, Floats, Floats]] = []

    @property
    def column_count(self) -> int:
        return len(self.lower)

    def add_columns(
        self,
        name: str,
        keys: tuple[Key, ...],
        lower: Floats | float = 0.0,
        upper: Floats | float = np.inf,
        *,
        integer: bool = False,
        priority: int = 0,
        span: Span | None = None,
        latex: str = "",
    ) -> Ints:
        """Add one column for each entry of the keys, or a single one without keys, and return their numbers."""
        start, size = self.column_count, len(keys[0].rows) if keys else 1
        refuse_beyond(start + size, limits.MATRIX_COLUMNS, "columns", span)
        self.column_families.append(Family(name, start, size, keys, span, latex))
        self.lower = np.append(self.lower, np.broadcast_to(lower, size))
        self.upper = np.append(self.upper, np.broadcast_to(upper, size))
        self.integer = np.append(self.integer, np.full(size, integer))
        self.priority = np.append(self.priority, np.full(size, priority))
        self.cost = np.append(self.cost, np.zeros(size))
        self.square = np.append(self.square, np.zeros(size))
        return np.arange(start, start + size)

    def add_rows(
        self,
        name: str,
        keys: tuple[Key, ...],
        body: Linear,
        *,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        span: Span | None = None,
        latex: str = "",
    ) -> Ints:
        """Add `lower <= body <= upper` and return the rows' numbers. An infinite constant makes a row free or void."""
        start, size = self.row_count, len(body)
        self._entry_count += len(body.value)
        refuse_beyond(self._entry_count, limits.MATRIX_ENTRIES, "coefficients", span)
        _refuse_huge(body.value, span)
        self.row_families.append(Family(name, start, size, keys, span, latex))
        with np.errstate(invalid="ignore"):
            low = np.where(np.isneginf(lower), -np.inf, lower - body.constant)
            high = np.where(np.isposinf(upper), np.inf, upper - body.constant)
        if (void := np.isposinf(low) | np.isneginf(high)).any():
            body = replace(body, value=body.value * ~void[body.row])
            low, high = np.where(void, 1.0, low), np.where(void, np.inf, high)
        self._rows.append((self._matrix(body), low, high))
        self.row_count += size
        return np.arange(start, start + size)

    def add_cost(self, expression: Linear) -> None:
        """Add the sum of the expressions to the objective."""
        self.cost += add_up(expression.column, expression.value, self.column_count)
        self.offset += float(expression.constant.sum())

    def record_big_m(self, family: str, values: Floats, reason: str) -> None:
        if np.size(values):
            self.big_ms.append(BigM(family, float(np.min(values)), float(np.max(values)), reason))

    def bounds(self, expression: Linear) -> tuple[Floats, Floats]:
        """The least and the most that each expression can be within the columns' bounds."""
        entries = self._matrix(expression).tocoo()
        ends = entries.data * np.stack([self.lower[entries.col], self.upper[entries.col]])
        least, most = (add_up(entries.row, end, len(expression)) for end in (ends.min(axis=0), ends.max(axis=0)))
        return expression.constant + least, expression.constant + most

    def build(self) -> MatrixModel:
        return MatrixModel(
            lower=self.lower.copy(),
            upper=self.upper.copy(),
            integer=self.integer.copy(),
            priority=self.priority.copy(),
            cost=self.cost.copy(),
            square=self.square.copy(),
            offset=self.offset,
            maximize=self.maximize,
            matrix=self._all_rows(),
            row_lower=np.concatenate([np.zeros(0), *(low for _, low, _ in self._rows)]),
            row_upper=np.concatenate([np.zeros(0), *(high for _, _, high in self._rows)]),
            column_families=tuple(self.column_families),
            row_families=tuple(self.row_families),
            separators=tuple(self.separators),
        )

    def _all_rows(self) -> csr_array:
        """Each family was compressed when it was added, with the columns that there were then."""
        blocks = [csr_array((0, self.column_count)), *(block for block, _, _ in self._rows)]
        for block in blocks:
            block.resize((block.shape[0], self.column_count))
        return vstack(blocks, format="csr")

    def _matrix(self, body: Linear) -> csr_array:
        positions = body.row.astype(np.int32), body.column.astype(np.int32)
        matrix = csr_array((body.value, positions), shape=(len(body), self.column_count))
        matrix.eliminate_zeros()
        return matrix


def _refuse_huge(coefficients: Floats, span: Span | None) -> None:
    if not (largest := np.abs(coefficients).max(initial=0.0)) < limits.MATRIX_COEFFICIENT:
        message = f"this leads to the coefficient {largest:g}, which is too large for a solver"
        raise error("limit", message, span, "use larger units or tighter bounds, and `inf` where there is no limit")


def refuse_beyond(count: int, limit: int, what: str, span: Span | None) -> None:
    if count > limit:
        hint = "use fewer commodities or edges, or a method that builds no matrix, such as `lagrangian`"
        raise error("limit", f"the matrix would have {count:,} {what}; the limit is {limit:,}", span, hint)
