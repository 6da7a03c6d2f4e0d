"""Fixed-charge transportation: `auto` beside the hand-written standard model, on public files, and on a large tree.

python -m benchmarks.transport generated [SUPPLIERS ...]    the paper's generator, beside SCIP and HiGHS
python -m benchmarks.transport files [NAME ...]             public instances whose names start so
python -m benchmarks.transport tree [NODES]
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import DATA, ROOT, Measurement, measure, print_row, shifted_geometric_mean, solve

LIMIT = 60
OPTIONS = ("--time-limit", LIMIT, "--threads", 1)


def outcome(run: Measurement) -> str:
    gap = abs(1 - run.result["bound"] / run.result["objective"])
    return f"{run.seconds:.1f} s" if gap <= 2e-6 else f"gap {gap:.1%}"


def generated(folder: Path, *sizes: str) -> None:
    print_row(["suppliers", "r", "optimum", "auto", "HiGHS", "SCIP"], header=True)
    times = defaultdict(list)
    for suppliers in sizes or ("15", "20", "30"):
        for seed, ratio in enumerate((0.9, 0.95, 1.0)):
            path = folder / f"{suppliers}-{ratio}"
            options = "--suppliers", suppliers, "--ratio", ratio, "--seed", seed
            measure("-m", "netdsl", "generate", "transport", *options, "-o", path)
            runs = {"auto": solve("std.transport", path, *OPTIONS)}
            runs |= {
                name: measure("-m", "benchmarks.transport_baseline", name, path, LIMIT) for name in ("highs", "scip")
            }
            if max(r.result["bound"] for r in runs.values()) > min(r.result["objective"] for r in runs.values()) + 0.01:
                raise SystemExit(f"the three disagree on {path.name}")
            print_row([suppliers, ratio, f"{runs['auto'].result['objective']:g}", *map(outcome, runs.values())])
            for name, run in runs.items():
                times[name].append(min(run.seconds, LIMIT))
    print_row(["geometric mean of time + 1 s", "", "", *(f"{shifted_geometric_mean(t):.2f}" for t in times.values())])


def files(_: Path, *names: str) -> None:
    with (DATA / "expected.csv").open() as file:
        known = {
            Path(row["instance"]).name: float(row["value"]) for row in csv.DictReader(file) if "fctp" in row["instance"]
        }
    print_row(["instance", "objective", "over best known", "auto"], header=True)
    for path in sorted(path for path in (DATA / "fctp").iterdir() if path.name.startswith(names or "")):
        run = solve("std.transport", path, *OPTIONS)
        value = run.result["objective"]
        print_row(
            [
                path.stem,
                f"{value:.10g}",
                f"{value / known[path.name] - 1:.2%}" if path.name in known else "",
                outcome(run),
            ]
        )


def tree(folder: Path, nodes: str = "100000") -> None:
    """A random tree in the general form, with limits up to 100."""
    random, count = np.random.default_rng(0), int(nodes)
    child = np.arange(1, count)
    tables = {
        "nodes": ("id,weeks", np.arange(count), random.integers(1, 101, count)),
        "edges": (
            "from,to,profit,setup,closes_cycle",
            *(child, random.integers(child), random.integers(5, 40, count - 1), random.integers(200, 801, count - 1)),
            0 * child,
        ),
    }
    data = []
    for name, (header, *columns) in tables.items():
        np.savetxt(folder / f"{name}.csv", np.transpose(columns), "%d", ",", header=header, comments="")
        data += ["--data", f"labs.{name}={folder / name}.csv"]
    run = solve(ROOT / "examples" / "general_form.nd", *data)
    print_row(["nodes", "status", "time", "memory", "phases"], header=True)
    phases = ", ".join(f"{name} {seconds:.1f}" for name, seconds in run.result["seconds"].items())
    print_row([count, run.result["status"], f"{run.seconds:.1f} s", f"{run.mebibytes:.0f} MiB", phases])


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        {"generated": generated, "files": files, "tree": tree}[sys.argv[1]](Path(scratch), *sys.argv[2:])
