"""The tables that a model makes by itself: ranges and `rows(...)`."""

from dataclasses import replace
from functools import partial

import numpy as np

from netdsl import limits
from netdsl.binding import loops, values
from netdsl.binding.comparisons import by_value
from netdsl.binding.counting import range_table, whole_ends
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame, Rows, check_size, pick
from netdsl.binding.values import Cells, Either, Numbers, Value
from netdsl.diagnostics import Span, all_of, error
from netdsl.syntax import tree
from netdsl.tables.table import Column, Table


def derived_table(evaluator: Evaluator, source: tree.Range | tree.Comprehension) -> Table:
    if isinstance(source, tree.Range):
        first, last = whole_ends(evaluator, source, Frame())
        return range_table(int(first), int(last), source.span)
    frame = loops.enter(evaluator, source.loops, Frame())
    check_size(source.span, frame.shape, limit=limits.DERIVED_ROWS)

    def column(node: tree.Expression) -> Column:
        return _column(evaluator.evaluate(node, frame), frame, node.span)

    cells = all_of([partial(column, each.value) for each in source.columns])
    columns = {each.name.name: own for each, own in zip(source.columns, cells)}
    return Table(columns, source.span, np.full(frame.size, source.span.line), made=True)


def _column(value: Value, frame: Frame, span: Span) -> Column:
    """Copied cells stay unread, so that an empty or bad one matters only if the model uses it."""
    match value:
        case Numbers(array):
            return Column(frame.flat(array))
        case Cells() | Rows():
            source = value.column if isinstance(value, Cells) else value.relation.id_cells
            return replace(source, cells=frame.flat(pick(source.cells, value.rows)), position=None, header="")
        case Either(condition, then, otherwise):
            sides = _column(then, frame.only(condition), span), _column(otherwise, frame.only(~condition), span)
            are_numbers = all(side.cells.dtype != object for side in sides)
            return Column(np.where(frame.flat(condition), *(s.cells if are_numbers else _plain(s) for s in sides)))
        case Form():
            hint = "a table holds data; name an expression with decisions by `let name[e in net.edges] = ...`"
            raise error("type", "a column cannot depend on decisions", span, hint)
    return Column(frame.flat(values.labels(value, frame, span)))


def _plain(column: Column) -> np.ndarray:
    """As text that needs no word on its file's decimal mark."""
    return column.labels if column.decimal == "." and not column.thousands else by_value(column)
