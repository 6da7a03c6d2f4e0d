"""The free MPS format."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from netdsl.arrays import Labels
from netdsl.emit.names import OBJECTIVE, Names
from netdsl.emit.portable import Sides, portable
from netdsl.emit.text import chunks, lines, number, spelt
from netdsl.matrix.model import MatrixModel

_SENSES = np.array([" E  ", " G  ", " L  "], dtype=object)
_WIDTH = 10  # SCIP takes a line whose fields happen to fit the fixed format's columns for that format


def write(model: MatrixModel) -> Iterator[str]:
    model = portable(model)
    sides = Sides.of(model)
    columns = _padded(Names(model.column_families, model.column_count, "column").all())
    rows = np.add(*sides.names(Names(model.row_families, model.row_count, "row"), np.arange(len(sides.row))))
    yield "* Written by netdsl\nNAME netdsl\n" + ("OBJSENSE\n    MAX\n" if model.maximize else "")
    yield f"ROWS\n N  {OBJECTIVE}\n"
    for piece in chunks(np.arange(len(rows))):
        yield lines(_SENSES[sides.sense[piece]], rows[piece], "\n")
    yield "COLUMNS\n"
    yield from _columns(model, sides, columns, np.append(np.array([OBJECTIVE], dtype=object), rows))
    yield "RHS\n" + (f"    right_hand_side {OBJECTIVE} {number(-model.offset)}\n" if model.offset else "")
    for piece in chunks(np.flatnonzero(sides.bound)):
        yield lines("    right_hand_side ", rows[piece], spelt(sides.bound[piece], _last_field))
    yield "BOUNDS\n"
    yield from _bounds(model, columns)
    if model.is_quadratic:
        squared = np.flatnonzero(model.square)
        yield "QUADOBJ\n"
        yield lines("    ", columns[squared], columns[squared], spelt(2 * model.square[squared], _last_field))
    yield "ENDATA\n"


def _padded(names: Labels) -> Labels:
    return np.array([name.ljust(_WIDTH) + " " for name in names.tolist()], dtype=object)


def _last_field(value: float) -> str:
    return f" {number(value)}\n"


def _columns(model: MatrixModel, sides: Sides, columns: Labels, rows: Labels) -> Iterator[str]:
    body, count = model.matrix[sides.row], model.column_count
    listed = np.flatnonzero((model.cost != 0) | (np.bincount(body.indices, minlength=count) == 0))
    costs = csr_array((model.cost[listed], listed, [0, len(listed)]), shape=(1, count))
    matrix = vstack([costs, body], format="csr").tocsc()
    counts = np.diff(matrix.indptr)
    for stretch in np.split(np.arange(count), np.flatnonzero(np.diff(model.integer)) + 1):
        if whole := model.integer[stretch[0]]:
            yield "    MARKER 'MARKER' 'INTORG'\n"
        for piece in chunks(stretch, counts[stretch]):
            entries = slice(matrix.indptr[piece[0]], matrix.indptr[piece[-1] + 1])
            owners = np.repeat("    " + columns[piece], counts[piece])
            yield lines(owners, rows[matrix.indices[entries]], spelt(matrix.data[entries], _last_field))
        if whole:
            yield "    MARKER 'MARKER' 'INTEND'\n"


def _bounds(model: MatrixModel, columns: Labels) -> Iterator[str]:
    """A whole column without a bound is binary to some readers, so it always gets its upper one."""
    lower, upper = model.lower, model.upper
    fixed, free = lower == upper, np.isneginf(lower) & np.isposinf(upper)
    for kind, members, values in (
        ("FX", fixed, lower),
        ("FR", free, None),
        ("MI", np.isneginf(lower) & ~free, None),
        ("LO", np.isfinite(lower) & (lower != 0) & ~fixed, lower),
        ("UP", np.isfinite(upper) & ~fixed, upper),
        ("PL", np.isposinf(upper) & model.integer & ~free, None),
    ):
        for piece in chunks(np.flatnonzero(members)):
            ends = "\n" if values is None else spelt(values[piece], _last_field)
            yield lines(f" {kind} column_bounds ", columns[piece], ends)
