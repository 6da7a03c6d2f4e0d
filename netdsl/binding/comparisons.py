"""Comparisons of data, where a cell may be a number or a label."""

import operator
import re
from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, Labels
from netdsl.binding.frames import Frame, Rows, check_size, pick
from netdsl.binding.relations import factorize
from netdsl.binding.values import Cells, Numbers, Text, Value, coded, numbers
from netdsl.diagnostics import Span, error, suggestion
from netdsl.tables.cells import label_of
from netdsl.tables.table import Column

_OPERATORS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_GAPS = {"nan", "n/a", "na", "#n/a", "null", "none", "-", "?", "#value!", "#ref!", "#div/0!", "#num!", "#name?"}
_ONLY_A_LABEL = re.compile(r"0\d+|-?\d{16,}")  # `007` is not 7, and a long id would lose digits as a number


def compare(symbol: str, left: Value, right: Value, frame: Frame, span: Span) -> Bools:
    if symbol in ("==", "!="):
        first, second = equality_codes(left, right, frame, frame, span)
    elif _holds(Numbers, left, right) or not _holds(Text | Rows, left, right):
        first, second = (numbers(_id_of(side), frame, span) for side in (left, right))
    else:
        first, second = _ranks(left, right, frame, span)
    check_size(span, first.shape, second.shape)
    return np.asarray(_OPERATORS[symbol](first, second))


def never_equal(left: Value, right: Value) -> str | None:
    """A note if a side holds what can never equal the other, as a misspelling would."""
    cells, other = (left, right) if isinstance(left, Cells) else (right, left)
    if isinstance(cells, Cells) and isinstance(other, Numbers | Text):
        return _text_beside_numbers(cells) if isinstance(other, Numbers) else _near_miss(cells, other.text)
    return _unknown_id(left, right)


def _text_beside_numbers(cells: Cells) -> str | None:
    texts = np.flatnonzero(np.isnan(cells.column.numbers) & ~cells.column.missing)
    if not len(texts) or cells.name == "id":
        return None
    place = cells.relation.table.locate(texts[0], cells.name)
    return f"`{cells.column.labels[texts[0]]}` (column `{cells.name}`, {place}) is compared with a number, and is none"


def _near_miss(cells: Cells, text: str) -> str | None:
    labels = set(cells.column.labels.tolist())
    if label_of(text) in labels or not (hint := suggestion(text, sorted(labels))) or not hint.endswith("?"):
        return None
    return f"no cell of column `{cells.name}` in `{cells.relation.name}` is `{text}`; {hint}"


def _unknown_id(left: Value, right: Value) -> str | None:
    rows, other = (left, right) if isinstance(left, Rows) else (right, left)
    if not isinstance(rows, Rows) or not isinstance(other, Cells | Text):
        return None
    given = other.column.labels if isinstance(other, Cells) else np.array([label_of(other.text)], dtype=object)
    unknown = np.flatnonzero((rows.relation.find(given) < 0) & (given != ""))
    if not len(unknown):
        return None
    where = f" (column `{other.name}`, {other.relation.table.locate(unknown[0])})" if isinstance(other, Cells) else ""
    others = f", nor do {len(unknown) - 1} more" if len(unknown) > 1 else ""
    return f"`{given[unknown[0]]}`{where} never equals a row of `{rows.relation.name}`{others}"


def equality_codes(left: Value, right: Value, outer: Frame, inner: Frame, span: Span) -> tuple[Floats, Floats]:
    """Numbers that are equal where the values are. Each value has its own frame, so that a join can use them."""
    if isinstance(left, Numbers) and isinstance(right, Numbers):
        return left.array, right.array
    if isinstance(left, Rows) and isinstance(right, Rows) and left.relation is right.relation:
        return left.rows, right.rows
    if isinstance(left, Rows) and isinstance(right, Rows):
        _check_same_kind(left, right, span)
    for cells, other, frame in ((left, right, outer), (right, left, inner)):
        if isinstance(cells, Cells) and isinstance(other, Numbers):
            _check_is_no_gap(cells, other, frame, span)
    by_label = _holds(Text, left, right) or (_holds(Rows, left, right) and not _holds(Numbers, left, right))
    first, second = coded(left, outer, span), coded(right, inner, span)
    codes, _ = factorize(*(side.column.labels if by_label else by_value(side.column) for side in (first, second)))
    return pick(codes[0], first.rows), pick(codes[1], second.rows)


def _check_same_kind(left: Rows, right: Rows, span: Span) -> None:
    kinds = {side.relation.kind.replace("arc", "edge") for side in (left, right) if not side.as_id} - {"row"}
    if len(kinds) > 1:
        message = f"a row of `{left.relation.name}` is never one of `{right.relation.name}`"
        raise error("type", message, span, "compare `.from` or `.to` with a node, or `.id` with `.id`")


def _check_is_no_gap(cells: Cells, other: Numbers, frame: Frame, span: Span) -> None:
    """A label may differ from a number, but `yes` is not simply other than `true`, nor `NaN` other than 1."""
    texts = np.flatnonzero(np.isnan(cells.column.numbers) & ~cells.column.missing)
    if other.array.dtype != bool:
        texts = texts[[cells.column.labels[row].lower() in _GAPS for row in texts.tolist()]]
    if len(texts):
        numbers(cells, replace(frame, active=frame.active & np.isin(cells.rows, texts)), span)


def _holds(kind: object, left: Value, right: Value) -> bool:
    return isinstance(left, kind) or isinstance(right, kind)  # type: ignore[arg-type]


def _id_of(value: Value) -> Value:
    return Rows(value.relation, value.rows, as_id=True) if isinstance(value, Rows) else value


def by_value(column: Column) -> Labels:
    """Labels in which all spellings of a number agree."""
    pairs = zip(column.labels.tolist(), column.numbers.tolist())
    spelt = [
        label if number != number or _ONLY_A_LABEL.fullmatch(label) else label_of(number) for label, number in pairs
    ]
    return np.array(spelt, dtype=object)


def _ranks(left: Value, right: Value, frame: Frame, span: Span) -> tuple[Ints, Ints]:
    """Labels in order: numbers by value, then other text by its letters."""
    sides = coded(left, frame, span), coded(right, frame, span)
    orders = [
        [(1, 0.0, label) if n != n else (0, n, label) for label, n in zip(c.labels.tolist(), c.numbers.tolist())]
        for c in (side.column for side in sides)
    ]
    rank = {order: place for place, order in enumerate(sorted({*orders[0], *orders[1]}))}
    first, second = (pick(np.array([rank[o] for o in order], dtype=int), s.rows) for order, s in zip(orders, sides))
    return first, second
