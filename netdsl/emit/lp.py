"""The CPLEX LP format."""

from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Bools
from netdsl.emit.names import OBJECTIVE, Names, origin
from netdsl.emit.portable import Sides, portable
from netdsl.emit.text import chunks, lines, number, one_sum, spelt, sums
from netdsl.matrix.model import MatrixModel

_SENSES = np.array([" = ", " >= ", " <= "], dtype=object)


def write(model: MatrixModel) -> Iterator[str]:
    model = portable(model)
    columns = Names(model.column_families, model.column_count, "column")
    binary = model.is_binary
    yield "\\ Written by netdsl\n"
    yield from _objective(model, columns)
    yield "Subject To\n"
    yield from _rows(model, columns)
    yield "Bounds\n"
    yield from _bounds(model, columns, binary)
    for heading, members in (("Binaries", binary), ("Generals", model.integer & ~binary)):
        if members.any():
            yield heading + "\n"
            yield from (lines(" ", *columns.halves(piece), "\n") for piece in chunks(np.flatnonzero(members)))
    yield "End\n"


def _objective(model: MatrixModel, columns: Names) -> Iterator[str]:
    yield f"{'Maximize' if model.maximize else 'Minimize'}\n {OBJECTIVE}:\n"
    yield from one_sum(model.cost, columns) if model.cost.any() else [f"   0 {_first(columns)}\n"]
    if model.is_quadratic:
        yield "   + [\n"
        yield from one_sum(2 * model.square, columns, "^2")
        yield "   ] / 2\n"
    if model.offset:
        yield f"   {'-' if model.offset < 0 else '+'} {number(abs(model.offset))}\n"


def _rows(model: MatrixModel, columns: Names) -> Iterator[str]:
    names, sides = Names(model.row_families, model.row_count, "row"), Sides.of(model)
    counts = np.diff(model.matrix.indptr)
    for family in names.families:
        positions = np.arange(*np.searchsorted(sides.row, [family.start, family.start + family.size]))
        if len(positions):
            yield f"\\ {origin(family)}\n"
        for piece in chunks(positions, counts[sides.row[positions]]):
            rows = model.matrix[sides.row[piece]]
            colons = np.array([":", f": 0 {_first(columns)}"], dtype=object)[(np.diff(rows.indptr) == 0).astype(int)]
            ends = [_SENSES[sides.sense[piece]], spelt(sides.bound[piece], lambda bound: number(bound) + "\n")]
            yield sums(rows, columns.halves(rows.indices), [" ", *sides.names(names, piece), colons], ends)


def _first(columns: Names) -> str:
    """A sum cannot be empty, so it is written as 0 times some column."""
    return columns.at(np.zeros(1, dtype=int))[0]


def _bounds(model: MatrixModel, columns: Names, binary: Bools) -> Iterator[str]:
    """Both ends are always written, since readers differ on what one end alone does to the other."""
    implied = binary | ((model.lower == 0) & np.isposinf(model.upper))
    mentioned = model.cost != 0
    mentioned[model.matrix.indices] = True
    free = np.isneginf(model.row_lower) & np.isposinf(model.row_upper)
    mentioned[model.matrix[np.flatnonzero(free)].indices] = False  # these rows are left out
    for piece in chunks(np.flatnonzero(~(implied & mentioned))):
        lower = spelt(model.lower[piece], lambda bound: f" {number(bound)} <= ")
        upper = spelt(model.upper[piece], lambda bound: f" <= {number(bound).replace('inf', '+inf')}\n")
        yield lines(lower, *columns.halves(piece), upper)
