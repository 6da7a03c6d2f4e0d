"""`netdsl solve`."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from netdsl.cli import STARTED, options

_ENDING, _ENDING_SHARE = 0.3, 0.015  # seconds, or at most this share of the time limit, to stop, print and exit


def _design(name: str, purpose: str) -> Any:
    return typer.Option(name, metavar="FILE", help=purpose)


def command(
    model: options.ModelArgument,
    instance: options.InstanceArgument = None,
    strategy: options.Strategy = None,
    method: options.Method = None,
    solver: options.Solver = None,
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Solve the scenarios on a Dask cluster.")
    ] = None,
    settings: options.Settings = None,
    data: options.Data = None,
    format: options.Format = None,
    start: Annotated[Path | None, _design("--start", "Begin from this design: a result's JSON, or a table.")] = None,
    fix: Annotated[Path | None, _design("--fix", "Hold the decisions that it names, and solve for the rest.")] = None,
    baseline: Annotated[Path | None, _design("--baseline", "Also value this design, and show what changes.")] = None,
    alternatives: Annotated[int, typer.Option("--alternatives", metavar="N", help="Also the N next best designs.")] = 0,
    json: options.Json = False,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            "--out", "-o", metavar="PATH", help="Also write .html, .svg, .png, .json, .geojson, .xlsx or a folder."
        ),
    ] = None,
) -> None:
    """Solve a model and check the answer. Ctrl-C returns the best design so far."""
    from netdsl.api.solving import solve
    from netdsl.views.progress import live_progress

    for path in out or ():
        from netdsl.views.export import check_destination

        check_destination(path)
    parsed = options.read_model(model)
    if time_limit is not None and time_limit > 0:
        time_limit = max(time_limit - (time.monotonic() - STARTED) - min(_ENDING, _ENDING_SHARE * time_limit), 0.0)
    with _output_kept_clean(), live_progress() as progress:
        result = solve(
            parsed,
            instance,
            **options.data_options(format, settings, data),
            strategy=strategy,
            method=method,
            solver=solver,
            time_limit=time_limit,
            gap=gap,
            seed=seed,
            threads=threads,
            scheduler=scheduler,
            start=start,
            fix=fix,
            baseline=baseline,
            alternatives=alternatives,
            progress=progress,
        )
    if json:
        sys.stdout.write(result.to_json())
    else:
        from netdsl.views.terminal import print_summary

        print_summary(result)
    for path in out or ():
        result.save(path)
    raise typer.Exit(0 if result.status in ("optimal", "feasible", "bound") else 1)


@contextmanager
def _output_kept_clean() -> Iterator[None]:
    """Whatever a solver's C code prints goes to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
