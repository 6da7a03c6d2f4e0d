"""Reads a saved result back, and checks it against a model."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import ModelError, Span, error, suggestion
from netdsl.network.bundles import Bundles
from netdsl.network.checker import Violation, check
from netdsl.network.equilibrium_state import EquilibriumState
from netdsl.network.extremes import as_written, settled
from netdsl.network.fields import key_fields, own_name
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.solution import Route, Solution
from netdsl.results.document import FORMAT
from netdsl.tables.cells import label_of
from netdsl.tables.keys import Key
from netdsl.tables.text import read_text

_HINT = "give a result that `netdsl solve --json` wrote for this model and data"


def read_document(path: Path) -> Any:
    text = read_text(path, None)
    try:
        return json.loads(text)
    except json.JSONDecodeError as problem:
        span = Span(str(path), problem.lineno, problem.colno, source=text)
        raise error("solution", f"this is not JSON: {problem.msg}", span, _HINT) from None
    except (RecursionError, ValueError):
        raise error("limit", "this JSON nests too deeply or holds too long a number", Span(str(path)), _HINT) from None


def checked_document(document: Any, span: Span) -> Mapping[str, Any]:
    """A result that holds a solution, in a format that this release reads."""
    if not isinstance(document, Mapping) or not isinstance(saved := document.get("values"), Mapping):
        raise error("solution", "this is not a result: it has no `values`", span, _HINT)
    if document.get("format", FORMAT) != FORMAT:
        message = f"this result has format {document['format']}, not {FORMAT}"
        raise error("solution", message, span, "a newer netdsl may read it")
    if not saved and document.get("status") not in (None, "optimal", "feasible"):
        raise error("solution", f"this result holds no solution: its status is {document['status']}", span, _HINT)
    return document


def check_document(model: NetworkModel, document: Any, span: Span) -> tuple[float, list[Violation]]:
    """The objective that the saved values come to, and what they break. Optimality is not checked."""
    solution = Reader(model, span).solution(document)
    objective, stated = float(solution.evaluate_quadratic(model.objective.value)[0]), document.get("objective")
    implied = {extreme.span for extreme in model.extremes.values()}  # such a fault only follows from another
    violations = [violation for violation in check(model, solution) if violation.span not in implied]
    if stated is not None and not (_is_number(stated) and math.isclose(stated, objective, rel_tol=1e-6, abs_tol=1e-12)):
        message = f"the result states the objective {stated}, but its values come to {objective:.10g}"
        violations.append(Violation(message, model.objective.span))
    return objective, violations


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


class Reader:
    def __init__(self, model: NetworkModel, span: Span, is_lenient: bool = False) -> None:
        """A lenient one counts the entries that the model does not have, and goes on."""
        self._model, self._span, self._is_lenient, self.unknown = model, span, is_lenient, 0

    def _error(self, message: str, hint: str | None = None) -> ModelError:
        return error("solution", message, self._span, hint or _HINT)

    def solution(self, document: Any) -> Solution:
        model, saved = as_written(self._model), checked_document(document, self._span)["values"]
        for name in saved:
            if name not in model.variables:
                raise self._error(
                    f"the model has no decision `{name}`", suggestion(str(name), model.variables, "it has")
                )
        keys = {name: decision.keys for name, decision in model.decisions.items()}
        keys |= {name: grid.edge_keys() for name, grid in model.kirchhoffs.items()}
        values = {name: self.values(name, own, saved) for name, own in keys.items()}
        flows = {name: self._flow(flow, self._records(name, saved)) for name, flow in model.flows.items()}
        listed = document["routes"] if isinstance(document.get("routes"), Mapping) else {}
        limited = [flow for name, flow in model.flows.items() if flow.hops is not None and name in listed]
        routes = {flow.name: self._routes(flow, listed[flow.name]) for flow in limited}
        values |= {e.total: EquilibriumState(e, Solution(values, flows)).totals for e in model.equilibria.values()}
        return settled(model, Solution(values, flows, routes=routes))

    def _records(self, name: str, saved: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        records = saved.get(name, [])
        if not isinstance(records, list) or not all(
            isinstance(r, Mapping) and _is_number(r.get("value")) for r in records
        ):
            raise self._error(f"the values of `{name}` must be a list of entries, each with a number as its `value`")
        return records

    def _find(self, name: str, fields: dict[str, list[str]], records: list[Mapping[str, Any]]) -> Ints:
        """Each record's entry. The ends of an edge may be left out where they say nothing new."""
        if not fields:
            return np.zeros(len(records), dtype=int)
        indexes, found = {}, []
        for record in records:
            given = tuple(field for field in fields if isinstance(record.get(field), str | int | float))
            if given not in indexes:
                indexes[given] = self._index([fields[field] for field in given])
            found.append(indexes[given].get(tuple(label_of(record[field]) for field in given), -1))
            self.unknown += found[-1] < 0
            if found[-1] < 0 and not self._is_lenient:
                raise self._error(
                    f"{json.dumps(dict(record), ensure_ascii=False, default=str)} is not one entry of `{name}`"
                )
        return np.array(found, dtype=int)

    @staticmethod
    def _index(columns: list[list[str]]) -> dict[tuple[str, ...], int]:
        index: dict[tuple[str, ...], int] = {}
        for entry, labels in enumerate(zip(*columns)):
            is_loop = len(labels) > 2 and labels[-1] == labels[-2]  # its two directions look alike
            index[labels] = entry if labels not in index else index[labels] if is_loop else -1
        return index

    def values(self, name: str, keys: tuple[Key, ...], saved: Mapping[str, Any]) -> Floats:
        records = self._records(name, saved)
        values = np.zeros(1 + (len(keys[0].rows) if keys else 1))  # the last takes the unknown entries
        np.add.at(
            values,
            self._find(name, key_fields(self._model, keys), records),
            [float(record["value"]) for record in records],
        )
        return values[:-1]

    def _flow(self, flow: Flow, records: list[Mapping[str, Any]]) -> csr_array:
        rows = np.arange(flow.shape[0])
        if self._model.equilibrium_of(flow):  # either kind of split will do
            flow = replace(flow, is_pooled=any("origin" in each and "commodity" not in each for each in records[:1]))
            rows = Bundles(flow).first if flow.is_pooled else rows
        by_commodity = key_fields(self._model, flow.commodity_keys(rows))
        both = key_fields(self._model, (*flow.commodity_keys(np.zeros(0, dtype=int)), flow.network.arc_key()))
        by_arc = {field: labels for field, labels in both.items() if field not in by_commodity}
        places = rows[self._find(flow.name, by_commodity, records)], self._find(flow.name, by_arc, records)
        return csr_array((np.array([float(record["value"]) for record in records]), places), shape=flow.shape)

    def _routes(self, flow: Flow, records: Any) -> list[Route]:
        network, copy_fields = flow.network, key_fields(self._model, flow.copy_keys(np.zeros(0, dtype=int)))
        amount, nodes, edges = (own_name(copy_fields, name) for name in ("amount", "nodes", "edges"))
        if not isinstance(records, list) or not all(
            isinstance(r, Mapping) and _is_number(r.get(amount)) and all(type(r.get(f)) is list for f in (nodes, edges))
            for r in records
        ):
            raise self._error(f"the routes of `{flow.name}` must be a list, each with `amount`, `nodes` and `edges`")
        fields = key_fields(self._model, flow.commodity_keys(np.arange(flow.shape[0])))
        ends = zip(network.edge_ids[network.arc_edge].tolist(), network.node_ids[network.arc_tail].tolist())
        arc_of = {end: arc for arc, end in enumerate(ends)}
        found = []
        for record, k in zip(records, self._find(flow.name, fields, records).tolist()):
            arcs = [arc_of.get((str(edge), str(tail)), -1) for edge, tail in zip(record[edges], record[nodes])]
            if -1 in arcs or len(record[nodes]) != len(record[edges]) + 1:
                raise self._error(f"a route of `{flow.name}` does not follow the network's edges: {record[nodes]}")
            found.append(Route(k, float(record[amount]), arcs))
        return found
