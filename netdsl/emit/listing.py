"""The matrix model as a listing for people to read, family by family."""

from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Floats, Labels
from netdsl.emit.names import Names, origin
from netdsl.emit.text import chunks, lines, number, one_sum, spelt, sums
from netdsl.matrix.model import MatrixModel


def write(model: MatrixModel) -> Iterator[str]:
    columns = Names(model.column_families, model.column_count, "column")
    yield f"# {model.column_count} columns, {model.integer.sum()} of them whole; "
    yield f"{model.row_count} rows; {model.matrix.nnz} coefficients\n"
    for family in columns.families:
        yield f"\ncolumns {origin(family)}\n"
        for piece in chunks(np.arange(family.start, family.start + family.size)):
            kinds = np.array([" in ", " whole in "], dtype=object)[model.integer[piece].astype(int)]
            yield lines(
                "  ", columns.at(piece), kinds, spelt(model.lower[piece]), " .. ", spelt(model.upper[piece]), "\n"
            )
    yield from _objective(model, columns)
    yield from _rows(model, columns)
    for separator in model.separators:
        yield f"\n{separator.role.value} rows {separator.name!a}, generated on demand\n"


def _objective(model: MatrixModel, columns: Names) -> Iterator[str]:
    yield f"\n{'maximize' if model.maximize else 'minimize'}\n"
    if model.offset or not (model.cost.any() or model.is_quadratic):
        yield f"   {number(model.offset)}\n"
    yield from one_sum(model.cost, columns)
    yield from one_sum(model.square, columns, "^2")


def _rows(model: MatrixModel, columns: Names) -> Iterator[str]:
    names, counts = Names(model.row_families, model.row_count, "row"), np.diff(model.matrix.indptr)
    for family in names.families:
        yield f"\nrows {origin(family)}\n"
        positions = np.arange(family.start, family.start + family.size)
        for piece in chunks(positions, counts[positions]):
            heads = "  " + names.at(piece) + ":"
            heads[counts[piece] == 0] += " 0"
            rows, limits = model.matrix[piece], _limits(model.row_lower[piece], model.row_upper[piece])
            yield sums(rows, columns.halves(rows.indices), [heads], [limits])


def _limits(lower: Floats, upper: Floats) -> Labels:
    least, most = spelt(lower), spelt(upper) + "\n"
    cases = [lower == upper, np.isneginf(lower), np.isposinf(upper)]
    return np.select(cases, [" = " + most, " <= " + most, " >= " + least + "\n"], " in " + least + " .. " + most)
