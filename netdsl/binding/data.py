"""Turns a table and its definition into a relation: columns, defaults, `with`, `where`, ids and keys."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Labels
from netdsl.binding import values
from netdsl.binding.attributes import attribute
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.fitting import REQUIRED, Fitter
from netdsl.binding.frames import Absent, Frame
from netdsl.binding.relations import CodeIndex, Computed, Relation, factorize
from netdsl.binding.values import Numbers, Value
from netdsl.diagnostics import Span, all_of, error, suggestion
from netdsl.diagnostics.notes import listed, warning
from netdsl.syntax import tree
from netdsl.tables.synonyms import look_alikes
from netdsl.tables.table import Column, Table
from netdsl.tables.unknown import unrecognised


def bind_table(
    fitter: Fitter, name: str, kind: str, table: Table, definition: tree.TableDefinition, keys: tuple[str, ...] = ()
) -> Relation:
    evaluator = fitter.evaluator
    table, numbered = fitter.fit(name, kind, table, definition, keys)
    evaluator.notes += table.notes
    relation = Relation(name, kind, table, _computed(evaluator, name, table, definition), numbered)
    relation.own_ids = kind == "row" and not numbered
    wanted = [*REQUIRED[kind], *keys, *(column.name.name for column in definition.columns)]
    _check_columns(evaluator, relation, wanted, definition)
    if definition.where is not None:
        frame = Frame.over(row=relation.as_source(relation.computed))
        keep = frame.flat(evaluator.truths(definition.where, frame))
        relation = replace(relation, table=table.take(np.flatnonzero(keep)))
        if len(table) and not len(relation) and definition.span.in_library:
            condition = _shown(definition.where)
            evaluator.notes.append(
                warning(f"no row of `{name}` ({table.span.file}) is used: `{condition}` holds for none")
            )
    relation.id_column = relation.table.columns["id"] if numbered else Column(read_labels(evaluator, relation, "id"))
    relation.keys = {key: read_labels(evaluator, relation, key) for key in keys}
    if not numbered and not keys:
        _check_distinct(relation)
    return relation


def empty_table(span: Span) -> Table:
    return Table({}, span, np.zeros(0, dtype=int))


def _computed(evaluator: Evaluator, name: str, table: Table, definition: tree.TableDefinition) -> dict[str, Computed]:
    """In `with`, `row` has the source's columns with their defaults, and the earlier columns that the source lacks."""
    visible: dict[str, Computed] = {}
    taken: list[str] = []
    derived = [assignment.name.name for assignment in definition.derived]
    for column in definition.columns:
        word, span = column.name.name, column.span
        if column.default is None:
            continue
        if word in table.columns:
            cell = tree.Attribute(span, tree.Name(span, "row"), column.name)
            visible[word] = Computed(tree.Fallback(span, (cell, column.default), ("??",)), dict(visible))
            if count := int(table.columns[word].missing.sum()):
                evaluator.notes.append(f"`{name}`: column `{word}` takes its default in {count} of {len(table)} rows")
        else:
            visible[word] = Computed(column.default, dict(visible))
            taken += [] if word in derived else [f"`{word}` = {_shown(column.default)}"]
    if taken and len(table):
        evaluator.notes.append(f"`{name}` lacks columns, so every row takes the default {', '.join(taken)}")
    computed = dict(visible)
    for assignment in definition.derived:
        word = assignment.name.name
        if derived.count(word) > 1:
            raise error("name", f"`with` sets `{word}` twice", assignment.name.span, "keep one")
        computed[word] = Computed(assignment.value, dict(visible))
        if word not in table.columns:
            visible.setdefault(word, computed[word])
    return computed


def _shown(default: tree.Expression) -> str:
    span = default.span
    return span.line_text[span.column - 1 : span.end_column - 1 if span.end_line == span.line else None]


def _check_columns(
    evaluator: Evaluator, relation: Relation, wanted: list[str], definition: tree.TableDefinition
) -> None:
    present, table = relation.column_names, relation.table
    if table.guessed and wanted and not set(wanted) & {*table.columns} - {"id"} and set(wanted) - set(present):
        raise unrecognised(table.span, f"as a table it has none of the columns {listed(dict.fromkeys(wanted))}")

    def check_present(column: str) -> None:
        if column not in present and (len(table) or len(table.columns) > 1):
            near = suggestion(column, table.columns, "it has")
            hint = f"{near} To rename one, write `with ({column} = row.name)`" if near and near[-1] == "?" else near
            if alike := look_alikes(column, [other for other in table.columns if other not in wanted]):
                hint = f"did you mean {listed(alike)}? Check its units, then rename it or write `with ({column} = ...)`"
            raise error("data", f"`{relation.name}` needs a column `{column}`", table.span, hint)

    def check_names(column: str) -> None:
        frame = replace(Frame.over(row=relation), active=np.array(False))
        attribute(evaluator, frame.names["row"], tree.Name(definition.span, column), frame)

    all_of([*(lambda c=c: check_present(c) for c in wanted), *(lambda c=c: check_names(c) for c in relation.computed)])


def _check_distinct(relation: Relation) -> None:
    if len(set(relation.ids.tolist())) < len(relation) and (
        pair := CodeIndex(factorize(relation.ids)[0][0]).repeated()
    ):
        row, earlier = pair
        problem = f"duplicate id `{relation.ids[row]}`, first given {relation.table.place(earlier)}"
        raise relation.table.cell_error(row, "id", problem, "give each row an id of its own")


def read_column(evaluator: Evaluator, relation: Relation, column: str) -> tuple[Value, Frame]:
    frame = Frame.over(row=relation.as_source(relation.computed))
    return attribute(evaluator, frame.names["row"], tree.Name(relation.table.span, column), frame), frame


def read_labels(evaluator: Evaluator, relation: Relation, column: str) -> Labels:
    value, frame = read_column(evaluator, relation, column)
    return frame.flat(values.labels(value, frame, relation.table.span))


def written_out(evaluator: Evaluator, relation: Relation) -> Table:
    """The table with those of its computed columns that can be computed, for pictures and exports."""
    columns = {}
    for name in relation.computed:
        absent = Absent()
        frame = replace(Frame.over(row=relation.as_source(relation.computed)), absent=absent)
        with evaluator.quietly():
            value = attribute(evaluator, frame.names["row"], tree.Name(relation.table.span, name), frame)
            if isinstance(value, Numbers):
                columns[name] = Column(frame.flat(np.where(absent.mask, np.nan, value.array)))
            else:
                labels = values.labels(value, frame, relation.table.span)
                columns[name] = Column(frame.flat(np.where(absent.mask, "", labels)).astype(object))
    return relation.table.with_columns(columns)
