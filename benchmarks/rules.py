"""Models with one more rule each, beside a baseline checkout: one thread, one run after another.

python -m benchmarks.rules ['c49_*' ...] [--seconds 20] [--baseline CHECKOUT]
python -m benchmarks.rules --instance c37     the rules of c49 on another instance of the same set

Without a baseline, its column is the one that is recorded beside the models.
"""

import argparse
import csv
import tempfile
from fnmatch import fnmatch
from pathlib import Path
from statistics import fmean
from typing import Any

import netdsl
from benchmarks.harness import DATA, ROOT, measure, print_row

RULES = DATA.parent / "rules"
_MEASURED = """use std.mcnd
let passing[n in net.nodes] = sum(x[k, a] for k in goods if k.destination != n for a in n.incoming)
let edges = sum(open[e] for e in net.edges)"""


def gap(result: dict[str, Any]) -> float:
    """At most 100%, which is also that of a run without a design or a bound."""
    if result["objective"] in (None, "") or result["bound"] in (None, ""):
        return 1.0
    objective, bound = float(result["objective"]), float(result["bound"])
    return min(abs(objective - bound) / abs(objective), 1.0)


def sizes(instance: str) -> dict[str, float]:
    """What the rules' numbers are in proportion to, in the plain model's design."""
    lets = netdsl.solve(_MEASURED, DATA / "mcnd" / f"{instance}.dow", time_limit=5, threads=1).lets
    busiest = max(entry["value"] for entry in lets["passing"])
    return {"<= 14000": lets["build"], "<= 400": busiest, "<= 700": busiest, "+ 300": lets["build"] / lets["edges"]}


def transferred(names: list[str], instance: str, folder: Path) -> dict[str, Path]:
    own, other, paths = sizes("c49"), sizes(instance), {}
    for name in names:
        text = (RULES / f"{name}.nd").read_text().replace("../data/mcnd/c49", (DATA / "mcnd" / instance).as_posix())
        for number in own:
            word, value = number.split()
            text = text.replace(number, f"{word} {float(value) * other[number] / own[number]:.0f}")
        paths[name] = folder / f"{name}.nd"
        paths[name].write_text(text)
    return paths


def run(path: Path, seconds: float, checkout: Path) -> dict[str, Any]:
    done = measure("-m", "netdsl", "solve", path, "--threads", 1, "--time-limit", seconds, "--json", cwd=checkout)
    return done.result | {"seconds": done.seconds}


def cells(result: dict[str, Any] | None) -> list[str]:
    if result is None:
        return ["", ""]
    value = "none" if result["objective"] in (None, "") else f"{float(result['objective']):.7g}"
    return [
        value,
        f"proved in {float(result['seconds']):.1f} s" if result["status"] == "optimal" else f"{gap(result):.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--instance")
    parser.add_argument("--baseline", type=Path)
    options = parser.parse_args()
    with (RULES / "today.csv").open() as file:
        recorded = {row["model"]: row for row in csv.DictReader(file)}
    names = [name for name in recorded if any(fnmatch(name, pattern) for pattern in options.patterns)]
    print_row(["model", "rule", "design", "gap", "baseline's design", "its gap"], header=True)
    gaps = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: RULES / f"{name}.nd" for name in names}
        if options.instance:
            paths = transferred([name for name in names if name.startswith("c49_")], options.instance, Path(folder))
        for name, path in paths.items():
            own, baseline = run(path, options.seconds, ROOT), None if options.instance else recorded[name]
            baseline = run(path, options.seconds, options.baseline) if options.baseline else baseline
            kind = recorded[name]["kind"]
            print_row([name.replace("c49", options.instance or "c49"), kind, *cells(own), *cells(baseline)])
            gaps += [(gap(own), baseline and gap(baseline))] * (kind == "binding")
    if gaps:
        means = ["" if None in each else f"{fmean(each):.1%}" for each in zip(*gaps)]
        print_row([f"mean of {len(gaps)}", "binding", "", means[0], "", means[1]])


if __name__ == "__main__":
    main()
