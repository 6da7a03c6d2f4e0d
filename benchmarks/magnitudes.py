"""Counts right and wrong answers on random small models with extreme numbers, against enumeration.

python -m benchmarks.magnitudes [--models N] [--first SEED] [--kinds KIND ...]
"""

import argparse
from collections import Counter
from collections.abc import Mapping
from typing import Any

import netdsl
from benchmarks.harness import print_row
from tests.methods.magnitudes.flows import KINDS, extreme_flows
from tests.methods.magnitudes.grids import extreme_grid

VERDICTS = ("right", "forgiven", "unproved", "refused", "fault", "wrong")
TOLERANCE = 3e-6  # the gap, and the rounding of a solver's point
SECONDS = 120


def verdict(source: str, optimum: float | None, options: Mapping[str, Any]) -> tuple[str, str]:
    """`forgiven` is a checked solution beyond the exact optimum, by what the check forgives in continuous amounts."""
    try:
        result = netdsl.solve(source, threads=1, time_limit=SECONDS, **options)
    except netdsl.ModelError as mistake:
        return "refused", mistake.diagnostics[0].message
    except Exception as fault:
        return "fault", repr(fault)
    said = f"{result.status} {result.objective}, bound {result.bound}, for {optimum}"
    if optimum is None:
        return "forgiven" if result.verified else "right" if result.status == "infeasible" else "unproved", said
    sign = -1 if "\nmaximize" in source else 1

    def excess(value: float) -> float:
        return sign * (value - optimum) / (abs(optimum) or 1e-9)

    if result.status in ("infeasible", "unbounded") or (result.bound is not None and excess(result.bound) > TOLERANCE):
        return "wrong", said
    if result.status != "optimal" or result.objective is None:
        return "unproved", said
    error = excess(result.objective)
    return "wrong" if error > TOLERANCE else "forgiven" if error < -TOLERANCE else "right", said


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=100, help="of each kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kinds", nargs="+", default=[*KINDS, "grid"], choices=[*KINDS, "grid"])
    arguments = parser.parse_args()
    counts = {kind: Counter[str]() for kind in arguments.kinds}
    for seed in range(arguments.first, arguments.first + arguments.models):
        for kind, count in counts.items():
            case = extreme_grid(seed) if kind == "grid" else extreme_flows(seed, kind)
            for choice in case.choices:
                word, said = verdict(case.source, case.optimum, {**choice, "seed": seed % 5})
                count[word] += 1
                if word != "right":
                    print(f"{word}: {kind} {seed} {choice}: {said}", flush=True)
    print_row(["kind", "runs", *VERDICTS], header=True)
    for kind, count in [*counts.items(), ("all", sum(counts.values(), Counter[str]()))]:
        print_row([kind, count.total(), *(count[word] for word in VERDICTS)])


if __name__ == "__main__":
    main()
