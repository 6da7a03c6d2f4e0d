"""The chart of the best solution and the bound over time, as coordinates for the report."""

import math
from typing import NamedTuple

import numpy as np

from netdsl.methods.answer import Answer
from netdsl.views.wording import number, total_seconds

LEFT, RIGHT, TOP, BOTTOM = 72, 508, 12, 172


class Series(NamedTuple):
    name: str
    path: str  # an SVG path
    end: float  # the height of its last value


class Chart(NamedTuple):
    series: list[Series]
    times: list[tuple[float, str]]  # ticks, each a position and its label
    values: list[tuple[float, str]]
    box: tuple[int, int, int, int] = (LEFT, RIGHT, TOP, BOTTOM)


def history_chart(answer: Answer) -> Chart | None:
    duration = max(total_seconds(answer), *(point.seconds for point in answer.history), 1e-3)
    steps = {name: _steps(answer, name, duration) for name in ("bound", "objective")}
    steps = {name: points for name, points in steps.items() if points}
    if not steps:
        return None
    low, high = _value_range(list(steps.values()))

    def across(seconds: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * seconds / duration, 1)

    def up(value: float) -> float:
        return round(float(np.clip(BOTTOM - (BOTTOM - TOP) * (value - low) / (high - low), -50, BOTTOM + 50)), 1)

    series = []
    for name, points in steps.items():
        moves = "".join(f"H{across(seconds)}V{up(value)}" for seconds, value in points[1:])
        series.append(Series(name, f"M{across(points[0][0])} {up(points[0][1])}{moves}", up(points[-1][1])))
    times = [(across(tick), f"{number(tick)} s") for tick in _ticks(0, duration)]
    return Chart(series, times, [(up(tick), number(tick, 9)) for tick in _ticks(low, high)])


def _steps(answer: Answer, name: str, duration: float) -> list[tuple[float, float]]:
    if (final := getattr(answer, name)) is None:
        return []
    points = [(point.seconds, value) for point in answer.history if (value := getattr(point, name)) is not None]
    return [*points, (duration, final)]


def _value_range(series: list[list[tuple[float, float]]]) -> tuple[float, float]:
    """A wild first value runs off the chart, so that it does not flatten the rest."""
    finals = [points[-1][1] for points in series]
    reach = max(map(abs, finals)) or math.inf
    values = np.clip([value for points in series for _, value in points], min(finals) - reach, max(finals) + reach)
    spread = float(np.ptp(values))
    margin = 0.08 * spread if spread > 1e-6 * abs(finals[0]) else 0.1 * abs(finals[0]) or 1.0
    return float(values.min()) - margin, float(values.max()) + margin


def _ticks(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= (high - low) / 7.001)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
