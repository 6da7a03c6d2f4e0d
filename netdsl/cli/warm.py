"""`netdsl warm`."""

from typing import Annotated

import typer

from netdsl.diagnostics import InternalError, error, suggestion
from netdsl.diagnostics.render import printable


def command(
    families: Annotated[
        list[str] | None, typer.Argument(metavar="[FAMILY]...", help="Such as grids; by default all.")
    ] = None,
) -> None:
    """Compile the fast searches now, so that no run has to do without them."""
    from netdsl.methods.kernels.background import compilation_of
    from netdsl.methods.kernels.families import FAMILIES
    from netdsl.methods.kernels.folders import folder_of

    names = list(dict.fromkeys(families or FAMILIES))
    for name in names:
        if name not in FAMILIES:
            raise error("option", f"there is no family `{name}`", None, suggestion(name, FAMILIES))
        if folder_of(name) is None:
            raise error("output", "no folder for the cache is writable", None, "name one in NUMBA_CACHE_DIR")
    failures = []
    for compilation in [compilation_of(name) for name in names]:
        compilation.wait()
        if compilation.failure:
            failures.append(f"the {compilation.family} kernels were not compiled: {compilation.failure}")
        else:
            typer.echo(printable(f"{compilation.family}: ready in {folder_of(compilation.family)}"))
    if failures:
        raise InternalError("; ".join(failures))
