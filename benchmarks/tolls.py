"""Pricing beside the best published revenues, and interdiction beside the arc formulation on a solver.

python -m benchmarks.tolls pricing [PATTERN] [--time-limit 60] [--gap 1e-4] [--method mip]
python -m benchmarks.tolls interdiction
"""

import argparse
import re
import statistics
import tempfile
from pathlib import Path

from benchmarks.harness import DATA, MORE_DATA, gap_of, print_row, published, solve

ALBANY = """
param attacks = 3
param delay = 1000
network roads undirected {{
  edges = load("{folder}/Albany-Data.csv") with (from = row.start_node, to = row.end_node, length = row.arc_length)
}}
commodities trucks on roads = load("{folder}/albany-shipments.csv")
design hit on roads
flow x of trucks on roads
follower drivers routes x {{ shortest edge.length + delay * hit[edge] }}
constraint effort: sum(hit[e] for e in roads.edges) <= attacks
maximize drivers.total
"""


def pricing(pattern: str, options: list[object]) -> None:
    print_row(["instance", "published", "s", "revenue", "below it", "status", "gap", "s"], header=True)
    shortfalls = []
    for row in published("pricing"):
        if re.search(pattern, name := Path(row["instance"]).stem):
            run = solve("std.pricing", MORE_DATA / row["instance"], *options)
            revenue = run.result["objective"] or 0.0
            shortfalls.append(1 - revenue / float(row["value"]))
            found = f"{revenue:.1f}", f"{shortfalls[-1]:.2%}", run.result["status"], gap_of(run), f"{run.seconds:.1f}"
            print_row([name, row["value"], row["published_seconds"], *found])
    print(f"\nbelow the published revenues by {statistics.mean(shortfalls):.2%} on average")


def interdiction(options: list[object]) -> None:
    sides = [f"{side}: {what}" for side in ("auto", "mip") for what in ("total", "gap", "s")]
    print_row(["attacks", "delay", *sides], header=True)
    with tempfile.TemporaryDirectory() as scratch:
        (model := Path(scratch, "albany.nd")).write_text(ALBANY.format(folder=(DATA / "hazmat").as_posix()))
        for attacks, delay in ((3, 10), (3, 1000), (5, 10)):
            given = model, f"--set=attacks={attacks}", f"--set=delay={delay}", *options
            runs = [solve(*given, "--method", method) for method in ("auto", "mip")]
            cells = [(f"{run.result['objective'] or 0:.1f}", gap_of(run), f"{run.seconds:.1f}") for run in runs]
            print_row([attacks, delay, *cells[0], *cells[1]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["pricing", "interdiction"])
    parser.add_argument("pattern", nargs="?", default="", help="sought in the names of the instances")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--gap", type=float, default=1e-6)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--method", default="auto", help="for pricing")
    given = parser.parse_args()
    options = ["--time-limit", given.time_limit, "--gap", given.gap, "--threads", given.threads]
    if given.table == "pricing":
        pricing(given.pattern, [*options, "--method", given.method])
    else:
        interdiction(options)


if __name__ == "__main__":
    main()
