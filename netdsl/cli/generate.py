"""`netdsl generate`: a subcommand for each module of `netdsl.generators`, with its keywords as options."""

import csv
import inspect
import pkgutil
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from netdsl import generators
from netdsl.diagnostics import error
from netdsl.diagnostics.render import printable
from netdsl.files import replacing
from netdsl.tables.cells import labels_of

Tables = dict[str, dict[str, np.ndarray]]

command = typer.Typer(no_args_is_help=True, help="Write a random instance in the style of the papers.")


def _subcommand(name: str, generate: Callable[..., Tables]) -> Callable[..., None]:
    def write(out: Path, **options: Any) -> None:
        if options["seed"] < 0:
            raise error("option", "the seed cannot be negative", None, "give a whole number from 0")
        _write(generate(**options), out)
        typer.echo(printable(f"wrote {out}; solve it with: netdsl solve std.{name} {out}"))

    folder = Annotated[Path, typer.Option("-o", "--out", metavar="FOLDER", help="A folder for the CSV files.")]
    out = inspect.Parameter("out", inspect.Parameter.KEYWORD_ONLY, annotation=folder)
    parameters = [out, *inspect.signature(generate, eval_str=True).parameters.values()]
    write.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    write.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    write.__doc__ = generate.__doc__
    return write


def _write(tables: Tables, folder: Path) -> None:
    """An instance's tables belong together, so none is mixed with, or written over, tables that are there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for taken in folder.glob("*.csv"):
            raise error("output", f"{taken} exists already", hint="choose a new or empty folder")
    except OSError as problem:
        raise error("output", f"cannot make the folder {folder}: {problem.strerror}", hint="choose another") from None
    for name, columns in tables.items():
        with replacing(folder / f"{name}.csv") as draft, draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(zip(*(labels_of(np.asarray(cells)) for cells in columns.values())))


for module in pkgutil.iter_modules(generators.__path__):
    if generator := getattr(import_module(f"netdsl.generators.{module.name}"), "generate", None):
        command.command(module.name)(_subcommand(module.name, generator))
