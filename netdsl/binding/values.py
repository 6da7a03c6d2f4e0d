"""What an expression can evaluate to, and how a value is read as numbers, truths or labels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, Labels
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame, Rows, at, pick
from netdsl.binding.relations import BoundNetwork, Relation
from netdsl.diagnostics import ModelError, Span, error
from netdsl.syntax.tree import Name
from netdsl.tables.cells import shorten
from netdsl.tables.table import Column, Table


@dataclass(frozen=True, eq=False)
class Numbers:
    array: Floats  # or truths


@dataclass(frozen=True, eq=False)
class Text:
    text: str


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells not yet read, since only their use says whether they are numbers or labels."""

    relation: Relation
    name: str
    rows: Ints
    sought_in: str = ""  # in `profiles[h, g.cost].value ?? g.cost`, the table in which they might have named a row

    @property
    def column(self) -> Column:
        return self.relation.table.columns[self.name]


@dataclass(frozen=True, eq=False)
class Either:
    condition: Bools
    then: Value
    otherwise: Value


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A node's `outgoing`, `incoming` or `incident`: `members[j]` belongs to node `owners[j]`."""

    nodes: Ints
    relation: Relation
    owners: Ints
    members: Ints


@dataclass(frozen=True, eq=False)
class Coded:
    """Labels, each distinct source once: the label at a position is `column.labels[rows]`."""

    column: Column
    rows: Ints


class Indexable(ABC):
    """What square brackets apply to. Its kinds are in `families.py`."""

    name: str

    @property
    @abstractmethod
    def usage(self) -> str:
        """A hint on how to index it."""


class Composite(Indexable):
    """What a dot applies to, besides networks and rows."""

    @abstractmethod
    def select(self, indices: list[tuple[Value, Span]], frame: Frame, span: Span) -> Value:
        """`self[indices]`."""

    @abstractmethod
    def member(self, name: Name, frame: Frame) -> Value:
        """`self.name`."""


Value: TypeAlias = Numbers | Text | Cells | Rows | Either | Form | Relation | Neighbours | BoundNetwork | Indexable


def kind_of(value: Value) -> str:
    match value:
        case Rows(relation, _, False):
            return f"a row of `{relation.name}`"
        case Relation() | Neighbours():
            return "a table"
        case BoundNetwork():
            return "a network"
        case Form():
            return "an expression with decisions"
        case Text():
            return "text"
        case Numbers():
            return "a number"
        case Either():
            return kind_of(value.then)
        case Cells() | Rows():
            return "a cell"
    return f"all of `{value.name}`"


def mismatch(value: Value, wanted: str, span: Span) -> ModelError:
    hint = getattr(value, "usage", None)
    if isinstance(value, Form):
        hint = "decisions enter linearly: only added, and multiplied by data"
    elif isinstance(value, Rows):
        hint = f"name a column: {', '.join(value.relation.column_names[:12])}"
    elif isinstance(value, Relation | Neighbours):
        hint = "loop over it, as in `sum(... for r in table)`"
    return error("type", f"expected {wanted} here, but this is {kind_of(value)}", span, hint)


def require_present(cells: Cells, frame: Frame) -> None:
    if not cells.column.missing.any():
        return
    missing = pick(cells.column.missing, cells.rows)
    if not frame.excuses(missing) and (position := frame.first(missing)) is not None:
        is_key = cells.name in ("id", "from", "to", "origin", "destination")
        hint = "fill it in" if is_key else f"fill it in, or give a fallback, as in `.{cells.name} ?? 0`"
        raise cells.relation.table.cell_error(at(cells.rows, position), cells.name, "the cell is empty", hint)


def find_missing(value: Value, frame: Frame) -> None:
    """Meet the value's empty cells now, without yet reading the others as anything."""
    if isinstance(value, Cells):
        require_present(value, frame)
    elif isinstance(value, Either):
        find_missing(value.then, frame.only(value.condition))
        find_missing(value.otherwise, frame.only(~value.condition))


def numbers(value: Value, frame: Frame, span: Span) -> Floats:
    match value:
        case Numbers(array):
            return array.astype(float, copy=False)
        case Cells(relation, name, rows):
            require_present(value, frame)
            return _read_numbers(value.column, relation, name, rows, frame, value.sought_in)
        case Rows(relation, rows, as_id) if as_id or relation.counts:
            return _read_numbers(relation.id_cells, relation, "id", rows, frame)
        case Either(condition, then, otherwise):
            first, second = numbers(then, frame.only(condition), span), numbers(otherwise, frame.only(~condition), span)
            return np.where(condition, first, second)
    raise mismatch(value, "data" if isinstance(value, Form) else "a number", span)


def _read_numbers(
    column: Column, relation: Relation, name: str, rows: Ints, frame: Frame, sought_in: str = ""
) -> Floats:
    read = pick(column.numbers, rows)
    bad = np.isnan(read)
    if (position := frame.first(bad)) is not None:
        table = relation.table.with_columns({name: column})
        worst = np.unique(np.broadcast_to(rows, (bad & frame.live).shape)[bad & frame.live])[:5].tolist()
        errors = (_not_a_number(table, row, name, sought_in) for row in worst or [at(rows, position)])
        raise ModelError(diagnostic for each in errors for diagnostic in each.diagnostics)
    return np.where(bad, 0.0, read)


def _not_a_number(table: Table, row: int, name: str, sought_in: str) -> ModelError:
    label = table.columns[name].labels[row]
    if not sought_in or not label[:1].isalpha():
        return table.not_a_number(row, name)
    problem = f"`{shorten(label)}` is not a number, and `{sought_in}` lacks a value for it"
    return table.cell_error(row, name, problem, f"spell it as in `{sought_in}`, and leave no gap there")


def truths(value: Value, frame: Frame, span: Span) -> Bools:
    if isinstance(value, Form):
        hint = "conditions take data; to limit decisions, write a linear `constraint`"
        raise error("type", "a condition cannot depend on decisions", span, hint)
    return np.asarray(numbers(value, frame, span) != 0)


def coded(value: Value, frame: Frame, span: Span) -> Coded:
    match value:
        case Text(text):
            return Coded(Column(np.array([text], dtype=object)), np.array(0))
        case Numbers(array):
            return Coded(Column(array.ravel()), np.arange(array.size).reshape(array.shape))
        case Cells(_, _, rows):
            require_present(value, frame)
            return Coded(value.column, rows)
        case Rows(relation, rows):
            return Coded(relation.id_cells, rows)
        case Either(condition, then, otherwise):
            first, second = coded(then, frame.only(condition), span), coded(otherwise, frame.only(~condition), span)
            cells = np.concatenate([first.column.labels, second.column.labels])
            return Coded(Column(cells), np.where(condition, first.rows, second.rows + len(first.column.cells)))
    raise mismatch(value, "a row or a label", span)


def labels(value: Value, frame: Frame, span: Span) -> Labels:
    found = coded(value, frame, span)
    return pick(found.column.labels, found.rows).astype(object)


def as_form(value: Value, frame: Frame, span: Span) -> Form:
    return value if isinstance(value, Form) else Form(numbers(value, frame, span))


def either(condition: Bools, then: Value, otherwise: Value, frame: Frame, span: Span) -> Value:
    if condition.size and (condition.all() or not condition.any()):
        return then if condition.all() else otherwise
    if isinstance(then, Form) or isinstance(otherwise, Form):
        first = as_form(then, frame.only(condition), span).times(condition.astype(float), span)
        return first.plus(as_form(otherwise, frame.only(~condition), span).times(1.0 - condition, span), span)
    if isinstance(then, Numbers) and isinstance(otherwise, Numbers):
        return Numbers(np.where(condition, then.array, otherwise.array))
    if isinstance(then, Rows) and isinstance(otherwise, Rows) and then.relation is otherwise.relation:
        return Rows(then.relation, np.where(condition, then.rows, otherwise.rows), then.as_id)
    return Either(condition, then, otherwise)


def reject(value: Value, frame: Frame, bad: Bools, span: Span, problem: str, hint: str | None = None) -> None:
    """Fail where `bad` holds, at the cell that the value came from if it is one."""
    if (position := frame.first(bad)) is None:
        return
    while isinstance(value, Either):
        value = value.then if at(value.condition, position) else value.otherwise
    if isinstance(value, Cells):
        row = at(value.rows, position)
        raise value.relation.table.cell_error(row, value.name, f"{problem}, but is {value.column.labels[row]}", hint)
    shown = f", but is {at(value.array, position):g}" if isinstance(value, Numbers) else ""
    raise error("data", f"{problem}{shown}{frame.describe(position)}", frame.blame(position, span), hint)
