"""Seeded models of commodities over edges with fixed charges, each with a few rules that a planner might add."""

import numpy as np

from tests.support import inline_table

LOAD = "sum(x[k, e] for k in goods)"


def _rules(random, total, nodes):
    """By name: clauses of the flow, further statements, and a further cost. Amounts are in `unit`s."""

    def about(value):
        return round(value * random.uniform(0.7, 1.3), 2)

    entering = "sum(x[k, a] for k in goods if k.destination != n for a in n.incoming)"
    second = "commodities peak on net = load_peak\n"
    return {
        "unused": ("", "var spare in 0 .. 1", ""),
        "budget": ("", f"constraint budget: sum(e.fixed * open[e] for e in net.edges) <= {about(nodes * 55)}", ""),
        "degree": ("", "constraint degree[n in net.nodes]: sum(open[e] for e in n.incident) <= 4", ""),
        "count": ("", f"constraint count: sum(open[e] for e in net.edges) == {nodes + 3}", ""),
        "throughput": ("", f"constraint handling[n in net.nodes]: {entering} <= {about(total / 5)} * unit", ""),
        "hops": ("", f"constraint hops[k in goods]: sum(x[k, e] for e in net.edges) <= {about(2.8)} * k.demand", ""),
        "hubs": (
            "",
            "var hub[n in net.nodes] binary\nconstraint transit[n in net.nodes, k in goods if k.destination != n]: "
            "sum(x[k, a] for a in n.incoming) <= k.demand * hub[n]",
            f"{about(40)} * sum(hub[n] for n in net.nodes)",
        ),
        "worst": ("", f"var worst\nconstraint top[e in net.edges]: {LOAD} <= worst", f"{about(6)} / unit * worst"),
        "overflow": (
            "",
            f"var over[e in net.edges] in 0 .. inf\nconstraint soft[e in net.edges]: {LOAD} - over[e] <= 8 * unit",
            "4 / unit * sum(over[e] for e in net.edges)",
        ),
        "crews": (
            "",
            f"var crews[n in net.nodes] integer in 0 .. 9\nconstraint staff[n in net.nodes]: {entering} <= "
            "7 * unit * crews[n]",
            "9 * sum(crews[n] for n in net.nodes)",
        ),
        "least_load": ("", f"constraint used[e in net.edges if e.id <= 6]: {LOAD} >= 4 * unit * open[e]", ""),
        "metered": (
            "",
            "var meter\nconstraint reading: meter == sum(x[k, e] for k in goods for e in net.edges if e.id <= 5)",
            f"{random.choice([-1, 3])} / unit * meter",
        ),
        "unsplittable": ("unsplittable", "", ""),
        "square": ("", "", "0.02 * sum(open[e] for e in net.edges)^2"),
        "scenario": (
            "",
            second + "flow x2 of peak on net { requires open[edge]; capacity edge.capacity }",
            "0.5 * sum(e.cost * x2[k, e] for k in peak for e in net.edges)",
        ),
        "earlier": (
            "",
            "commodities early on net = load_peak\ndesign first on net\n"
            "flow x1 of early on net { requires first[edge]; capacity edge.capacity }\n"
            "constraint keep[e in net.edges]: first[e] <= open[e]",
            "sum(0.3 * e.fixed * first[e] + sum(e.cost * x1[k, e] for k in early) for e in net.edges)",
        ),
    }


NAMES = list(_rules(np.random.default_rng(0), 1, 1))


def ruled_model(seed, names=None, nodes=6, commodities=6, unit=1):
    """The text of a model. Without names it has up to three rules, of which the first goes through all in turn."""
    random = np.random.default_rng(seed)
    ends = [(i, (i + step) % nodes) for step in (1, 2) for i in range(nodes)]
    ends += random.integers(nodes, size=(nodes, 2)).tolist()
    data = random.integers((1, 14, 20), (6, 40, 90), (len(ends), 3)).tolist()
    edges = [(*pair, cost / unit, capacity * unit, fixed) for pair, (cost, capacity, fixed) in zip(ends, data)]
    goods, peak = (random.integers((0, 0, 1), (nodes, nodes, 10), (n, 3)) for n in (commodities, commodities // 2))
    names = names or [NAMES[seed % len(NAMES)], *random.choice(NAMES, random.integers(3))]
    rules = _rules(random, goods[:, 2].sum(), nodes)
    clauses, statements, costs = zip(*(rules[name] for name in dict.fromkeys(names)))
    building = "sum(e.fixed * open[e] for e in net.edges)"
    cost = " + ".join(["3", building, f"sum(e.cost * {LOAD} for e in net.edges)", *filter(None, costs)])
    capacity = "edge.capacity"
    if seed % 7 == 3:
        statements, capacity = (*statements, "design wider on net"), "edge.capacity / 2 + 9 * unit * wider[edge]"
        cost += " + 11 * sum(wider[e] for e in net.edges)"

    def table(rows):
        return inline_table("origin, destination, demand", [(a, b, demand * unit) for a, b, demand in rows.tolist()])

    return "\n".join(
        [
            f"param unit = {unit}",
            f"network net {random.choice(['directed', 'undirected'])} {{",
            f"edges = {inline_table('from, to, cost, capacity, fixed', edges)} }}",
            f"commodities goods on net = {table(goods)}",
            "design open on net",
            f"flow x of goods on net {{ requires open[edge]; capacity {capacity}; {''.join(clauses)} }}",
            *(statement.replace("load_peak", table(peak)) for statement in statements),
            f"maximize -({cost})" if seed % 5 == 4 else f"minimize {cost}",
        ]
    )
