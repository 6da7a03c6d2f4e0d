"""Evaluates time curves, and their conjugates for the bounds."""

import numpy as np

from netdsl.methods.congestion.kernels.records import ADD, BASE, MULTIPLY, POWER, SCALE, WEIGHT, Curves, Traffic
from netdsl.methods.kernels import inner, kernel

_NUDGE = 1e-5  # of the load, for a program's slope
_HUGE = 1e200  # an overflow would read as a closed arc
_SECTIONS = 100  # each keeps two thirds of the interval


@inner
def _run(curves: Curves, row: int, load: float) -> float:
    registers, count = curves.registers, curves.constants.shape[1]
    registers[0] = load
    for i in range(count):
        registers[1 + i] = curves.constants[row, i]
    value = 0.0
    for step in range(len(curves.program)):
        operation = curves.program[step, 0]
        left, right = registers[curves.program[step, 1]], registers[curves.program[step, 2]]
        value = left + right if operation == ADD else left * right if operation == MULTIPLY else left**right
        registers[1 + count + step] = value = min(value, _HUGE)
    return value


@inner
def _follow_program(curves: Curves, traffic: Traffic, arc: int) -> None:
    """The cost is `base + weight * time + power * load * time'`, so that it can also be a marginal cost."""
    shape, load = curves.shape, traffic.load[arc]
    time = _run(curves, arc, shape[arc, SCALE] * load)
    rise = (_run(curves, arc, shape[arc, SCALE] * load * (1 + _NUDGE)) - time) / _NUDGE
    traffic.cost[arc] = shape[arc, BASE] + shape[arc, WEIGHT] * time + shape[arc, POWER] * rise
    steepening = 1 + max(rise / time, 1.0) if time > 0 else 1.0
    traffic.slope[arc] = (shape[arc, WEIGHT] + shape[arc, POWER] * steepening) * rise / load if load > 0 else 0.0


@inner
def set_load(curves: Curves, traffic: Traffic, arc: int, load: float) -> None:
    """An empty arc counts as flat, also where its curve starts vertically: the step that loads it is safeguarded."""
    traffic.load[arc] = load
    if len(curves.program):
        _follow_program(curves, traffic, arc)
        return
    shape = curves.shape
    ratio, power = shape[arc, SCALE] * load, shape[arc, POWER]
    delay = shape[arc, WEIGHT] * min((ratio * ratio) * (ratio * ratio) if power == 4 else ratio**power, _HUGE)
    traffic.cost[arc] = shape[arc, BASE] + delay
    traffic.slope[arc] = power * delay / load if load > 0 else 0.0


@kernel
def surpluses(curves: Curves, price: np.ndarray, total: float, potential: float, most: float, out: np.ndarray) -> None:
    """By row, no less than `price * x - total * x * time(x) - potential * integral(time)` for any x up to `most`.

    A program takes no weight on the integral.
    """
    shape = curves.shape
    for row in range(len(price)):
        out[row] = 0.0
        if shape[row, BASE] == np.inf:
            continue
        if len(curves.program):
            low, high = 0.0, most
            for _ in range(_SECTIONS):  # `x * time(x)` is convex for every curve that the language admits
                left, right = (2 * low + high) / 3, (low + 2 * high) / 3
                gain = left * (price[row] - total * _run(curves, row, left))
                if gain < right * (price[row] - total * _run(curves, row, right)):
                    low = left
                else:
                    high = right
            out[row] = high * max(price[row] - total * _run(curves, row, low), 0.0)
            continue
        margin, power = price[row] - (total + potential) * shape[row, BASE], shape[row, POWER]
        weight = shape[row, WEIGHT] * (total * (power + 1) + potential)
        if margin > 0 and weight > 0:
            load = min((margin / weight) ** (1 / power) / shape[row, SCALE], most)
            out[row] = load * (margin - weight * (shape[row, SCALE] * load) ** power / (power + 1))
        elif margin > 0:
            out[row] = margin * most
