"""Fits a user's table to what a model asks of it: its columns' names, its ids, and the rows that count."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from netdsl.binding.evaluator import Evaluator
from netdsl.binding.program import Program
from netdsl.diagnostics.notes import warning
from netdsl.syntax import tree
from netdsl.tables import od_matrix, switches, unread, wide
from netdsl.tables.directions import both_ways
from netdsl.tables.ids import nouns_for, with_gaps_filled, with_own_id
from netdsl.tables.synonyms import synonym_of, with_synonyms
from netdsl.tables.table import Column, Table

REQUIRED = {"node": ("id",), "edge": ("from", "to"), "commodity": ("origin", "destination", "demand"), "row": ()}
_REFERENCES = {"edge": ("edge",), "node": ("node", "bus", "from", "to"), "commodity": ("commodity",)}
_LIBRARY_KEYS = ("generator", "gen", "line")
_PLANNED = ("candidate", "max_new")  # on such a row, a status of 0 may mean that it is not built yet

Successors = dict[str, list[str]]  # for a row's id, the ids that stand in its place: none, or those of its two arcs


@dataclass(frozen=True)
class _Fitted:
    table: Table
    defaulted: list[str]
    unfollowed: list[str]  # columns that refer to rows whose successors were not known yet


@dataclass
class Fitter:
    program: Program
    evaluator: Evaluator
    successors: dict[str, Successors] = field(default_factory=dict)  # by the name of a column that refers to rows
    _fitted: dict[str, _Fitted] = field(default_factory=dict)

    def fit(
        self, name: str, kind: str, table: Table, definition: tree.TableDefinition, keys: tuple[str, ...]
    ) -> tuple[Table, bool]:
        """The table with the columns and rows that the model means, and whether its ids only count the rows."""
        derived = {assignment.name.name for assignment in definition.derived}
        defaults = [column.name.name for column in definition.columns if column.default is not None]
        declared = list(dict.fromkeys([*REQUIRED[kind], *keys, *(column.name.name for column in definition.columns)]))
        wanted = [column for column in declared if column not in derived or column in defaults]
        if {"origin", "destination"} <= set(wanted) and _needs_unfolding(table):
            table = od_matrix.as_trips(table)
        table = with_synonyms(table, wanted, self.evaluator.column_names)
        if wide.is_wide(table, keys, others := [column for column in wanted if column not in keys]) and not derived:
            table = wide.as_long(table, keys, others[0])
        if "profile" in keys and "profile" in table.columns and definition.span.in_library:
            wide.check_profile_names(table)
        if "id" not in table.columns and "id" not in derived and kind != "node" and not keys and not table.made:
            read = self.evaluator.column_names if kind == "row" else ()
            table = with_own_id(table, nouns_for(kind, name), self._key_words(kind) - {*declared}, read)
        numbered = "id" not in table.columns and "id" not in derived and (kind != "node" or not len(table))
        if numbered:
            table = table.with_columns({"id": Column(np.arange(1, len(table) + 1))})
        elif kind != "node" and "id" not in derived:
            table = with_gaps_filled(table)
        words, ids = _REFERENCES.get(kind) or nouns_for(kind, name), table.columns.get("id")
        references = [word for word in declared if word not in words or keys]
        unfollowed = [word for word in references if not self._knows(word)]
        table, arcs = self._in_direction(name, table, numbered) if kind == "edge" else (table, {})
        table = self._following(name, self._in_service(name, table), references)
        if ids is not None and "id" not in derived and (arcs or len(table) < len(ids.cells)):
            gone = set(ids.labels.tolist()) - set(table.columns["id"].labels.tolist())
            for word in words:
                self.successors.setdefault(word, {}).update(arcs | {label: [] for label in gone})
        self._fitted[name] = _Fitted(
            table, [c for c in defaults if c not in table.columns or table.columns[c].missing.all()], unfollowed
        )
        return table, numbered

    def _key_words(self, kind: str) -> set[str]:
        """The bare nouns by which other tables refer to such rows. In `prices`, a column `price` is no id."""
        if kind != "row":
            return set(nouns_for(kind, ""))
        tables = (node for node in self.program.declarations.values() if isinstance(node, tree.Data))
        return {*_LIBRARY_KEYS, *(key.name for node in tables for key in node.keys)}

    def _knows(self, word: str) -> bool:
        """With several networks, a column `edge` does not say whose edges it means."""
        networks = sum(isinstance(node, tree.Network) for node in self.program.declarations.values())
        return word in self.successors and networks == 1

    def _in_direction(self, name: str, edges: Table, numbered: bool) -> tuple[Table, Successors]:
        network = self.program.declarations[name.rpartition(".")[0]]
        assert isinstance(network, tree.Network)
        if edges.two_way is None or not len(edges):
            return edges, {}
        count, file, title = int(edges.two_way.sum()), edges.span.file, f"network `{network.name.name}`"
        if network.directed and count and "reactance" in edges.columns:  # a second line would halve the reactance
            return edges.noting(warning(f"{file} holds a grid, but {title} gives each line one direction")), {}
        if network.directed and count and not any(each.name.name == "id" for each in network.edges.derived):
            which = "the graph is undirected" if count == len(edges) else f"{count} of {len(edges)} edges are two-way"
            arcs, pairs = both_ways(edges, numbered)
            return arcs.noting(f"{file}: {which}, so {title} has each such edge both ways"), pairs
        if network.directed and count:
            return edges.noting(warning(f"{file} has two-way edges, but with computed ids each runs one way")), {}
        is_honoured = "one_way" in edges.columns and "one_way" in self.evaluator.column_names
        if not network.directed and count < len(edges) and not is_honoured:
            which = f"{len(edges) - count} of {len(edges)} edges are directed"
            return edges.noting(warning(f"{file}: {which}, but {title} reads them as undirected")), {}
        return edges, {}

    def _in_service(self, name: str, table: Table) -> Table:
        """Leave out the rows that a column switches off, unless the model reads that column itself."""
        is_grid = any(isinstance(node, tree.Kirchhoff) for node in self.program.declarations.values())
        for word in (*switches.IN_SERVICE, *(switches.STATUS if is_grid else ())):
            if table.verbatim or word not in table.columns or word in self.evaluator.column_names:
                continue
            on = switches.truths_of(table.columns[word], empty=True)
            if on is None or on.all() or (word in switches.STATUS and not _means_out_of_service(table, ~on)):
                continue
            note = f"`{name}`: {np.count_nonzero(~on)} of {len(table)} rows are left out, as their `{word}` is off"
            table = table.take(np.flatnonzero(on)).noting(note)
        return table

    def _following(self, name: str, table: Table, references: list[str]) -> Table:
        """Leave out the rows that refer to one that is gone, and repeat those of an edge that became two arcs."""
        for word in filter(self._knows, references):
            source = word if word in table.columns else synonym_of(table, word, references)
            if source is None:
                continue
            labels, successors = table.columns[source].labels.tolist(), self.successors[word]
            named = set(labels)
            places = [
                (row, new)
                for row, old in enumerate(labels)
                for new in successors.get(old, [old])
                if new == old or new not in named
            ]
            if [new for _, new in places] != labels:
                table = _with_references(name, table, source, places)
        return table

    def remarks(self) -> Iterator[str]:
        """Once all is bound, and so it is known what the model reads."""
        for name, fitted in self._fitted.items():
            table = fitted.table
            read = {column for owner, column in self.evaluator.columns_read if owner == name}
            absent = [column for owner, column in self.evaluator.columns_absent if owner == name]
            network = self.program.declarations[name.removesuffix(".edges")] if name.endswith(".edges") else None
            directed = network.directed if isinstance(network, tree.Network) else None
            yield from unread.columns(name, table, read, [*fitted.defaulted, *absent], directed)
            for word in fitted.unfollowed:
                if word in table.columns and self.successors.get(word, {}).keys() & set(table.columns[word].labels):
                    yield warning(
                        f"`{name}` refers by `{word}` to rows that were left out or run both ways, and was not "
                        "adjusted to that; in a model with one network, declare it after what it refers to"
                    )
        yield from unread.units(fitted.table for fitted in self._fitted.values())


def _needs_unfolding(table: Table) -> bool:
    ends = (end in table.columns or synonym_of(table, end, ()) for end in ("origin", "destination"))
    return not all(ends) and od_matrix.is_matrix(table)


def _means_out_of_service(table: Table, off: np.ndarray) -> bool:
    planned = any((table.columns[word].numbers[off] > 0).any() for word in _PLANNED if word in table.columns)
    return not planned and not off.all()


def _with_references(name: str, table: Table, source: str, places: list[tuple[int, str]]) -> Table:
    rows = np.array([row for row, _ in places], dtype=int)
    lost, table = len(table) - len(np.unique(rows)), table.take(rows)
    old, new = table.columns[source], np.array([label for _, label in places], dtype=object)
    columns = {source: replace(old, cells=new)}
    if "id" in table.columns and (copies := new != old.labels).any():
        ids = table.columns["id"].labels
        columns["id"] = Column(np.where(copies, ids + "_back", ids))
    table = table.with_columns(columns)
    return table.noting(f"`{name}`: {lost} rows are left out, as their `{source}` is out of service") if lost else table
