"""`netdsl check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netdsl.cli import options
from netdsl.diagnostics import Diagnostic
from netdsl.diagnostics.notes import routine_among
from netdsl.diagnostics.render import printable, render

if TYPE_CHECKING:
    from netdsl.network.model import NetworkModel


def command(
    model: options.ModelArgument,
    instance: options.InstanceArgument = None,
    solution: Annotated[Path | None, typer.Option("--solution", metavar="FILE", help="A result saved as JSON.")] = None,
    strategy: options.Strategy = None,
    method: options.Method = None,
    solver: options.Solver = None,
    settings: options.Settings = None,
    data: options.Data = None,
    format: options.Format = None,
) -> None:
    """Check a model and its data without solving, or check a saved solution against them."""
    from netdsl.api.checking import check_model, check_solution
    from netdsl.api.model import bind_model

    given = options.data_options(format, settings, data)
    bound = bind_model(options.read_model(model), instance, **given, strategy=strategy, method=method, solver=solver)
    for note in routine_among(bound.notes):
        typer.echo(f"note: {printable(note)}", err=True)
    if solution is None:
        _exit_on(check_model(bound), 1)
        typer.echo(printable(f"ok: {_sizes(bound)}"))
    else:
        objective, violations = check_solution(bound, solution)
        _exit_on(violations, 3)
        typer.echo(f"ok: the solution is feasible, with objective {objective:.10g}")


def _exit_on(problems: list[Diagnostic], status: int) -> None:
    if problems:
        typer.echo("\n\n".join(map(render, problems)), err=True)
        raise typer.Exit(status)


def _sizes(model: "NetworkModel") -> str:
    from netdsl.network.extremes import as_written

    parts = [f"`{name}` has {n.node_count:,} nodes and {n.edge_count:,} edges" for name, n in model.networks.items()]
    parts += [
        f"`{name}` routes {len(f.commodities.table):,} commodities" + f" {f.copy_count:,} times" * bool(f.copies)
        for name, f in model.flows.items()
        if f.commodities
    ]
    return "; ".join([*parts, f"{sum(map(len, as_written(model).decisions.values())):,} decisions"])
