"""The rows that hold for each range of circuits that branching can leave on a corridor.

Let `a` be the corridor's paid circuits, `p` its flow, and `g` the flow that the angles drive through one circuit, which
lies between `L` and `U` in service. With `n` circuits, known to be between `lo` and `hi`, and `L <= 0 <= U` widened so:

    L n <= p <= U n                                                   always, and where `lo >= 1`
    L <= g <= U,    L (n - lo) <= p - lo g <= U (n - lo),    L (hi - n) <= hi g - p <= U (hi - n).

`n` is no variable: it is at most `min(free, hi) + a`, and at least `min(free, lo) + a`. Where `lo = hi` the rows are
the voltage law itself, and where `lo = 0` they leave the angles free. So there is no big-M.
"""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, ranges
from netdsl.matrix.linear import Linear
from netdsl.methods.grids.corridors import Corridors

RULES = 7  # rows for one range of one corridor
INTACT, SPARED, STRUCK = 0, 1, 2  # a corridor in the whole grid, during another's outage, and during its own

# Of one circuit: its susceptance, its flow at equal angles, and its least and greatest flow in service.
LAW = np.dtype([(name, float) for name in ("susceptance", "shifted", "least", "most")])

Family = tuple[Linear, Floats, Floats]  # rows, with their lower and upper limits


@dataclass(frozen=True, eq=False)
class Variables:
    """By corridor."""

    paid: Ints  # -1 where no circuit costs anything
    flow: Ints
    angles: Ints  # by (corridor, end)


def rule_rows(corridors: Corridors, variables: Variables, laws: np.ndarray, first: int) -> tuple[Ints, list[Family]]:
    """By (situation, corridor, lo, hi, rule) a row's number, counted from `first`, or -1; and the rows."""
    sizes = (corridors.most - corridors.least + 1)[: len(corridors.edge)]
    c, lo = np.repeat(np.arange(len(sizes)), sizes), ranges(corridors.least[: len(sizes)], sizes)
    sizes = corridors.most[c] - lo + 1
    c, lo, hi = np.repeat(c, sizes), np.repeat(lo, sizes), ranges(lo, sizes)
    depth, families = corridors.most.max(initial=0) + 1, []
    rules = np.full((len(laws), len(corridors.most), depth, depth, RULES), -1)
    for situation, law in enumerate(laws[:, c]):
        found = _rules(variables, c, law, *_counts(variables.paid[c], corridors.free[c], lo, hi, situation == STRUCK))
        for rule, (applies, body, lower, upper) in enumerate(found):
            rules[situation, c[applies], lo[applies], hi[applies], rule] = first + np.arange(applies.sum())
            lower, upper = np.broadcast_to(lower, len(c)), np.broadcast_to(upper, len(c))
            families.append((body[applies], lower[applies], upper[applies]))
            first += applies.sum()
    return rules, families


def _counts(paid: Ints, free: Ints, lo: Ints, hi: Ints, struck: bool) -> tuple[Ints, Ints, Linear, Linear]:
    """The range of circuits in service, and a lower and an upper bound on their number in terms of `a`."""
    a = Linear.of_columns(np.where(hi > free, paid, -1))
    at_least, at_most = a + np.minimum(free, lo), a + np.minimum(free, hi)
    if not struck:
        return lo, hi, at_least, at_most
    maybe_none = np.maximum(lo, np.minimum(free, hi)) == 0  # then `max(a - 1, 0)` is bounded by its chord
    at_most = at_most * np.where(maybe_none, 1 - 1 / np.maximum(hi, 1), 1.0) - 1.0 * ~maybe_none
    return np.maximum(lo - 1, 0), np.maximum(hi - 1, 0), at_least - 1.0, at_most


def _rules(
    variables: Variables, c: Ints, law: np.ndarray, lo: Ints, hi: Ints, at_least: Linear, at_most: Linear
) -> list[tuple[Bools, Linear, Floats | float, Floats | float]]:
    p, ends = Linear.of_columns(variables.flow[c]), variables.angles[c]
    g = (Linear.of_columns(ends[:, 0]) - Linear.of_columns(ends[:, 1])) * law["susceptance"] + law["shifted"]
    low, high = np.minimum(law["least"], 0), np.maximum(law["most"], 0)
    above, below, exact, ranged = p - g * lo, g * hi - p, (lo == hi) & (lo > 0), (lo < hi) & (lo > 0)
    open_ended = (lo == 0) & (np.bincount(at_most.row, minlength=len(c)) > 0)  # otherwise the flow's bounds say it all
    return [
        (lo > 0, g, law["least"], law["most"]),
        (ranged | exact, above - (at_most - lo) * (high * ranged), np.where(exact, 0.0, -np.inf), 0.0),
        (ranged, above - (at_most - lo) * low, 0.0, np.inf),
        (ranged, below - (hi - at_least) * high, -np.inf, 0.0),
        (ranged, below - (hi - at_least) * low, 0.0, np.inf),
        (open_ended, p - at_most * high, -np.inf, 0.0),
        (open_ended, p - at_most * low, 0.0, np.inf),
    ]
