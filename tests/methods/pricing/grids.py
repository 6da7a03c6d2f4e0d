"""Random grids with tolls, large enough for the tree to branch."""

import random

from tests.support import inline_table

RULES = {
    "none": "",
    "budget": "constraint c: sum(toll[e] for e in roads.edges) <= 25 * unit",
    "equal": "constraint c: toll[1] == toll[2]",
    "floor": "constraint c: toll[1] + toll[2] >= 9 * unit",
    "load": "constraint c: sum(x[k, e] for k in trips for e in roads.edges if e.tolled)"
    " <= 2 * sum(k.demand for k in trips) / 3",
    "idle": "var spare in 0 .. 1",
    "booths": "design booth on roads\nconstraint needs[e in roads.edges]: toll[e] <= 20 * unit * booth[e]\n"
    "constraint c: sum(booth[e] for e in roads.edges) <= 2",
    "fair": "constraint c[k in trips]: sum(toll[e] * x[k, e] for e in roads.edges) <= 4 * unit * k.demand",
    "overflow": "var over[e in roads.edges]\nconstraint c: sum(over[e] for e in roads.edges) <= 6\n"
    "constraint room[e in roads.edges if e.tolled]: sum(x[k, e] for k in trips) <= 5 + over[e]",
}


def tolled_grid(seed, rule="none", whole=False, unit=1.0, side=4, tolls=7, trips=6):
    """The seed also decides on directions, ties, the tolls' ranges, values of time and a cost of upkeep."""
    rng = random.Random(seed)
    is_directed, has_ties, has_classes, has_upkeep, has_floor = (
        rng.random() < share for share in (0.6, 0.6, 0.3, 0.3, 0.2)
    )
    pairs = [(n, n + 1) for n in range(side * side) if (n + 1) % side] + [
        (n, n + side) for n in range(side * side - side)
    ]
    pairs += [pair[::-1] for pair in pairs] * is_directed
    rng.shuffle(pairs)
    draw = rng.randint if has_ties or whole else lambda low, high: round(rng.uniform(low, high), 3)
    edges = [
        (*pair, draw(*((0, 3) if e < tolls else (3, 12))) * unit, int(e < tolls), rng.randint(0, 2) * has_upkeep * unit)
        for e, pair in enumerate(pairs)
    ]
    goods = [
        (*rng.sample(range(side * side), 2), rng.randint(1, 9), rng.choice([1, 2][: 1 + has_classes]))
        for _ in range(trips)
    ]
    scale = "unit * " * whole
    step = 1 if whole else unit
    ends = f"({has_floor * step} if e.tolled else 0) .. ({rng.choice([6, 30]) * step} if e.tolled else 0)"
    return f"""
param unit = {unit}
network roads {"directed" if is_directed else "undirected"} {{
  edges = {inline_table("from, to, cost, tolled, upkeep", edges)}
}}
commodities trips on roads = {inline_table("origin, destination, demand, thrift", goods)}
var toll[e in roads.edges] {"integer" * whole} in {ends}
flow x of trips on roads
follower drivers routes x {{ shortest edge.cost + commodity.thrift * {scale}toll[edge] }}
{RULES[rule].replace(" * unit", "") if whole else RULES[rule]}
maximize sum(({scale}toll[e] - e.upkeep * e.tolled) * x[k, e] for k in trips for e in roads.edges)
"""
