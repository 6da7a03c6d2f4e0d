"""Traffic assignment beside AequilibraE, and road design beside the published designs.

python -m benchmarks.congestion assignment [--peer PYTHON]
python -m benchmarks.congestion design [PATTERN] [--time-limit 30]
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import MORE_DATA, ROOT, gap_of, print_row, published, solve

FACTORS = {"ChicagoSketch": (0.02, 0.04)}  # of tolls and distances, as the data's source has them
PEER_GAP = 1e-6


def assignment(peer: str, threads: int) -> None:
    ours = ["Beckmann error", "gap", "search s", "process s", "MiB"]
    print_row(["network", *ours, "AequilibraE gap", "its search s"], header=True)
    for row in (row for row in published("traffic") if row["setting"].startswith("Beckmann")):
        path = MORE_DATA / row["instance"]
        toll, distance = FACTORS.get(name := path.name.split("_")[0], (0, 0))
        params = f"--set=toll_factor={toll}", f"--set=distance_factor={distance}"
        run = solve("std.assignment", path, *params, "--threads", threads)
        result = run.result
        found = result["equilibria"]["drivers"]
        cells = [f"{abs(found['potential'] / float(row['value']) - 1):.0e}", f"{found['relative_gap']:.0e}"]
        cells += [f"{result['seconds']['search']:.2f}", f"{run.seconds:.1f}", f"{run.mebibytes:.0f}"]
        command = [peer, ROOT / "benchmarks/congestion_baseline.py", path, *map(str, (PEER_GAP, toll, distance))]
        other = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
        print_row([name, *cells, f"{other['gap']:.0e}", f"{other['seconds']:.2f}"])


def design(pattern: str, seconds: float, threads: int) -> None:
    """The pattern is sought in the instance's name and setting, as in `SF_DNDP_10_1 budget=25% demand=100%`."""
    print_row(["instance", "budget", "demand", "published", "s", "total / 1000", "status", "gap", "s"], header=True)
    for row in published("road_design"):
        name, (budget, demand) = Path(row["instance"]).stem, re.findall(r"=(\d+)%", row["setting"])[:2]
        if re.search(pattern, f"{name} {row['setting']}"):
            params = f"--set=budget={int(budget) / 100}", f"--set=demand_scale={int(demand) / 100}"
            options = "--threads", threads, "--time-limit", seconds
            run = solve("std.road_design", MORE_DATA / row["instance"], *params, *options)
            found = f"{run.result['objective'] / 1000:.1f}", run.result["status"], gap_of(run), f"{run.seconds:.1f}"
            print_row([name, f"{budget}%", f"{demand}%", row["value"], row["published_seconds"], *found])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["assignment", "design"])
    parser.add_argument("pattern", nargs="?", default="demand=100%")
    parser.add_argument("--peer", default=sys.executable, help="a Python that has AequilibraE 2")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    if given.table == "assignment":
        assignment(given.peer, given.threads)
    else:
        design(given.pattern, given.time_limit, given.threads)


if __name__ == "__main__":
    main()
