"""Design over scenarios: `auto` beside the extensive form and published times, its growth, and a Dask cluster.

python -m benchmarks.scenarios two_stage | chance | thousand | growth | cluster [NAME ...]
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import MORE_DATA, Measurement, gap_of, measure, print_row, published, solve

TWO_STAGE, CHANCE = MORE_DATA / "two_stage", MORE_DATA / "chance"
GAP, LIMIT = 0.01, 120
ROUNDS = 10


def files(name: str, count: int) -> tuple[Path, Path]:
    return TWO_STAGE / f"{name}.dow", TWO_STAGE / f"{name.split('.')[0]}-0-{count}"


def networks(count: int) -> list[str]:
    return [path.stem for path in sorted(TWO_STAGE.glob("*.dow")) if files(path.stem, count)[1].exists()]


def stochastic(network: Path, scenarios: Path, *options: object) -> Measurement:
    return solve("std.stochastic_mcnd", network, "--data", f"scenarios={scenarios}", "--threads", 1, *options)


def two_stage(names: list[str], sides: list[str]) -> None:
    """Seconds to a gap of 1% with 64 scenarios. A run that misses it counts with the limit."""
    print_row(["instance", *(f"{side}: {what}" for side in sides for what in ("seconds", "cost", "gap"))], header=True)
    ratios, options = [], ("--gap", GAP, "--time-limit", LIMIT)
    for name in names or networks(64):
        runs = [
            stochastic(*files(name, 64), *options)
            if side == "auto"
            else measure("benchmarks/scenarios_baseline.py", *files(name, 64), *options)
            for side in sides
        ]
        seconds = [min(run.seconds, LIMIT) for run in runs]
        cells = [(f"{s:.1f}", f"{run.result['objective'] or np.inf:.0f}", gap_of(run)) for s, run in zip(seconds, runs)]
        print_row([name, *(cell for each in cells for cell in each)])
        ratios.append(seconds[-1] / seconds[0])
    if len(sides) > 1:
        print(f"\ngeometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}")


def chance(names: list[str]) -> None:
    known = {Path(row["instance"]).stem: row for row in published("chance")}
    print_row(["instance", "published", "seconds", "result", "status", "gap", "seconds"], header=True)
    for name in names or known:
        run = solve("std.reliable_mcnd", CHANCE / f"{name}.ndp", "--threads", 1, "--time-limit", LIMIT)
        found = [run.result["objective"], run.result["status"], gap_of(run), f"{run.seconds:.1f}"]
        print_row([name, known[name]["value"], known[name]["published_seconds"], *found])


def thousand(names: list[str]) -> None:
    print_row(["instance", "cost", "bound", "gap", "seconds", "MiB"], header=True)
    for name in names or networks(1000):
        run = stochastic(*files(name, 1000), "--gap", GAP, "--time-limit", 55)
        values = (f"{run.result[key] or np.nan:.0f}" for key in ("objective", "bound"))
        print_row([name, *values, gap_of(run), f"{run.seconds:.1f}", f"{run.mebibytes:.0f}"])


@contextmanager
def first_scenarios(name: str, count: int) -> Iterator[tuple[Path, Path]]:
    network, listed = files(name, 1000)
    table = np.loadtxt(listed, skiprows=1)[:count]
    table[:, 0] = 1 / count
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "scenarios"), table, fmt="%.10f", header=str(count), comments="")
        yield network, path


def round_seconds(network: Path, scenarios: Path, threads: int = 1, client: Any = None) -> float:
    """The median time in which all copies are solved, at designs that wander as a search's do."""
    from netdsl.api.model import bind_model
    from netdsl.methods.copies.problem import read
    from netdsl.methods.copies.subproblems import Subproblems
    from netdsl.methods.search import Search

    model = bind_model("std.stochastic_mcnd", network, data={"scenarios": scenarios})
    problem, random, seconds = read(model), np.random.default_rng(0), []
    assert not isinstance(problem, str)
    with closing(Subproblems(Search(model, threads=threads, cluster=client), problem.split)) as copies:
        for _ in range(ROUNDS):
            began = time.perf_counter()
            copies.solve(np.arange(copies.count), random.uniform(0.5, 1, problem.split.master.column_count), False)
            seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def growth(names: list[str]) -> None:
    """All runs come before the rounds, as a child's peak memory is at least that of this process."""
    print_row(["instance", "scenarios", "ms for a round", "seconds to 1%", "MiB"], header=True)
    runs = {}
    for size in [(name, count) for name in names or ["r07.5"] for count in (125, 250, 500, 1000)]:
        with first_scenarios(*size) as given:
            run = stochastic(*given, "--gap", GAP, "--time-limit", LIMIT)
            runs[size] = f"{run.seconds:.1f}", f"{run.mebibytes:.0f}"
    for size, cells in runs.items():
        with first_scenarios(*size) as given:
            print_row([*size, f"{1000 * round_seconds(*given):.0f}", *cells])


def cluster(names: list[str]) -> None:
    """Milliseconds for a round. The cluster is two processes on this machine."""
    from distributed import Client

    print_row(["instance", "scenarios", "one thread", "two threads", "two workers"], header=True)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        for name in names or ["r07.9"]:
            for count in (16, 64, 250, 1000):
                with first_scenarios(name, count) as given:
                    times = [round_seconds(*given, *way) for way in ((1, None), (2, None), (1, client))]
                print_row([name, count, *(f"{1000 * each:.0f}" for each in times)])


def main() -> None:
    tables = {each.__name__: each for each in (chance, thousand, growth, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["two_stage", *tables])
    parser.add_argument("names", nargs="*", help="instances; by default all")
    parser.add_argument("--only", choices=["auto", "HiGHS"], help="one side of two_stage")
    given = parser.parse_args()
    if given.table == "two_stage":
        two_stage(given.names, [given.only] if given.only else ["auto", "HiGHS"])
    else:
        tables[given.table](given.names)


if __name__ == "__main__":
    main()
