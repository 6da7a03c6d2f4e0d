"""Seeded small models with copies, of every kind that the Benders search takes."""

import numpy as np

_FLOW = "flow x[s in scenarios] of goods on net {{ demand {}; requires open[edge]; capacity edge.capacity{} }}\n"
_WANTED = "wanted[s, commodity].demand"
_OPEN = "design open on net\nlet build = sum(e.fixed * open[e] for e in net.edges)\n"
_LOST = "var lost[s in scenarios, k in goods] in 0 .. wanted[s, k].demand\n"
_ROUTING = "sum(e.cost * x[s, k, e] for k in goods for e in net.edges)"
_RUNNING = f"let running[s in scenarios] = {_ROUTING}\n"
_PENALISED = f"let running[s in scenarios] = {_ROUTING} + penalty * sum(lost[s, k] for k in goods)\n"
_EXPECTED = "sum(s.probability * running[s] for s in scenarios)"
_SERVED = _OPEN + _FLOW.format(_WANTED, "") + _RUNNING
_LOSING = _OPEN + _LOST + _FLOW.format(f"{_WANTED} - lost[s, commodity]", "") + _PENALISED
_CHANCE = (
    "var served[s in scenarios] binary\n"
    + _FLOW.format(f"{_WANTED} * served[s]", "")
    + "constraint reliable: sum(s.probability * served[s] for s in scenarios) >= 0.7\n"
)
_MODULES = f"flow x[s in scenarios] of goods on net {{ demand {_WANTED}; capacity edge.capacity / 2 * size[edge] }}\n"
_SIZED = _MODULES + _RUNNING + f"minimize sum(e.fixed * size[e] for e in net.edges) + {_EXPECTED}"

KINDS = {
    "served": _SERVED + f"minimize build + {_EXPECTED}",
    "lost": _LOSING + f"minimize build + {_EXPECTED}",
    "budget": _LOSING + f"constraint budget: build <= 0.3 * sum(e.fixed for e in net.edges)\nmaximize 7 - {_EXPECTED}",
    "chance": _OPEN + _CHANCE + "minimize build",
    "chance with costs": _OPEN + _CHANCE + _RUNNING + f"minimize build + {_EXPECTED}",
    "missed": _OPEN
    + "var missed[s in scenarios] binary\n"
    + _FLOW.format(f"{_WANTED} * (1 - missed[s])", "; allow edge.id != s.id")
    + "constraint rare: sum(missed[s] for s in scenarios) <= 2\nminimize build",
    "survivable": _OPEN
    + "flow spare[f in net.edges] of goods on net { allow edge != f; requires open[edge]; capacity edge.capacity }\n"
    + "flow x of goods on net { requires open[edge]; capacity edge.capacity }\n"
    + "minimize build + sum(e.cost * x[k, e] for k in goods for e in net.edges)",
    "modules": "design size on net in 0 .. 4\n" + _SIZED,
    "continuous": "var size[e in net.edges]\n" + _SIZED,
    "value at risk": _LOSING
    + "var level in -inf .. inf\nvar excess[s in scenarios]\n"
    + "constraint tail[s in scenarios]: running[s] - level <= excess[s]\n"
    + "minimize build + level + 4 * sum(s.probability * excess[s] for s in scenarios)",
    "worst": _LOSING + "minimize build + max(running[s] for s in scenarios)",
    "expected loss": _LOSING
    + "constraint service: sum(s.probability * lost[s, k] for s in scenarios for k in goods)"
    + " <= 0.05 * sum(k.demand for k in goods)\n"
    + f"minimize build + {_EXPECTED} / 10",
    "limits": _OPEN
    + _FLOW.format(_WANTED, "; limit 0.7 * commodity.demand; hops 3")
    + _RUNNING
    + f"minimize build + {_EXPECTED}",
    "unsplittable": _OPEN + _FLOW.format(_WANTED, "; unsplittable") + _RUNNING + f"minimize build + {_EXPECTED}",
    "unsplittable by chance": _OPEN
    + _CHANCE.replace("edge.capacity", "edge.capacity; unsplittable")
    + "minimize build",
    "hired": _OPEN
    + "var hired[s in scenarios, e in net.edges] integer in 0 .. 2\n"
    + _FLOW.format(_WANTED, " * (1 + hired[s, edge]) / 3")
    + _RUNNING
    + f"minimize build + {_EXPECTED}"
    + " + sum(s.probability * e.fixed / 3 * hired[s, e] for s in scenarios for e in net.edges)",
    "periods": "design open[s in scenarios] on net\n"
    + _FLOW.format("commodity.demand * s / 5", "").replace("open[edge]", "open[s, edge]")
    + "constraint keep[s in scenarios, e in net.edges if s > 1]: open[s - 1, e] <= open[s, e]\n"
    + _RUNNING
    + f"minimize sum(e.fixed / 4 * open[s, e] for s in scenarios for e in net.edges) + {_EXPECTED}",
    "one product": _OPEN
    + "let need[s in scenarios, n in net.nodes] = sum(wanted[s, k].demand for k in goods if k.destination == n)\n"
    + "flow x[s in scenarios] on net {\n requires open[edge]; capacity 2 * edge.capacity\n"
    + " supply -need[s, node] .. (sum(wanted[s, k].demand for k in goods) if node == 1 else -need[s, node])\n}"
    + "\nminimize build + sum(s.probability * e.cost * x[s, e] for s in scenarios for e in net.edges)",
    "grid": "var plant[n in net.nodes] integer in 0 .. 2\nvar output[s in scenarios, n in net.nodes]\n"
    + "constraint rated[s in scenarios, n in net.nodes]: output[s, n] <= sum(k.demand for k in goods) / 2 * plant[n]\n"
    + "kirchhoff power[s in scenarios] on net {\n reactance 0.1 * edge.id; limit edge.capacity / 3\n"
    + " injection output[s, node] - sum(wanted[s, k].demand for k in goods if k.destination == node)\n}\n"
    + "minimize sum(e.fixed * plant[e.from] + s.probability * e.cost * output[s, e.from]"
    + " for s in scenarios for e in net.edges)",
}


def random_model(kind, seed, nodes=5, edges=9, count=5, amount=1.0, money=1.0, penalty=15.0):
    """The text and its tables. `amount` and `money` are the units."""
    random, directed = np.random.default_rng(seed), seed % 2 and kind not in ("grid", "survivable")
    ring, extra = np.arange(nodes), random.integers(0, nodes, edges - nodes)
    tail = np.append(ring, extra)
    head = np.append(ring + 1, extra + random.integers(2, nodes, len(extra))) % nodes
    origin = random.integers(0, nodes, 3)
    demand, weights = random.integers(3, 9, 3) * amount, random.integers(1, 5, count)
    scenario, commodity = np.indices((count, 3)).reshape(2, -1)
    factors = random.uniform(0.3, 1.8, len(scenario)).round(2) * (random.random(len(scenario)) > 0.1)
    tables = {
        "edges": {
            "from": tail + 1,
            "to": head + 1,
            "cost": random.integers(0, 7, edges) * money / amount,
            "capacity": random.integers(6, 22, edges) * amount * (1.6 if directed else 1),
            "fixed": random.integers(10, 60, edges) * money,
        },
        "commodities": {
            "origin": origin + 1,
            "destination": (origin + random.integers(1, nodes, 3)) % nodes + 1,
            "demand": demand,
        },
        "scenarios": {"id": np.arange(count) + 1, "probability": weights / weights.sum()},
        "wanted": {"scenario": scenario + 1, "commodity": commodity + 1, "demand": demand[commodity] * factors},
    }
    declared = (
        f"network net {'directed' if directed else 'undirected'} {{ edges(from, to) }}\ncommodities goods on net\n"
        f"data scenarios\ndata wanted[scenario, commodity]\nparam penalty = {penalty * money / amount}\n"
    )
    return declared + KINDS[kind], tables
