"""The points of a sweep."""

import csv
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from netdsl.diagnostics import ModelError, error

MOST_RUNS = 100_000

_NUMBER = r"\s*([+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")


@dataclass(frozen=True)
class Point:
    instance: Path | None
    params: dict[str, str]  # as on the command line; the binder knows each one's type

    def __str__(self) -> str:
        parts = [*([str(self.instance)] if self.instance else []), *map("=".join, self.params.items())]
        return " ".join(parts)


def grid(instances: Sequence[Path], varied: Mapping[str, str]) -> list[Point]:
    axes = {name: values_of(name, text) for name, text in varied.items()}
    places: list[Path | None] = list(dict.fromkeys(instances)) or [None]
    if (count := len(places) * math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise _too_many(count)
    return [Point(place, dict(zip(axes, values))) for place in places for values in itertools.product(*axes.values())]


def values_of(name: str, text: str) -> list[str]:
    """Values between commas, each a single one or a range `LOW..HIGH[:STEP]` with both ends."""
    values = []
    for item in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), None) or [""]:
        if not item.strip():
            raise error("option", f"`--vary {name}={text}` has an empty value", None, f"write {name}=10,20,50")
        values += _range(name, match) if (match := _RANGE.fullmatch(item)) else [item.strip()]
    return list(dict.fromkeys(values))


def _range(name: str, match: re.Match[str]) -> list[str]:
    """In decimal arithmetic, so that steps of 0.1 reach 0.3."""
    low, high, step = Decimal(match[1]), Decimal(match[2]), Decimal(match[3] or 1)
    if step <= 0 or high < low:
        raise error(
            "option", f"the range `{match[0]}` of `{name}` is empty or endless", None, f"write {name}=0..100:25"
        )
    if (count := int((high - low) / step) + 1) > MOST_RUNS:
        raise _too_many(count)
    return [f"{(low + index * step).normalize():f}" for index in range(count)]


def _too_many(count: int) -> ModelError:
    message = f"the sweep would have {Decimal(count):.3g} runs; the limit is {MOST_RUNS:,}"
    return error("limit", message, None, "take larger steps")
