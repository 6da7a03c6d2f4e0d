"""Library models on public instances, whole process, beside the published values.

Arguments choose the instances by the start of their path, such as `steiner` or `sndlib/dfn`.
"""

import argparse
import csv

from benchmarks.harness import DATA, print_row, solve

# MIPLIB's dfn-gwin-UUM is this network with undirected links and demands, and modular capacities.
DFN_GWIN = {"instance": "sndlib/dfn-gwin.txt", "model": "std.telecom", "params": "", "value": "38752"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("starts", nargs="*", default=["matpower", "steiner", "fctp/ran", "sndlib"])
    parser.add_argument("--time-limit", default="300")
    parser.add_argument("--strategy", help="the baseline is `weak`: the plain formulation, handed to the solver")
    options = parser.parse_args()
    with (DATA / "expected.csv").open() as file:
        rows = [row for row in [*csv.DictReader(file), DFN_GWIN] if row["instance"].startswith(tuple(options.starts))]
    print_row(["instance", "model", "published", "status", "objective", "bound", "s", "processor s"], header=True)
    for row in rows:
        flags = [f"--set={setting}" for setting in row["params"].split()]
        flags += [f"--strategy={options.strategy}"] if options.strategy else []
        run = solve(row["model"], DATA / row["instance"], "--threads=1", "--time-limit", options.time_limit, *flags)
        values = ("" if run.result[key] is None else f"{run.result[key]:.8g}" for key in ("objective", "bound"))
        times = (f"{seconds:.1f}" for seconds in (run.seconds, run.cpu_seconds))
        print_row([row["instance"], row["model"], row["value"], run.result["status"], *values, *times])


if __name__ == "__main__":
    main()
