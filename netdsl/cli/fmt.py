"""`netdsl fmt`."""

import codecs
import difflib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from netdsl.diagnostics import Diagnostic, ModelError, Span, error


def command(
    paths: Annotated[
        list[Path], typer.Argument(help="Models, or folders to search for .nd files; - is standard input.")
    ],
    check: Annotated[bool, typer.Option("--check", help="Change nothing; exit with 1 if a file would change.")] = False,
    diff: Annotated[bool, typer.Option("--diff", help="Like --check, and print the changes.")] = False,
) -> None:
    """Lay out models in the standard way, keeping comments and aligning tables."""
    mistakes: list[Diagnostic] = []
    changed = False
    for path in _models(paths):
        try:
            changed |= _format(path, write=not (check or diff), diff=diff)
        except ModelError as problem:
            mistakes += problem.diagnostics
    if mistakes:
        raise ModelError(mistakes)
    if changed and (check or diff):
        raise typer.Exit(1)


def _models(paths: list[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        for found in sorted(path.rglob("*.nd")):
            if found.is_file() and not any(part.startswith(".") for part in found.relative_to(path).parts):
                yield found


def _format(path: Path, write: bool, diff: bool) -> bool:
    """Whether the model's layout is not the standard one."""
    from netdsl import limits
    from netdsl.diagnostics.render import printable
    from netdsl.editor.formatter import format_model
    from netdsl.files import replacing
    from netdsl.tables.text import decode_with_notes, read_bytes

    piped = str(path) == "-"
    name = "<stdin>" if piped else str(path)
    data = sys.stdin.buffer.read() if piped else read_bytes(path, None, limits.MODEL_TEXT_BYTES)
    text, guessed_code_page = decode_with_notes(data, name)
    formatted = format_model(text, name)
    if write and piped:
        sys.stdout.buffer.write(_encoded_like(data, formatted, bool(guessed_code_page), name))
    elif formatted != text:
        if write:
            with replacing(path, even_an_input=True) as draft:
                draft.write_bytes(_encoded_like(data, formatted, bool(guessed_code_page), name))
        for line in difflib.unified_diff(text.split("\n"), formatted.split("\n"), name, name) if diff else ():
            typer.echo(printable(line.rstrip("\n")))
        typer.echo(f"{'formatted' if write else 'would format'} {printable(name)}", err=True)
    return formatted != text


def _encoded_like(original: bytes, text: str, is_code_page: bool, name: str) -> bytes:
    """Keep the encoding and CRLF. A guessed code page is undone, so that a wrong guess harms no letter."""
    marks = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((encoding for mark, encoding in marks.items() if original.startswith(mark)), "utf-8")
    if b"\r\n" in original.replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    try:
        return text.encode("cp1252" if is_code_page else encoding)
    except UnicodeEncodeError:
        raise error("file", "this file's encoding is not known", Span(name), "save the file as UTF-8") from None
