"""Self-contained Python scripts that build the model in PySCIPOpt or CVXPY and solve it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Labels
from netdsl.emit.names import Names, origin
from netdsl.emit.portable import portable
from netdsl.emit.templates import environment
from netdsl.emit.text import number, spelt
from netdsl.matrix.model import Family, MatrixModel


class _Column(NamedTuple):
    name: str
    lower: str
    upper: str
    whole: bool
    cost: str
    square: str


class _Row(NamedTuple):
    name: str
    lower: str
    upper: str
    terms: list[tuple[str, str]]


def write_scip(model: MatrixModel) -> Iterator[str]:
    return _render("scripts/scip.py.j2", model)


def write_cvxpy(model: MatrixModel) -> Iterator[str]:
    return _render("scripts/cvxpy.py.j2", model)


def _render(template: str, model: MatrixModel) -> Iterator[str]:
    """Names are cleaned of all that could end a string or a comment, so the templates need not escape them."""
    model = portable(model)
    column_names = Names(model.column_families, model.column_count, "column")
    row_names, names = Names(model.row_families, model.row_count, "row"), column_names.all()
    stream = (
        environment()
        .get_template(template)
        .stream(
            maximize=model.maximize,
            offset=number(model.offset),
            quadratic=model.is_quadratic,
            whole=bool(model.integer.any()),
            column_families=((origin(family), _columns(model, family, names)) for family in column_names.families),
            row_families=((origin(family), _rows(model, family, row_names, names)) for family in row_names.families),
        )
    )
    stream.enable_buffering(10_000)
    return iter(stream)


def _columns(model: MatrixModel, family: Family, names: Labels) -> Iterator[_Column]:
    part = slice(family.start, family.start + family.size)
    lower, upper, cost, square = (spelt(each[part]) for each in (model.lower, model.upper, model.cost, model.square))
    return map(_Column, names[part], lower, upper, model.integer[part].tolist(), cost, square)


def _rows(model: MatrixModel, family: Family, row_names: Names, column_names: Labels) -> Iterator[_Row]:
    rows = np.arange(family.start, family.start + family.size)
    rows = rows[np.isfinite(model.row_lower[rows]) | np.isfinite(model.row_upper[rows])]
    block = model.matrix[rows]
    names, values, starts = column_names[block.indices], spelt(block.data), block.indptr.tolist()
    terms = (list(zip(names[start:end], values[start:end])) for start, end in zip(starts, starts[1:]))
    return map(_Row, row_names.at(rows), spelt(model.row_lower[rows]), spelt(model.row_upper[rows]), terms)
