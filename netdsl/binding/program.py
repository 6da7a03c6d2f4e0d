"""`Program`: the statements of a model and of all that it uses, after restated params and replaced objectives."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from netdsl import limits
from netdsl.binding.extensions import BLOCKS, disagreements, extend, repeats
from netdsl.diagnostics import Diagnostic, ModelError, Span, error, suggestion
from netdsl.files import resource
from netdsl.syntax import tree
from netdsl.syntax.parser import parse_module
from netdsl.tables.text import decode, read_bytes


@dataclass
class Program:
    span: Span
    declarations: dict[str, tree.Declaration] = field(default_factory=dict)
    constraints: dict[str, tree.Constraint] = field(default_factory=dict)  # their names are apart from the others
    objective: tree.Objective | None = None
    instance: tree.Instance | None = None
    choices: dict[str, tree.Choice] = field(default_factory=dict)  # `method` and `solver` from before a `use`
    strategies: list[tuple[tree.Choice, list[str]]] = field(default_factory=list)  # likewise, with the names included
    folders: dict[str, Path] = field(default_factory=dict)  # by file name: where its relative paths start
    extensions: list[tree.Extend] = field(default_factory=list)  # a used file's come before its user's

    @property
    def statements(self) -> tuple[tree.Statement, ...]:
        return (*self.declarations.values(), *self.constraints.values(), *filter(None, [self.objective]))

    @property
    def column_names(self) -> frozenset[str]:
        """All that the model writes after a dot, or names to `distance`."""
        names = set()
        waiting: list[object] = list(self.statements)
        while waiting:
            node = waiting.pop()
            if isinstance(node, tree.Attribute):
                names.add(node.attribute.name)
            if isinstance(node, tree.Call) and node.function.name == "distance":
                names |= {str(last.value) for last in node.arguments[2:] if isinstance(last, tree.Constant)}
            waiting += vars(node).values() if isinstance(node, tree.Node) else node if isinstance(node, tuple) else ()
        return frozenset(names)

    def path(self, text: str, span: Span) -> Path:
        if not text.isprintable() and "\\" in span.line_text:
            raise error("file", "a backslash in this path is read as an escape", span, "write the path with `/`")
        return self.folders[span.file] / text


def library_names() -> list[str]:
    return sorted(f"std.{path.stem}" for path in resource("stdlib").glob("*.nd"))


def library_path(name: str, span: Span | None) -> Path:
    if name not in (names := library_names()):
        hint = (
            f'a file\'s name stands in quotes: use "{name}"'
            if name.endswith(".nd")
            else suggestion(name, names, "it has")
        )
        raise error("name", f"the library has no model `{name}`", span, hint)
    return resource("stdlib", f"{name.removeprefix('std.')}.nd")


def read_model_text(path: Path, span: Span | None) -> str:
    return decode(read_bytes(path, span, limits.MODEL_TEXT_BYTES), str(path))


def read_program(text: str, file: str, folder: Path) -> Program:
    reader = _Reader()
    program = reader.read(text, file, folder, (os.path.realpath(folder / Path(file).name),))
    for extension in program.extensions:
        reader.mistakes += extend(program.declarations, extension)
    if reader.mistakes:
        raise ModelError(reader.mistakes)
    return program


@dataclass
class _Reader:
    mistakes: list[Diagnostic] = field(default_factory=list)
    included: dict[str, Program] = field(default_factory=dict)

    def read(self, text: str, file: str, folder: Path, chain: tuple[str, ...]) -> Program:
        module = parse_module(text, file)
        program = Program(Span(file, 1, source=text), folders={file: folder})
        own = Program(program.span)
        for statement in module.statements:
            self._check_annotations(statement)
            self._add(own, statement)
        for use in module.statements:
            if isinstance(use, tree.Use):
                self._include(program, self._read_used(use, folder, chain), use, own)
        for statement in own.statements:
            if isinstance(statement, tree.Param) and isinstance(
                program.declarations.get(statement.name.name), tree.Param
            ):
                program.declarations[statement.name.name] = statement
            elif not isinstance(statement, tree.Objective):
                self._add(program, statement)
        program.objective, program.instance = own.objective or program.objective, own.instance or program.instance
        program.extensions += own.extensions
        self.mistakes += repeats(own.extensions)
        for annotation in own.objective.annotations if own.objective else ():
            program.choices.pop(annotation.kind.name, None)
        return program

    def _read_used(self, use: tree.Use, folder: Path, chain: tuple[str, ...]) -> Program:
        path = library_path(use.target, use.span) if use.library else folder / use.target
        text = read_model_text(path, use.span)
        identity = os.path.realpath(path)
        if identity in chain:
            raise error("cycle", f"`{use.target}` is used in a cycle: it uses itself", use.span, "remove one `use`")
        if len(chain) > limits.INCLUDE_DEPTH:
            raise error(
                "limit", f"`use` goes more than {limits.INCLUDE_DEPTH} files deep", use.span, "merge some files"
            )
        if identity not in self.included:
            file = use.target if use.library else str(path)
            self.included[identity] = self.read(text, file, path.parent, (*chain, identity))
        return self.included[identity]

    def _include(self, program: Program, used: Program, use: tree.Use, own: Program) -> None:
        for statement in (*used.statements, *filter(None, [used.instance])):
            if not _is_replaced(statement, own, program):
                self._add(program, statement)
        self.mistakes += disagreements(program.extensions, used.extensions, own.extensions)
        program.extensions += [each for each in used.extensions if each not in program.extensions]
        program.folders |= used.folders
        program.choices |= used.choices
        program.strategies += [entry for entry in used.strategies if entry not in program.strategies]
        for annotation in use.annotations:
            if annotation.kind.name == "strategy":
                program.strategies.append((annotation.choice, list(used.declarations)))
            else:
                program.choices[annotation.kind.name] = annotation.choice

    def _add(self, program: Program, statement: tree.Statement) -> None:
        earlier: tree.Statement | None = None
        if isinstance(statement, tree.Objective):
            earlier, program.objective = program.objective, program.objective or statement
            problem, hint = "a model has one objective", "keep one, or weigh both in a single sum"
        elif isinstance(statement, tree.Instance):
            earlier, program.instance = program.instance, program.instance or statement
            problem, hint = "a model has one `instance`", "load further tables with `load(...)`"
        elif isinstance(statement, tree.Extend):
            program.extensions.append(statement)
        elif isinstance(statement, tree.Declaration):
            names: dict = program.constraints if isinstance(statement, tree.Constraint) else program.declarations
            earlier = names.setdefault(statement.name.name, statement)
            problem, hint = (
                f"`{statement.name.name}` is declared twice",
                "rename one; only a used `param` may be restated",
            )
        if earlier is not None and earlier is not statement:
            span = statement.name.span if isinstance(statement, tree.Declaration) else statement.span
            self.mistakes.append(Diagnostic("name", f"{problem}; the first is at {earlier.span}", span, hint))

    def _check_annotations(self, statement: tree.Statement) -> None:
        places = {
            "strategy": "a flow, follower or kirchhoff block",
            "method": "the objective",
            "solver": "the objective",
        }
        seen = set()
        for annotation in statement.annotations:
            kind = annotation.kind.name
            if kind not in places:
                problem, hint = f"unknown annotation `@{kind}`", suggestion(kind, places, "there are")
            elif not isinstance(statement, (tree.Use, *(BLOCKS if kind == "strategy" else (tree.Objective,)))):
                problem, hint = f"`@{kind}` cannot stand here", f"put it before {places[kind]}, or before a `use`"
            elif kind in seen and not (kind == "strategy" and isinstance(statement, tree.Use)):
                problem, hint = f"`@{kind}` is given twice", "keep one"
            else:
                seen.add(kind)
                continue
            self.mistakes.append(Diagnostic("annotation", problem, annotation.span, hint))


def _is_replaced(statement: tree.Statement, own: Program, program: Program) -> bool:
    """Whether the including file has the last word on it, so that two used files need not agree."""
    if isinstance(statement, tree.Param):
        name = statement.name.name
        return isinstance(own.declarations.get(name), tree.Param) and name in program.declarations
    if isinstance(statement, tree.Objective):
        return own.objective is not None
    return isinstance(statement, tree.Instance) and own.instance is not None
