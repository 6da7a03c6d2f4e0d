"""`netdsl std`."""

from pathlib import Path
from typing import Annotated

import typer

from netdsl.diagnostics import error, suggestion
from netdsl.files import resource


def command(
    name: Annotated[str | None, typer.Argument(help="A library model, such as mcnd or std.mcnd.")] = None,
) -> None:
    """List the standard library, or print one model's source."""
    if name is not None:
        typer.echo(library_path(name).read_text(encoding="utf-8"), nl=False)
        return
    summaries = {model: _summary(path) for model, path in _library().items()}
    width = max(map(len, summaries))
    for model in sorted(summaries, key=lambda model: (summaries[model].startswith("A part of"), model)):
        typer.echo(f"std.{model:{width}}  {summaries[model]}")


def library_path(name: str) -> Path:
    models = _library()
    model = name.removeprefix("std.").removesuffix(".nd")
    if model not in models:
        raise error("name", f"the library has no model `{name}`", hint=suggestion(model, models, "it has"))
    return models[model]


def _library() -> dict[str, Path]:
    return {path.stem: path for path in sorted(resource("stdlib").glob("*.nd"))}


def _summary(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
