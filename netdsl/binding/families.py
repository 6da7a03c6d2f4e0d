"""What square brackets apply to: decisions, flows, indexed lets and tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from netdsl import limits
from netdsl.arrays import Ints
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame, Rows, at, check_size, pick
from netdsl.binding.relations import BoundNetwork, CodeIndex, Relation, combine, factorize
from netdsl.binding.values import Cells, Indexable, Value, coded, kind_of, labels
from netdsl.diagnostics import Span, error, suggestion
from netdsl.diagnostics.notes import warning
from netdsl.syntax.tree import Expression
from netdsl.tables.keys import Key

Indices: TypeAlias = list[tuple[Value, Span]]


@dataclass(eq=False)
class Family(Indexable):
    """The entries of a decision or an indexed let, which has its definition as `body`."""

    name: str
    loops: dict[str, Rows]  # each loop's row for each entry
    body: Expression | None = None

    @staticmethod
    def over(name: str, frame: Frame, body: Expression | None = None) -> Family:
        return Family(name, {loop: Rows(v.relation, frame.flat(v.rows)) for loop, v in frame.names.items()}, body)

    def __len__(self) -> int:
        return len(next(iter(self.loops.values())).rows)

    def __bool__(self) -> bool:
        return True

    @property
    def keys(self) -> tuple[Key, ...]:
        return tuple(loop.relation.key(loop.rows) for loop in self.loops.values())

    @property
    def usage(self) -> str:
        if list(self.loops)[-1:] == ["edge"]:
            start = f"{self.name}[{''.join(f'{name}, ' for name in list(self.loops)[:-1])}"
            return f"index it: `{start}edge]` in a block, `{start}e]` in a loop over edges"
        loops = " ".join(f"for {name} in {loop.relation.name}" for name, loop in self.loops.items())
        return f"index it, as in `sum({self.name}[{', '.join(self.loops)}] {loops})`"

    @cached_property
    def _index(self) -> CodeIndex:
        return CodeIndex(self._code([loop.rows for loop in self.loops.values()]))

    def _code(self, rows: list[Ints]) -> Ints:
        return combine(rows, [len(loop.relation) for loop in self.loops.values()])

    def entries(self, indices: Indices, frame: Frame, span: Span) -> Ints:
        check_count(self, len(self.loops), indices, span)
        rows = [
            rows_in(loop.relation, value, frame, place) for loop, (value, place) in zip(self.loops.values(), indices)
        ]
        if frame.size > limits.LISTED_ROWS:  # `y[k.origin, a]` is then one vector if all have the same origin
            rows = [np.asarray(part.flat[0]) if part.min() == part.max() else part for part in rows]
        check_size(span, *(part.shape for part in rows))
        hint = f"its declaration's `if` leaves that one out; filter alike here, or write `{self.name}[...] ?? 0`"
        return _found(
            self._index.find(self._code(rows)), f"`{self.name}` has no entry", indices, frame, span, lambda key: hint
        )


@dataclass(eq=False)
class FlowVariable(Indexable):
    name: str
    network: BoundNetwork
    commodities: Relation | None
    family: Family | None = None  # its copies

    @property
    def usage(self) -> str:
        commodity = "a commodity and " if self.commodities is not None else ""
        return f"index it by {_own_indices(self.family)}{commodity}an edge or an arc"

    @property
    def index_count(self) -> int:
        return (len(self.family.loops) if self.family else 0) + (1 if self.commodities is None else 2)

    def select(self, indices: Indices, frame: Frame, span: Span) -> Form:
        copy, indices = _copy_and_rest(self, indices, frame, span)
        (place, place_span), network = indices[-1], self.network.network
        commodity = (
            np.array(0) if self.commodities is None else rows_in(self.commodities, indices[0][0], frame, indices[0][1])
        )
        if self.family is not None:
            check_size(span, copy.shape, commodity.shape)
            commodity = np.asarray(copy * (1 if self.commodities is None else len(self.commodities)) + commodity)
        if (given := _arcs_of(self.network, place)) is not None:
            arcs = [given]
        else:
            edge = rows_in(self.network.edges, place, frame, place_span)
            arcs = [edge] if network.directed else [edge, np.asarray(edge + network.edge_count)]
        return Form.of(self.name, [(commodity, arc) for arc in arcs], frame, span)


@dataclass(eq=False)
class PowerVariable(Indexable):
    name: str
    network: BoundNetwork
    family: Family | None = None  # its copies

    @property
    def usage(self) -> str:
        example = ", ".join([*(self.family.loops if self.family else ()), "e"])
        return f"index it by {_own_indices(self.family)}an edge or an arc, as in `{self.name}[{example}]`"

    @property
    def index_count(self) -> int:
        return (len(self.family.loops) if self.family else 0) + 1

    def select(self, indices: Indices, frame: Frame, span: Span) -> Form:
        """Signed from `from` to `to`, so an arc against its edge has the opposite sign."""
        copy, indices = _copy_and_rest(self, indices, frame, span)
        place, place_span = indices[0]
        slot = copy * len(self.network.edges) + rows_in(self.network.edges, place, frame, place_span)
        power = Form.of(self.name, [(np.asarray(slot),)], frame, span)
        if (arcs := _arcs_of(self.network, place)) is None:
            return power
        return power.times(np.where(arcs < len(self.network.edges), 1.0, -1.0), span)


def _own_indices(family: Family | None) -> str:
    return "".join(f"a row of `{loop.relation.name}`, then " for loop in family.loops.values()) if family else ""


def _copy_and_rest(
    block: FlowVariable | PowerVariable, indices: Indices, frame: Frame, span: Span
) -> tuple[Ints, Indices]:
    """The copy that the first indices name, and the others."""
    own = len(block.family.loops) if block.family else 0
    check_count(block, block.index_count, indices, span)
    return block.family.entries(indices[:own], frame, span) if block.family else np.array(0), indices[own:]


def _arcs_of(network: BoundNetwork, value: Value) -> Ints | None:
    if isinstance(value, Rows) and value.relation.kind == "arc" and value.relation.owner is network:
        return value.rows
    return None


@dataclass(eq=False)
class KeyedTable(Indexable):
    """Finds the rows of `data costs[commodity, edge]`."""

    relation: Relation

    def __post_init__(self) -> None:
        parts = [factorize(column) for column in self.relation.keys.values()]
        self.name, self._known = self.relation.name, [known for _, known in parts]
        self._index = CodeIndex(combine([codes[0] for codes, _ in parts], [len(known) for known in self._known]))
        if repeat := self._index.repeated():
            row, earlier = repeat
            key = ", ".join(column[row] for column in self.relation.keys.values())
            problem = f"duplicate key `{self.name}[{key}]`, first given {self.relation.table.place(earlier)}"
            raise self.relation.table.cell_error(
                row, next(iter(self.relation.keys)), problem, "keep one of the two rows"
            )

    @property
    def usage(self) -> str:
        return f"write `{self.name}[{', '.join(self.relation.keys)}]`"

    def _hint(self, key: str) -> str:
        near = suggestion(key, self._known[0], "it has") if len(self._known) == 1 else None
        return near or "add it, or give a fallback with `??`"

    def select(self, indices: Indices, frame: Frame, span: Span, notes: list[str]) -> Rows:
        check_count(self, len(self._known), indices, span)
        codes = []
        for column, known, (value, place) in zip(self.relation.keys, self._known, indices):
            _check_fits_key(self, column, value, place)
            given = coded(value, frame, place)
            found = np.array([known.get(label, -1) for label in given.column.labels.tolist()], dtype=int)
            codes.append(pick(found, given.rows) if known else np.array(-1))
            if isinstance(value, Rows) and frame.absent and (strangers := known.keys() - set(given.column.labels)):
                notes.append(
                    warning(
                        f"`{self.name}` has rows that are never used: `{value.relation.name}` has no {min(strangers)} "
                        f"(column `{column}`; {len(strangers)} such in all)"
                    )
                )
        check_size(span, *(code.shape for code in codes))
        rows = self._index.find(combine(codes, [len(known) for known in self._known]))
        problem = f"`{self.name}` ({self.relation.table.span.file}) has no row"
        own = self.relation.table.span
        span = own if span.in_library and not own.in_library else span
        return Rows(self.relation, _found(rows, problem, indices, frame, span, self._hint))


def _check_fits_key(table: KeyedTable, column: str, value: Value, span: Span) -> None:
    kind = value.relation.kind.replace("arc", "edge") if isinstance(value, Rows) and not value.as_id else "row"
    if column in ("node", "edge", "commodity") and kind not in (column, "row"):
        raise error(
            "type", f"this key of `{table.name}` is `{column}`, but this is {kind_of(value)}", span, table.usage
        )


def check_count(target: Indexable, count: int, indices: Indices, span: Span) -> None:
    if len(indices) != count:
        message = f"`{target.name}` takes {count} ind{'ex' if count == 1 else 'ices'}, not {len(indices)}"
        raise error("type", message, span, target.usage)


def _found(entries: Ints, problem: str, indices: Indices, frame: Frame, span: Span, hint: Callable[[str], str]) -> Ints:
    if not frame.excuses(entries < 0) and (position := frame.first(entries < 0)) is not None:
        key = ", ".join(str(at(labels(value, frame, place), position)) for value, place in indices)
        raise error("data", f"{problem} for [{key}]", frame.blame(position, span), hint(key))
    return np.asarray(np.maximum(entries, 0))


def rows_in(relation: Relation, value: Value, frame: Frame, span: Span) -> Ints:
    """The relation's rows that a row, an arc or a label stands for."""
    if isinstance(value, Rows) and not value.as_id:
        given = value.relation
        same_network = relation.owner is not None and given.owner is relation.owner
        if given is relation:
            return value.rows
        if same_network and (given.kind, relation.kind) == ("arc", "edge"):
            return pick(given.links["edge"][1], value.rows)
        if same_network and (given.kind, relation.kind) == ("edge", "arc") and len(given) == len(relation):
            return value.rows
        if given.numbered or (given.kind != relation.kind and "row" not in (given.kind, relation.kind)):
            message = f"expected a row of `{relation.name}` here, but this is {kind_of(value)}"
            raise error("type", message, span, "check the order of the indices; to look up by id, add `.id`")
    if relation.kind == "arc" and relation.owner and not relation.owner.network.directed:
        raise error("type", "a label cannot say which direction is meant", span, f"loop over `{relation.name}`")
    given_labels = coded(value, frame, span)
    rows = pick(relation.find(given_labels.column.labels), given_labels.rows)
    if not frame.excuses(rows < 0) and (position := frame.first(rows < 0)) is not None:
        if not len(relation):
            raise relation.emptiness()
        label = given_labels.column.labels[at(given_labels.rows, position)]
        noun = "id" if relation.kind == "row" else relation.kind
        problem, hint = (
            f"unknown {noun} `{label}`: `{relation.name}` has none",
            suggestion(label, relation.ids, "it has"),
        )
        if isinstance(value, Cells):
            raise value.relation.table.cell_error(at(value.rows, position), value.name, problem, hint)
        raise error("data", problem, frame.blame(position, span), hint)
    return np.asarray(np.maximum(rows, 0))
