"""Capacitated design: bounds beside the strong LP, designs beside the best known and the solvers, and large models.

python -m benchmarks.mcnd bounds 'r*' c33 c36
python -m benchmarks.mcnd designs 'c*' --seconds 60 [--baselines] [--method lagrangian]
python -m benchmarks.mcnd volume A1 A2 A3
python -m benchmarks.mcnd large H1 H2 H3 --seconds 580
"""

import argparse
import csv
import tempfile
from pathlib import Path
from statistics import fmean

import netdsl
from benchmarks.harness import DATA, measure, print_row, solve
from benchmarks.mcnd_by_hand import strong_lp
from netdsl.generators.mcnd import GROUPS, generate


def files(patterns: list[str]) -> list[Path]:
    return [path for pattern in patterns for path in sorted((DATA / "mcnd").glob(f"{pattern}.dow"))]


def best_known(path: Path) -> float:
    with (DATA / "expected.csv").open() as file:
        return next(float(row[3]) for row in csv.reader(file) if row[0] == f"mcnd/{path.name}")


def percent(value: float | None, reference: float) -> str:
    return "none" if value is None else f"{100 * (value / reference - 1):+.3f}%"


def bounds(options: argparse.Namespace) -> None:
    print_row(["instance", "strong LP", "Volume", "Bundle"], header=True)
    ratios = []
    for path in files(options.names):
        if relaxation := strong_lp(path, options.seconds):
            methods = (f"lagrangian(dual = {dual}, heuristic = false)" for dual in ("volume", "bundle"))
            found = [netdsl.solve("use std.mcnd", instance=path, method=method).bound for method in methods]
            ratios.append([bound / relaxation for bound in found])
            print_row([path.stem, f"{relaxation:.2f}", *(percent(bound, relaxation) for bound in found)])
    for name, summary in (("mean", fmean), ("lowest", min), ("highest", max)):
        print_row([f"{name} of {len(ratios)}", "", *(f"{100 * (summary(each) - 1):+.4g}%" for each in zip(*ratios))])


def designs(options: argparse.Namespace) -> None:
    solvers = ["highs", "scip"] if options.baselines else []
    print_row(["instance", "best known", "design", "bound", "seconds", *solvers], header=True)
    ratios = []
    for path in files(options.names):
        known, run = (
            best_known(path),
            solve("std.mcnd", path, "--time-limit", options.seconds, "--method", options.method),
        )
        others = [measure("-m", "benchmarks.mcnd_by_hand", path, name, options.seconds).result for name in solvers]
        own = [percent(run.result[key], known) for key in ("objective", "bound")]
        cells = [f"{percent(other['objective'], known)}, bound {percent(other['bound'], known)}" for other in others]
        print_row([path.stem, f"{known:.0f}", *own, f"{run.seconds:.1f}", *cells])
        ratios.append(run.result["objective"] / known)
    print_row([f"mean of {len(ratios)}", "", percent(fmean(ratios), 1), *[""] * (2 + len(solvers))])


def write_dow(name: str, folder: str) -> Path:
    edges, goods = generate(group=name[0], variant=int(name[1])).values()
    lines = [("MULTIGEN.DAT:",), GROUPS[name[0]][:3], *zip(*edges.values()), *zip(*goods.values())]
    path = Path(folder, f"{name}.dow")
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    return path


def generated(options: argparse.Namespace) -> None:
    method = "lagrangian(heuristic = false)" if options.what == "volume" else options.method
    print_row(["class", "C, F", "design", "bound", "gap", "seconds", "processor seconds", "MiB"], header=True)
    for name in options.names:
        with tempfile.TemporaryDirectory() as folder:
            run = solve("std.mcnd", write_dow(name, folder), "--time-limit", options.seconds, "--method", method)
        result, ratios = run.result, GROUPS[name[0]][3][int(name[1]) - 1]
        values = [f"{result[key]:.6g}" if result[key] else "" for key in ("objective", "bound")]
        gap = "" if result["gap"] is None else f"{result['gap']:.2%}"
        print_row([name, ratios, *values, gap, f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.mebibytes:.0f}"])


def main() -> None:
    tasks = {"bounds": bounds, "designs": designs, "volume": generated, "large": generated}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=tasks)
    parser.add_argument("names", nargs="+", help="patterns of .dow files, or a group's letter and a variant")
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--baselines", action="store_true", help="also run the hand-written model on HiGHS and SCIP")
    options = parser.parse_args()
    tasks[options.what](options)


if __name__ == "__main__":
    main()
