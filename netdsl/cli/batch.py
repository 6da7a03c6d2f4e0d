"""What `netdsl compare` and `netdsl sweep` share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netdsl.diagnostics.render import printable

if TYPE_CHECKING:
    from netdsl.api.batch.job import Limits
    from netdsl.api.batch.pools import Pool

TimeLimit = Annotated[float | None, typer.Option("--time-limit", metavar="SECONDS", help="For each run.")]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="For each run; by default its share of the cores.")
]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", metavar="N", min=1, max=1024, help="Runs at a time.")]
Tables = Annotated[
    list[Path] | None, typer.Option("--out", "-o", metavar="FILE", help="Also write the table: .csv, .xlsx or .json.")
]

INTERRUPTED = 130


def limits_of(time_limit: float | None, gap: float, seed: int, threads: int | None, jobs: int) -> "Limits":
    from netdsl.api.batch.job import Limits
    from netdsl.api.solving import available_cores, check_search_options

    check_search_options(time_limit, gap, seed, threads)
    return Limits(time_limit, gap, seed, threads or max(1, available_cores() // jobs))


def announce(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def run_to_the_end(run: Callable[["Pool"], None], jobs: int, scheduler: str | None = None) -> bool:
    """False after Ctrl-C."""
    from netdsl.api.batch.pools import dask_pool, local_pool

    try:
        with dask_pool(scheduler) if scheduler else local_pool(jobs) as pool:
            run(pool)
    except KeyboardInterrupt:
        return False
    return True


def present(document: dict[str, Any], sections: dict[str, list[str]], json: bool, out: list[Path]) -> None:
    """The table of an interrupted call is shown, but replaces no file."""
    from netdsl.api.batch.tables import as_json, listing_of, write_table
    from netdsl.views.terminal import print_listings

    if json:
        sys.stdout.write(as_json(document))
    else:
        print_listings([listing_of("Runs", document["runs"])], {}, sections)
    for path in out if document["complete"] else ():
        write_table(document, path)
