"""Reads the design that `--start`, `--fix` or `--baseline` names: a result, or a table of some entries."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import ModelError, Span, error
from netdsl.methods.answer import Answer
from netdsl.methods.questions.given import GivenDesign
from netdsl.network.extremes import as_written
from netdsl.network.fields import key_fields
from netdsl.network.model import Decision, NetworkModel
from netdsl.results.document import FRAME_NAME, to_document
from netdsl.results.stored import Reader, checked_document
from netdsl.tables.headers import column_name
from netdsl.tables.load import load_table
from netdsl.tables.objects import table_from
from netdsl.tables.synonyms import with_synonyms
from netdsl.tables.table import Table
from netdsl.tables.text import read_text


def read_design(model: NetworkModel, given: Any, option: str) -> GivenDesign:
    """Of a start, entries that the model lacks are passed over. For the other options they are a mistake."""
    is_file, is_lenient = isinstance(given, str | os.PathLike), option == "start"
    model, span = as_written(model), Span(os.fspath(given) if is_file else f"<{option}>")
    document = to_document(given) if isinstance(given, Answer) else _result_in(Path(given)) if is_file else given
    if isinstance(document, Mapping) and isinstance(document.get("values"), Mapping):
        return _from_result(model, checked_document(document, span), span, is_lenient)
    table = load_table(Path(given), None, "design") if is_file else table_from(given, option, "design")
    own = getattr(given, "attrs", {}).get(FRAME_NAME) if "value" in table.columns else None
    return _TableReader(model, table, is_lenient).design(span.file, own)


def _result_in(path: Path) -> Any:
    """Any other file, or JSON that is broken, goes to the table readers."""
    if path.suffix.lower() in ("", ".json") and not path.is_dir():
        with suppress(ValueError, RecursionError):
            return json.loads(read_text(path, None))
    return None


def _from_result(model: NetworkModel, document: Mapping[str, Any], span: Span, is_lenient: bool) -> GivenDesign:
    reader, saved = Reader(model, span, is_lenient), document["values"]
    decisions = [each for each in model.decisions.values() if each.integer and each.name in saved]
    if not decisions and not model.variables.keys() <= saved.keys():
        hint = f"it has {', '.join(f'`{name}`' for name in saved) or 'none'}"
        raise error("solution", "this result has none of the model's designs or whole-number variables", span, hint)
    values = {each.name: reader.values(each.name, each.keys, saved) for each in decisions}
    for name in (name for name, own in values.items() if np.any(own != np.round(own))):
        raise error("solution", f"`{name}` takes whole numbers, but has fractions in this result", span)
    solution = None
    if model.variables.keys() <= saved.keys():
        with suppress(ModelError):
            solution = Reader(model, span).solution({"values": {name: saved[name] for name in model.variables}})
    return GivenDesign(span.file, values, solution, _passed_over(span.file, reader.unknown))


def _passed_over(source: str, count: int) -> tuple[str, ...]:
    return (f"entries of {source} that the model does not have were passed over: {count:,}",) * bool(count)


class _TableReader:
    def __init__(self, model: NetworkModel, table: Table, is_lenient: bool) -> None:
        self._model, self._is_lenient, self._unknown = model, is_lenient, 0
        self._table = with_synonyms(table, ("edge", "from", "to", "commodity"))

    def design(self, source: str, own: str | None) -> GivenDesign:
        """`own` names the decision whose entries are all in the column `value`, but for those that are 0."""
        decisions, table = self._model.decisions, self._table
        columns = {name: column_name(name) for name in decisions if column_name(name) in table.columns}
        if own in decisions and own is not None:
            return GivenDesign(source, {own: self._values(decisions[own], "value", 0.0)}, None, self._notes(source))
        if not columns and "value" in table.columns and own is None:
            fitting = [name for name, each in decisions.items() if each.integer and each.keys and self._index(each)]
            columns = dict.fromkeys(fitting, "value") if len(fitting) == 1 else {}
        if not columns:
            hint = f"name a column after one of {', '.join(f'`{name}`' for name in decisions)}" if decisions else None
            raise error("solution", "this table has no column that is named after a decision", table.span, hint)
        values = {name: self._values(decisions[name], column, np.nan) for name, column in columns.items()}
        empty = (f"{source} names no entry of any decision",) * all(np.isnan(own).all() for own in values.values())
        return GivenDesign(source, values, None, self._notes(source) + empty)

    def _notes(self, source: str) -> tuple[str, ...]:
        return (*self._table.notes, *_passed_over(source, self._unknown))

    def _values(self, decision: Decision, column: str, otherwise: float) -> Floats:
        """An empty cell names nothing."""
        table, cells = self._table, self._table.columns[column]
        rows, values = np.flatnonzero(~cells.missing), np.full(len(decision), np.nan)
        for row, entry in zip(rows.tolist(), self._entries(decision, rows).tolist()):
            if not np.isfinite(value := cells.numbers[row]):
                raise table.not_a_number(row, column)
            if decision.integer and abs(value - round(value)) > 1e-6:
                raise table.cell_error(row, column, f"`{decision.name}` takes whole numbers, not {value:g}")
            value = round(value) if decision.integer else value
            if entry >= 0 and not np.isnan(values[entry]) and values[entry] != value:
                raise table.cell_error(
                    row, column, f"an earlier row gave this entry {values[entry]:g}", "keep one of them"
                )
            if entry >= 0:
                values[entry] = value
        return np.where(np.isnan(values), otherwise, values)

    def _index(self, decision: Decision) -> dict[str, str] | None:
        """The fields that tell the entries apart, each with its column; None if the table lacks some."""
        fields, columns = list(key_fields(self._model, decision.keys)), self._table.columns
        index = {field: column_name(field) for field in fields if column_name(field) in columns}
        if len(decision.keys) == 1 and "id" in columns:
            index.setdefault(fields[0], "id")
        for field in (field for field in fields if not field.startswith(("from", "to")) or field in index):
            ends = {field.replace("edge", end) for end in ("from", "to")} if field.startswith("edge") else {field}
            if field not in index and not ends <= index.keys():
                return None
        return index

    def _entries(self, decision: Decision, rows: Ints) -> Ints:
        """Each row's entry, or -1. The ends of an undirected edge may come in either order."""
        table, fields = self._table, key_fields(self._model, decision.keys)
        if (index := self._index(decision)) is None:
            hint = (
                f"give it the columns {', '.join(f'`{field}`' for field in fields)}; an edge needs its id or its ends"
            )
            raise error(
                "solution", f"this table does not say which entries of `{decision.name}` it means", table.span, hint
            )
        known: dict[tuple[str, ...], set[int]] = {}
        for view in self._orientations(decision, fields):
            for entry, labels in enumerate(zip(*(view[field] for field in index)) if index else [()]):
                known.setdefault(labels, set()).add(entry)
        found = []
        for row in rows.tolist():
            labels = tuple(table.columns[column].labels[row] for column in index.values())
            entries, text = known.get(labels, set()), ", ".join(f"{f} {label}" for f, label in zip(index, labels))
            if len(entries) > 1:
                message = f"{len(entries)} entries of `{decision.name}` have {text}"
                raise error("solution", message, table.locate(row), "add a column `edge` with the ids")
            if not entries and not self._is_lenient:
                hint = "check the ids, and the direction of a directed edge"
                raise error("solution", f"`{decision.name}` has no entry with {text}", table.locate(row), hint)
            self._unknown += not entries
            found.append(min(entries, default=-1))
        return np.array(found, dtype=int)

    def _orientations(self, decision: Decision, fields: dict[str, list[str]]) -> list[dict[str, list[str]]]:
        edges = [key for key in decision.keys if key.kind in ("edge", "arc") and key.network]
        if not edges or edges[0].kind == "arc" or self._model.networks[edges[0].network or ""].directed:
            return [fields]
        return [fields, fields | {"from": fields["to"], "to": fields["from"]}]
