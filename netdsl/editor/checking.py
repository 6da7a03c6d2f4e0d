"""All the mistakes that can be found in a model without solving it."""

from pathlib import Path

from netdsl.binding.bind import bind
from netdsl.binding.data import empty_table
from netdsl.binding.inputs import Given
from netdsl.binding.program import Program, read_program
from netdsl.diagnostics import Diagnostic, ModelError
from netdsl.editor.buffer import Buffer
from netdsl.editor.members import LARGEST_READ
from netdsl.methods.choices import annotated
from netdsl.syntax import tree
from netdsl.tables.instance import Instance


def mistakes_in(buffer: Buffer) -> list[Diagnostic]:
    """Open inputs and a missing objective are no mistakes here: the command line or a `use` may supply them."""
    if buffer.mistakes:
        return buffer.mistakes
    source = buffer.source
    try:
        program = read_program(source.text, source.file, Path(source.file).parent)
    except ModelError as problem:
        return problem.diagnostics
    if _reads_much(program):
        return []
    found = _bound(program, Given())
    if any(mistake.code == "input" for mistake in found) and program.instance is None:
        found += filter(_holds_for_any_data, _bound(program, Given(_empty_instance(program))))
    unfilled = {"input"} if program.instance is None else set()
    excused = [m for m in found if m.code in unfilled or (m.code == "objective" and program.objective is None)]
    return [mistake for mistake in dict.fromkeys(found) if mistake not in excused]


def _bound(program: Program, given: Given) -> list[Diagnostic]:
    try:
        annotated(bind(program, given), program, None, None, None)
    except ModelError as problem:
        return problem.diagnostics
    return []


def _empty_instance(program: Program) -> Instance:
    names = ["nodes", "edges", "commodities", *program.declarations]
    return Instance(dict.fromkeys(names, empty_table(program.span)))


def _holds_for_any_data(mistake: Diagnostic) -> bool:
    return mistake.code in ("name", "type", "cycle", "annotation") and "does not fit" not in mistake.message


def _reads_much(program: Program) -> bool:
    definitions = [getattr(item, part, None) for item in program.statements for part in ("table", "nodes", "edges")]
    readers = [program.instance, *(definition.source for definition in definitions if definition)]
    written = [reader.path for reader in readers if isinstance(reader, tree.Load | tree.Instance)]
    paths = [program.path(str(path.value), path.span) for path in written if isinstance(path, tree.Constant)]
    try:
        files = [file for path in paths for file in (path.iterdir() if path.is_dir() else [path]) if file.is_file()]
        return any(file.stat().st_size > LARGEST_READ for file in files)
    except (OSError, ValueError):
        return False
