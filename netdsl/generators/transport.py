"""The random fixed-charge transportation instances of Angulo and Van Vyve (section 4), for `std.transport`."""

import math

import numpy as np

from netdsl.arrays import Ints
from netdsl.diagnostics import error

_MOST_SUPPLIERS = 3000
_MOST_AMOUNT = 10**9


def generate(
    *, suppliers: int = 30, largest: int = 20, ratio: float = 1.0, seed: int = 0
) -> dict[str, dict[str, np.ndarray]]:
    """Fixed-charge transportation after Angulo and Van Vyve, with as many customers as suppliers.

    Supplies and demands are whole numbers from 1 to LARGEST (the paper's B), raised in turn until total demand is RATIO
    (r) times total supply. Every supplier reaches every customer, at a fixed cost from 200 to 800 and no cost per unit.
    """
    if not 1 <= suppliers <= _MOST_SUPPLIERS:
        raise error("option", f"cannot make {suppliers} suppliers", hint=f"give 1 to {_MOST_SUPPLIERS:,}")
    if not 1 <= largest <= _MOST_AMOUNT:
        raise error("option", f"the largest amount cannot be {largest}", hint=f"give 1 to {_MOST_AMOUNT:,}")
    if not 1 / largest <= ratio <= 1:
        hint = f"give a ratio from 1 / {largest} to 1, since each demand is at least 1 and must be met"
        raise error("option", f"total demand cannot be {ratio:g} times total supply", hint=hint)
    random = np.random.default_rng(seed)
    supply, demand = random.integers(1, largest + 1, size=(2, suppliers))
    supply = _moved(supply, max(math.ceil(demand.sum() / ratio - 1e-9), supply.sum()), largest)
    demand = _moved(demand, math.ceil(ratio * supply.sum() - 1e-9), largest)
    ids = np.array([f"{kind}{number + 1}" for kind in "SC" for number in range(suppliers)], dtype=object)
    tail, head = np.indices((suppliers, suppliers)).reshape(2, -1)
    fixed = random.integers(200, 801, size=len(tail))
    return {
        "nodes": {"id": ids, "supply": np.r_[supply, 0 * demand], "demand": np.r_[0 * supply, demand]},
        "edges": {"from": ids[tail], "to": ids[suppliers + head], "cost": 0 * fixed, "fixed": fixed},
    }


def _moved(values: Ints, total: int, largest: int) -> Ints:
    """Moves the values by 1 in turn, within 1 to `largest`, until they add up to `total` or none can move."""
    values, way = values.copy(), 1 if total > values.sum() else -1
    while (missing := abs(total - values.sum())) and (room := largest - values if way > 0 else values - 1).any():
        movable = np.flatnonzero(room)
        values[movable[:missing]] += way * max(min(missing // len(movable), room[movable].min()), 1)
    return values
