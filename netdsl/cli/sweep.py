"""`netdsl sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netdsl.cli import batch, options
from netdsl.diagnostics import error

if TYPE_CHECKING:
    from netdsl.api.batch.grid import Point
    from netdsl.network.model import NetworkModel


def command(
    model: options.ModelArgument,
    instances: Annotated[
        list[Path] | None, typer.Argument(metavar="[INSTANCE]...", help="Each is run at every point.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="NAME=VALUES", help="A param's values: 10,20,50 or 0..100:25; may be repeated."),
    ] = None,
    strategy: options.Strategy = None,
    method: options.Method = None,
    solver: options.Solver = None,
    time_limit: batch.TimeLimit = None,
    gap: options.Gap = 1e-6,
    seed: options.Seed = 0,
    threads: batch.Threads = None,
    jobs: batch.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
    ] = None,
    store: Annotated[Path, typer.Option("--store", metavar="FOLDER", help="Keeps finished runs.")] = Path(
        ".netdsl-runs"
    ),
    fresh: Annotated[bool, typer.Option("--fresh", help="Run again what the store already holds.")] = False,
    settings: options.Settings = None,
    data: options.Data = None,
    format: options.Format = None,
    json: options.Json = False,
    out: batch.Tables = None,
    plot: Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Draw a .png, .svg or .pdf.")] = None,
    x: Annotated[str | None, typer.Option("--x", metavar="COLUMN", help="By default, the first varied param.")] = None,
    y: Annotated[str, typer.Option("--y", metavar="COLUMN", help="A figure, a param or a let.")] = "objective",
) -> None:
    """Solve a model over a grid of params or instances. Finished runs are kept, and are not repeated."""
    from netdsl.api.batch import tables
    from netdsl.api.batch.plot import Chart, check_plot
    from netdsl.api.batch.store import Store
    from netdsl.api.batch.sweep import Sweep
    from netdsl.api.model import bind_model
    from netdsl.api.solving import available_cores

    for path in out or ():
        tables.check_output(path, tables.TABLE_SUFFIXES)
    parsed, given = options.read_model(model), options.data_options(format, settings, data)
    points, fixed = _points(instances or [], vary or [], given["params"]), given.pop("params")

    def bind(point: "Point") -> "NetworkModel":
        choices: dict[str, Any] = {"strategy": strategy, "method": method, "solver": solver}
        return bind_model(parsed, point.instance, **given, params=fixed | point.params, **choices)

    jobs = min(jobs or available_cores(), len(points))
    limits = batch.limits_of(time_limit, gap, seed, threads or (1 if scheduler else None), jobs)
    if plot:
        check_plot(plot, [x, y], points[0], bind(points[0]))
    sweep = Sweep(points, bind, limits, Store(store), fresh, batch.announce)
    complete = batch.run_to_the_end(sweep.run, jobs, scheduler)
    batch.present({"format": 1, "complete": complete, "runs": sweep.rows}, {"Notes": sweep.notes()}, json, out or [])
    if plot and complete:
        Chart.of(sweep.rows, x, y).write(plot)
    raise typer.Exit(tables.exit_status(sweep.rows) if complete else batch.INTERRUPTED)


def _points(instances: list[Path], vary: list[str], fixed: dict[str, str]) -> list["Point"]:
    from netdsl.api.batch.grid import grid

    varied = options.pairs("--vary", vary, "budget=10,20,50")
    if not varied and not instances:
        raise error("option", "there is nothing to sweep", None, "give --vary NAME=VALUES, or several instances")
    if len(varied) < len(vary) or varied.keys() & fixed.keys():
        raise error("option", "a varied param is given twice", None, "name it in one --vary, and in no --set")
    return grid(instances, varied)
