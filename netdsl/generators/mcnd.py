"""Random capacitated design instances for `std.mcnd`, in the sizes of Shibasaki et al. (2021)."""

import math

import numpy as np

from netdsl import limits
from netdsl.arrays import Ints
from netdsl.diagnostics import error

# Nodes, arcs, commodities, and the (capacity ratio, fixed ratio) of each of the group's three classes.
GROUPS = {
    "A": (100, 1000, 2000, ((10, 0.5), (8, 0.5), (14, 0.5))),
    "B": (100, 1000, 500, ((10, 10), (6, 10), (14, 10))),
    "C": (100, 1000, 800, ((2, 10), (2, 0.001), (14, 0.001))),
    "D": (100, 1200, 1000, ((1, 20), (14, 12), (20, 0.001))),
    "E": (100, 2000, 2000, ((1, 20), (1, 0.001), (20, 0.001))),
    "F": (100, 5000, 7000, ((1, 20), (1, 0.001), (20, 20))),
    "G": (100, 8000, 8000, ((20, 0.001), (1, 0.001), (20, 20))),
    "H": (200, 12000, 10000, ((1, 20), (1, 0.001), (20, 20))),
}


def generate(
    *,
    group: str = "A",
    variant: int = 1,
    nodes: int = 0,
    arcs: int = 0,
    commodities: int = 0,
    capacity_ratio: float = 0.0,
    fixed_ratio: float = 0.0,
    seed: int = 0,
) -> dict[str, dict[str, np.ndarray]]:
    """A capacitated design instance for std.mcnd, from one of the groups A to H of Shibasaki et al.

    The variant, 1 to 3, picks one of the group's classes. Any other option above 0 replaces the group's value.
    With T the total demand, the capacity ratio is T / mean capacity, and the fixed ratio is
    mean fixed cost / (T * mean unit cost).
    """
    if group.upper() not in GROUPS:
        raise error("option", f"there is no group `{group}`", hint=f"the groups are {', '.join(GROUPS)}")
    if variant not in (1, 2, 3):
        raise error("option", f"there is no variant {variant}", hint="each group has the variants 1, 2 and 3")
    if not all(0 <= value < math.inf for value in (nodes, arcs, commodities, capacity_ratio, fixed_ratio, seed)):
        raise error("option", "sizes, ratios and the seed must be finite and not negative")
    usual = GROUPS[group.upper()]
    nodes, arcs, commodities = nodes or usual[0], arcs or usual[1], commodities or usual[2]
    tightness, weight = capacity_ratio or usual[3][variant - 1][0], fixed_ratio or usual[3][variant - 1][1]
    _check_sizes(nodes, arcs, commodities)
    random = np.random.default_rng(seed)
    tail, head = _connected_arcs(random, nodes, arcs)
    origin, destination = _ends(random.choice(nodes * (nodes - 1), commodities, replace=False), nodes)
    demand, cost = random.integers(10, 101, commodities), random.integers(10, 101, arcs)
    capacity = _with_mean(random.uniform(50, 150, arcs), demand.sum() / tightness)
    fixed = _with_mean(random.uniform(10, 100, arcs), weight * demand.sum() * cost.mean())
    return {
        "edges": {"from": tail + 1, "to": head + 1, "cost": cost, "capacity": capacity, "fixed": fixed},
        "commodities": {"origin": origin + 1, "destination": destination + 1, "demand": demand},
    }


def _check_sizes(nodes: int, arcs: int, commodities: int) -> None:
    pairs = nodes * (nodes - 1)
    if max(arcs, commodities) > limits.TABLE_ROWS // 10:
        raise error("limit", f"at most {limits.TABLE_ROWS // 10:,} arcs and as many commodities can be generated")
    if nodes < 2:
        raise error("option", "a network needs at least 2 nodes")
    if not nodes <= arcs <= pairs:
        raise error("option", f"{nodes} nodes take from {nodes} to {pairs} arcs, not {arcs}")
    if commodities > pairs:
        raise error("option", f"{nodes} nodes take at most {pairs} commodities, not {commodities}")


def _connected_arcs(random: np.random.Generator, nodes: int, count: int) -> tuple[Ints, Ints]:
    """Distinct arcs, among them a random tour, so that every commodity has a route."""
    tour = random.permutation(nodes)
    following = np.roll(tour, -1)
    ring = tour * (nodes - 1) + following - (following > tour)
    drawn = random.choice(nodes * (nodes - 1), count, replace=False)
    return _ends(np.sort(np.concatenate([ring, drawn[~np.isin(drawn, ring)]])[:count]), nodes)


def _ends(pairs: Ints, nodes: int) -> tuple[Ints, Ints]:
    first, second = np.divmod(pairs, nodes - 1)
    return first, second + (second >= first)


def _with_mean(values: np.ndarray, mean: float) -> Ints:
    if mean > 1e15:
        raise error("option", "these ratios give capacities or fixed costs above 10^15")
    return np.maximum(np.round(values * mean / values.mean()), 1).astype(int)
