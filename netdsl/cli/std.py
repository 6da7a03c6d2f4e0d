"""`netdsl std`."""

from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(help="A library model, such as mcnd or std.mcnd.")] = None,
) -> None:
    """List the standard library, or print one model's source."""
    from netdsl.binding.program import library_names

    if name is not None:
        typer.echo(library_source(name), nl=False)
        return
    summaries = {model: library_source(model).partition("\n")[0].removeprefix("# ") for model in library_names()}
    width = max(map(len, summaries))
    for model in sorted(summaries, key=lambda model: summaries[model].startswith("A part of")):
        typer.echo(f"{model:{width}}  {summaries[model]}")


def library_source(name: str) -> str:
    from netdsl.binding.program import library_path

    return library_path(f"std.{name.removeprefix('std.')}", None).read_text(encoding="utf-8")
