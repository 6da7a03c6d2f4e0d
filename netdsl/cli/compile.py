"""`netdsl compile`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from netdsl.cli import options
from netdsl.files import replacing


def command(
    model: options.ModelArgument,
    emit: Annotated[str, typer.Option("--emit", metavar="FORMAT", help="lp, mps, ir, scip, cvxpy or latex.")],
    instance: options.InstanceArgument = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", metavar="FILE", help="By default, standard output.")
    ] = None,
    strategy: options.Strategy = None,
    method: options.Method = None,
    solver: options.Solver = None,
    settings: options.Settings = None,
    data: options.Data = None,
    format: options.Format = None,
) -> None:
    """Write the lowered model for another solver, as a script, or as mathematics."""
    from netdsl.api.compiled import compile

    given = options.data_options(format, settings, data)
    compiled = compile(options.read_model(model), instance, **given, strategy=strategy, method=method, solver=solver)
    chunks = (chunk.encode() for chunk in compiled._chunks(emit))
    if out is None or str(out) == "-":
        sys.stdout.buffer.writelines(chunks)
        return
    with replacing(out) as draft, draft.open("wb") as file:
        file.writelines(chunks)
