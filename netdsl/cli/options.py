"""The arguments and options that several subcommands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netdsl.api.pairs import pairs
from netdsl.diagnostics import error

if TYPE_CHECKING:
    from netdsl.api.model import Model

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .nd file, - or a library name such as std.mcnd.")
]
InstanceArgument = Annotated[
    Path | None, typer.Argument(metavar="[INSTANCE]", help="A folder, workbook or benchmark file for the open inputs.")
]
Format = Annotated[str | None, typer.Option("--format", help="The instance's format, where it cannot be told.")]
Strategy = Annotated[
    list[str] | None, typer.Option("--strategy", metavar="[BLOCK=]S", help="A formulation, such as 'lazy(cuts=cycle)'.")
]
Method = Annotated[str | None, typer.Option("--method", metavar="M", help="An algorithm, such as mip or relax.")]
Solver = Annotated[str | None, typer.Option("--solver", metavar="S", help="scip, highs or 'cvxpy(engine=...)'.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a param another value.")]
Data = Annotated[list[str] | None, typer.Option("--data", metavar="TABLE=FILE", help="Fill or replace one table.")]
TimeLimit = Annotated[float | None, typer.Option("--time-limit", metavar="SECONDS", help="For the whole run.")]
Gap = Annotated[float, typer.Option("--gap", metavar="REL", help="Stop within this fraction of the optimum.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same run.")]
Threads = Annotated[int | None, typer.Option("--threads", metavar="N", help="By default, all cores.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def read_model(argument: str) -> "Model":
    from netdsl import limits
    from netdsl.api.model import load, parse
    from netdsl.tables.text import decode

    if argument != "-":
        return load(argument)
    data = sys.stdin.buffer.read(limits.MODEL_TEXT_BYTES + 1)
    if len(data) > limits.MODEL_TEXT_BYTES:
        raise error("limit", f"a model may have {limits.MODEL_TEXT_BYTES:,} bytes", None, "put its tables in files")
    return parse(decode(data, "<stdin>"), name="<stdin>")


def data_options(format: str | None, settings: list[str] | None, data: list[str] | None) -> dict[str, Any]:
    """`--format`, `--set` and `--data` as the keywords of the Python interface."""
    return {
        "format": format,
        "params": pairs("--set", settings, "budget=80"),
        "data": pairs("--data", data, "net.edges=arcs.csv"),
    }
