"""Where each table comes from: the call's `data`, the model's own source, or the instance."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from netdsl.binding.derived import derived_table
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.fitting import Fitter
from netdsl.binding.program import Program
from netdsl.diagnostics import ModelError, Span, error, suggestion
from netdsl.diagnostics.notes import listed, warning
from netdsl.syntax import tree
from netdsl.tables.inline import read_inline
from netdsl.tables.instance import Instance
from netdsl.tables.load import load_instance, load_table
from netdsl.tables.networks import instance_from, is_network
from netdsl.tables.objects import table_from
from netdsl.tables.table import Table


@dataclass(frozen=True)
class Given:
    """What the call supplies beside the model."""

    instance: Any = None  # a path, a graph, or a mapping from table names to tables
    format: str | None = None
    data: Mapping[str, Any] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)


class Inputs:
    def __init__(self, program: Program, given: Given, evaluator: Evaluator) -> None:
        self._program, self._given, self._evaluator = program, given, evaluator
        self.fitter = Fitter(program, evaluator)
        self._loaded: set[str] = set()  # the files that were named one by one
        self._sought: dict[str, None] = {}  # the tables that were looked for in the instance, in order
        self._roles = _roles(program)
        self._data = {self._full_name(name): value for name, value in given.data.items()}

    def _full_name(self, name: str) -> str:
        networks = [n for n, d in self._program.declarations.items() if isinstance(d, tree.Network)]
        by_role = [table for table, role in self._roles.items() if role == name]
        if name in self._roles or name in networks:
            return name
        if len(by_role) == 1:
            return by_role[0]
        hint = suggestion(str(name), [*self._roles, *networks], "it has")
        raise error("option", f"the model has no table `{name}`", Span(self._program.span.file), hint)

    @cached_property
    def instance(self) -> Instance | None:
        given, statement = self._given, self._program.instance
        if given.instance is not None:
            instance = _as_instance(given.instance, "instance", given.format)
        elif statement is not None:
            path = self._program.path(self._evaluator.text(statement.path), statement.span)
            format = given.format or self._options(statement.options, ("format",)).get("format")
            instance = load_instance(path, statement.path.span, format)
        else:
            return None
        return self._taken(instance)

    def _taken(self, instance: Instance) -> Instance:
        """A model that is open for `hours` and `profiles` gets all the hours that a format holds."""
        declared = map(self._program.declarations.get, ("hours", "profiles"))
        if instance.over_hours and all(isinstance(node, tree.Data) and not node.table.source for node in declared):
            instance = instance.over_hours()
        self._evaluator.notes += instance.notes
        return instance

    def find(
        self, name: str, definition: tree.TableDefinition | None, like: tree.TableDefinition | None = None
    ) -> Table | None:
        """The table `name`, if anything fills it.

        Undeclared nodes have no definition. They come from the instance only if their edges, `like`, do.
        """
        role, network = self._roles[name], name.rpartition(".")[0]
        if name in self._data:
            if isinstance(self._data[name], str | os.PathLike):
                self._loaded.add(os.path.realpath(self._data[name]))
            return _as_table(self._data[name], name, role)
        if network in self._data and (table := self._part_of_network(network, role, definition)) is not None:
            return table
        if definition is not None and definition.source is not None:
            return self._read(definition.source, role)
        if definition is None and (like is None or like.source or {network, f"{network}.edges"} & set(self._data)):
            return None
        self._sought[role] = None
        if role == "demands" and (table := self._beside_scenarios()) is not None:
            return table
        if self.instance is None:
            return self._beside_network(role)
        tables = (self.instance.get(spelling) for spelling in (name, name.replace(".", "_"), role))
        return next((table for table in tables if table is not None), None)

    def nodes_beside_edges(self, network: tree.Network) -> Table | None:
        """The nodes of the file or graph that gave only the edges, if they have a column that the model declares."""
        given, source = self._data.get(f"{network.name.name}.edges"), network.edges.source
        wanted = {column.name.name for column in network.nodes.columns} - {"id"} if network.nodes else set()
        if not wanted:
            return None
        if given is None and isinstance(source, tree.Load) and network.name.name not in self._data:
            path = self._program.path(self._evaluator.text(source.path), source.span)
            format = self._options(source.options, ("format", "sheet")).get("format")
            nodes = load_instance(path, source.path.span, format).get("nodes")
        else:
            nodes = _as_instance(given, network.name.name, None).get("nodes") if _is_whole_network(given) else None
        return nodes if nodes is not None and wanted & nodes.columns.keys() else None

    def _beside_scenarios(self) -> Table | None:
        """A file that gives the scenarios gives their demands too, if it has them."""
        given = self._data.get("scenarios")
        return load_instance(Path(given), None).get("demands") if isinstance(given, str | os.PathLike) else None

    def _beside_network(self, role: str) -> Table | None:
        """Without an instance, a network in `data` also fills the open inputs that it has, such as its generators."""
        networks = [name for name in self._data if isinstance(self._program.declarations.get(name), tree.Network)]
        if len(networks) != 1 or role in ("nodes", "edges") or not _is_whole_network(self._data[networks[0]]):
            return None
        return self._network(networks[0]).get(role)

    def _network(self, name: str) -> Instance:
        self._data[name] = instance = self._taken(_as_instance(self._data[name], name, None))
        return instance

    def _part_of_network(self, network: str, role: str, definition: tree.TableDefinition | None) -> Table | None:
        value = self._data[network]
        if not _is_whole_network(value):
            return _as_table(value, network, role) if role == "edges" else None
        table = self._network(network).get(role)
        says_less = (
            table is not None and role == "nodes" and len(table.columns) == 1 and definition and definition.source
        )
        return None if says_less else table

    def _read(self, source: tree.Source, role: str) -> Table:
        if isinstance(source, tree.Range | tree.Comprehension):
            return derived_table(self._evaluator, source)
        if isinstance(source, tree.InlineTable):
            return read_inline(source.text, source.span)
        path = self._program.path(self._evaluator.text(source.path), source.span)
        table = load_table(path, source.path.span, role, **self._options(source.options, ("format", "sheet")))
        self._loaded |= {os.path.realpath(path), os.path.realpath(table.span.file)}
        return table

    def _options(self, options: tuple[tree.Assignment, ...], known: tuple[str, ...]) -> dict[str, str]:
        for option in options:
            if (name := option.name.name) not in known:
                raise error("name", f"unknown option `{name}`", option.name.span, suggestion(name, known))
        return {option.name.name: self._evaluator.text(option.value) for option in options}

    def unfilled(self, name: str, span: Span) -> ModelError:
        if span.in_library:
            span = self.place_of_instance()
        if self.instance is None:
            hint = f"name an instance after the model, or use `--data {name}=FILE`; in Python, `instance=` or `data=`"
            return error("input", f"nothing fills the open input `{name}`", span, hint)
        hint = f"it has {', '.join(self.instance.names)}; add the table, or use `--data {name}=FILE`"
        return error(
            "input", f"the instance has no table `{self._roles[name]}` for the open input `{name}`", span, hint
        )

    def place_of_instance(self) -> Span:
        given, statement = self._given.instance, self._program.instance
        if given is None:
            return statement.span if statement else Span(self._program.span.file)
        return Span(os.fspath(given) if isinstance(given, str | os.PathLike) else "<instance>")

    def remarks(self) -> list[str]:
        """Once all is bound: the data that is there and that nothing has read."""
        instances = [each for each in (vars(self).get("instance"), *self._data.values()) if isinstance(each, Instance)]
        replaced = [self._roles[name] for name in self._data if name in self._roles]
        places = [place for instance in instances for place in instance.unread(replaced)]
        unread = [place for place in places if os.path.realpath(place) not in self._loaded]
        sought = f"; the model looks for {listed(self._sought, 20)}" if self._sought else ""
        text = f"nothing reads {', '.join(unread)}{sought}"
        return [*self.fitter.remarks(), *([warning(text)] if unread else [])]

    def check_instance_is_used(self) -> None:
        statement = self._program.instance
        if "instance" not in vars(self) and (self._given.instance is not None or statement):
            span = statement.span if statement and self._given.instance is None else Span(self._program.span.file)
            hint = "leave out a table's `= source` to fill it from the instance, or replace it with `--data TABLE=FILE`"
            raise error("input", "an instance is given, but the model has no open input left for it", span, hint)


def _roles(program: Program) -> dict[str, str]:
    """Each table's name, and the name that an instance has for it."""
    roles: dict[str, str] = {}
    for name, declaration in program.declarations.items():
        if isinstance(declaration, tree.Network):
            roles |= {f"{name}.nodes": "nodes", f"{name}.edges": "edges"}
        elif isinstance(declaration, tree.Commodities | tree.Data):
            roles[name] = name if isinstance(declaration, tree.Data) else "commodities"
    return roles


def _is_whole_network(value: Any) -> bool:
    return is_network(value) or isinstance(value, str | os.PathLike | Instance)


def _as_table(value: Any, name: str, role: str) -> Table:
    return (
        load_table(Path(value), None, role) if isinstance(value, str | os.PathLike) else table_from(value, name, role)
    )


def _as_instance(value: Any, name: str, format: str | None) -> Instance:
    if isinstance(value, Instance):
        return value
    if is_network(value):
        return instance_from(value, name)
    if isinstance(value, Mapping):
        tables = {table: _as_table(content, table, table) for table, content in value.items()}
        return Instance(tables, places={table: f"the instance's `{table}`" for table in tables})
    if isinstance(value, str | os.PathLike):
        return load_instance(Path(value), None, format)
    hint = "pass a path, a network of NetworkX, pandapower or PyPSA, or a dict of tables"
    raise error("option", f"cannot read a `{type(value).__name__}` as an instance", None, hint)
