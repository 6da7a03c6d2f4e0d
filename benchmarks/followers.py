"""Followers: `auto` and the papers' methods beside the printed Bellman model. One thread; seconds are whole processes.

python -m benchmarks.followers speed [--seed N] [--only TEXT]    the six shapes at 45 degrees: the files, or generated
python -m benchmarks.followers designs                           all twelve files with a limit of 5 s, and Albany
python -m benchmarks.followers profile                           every exact method, as a performance profile
python -m benchmarks.followers thesis                            Gonzalez's bounds and heuristics
"""

import argparse
import math
import re
import tempfile
from pathlib import Path

from benchmarks.harness import DATA, Measurement, measure, print_row, shifted_geometric_mean, solve

SHAPES = ["n10-d0.5-k15", "n10-d0.7-k15", "n20-d0.3-k20", "n20-d0.5-k20", "n30-d0.3-k15", "n30-d0.5-k15"]
SMALL = [f"{shape}-a{angle}" for shape in ("n10-d0.5-k15", "n20-d0.3-k15") for angle in (5, 25, 45, 85)]
STRATEGIES = {
    "B&B1": "bigm",
    "B&B2": "bellman",
    "KVV": "bigm(form=kvv)",
    "duality": "duality",
    "CP1": "lazy(cuts=path, loop=iterative)",
    "CP2": "lazy(cuts=cycle_vars)",
    "CP3": "lazy(cuts=cycle, loop=iterative)",
    "B&C1": "lazy(cuts=path)",
    "B&C2": "lazy(cuts=cycle)",
}
FACTORS = (1, 1.5, 2, 4, 8, 16)


def generated(name: str, seed: int, folder: Path) -> Path:
    values = zip(("--nodes", "--density", "--commodities", "--angle"), re.findall(r"[\d.]+", name))
    options = [word for pair in values for word in pair]
    measure("-m", "netdsl", "generate", "user_optimal", *options, "--seed", seed, "-o", folder / name)
    return folder / name


def ours(instance: Path, limit: float, *options: str) -> Measurement:
    return solve("std.user_optimal", instance, "--threads", 1, "--time-limit", limit, *options)


def by_hand(instance: Path, limit: float) -> dict[str, Measurement]:
    solvers = {"SCIP": "scip", "HiGHS": "highs"}
    return {f"by hand, {name}": measure("-m", "benchmarks.bellman_by_hand", instance, solver, limit)
            for name, solver in solvers.items()}  # fmt: skip


def time_to_prove(runs: dict[str, Measurement]) -> dict[str, float]:
    optima = [run.result["objective"] for run in runs.values() if run.result["status"] == "optimal"]
    if optima and max(optima) - min(optima) > 1e-5 * max(optima):
        raise SystemExit(f"the optima differ: {optima}")
    return {name: run.seconds if run.result["status"] == "optimal" else math.inf for name, run in runs.items()}


def cell(run: Measurement) -> str:
    status, objective = run.result["status"], run.result["objective"]
    if status == "optimal":
        return f"{run.seconds:.1f}"
    return "no design" if objective is None else f"stopped at {objective:.0f}"


def speed(instances: list[Path], limit: float = 60) -> None:
    print_row(["instance", "optimum", "auto", "by hand, SCIP", "by hand, HiGHS"], header=True)
    auto, better = [], []
    for instance in instances:
        runs = {"auto": ours(instance, limit), **by_hand(instance, limit)}
        mine, *others = (min(seconds, limit) for seconds in time_to_prove(runs).values())
        auto, better = [*auto, mine], [*better, min(others)]
        print_row([instance.name, f"{runs['auto'].result['objective']:.0f}", *map(cell, runs.values())])
    means = shifted_geometric_mean(auto), shifted_geometric_mean(better)
    print(f"geometric mean of times plus 1 s: auto {means[0]:.2f}, the better baseline {means[1]:.2f}")


def designs() -> None:
    print_row(["instance", "status", "objective", "seconds", "MiB"], header=True)
    runs = {instance.name: ours(instance, 5) for instance in sorted((DATA / "user_optimal").iterdir())}
    for count in (11, 25):
        runs[f"Albany, {count}"] = solve(DATA / "hazmat" / "albany.nd", "--set", f"shipments={count}", "--threads", 1)
    for name, run in runs.items():
        figures = f"{run.result['objective']:.9g}", f"{run.seconds:.1f}", f"{run.mebibytes:.0f}"
        print_row([name, run.result["status"], *figures])


def profile(instances: list[Path], limit: float = 10) -> None:
    """For each method, on how many instances it was within each factor of the fastest."""
    times = []
    for instance in instances:
        named = {name: ours(instance, limit, "--strategy", strategy) for name, strategy in STRATEGIES.items()}
        times.append(time_to_prove({"auto": ours(instance, limit), **named, **by_hand(instance, limit)}))
    print_row(["method", *(f"{factor}x" for factor in FACTORS), "proved", "mean"], header=True)
    for name in times[0]:
        ratios = [row[name] / min(row.values()) for row in times if row[name] < math.inf]
        mean = shifted_geometric_mean(min(row[name], limit) for row in times)
        print_row([name, *(sum(ratio <= factor for ratio in ratios) for factor in FACTORS), len(ratios), f"{mean:.2f}"])


def thesis(instances: list[Path], limit: float = 15) -> None:
    """Each bound or design as a percentage of the optimum."""
    methods = {"column_generation": "bound", "lbound": "bound", "grasp": "objective", "vfhlb": "objective"}
    print_row(["instance", *methods], header=True)
    for instance in instances:
        optimum = ours(instance, 60).result["objective"]
        runs = {method: ours(instance, limit, "--method", method) for method in methods}
        cells = [f"{100 * run.result[methods[m]] / optimum:.1f}% in {run.seconds:.1f} s" for m, run in runs.items()]
        print_row([instance.name, *cells])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=["speed", "designs", "profile", "thesis"])
    parser.add_argument("--seed", type=int, help="generate the instances instead of reading the files")
    parser.add_argument("--only", default="", help="a pattern that the instances' names must hold")
    arguments = parser.parse_args()
    seed = 0 if arguments.table == "profile" and arguments.seed is None else arguments.seed
    names = SMALL if arguments.table == "profile" else [f"{shape}-a45" for shape in SHAPES]
    with tempfile.TemporaryDirectory() as folder:
        ours(generated("n20-d0.5-k20-a45", 0, Path(folder) / "warm"), 120)  # fills Numba's cache
        if arguments.table == "designs":
            designs()
            return
        instances = [
            DATA / "user_optimal" / name if seed is None else generated(name, seed, Path(folder))
            for name in names
            if re.search(arguments.only, name)
        ]
        {"speed": speed, "profile": profile, "thesis": thesis}[arguments.table](instances)


if __name__ == "__main__":
    main()
