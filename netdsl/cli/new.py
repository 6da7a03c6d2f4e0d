"""`netdsl new`."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from netdsl.cli.std import library_source
from netdsl.diagnostics import error, suggestion
from netdsl.diagnostics.render import printable
from netdsl.files import resource, write_text

_INSTANCE = (
    '\n# The tables are the CSV files in this folder; `netdsl solve model.nd INSTANCE` takes others.\ninstance "."\n'
)


def command(
    folder: Annotated[
        Path, typer.Argument(help="The folder to make. Files that are there already are never replaced.")
    ],
    kind: Annotated[
        str, typer.Option("--kind", "-k", help="The library model to start from; see `netdsl std`.")
    ] = "mcnd",
) -> None:
    """Start a working model, with its data files."""
    files = {folder / name: text for name, text in _starter(kind).items()}
    try:
        for taken in (path for path in files if path.exists() or path.is_symlink()):
            raise error("output", f"{taken} exists already", hint="choose a new or empty folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as problem:
        message = f"cannot make the folder {folder}: {problem.strerror}"
        raise error("output", message, hint="choose a new or empty folder") from None
    for path, text in files.items():
        write_text(path, text)
        typer.echo(f"wrote {printable(str(path))}")
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    typer.echo(f"\nSolve it with: {printable(join(['netdsl', 'solve', str(folder / 'model.nd')]))}")


def _starter(kind: str) -> dict[str, str]:
    """A copy of the library's model, for the user to change, and a small instance of it."""
    starters = {path.name: path for path in sorted(resource("templates", "new").iterdir()) if path.is_dir()}
    name = kind.removeprefix("std.")
    if name not in starters:
        raise error("name", f"there is no starter `{kind}`", hint=suggestion(name, starters, "the kinds are"))
    tables = {path.name: path.read_text(encoding="utf-8") for path in sorted(starters[name].glob("*.csv"))}
    return {"model.nd": library_source(name) + _INSTANCE} | tables
