"""Seeded models with a few random rules of the kinds that planners add."""

import random

from tests.methods.followers.instances import instance

_LETS = """
let load[e in net.edges] = sum(x[k, e] for k in goods)
let trip[k in goods] = sum(pairs[1, e].length * x[k, e] for e in net.edges) / k.demand
let closed = sum(1 - y[e] for e in net.edges)
let routing = sum(pairs[k, e].cost * x[k, e] for k in goods for e in net.edges)
let distance = sum(pairs[1, e].length * x[k, e] for k in goods for e in net.edges)
"""
# Each has statements and a cost. `{few}` is 1 to 3, `{some}` 4 to 9 and `{many}` 10 to 16.
RULES = {
    "closures": ("constraint few: closed <= {few}", "0"),
    "closures by region": (
        "constraint east: sum(e.capacity * (1 - y[e]) for e in net.edges if e.id <= 5) <= {many} + 5\n"
        "constraint west: sum(1 - y[e] for e in net.edges if e.id > 5) <= {few}",
        "0",
    ),
    "price of closing": ("", "{many} * closed"),
    "budget": ("constraint budget: build <= {many} + 12", "0"),
    "exclusion": ("constraint either: y[{few}] + y[{some}] == 1", "0"),
    "implication": ("constraint tied[e in net.edges if e.id > {some}]: y[e] <= y[e.id - {few}]", "0"),
    "cap": ("constraint cap[e in net.edges]: load[e] <= {many}", "0"),
    "throughput": (
        "constraint busy[n in net.nodes]: sum(x[k, a] for k in goods for a in net.arcs if a.to == n) <= {many} + 3",
        "0",
    ),
    "detour": ("constraint detour[k in goods]: trip[k] <= {some} + 2", "0"),
    "worst load": ("var worst\nconstraint top[e in net.edges]: load[e] <= worst", "{many}.5 * worst"),
    "worst trip": ("var far in -inf .. inf\nconstraint farthest[k in goods]: trip[k] <= far", "{many} * far"),
    "least spare": (
        "var spare in -inf .. 50\nconstraint room[e in net.edges]: spare <= e.capacity - load[e]",
        "-{some} * spare",
    ),
    "overflow": (
        "var over[e in net.edges] in 0 .. {some}\nconstraint soft[e in net.edges]: load[e] <= {some} + over[e]",
        "sum({few}.25 * over[e] for e in net.edges)",
    ),
    "lanes": (
        "var lanes[e in net.edges] integer in 1 .. 4\nconstraint fit[e in net.edges]: load[e] <= {some} * lanes[e]",
        "sum({many} * lanes[e] for e in net.edges)",
    ),
    "hubs": (
        "var hub[n in net.nodes] binary\n"
        "constraint degree[n in net.nodes]: sum(y[e] for e in n.incident) <= 2 + 1e4 * hub[n]",
        "sum({many} * hub[n] for n in net.nodes)",
    ),
    "toll on closures": ("var extra integer\nconstraint excess: closed <= {few} + extra", "{many} * extra"),
    "two slacks in a row": (
        "var all\nvar one[e in net.edges]\nconstraint both[e in net.edges]: load[e] <= {some} + all + one[e]",
        "{some} * all + sum(3 * one[e] for e in net.edges)",
    ),
    "defined variable": ("var total\nconstraint define: total == distance", "0.5 * total"),
}
BEYOND_THE_CORE = {"two slacks in a row", "defined variable"}
AIMS = ["build + routing", "routing", "0", "-distance", "build - 2 * distance", "build - routing"]
NETWORKS = ["whole", "ties", "directed", "existing", "allow", "through"]


def with_rules(seed, names=None, aim=None, **sizes):
    """A model, and the names of its rules."""
    rng = random.Random(seed)
    known = instance(rng.choice(NETWORKS), seed, **{"nodes": 6, "edge_count": 11, "commodity_count": 5} | sizes)
    names = names or rng.sample(sorted(RULES), rng.randint(1, 3))
    lines, costs = [known.source.rpartition("\n")[0], _LETS], [aim or rng.choice(AIMS)]
    for name in names:
        numbers = {"few": rng.randint(1, 3), "some": rng.randint(4, 9), "many": rng.randint(10, 16)}
        lines.append(RULES[name][0].format(**numbers))
        costs.append(RULES[name][1].format(**numbers))
    total = " + ".join(f"({cost})" for cost in costs)
    return "\n".join([*lines, rng.choice([f"minimize {total}", f"maximize -({total})"])]), names
