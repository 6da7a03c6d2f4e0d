"""What the benchmarks share: timing a whole process, the shifted geometric mean and a Markdown table."""

import csv
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("NETDSL_DATA", ROOT.parent / "shared" / "data"))
MORE_DATA = DATA.parent / "more-data"


@dataclass(frozen=True)
class Measurement:
    seconds: float
    cpu_seconds: float
    mebibytes: float
    output: str

    @property
    def result(self) -> dict[str, Any]:
        return json.loads(self.output)


def measure(*arguments: object, cwd: Path = ROOT) -> Measurement:
    """Run `python ARGUMENTS` and take its wall time, processor time and peak memory."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], cwd=cwd, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 1):
        raise SystemExit(f"{arguments} ended with status {child.returncode}")
    return Measurement(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def solve(*arguments: object) -> Measurement:
    return measure("-m", "netdsl", "solve", *arguments, "--json")


def gap_of(run: Measurement) -> str:
    return "none" if (gap := run.result["gap"]) is None else f"{gap:.1%}"


def published(folder: str) -> list[dict[str, str]]:
    """The known values of the instances in this folder of `MORE_DATA`."""
    with (MORE_DATA / "expected.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["instance"].startswith(f"{folder}/")]


def shifted_geometric_mean(seconds: Iterable[float]) -> float:
    """The geometric mean of the times plus 1 s."""
    logarithms = [math.log(value + 1) for value in seconds]
    return math.exp(sum(logarithms) / len(logarithms))


def print_row(cells: Sequence[object], header: bool = False) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|" + "---|" * len(cells), flush=True)
