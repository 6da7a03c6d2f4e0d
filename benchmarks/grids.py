"""Every method for grids beside the hand-written disjunctive model: whole processes, on one thread.

python -m benchmarks.grids [--instances A,B] [--runs auto,highs,...] [--time-limit SECONDS]
"""

import argparse
from typing import Any

from benchmarks.harness import DATA, Measurement, measure, print_row, solve

INSTANCES = {
    "garver": ("garver6",),
    "ieee24": ("ieee24",),
    "ieee24-redesign": ("ieee24", "redesign=true"),
    "brazil": ("south_brazil46",),
    "brazil-fixed": ("south_brazil46", "redispatch=false"),
    "brazil-redesign": ("south_brazil46", "redesign=true"),
    "brazil-redesign-fixed": ("south_brazil46", "redesign=true", "redispatch=false"),
    "ieee24-secure": ("ieee24", "secure=true"),
}
METHODS = {
    "auto": (),
    "bigm": ("--strategy", "bigm"),
    "lazy": ("--strategy", "lazy"),
    "benders": ("--method", "benders"),
    "ring_search": ("--method", "ring_search"),
}
BASELINES = ("highs", "scip")


def run(name: str, instance: str, seconds: float) -> Measurement:
    folder, *settings = INSTANCES[instance]
    if name in BASELINES:
        return measure("-m", "benchmarks.grids_baseline", name, DATA / "tep" / folder, seconds, *settings)
    options = [part for setting in settings for part in ("--set", setting)]
    return solve("std.tep", DATA / "tep" / folder, *options, *METHODS[name], "--threads", 1, "--time-limit", seconds)


def cell(measured: Measurement) -> str:
    """The time of a proof, or else the best plan and the bound."""
    result: dict[str, Any] = measured.result
    objective, bound = ("none" if result[key] is None else f"{result[key]:.0f}" for key in ("objective", "bound"))
    if result["status"] == "optimal":
        return f"{objective} in {measured.seconds:.1f} s, {measured.mebibytes:.0f} MiB"
    return f"{objective}, bound {bound}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", default=",".join(INSTANCES))
    parser.add_argument("--runs", default=",".join([*METHODS, *BASELINES]))
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    runs = arguments.runs.split(",")
    print_row(["instance", *runs], header=True)
    for instance in arguments.instances.split(","):
        print_row([instance, *(cell(run(name, instance, arguments.time_limit)) for name in runs)])


if __name__ == "__main__":
    main()
