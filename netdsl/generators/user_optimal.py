"""Random instances for `std.user_optimal`, in the shapes of Bouras et al."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import error

_MOST_COSTS = 20_000_000
_MOST_NODES = 5_000
_MEAN_COST = 10.5


def generate(
    *, nodes: int = 20, density: float = 0.3, commodities: int = 20, angle: float = 45.0, fixed: int = 50, seed: int = 0
) -> dict[str, dict[str, np.ndarray]]:
    """Network design with user-optimal flow, after Bouras et al.

    The network is connected and has the share `density` of all possible edges. Lengths and demands are drawn from 1 to
    100, and fixed costs from 1 to `fixed`. Each commodity's unit costs average about 10, and their vector is as near to
    `angle` degrees from that of the lengths as whole costs of at least 1 can be.
    """
    edge_count = _checked_edge_count(nodes, density, commodities, angle, fixed)
    random = np.random.default_rng(seed)
    tail, head = _connected_graph(random, nodes, edge_count)
    length, origin = random.integers(1, 101, edge_count), random.integers(nodes, size=commodities)
    commodity, edge = np.indices((commodities, edge_count)).reshape(2, -1) + 1
    return {
        "edges": {
            "id": np.arange(1, edge_count + 1),
            "from": tail + 1,
            "to": head + 1,
            "length": length,
            "fixed": random.integers(1, fixed + 1, edge_count),
        },
        "commodities": {
            "id": np.arange(1, commodities + 1),
            "origin": origin + 1,
            "destination": (origin + random.integers(1, nodes, commodities)) % nodes + 1,
            "demand": random.integers(1, 101, commodities),
        },
        "costs": {"commodity": commodity, "edge": edge, "cost": _costs(random, length, commodities, angle).ravel()},
    }


def _checked_edge_count(nodes: int, density: float, commodities: int, angle: float, fixed: int) -> int:
    for fits, message in (
        (2 <= nodes <= _MOST_NODES, f"`nodes` must be from 2 to {_MOST_NODES:,}"),
        (0 < density <= 1, "`density` must be above 0 and at most 1"),
        (commodities >= 1, "`commodities` must be at least 1"),
        (0 <= angle <= 90, "`angle` must be from 0 to 90 degrees"),
        (1 <= fixed <= 10**15, "`fixed` must be from 1 to 10^15"),
    ):
        if not fits:
            raise error("option", message)
    edge_count = round(density * nodes * (nodes - 1) / 2)
    if edge_count < nodes - 1:
        hint = f"give a density of at least {np.ceil(2e4 / nodes) / 1e4:g}"
        raise error("option", f"{edge_count} edges cannot connect {nodes} nodes", hint=hint)
    if edge_count * commodities > _MOST_COSTS:
        message = f"the instance would have {edge_count * commodities:,} costs; the limit is {_MOST_COSTS:,}"
        raise error("limit", message, hint="use fewer nodes or commodities, or a lower density")
    return edge_count


def _connected_graph(random: np.random.Generator, nodes: int, edge_count: int) -> tuple[Ints, Ints]:
    """A random tree, and further pairs drawn evenly."""
    order, rank = random.permutation(nodes), random.random((nodes, nodes))
    child, parent = order[1:], order[random.integers(np.arange(1, nodes))]
    rank[child, parent] = rank[parent, child] = -1
    tail, head = np.triu_indices(nodes, 1)
    chosen = np.sort(np.argpartition(rank[tail, head], edge_count - 1)[:edge_count])
    return tail[chosen], head[chosen]


def _costs(random: np.random.Generator, length: Ints, commodities: int, angle: float) -> Ints:
    """By bisection on `turn`: costs follow the lengths at 0, are pure noise at 1, and beyond favour long edges."""
    noise, unit = random.normal(size=(commodities, len(length))), length / np.sqrt(np.mean(length**2.0))

    def at(turn: Floats) -> Floats:
        mix = np.minimum(turn, 1)
        costs = np.abs((1 - mix) * unit + mix * noise) * np.exp(-np.maximum(turn - 1, 0) * (unit - unit.min()))
        return np.maximum(np.round(_MEAN_COST * costs / costs.mean(axis=1, keepdims=True)), 1)

    low, high = np.zeros((commodities, 1)), np.full((commodities, 1), 40.0)
    for _ in range(16):
        costs = at(middle := (low + high) / 2)
        cosine = costs @ unit / np.linalg.norm(costs, axis=1) / np.linalg.norm(unit)
        is_narrow = (cosine > np.cos(np.radians(angle)))[:, None]
        low, high = np.where(is_narrow, middle, low), np.where(is_narrow, high, middle)
    return at(high).astype(int)
