"""Whole-process time and memory of writing the strong model as an LP file, beside linopy, and of a tiny solve.

python -m benchmarks.compile_speed [--repeats N]
"""

import argparse
import compileall
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.harness import DATA, ROOT, Measurement, measure, print_row, solve

INSTANCES = DATA / "mcnd"


def with_more_commodities(instance: Path, factor: int, folder: Path) -> Path:
    title, counts, *rows = (line for line in instance.read_text().splitlines() if line.strip())
    nodes, arcs, commodities = map(int, counts.split())
    larger = folder / f"{instance.stem}-times-{factor}.dow"
    lines = [title, f"{nodes} {arcs} {commodities * factor}", *rows[:arcs], *rows[arcs : arcs + commodities] * factor]
    larger.write_text("\n".join(lines) + "\n")
    return larger


def writers(instance: Path, folder: Path) -> list[Callable[[], Measurement]]:
    ours = ("compile", "std.mcnd", instance, "--strategy", "strong", "--emit", "lp", "-o", folder / "netdsl.lp")
    return [
        lambda: measure("-m", "netdsl", *ours),
        lambda: measure("-m", "benchmarks.linopy_mcnd", instance, folder / "linopy.lp"),
    ]


def confirm_same_model(folder: Path) -> None:
    """In a process of its own, since a child's peak memory starts from its parent's."""
    for write in writers(INSTANCES / "r04.3.dow", folder):
        write()
    script = "import sys, highspy; h = highspy.Highs(); h.silent(); h.readModel(sys.argv[1]); h.run()\n"
    script += "print(round(h.getObjectiveValue(), 4))"
    optima = {measure("-c", script, folder / name).output for name in ("netdsl.lp", "linopy.lp")}
    if len(optima) != 1:
        raise SystemExit(f"the two files have different optima: {optima}")


def medians(runs: list[Callable[[], Measurement]], repeats: int) -> list[tuple[float, float]]:
    """Seconds and MiB. The runs take turns, so that all meet the same load on the machine."""
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [
        (statistics.median(each.seconds for each in column), statistics.median(each.mebibytes for each in column))
        for column in zip(*rounds)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    compileall.compile_dir(ROOT / "netdsl", quiet=1)  # as installing does, and has done for linopy
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        confirm_same_model(folder)
        print_row(["instance", "netdsl s", "linopy s", "speed-up", "netdsl MiB", "linopy MiB"], header=True)
        for instance in (INSTANCES / "c64.dow", with_more_commodities(INSTANCES / "c64.dow", 10, folder)):
            (ours, our_memory), (theirs, their_memory) = medians(writers(instance, folder), repeats)
            times = (f"{value:.2f}" for value in (ours, theirs, theirs / ours))
            print_row([instance.stem, *times, f"{our_memory:.0f}", f"{their_memory:.0f}"])
    print()
    print_row(["tiny model", "solve s"], header=True)
    for case in ("design_split", "follower", "grid_redesign", "transport_tree"):
        ((seconds, _),) = medians([lambda case=case: solve(ROOT / "tests" / "cases" / f"{case}.nd")], repeats)
        print_row([case, f"{seconds:.2f}"])


if __name__ == "__main__":
    main()
