"""Seeded random models with indexed blocks, each also written with its copies spelt out."""

import random
import re

from tests.support import inline_table

KINDS = ("split", "lost", "unsplittable", "product", "follower", "pessimistic", "grid", "outages")


def twins(kind, seed):
    """The indexed text and the copied-out one."""
    rng = random.Random(f"{kind}{seed}")
    nodes, count = "ABCDE"[: rng.randint(4, 5)], rng.randint(2, 3)
    ends = [*zip(nodes, nodes[1:] + nodes[0]), *(rng.sample(nodes, 2) for _ in range(2))]
    edges = [(*pair, rng.randint(1, 4), rng.randint(8, 25), rng.randint(5, 40), rng.randint(1, 9)) for pair in ends]
    goods = [(*rng.sample(nodes, 2), rng.randint(1, 5)) for _ in range(3)]
    edges += [] if seed % 3 else [(head, tail, *rest) for tail, head, *rest in edges[: len(nodes) : 2]]
    direction = "undirected" if kind in ("grid", "outages") or seed % 3 else "directed"
    shared = [
        f"network net {direction} {{ edges = {inline_table('from, to, length, capacity, fixed, risk', edges)} }}",
        f"commodities goods on net = {inline_table('origin, destination, demand', goods)}",
        f"data years = 1 .. {count}",
    ]
    is_staged = rng.random() < 0.5
    design = "open<t>[%s]" if is_staged else "open[%s]"
    lines, cost = _block(kind, rng, design)
    cost += f" + sum(e.fixed * {design % 'e'} for e in net.edges) / T"
    lines += ["design open<> on net" + " in 0 .. 2" * (kind == "outages")] * is_staged
    shared += ["design open on net" + " in 0 .. 2" * (kind == "outages")] * (not is_staged)
    indexed = [*map(_indexed, lines), f"minimize sum({_indexed(cost)} for t in years)"]
    copies = [_copy(line, t) for t in range(1, count + 1) for line in lines]
    copies.append("minimize " + " + ".join(_copy(cost, t) for t in range(1, count + 1)))
    return "\n".join(shared + indexed), "\n".join(shared + copies)


def _block(kind, rng, design):
    """`name<>` declares a copy, `name<t>` refers to one, and `T` is its number."""
    opened, shipping = design % "edge", "sum(e.risk * x<t>[k, e] for k in goods for e in net.edges) * T / 2"
    if kind in ("grid", "outages"):
        clauses = [
            "reactance edge.length / (10 + T); base 50 * T",
            f"circuits {rng.choice(['', '1 + '])}{opened}",
            'injection made<t>[node] - (3 * T if node == "C" else 2)',
            rng.choice(["limit edge.capacity / 2", "limit edge.capacity / T", ""]),
            "outages edge.risk > 2 * T" * (kind == "outages"),
        ]
        lines = ["var made<>[n in net.nodes] in 0 .. 20", f"kirchhoff p<> on net {{ {'; '.join(clauses)} }}"]
        lines.append('constraint soft<>: p<t>[net.edges["1"]] <= 9 - T')
        return lines, 'sum((1 if n == "A" else 30) * made<t>[n] for n in net.nodes)'
    clauses = [f"requires {opened}", *rng.sample(_OPTIONAL, 2)]
    clauses += [] if kind == "pessimistic" else [rng.choice(["capacity edge.capacity + T", "limit 12 - T", ""])]
    if kind == "product":
        clauses.append(
            'supply (0 if node == "A" else -T if node == "C" else 0) .. (9 if node == "A" else -T * (node == "C"))'
        )
        clauses = [clause for clause in clauses if "commodity" not in clause]
        return [f"flow x<> on net {{ {'; '.join(clauses)} }}"], "sum(e.risk * x<t>[e] for e in net.edges)"
    lines, demand = [], "demand commodity.demand + T"
    if kind == "lost" or (kind != "split" and rng.random() < 0.5):
        lines.append(f"var lost<>[k in goods] {'in 0 .. 9' if kind == 'lost' else 'binary'}")
        demand = "demand commodity.demand * T" + (" -" if kind == "lost" else f" * (1 - {rng.choice([1, 0.5])} *")
        demand += " lost<t>[commodity]" + ")" * (kind != "lost")
        shipping += f" + {rng.randint(5, 40)} * sum(lost<t>[k] for k in goods)"
    clauses += [demand, "unsplittable" * (kind == "unsplittable")]
    if kind in ("follower", "pessimistic"):
        ties = "; ties pessimistic" * (kind == "pessimistic")
        lines.append(f"follower d<> routes x<t> {{ shortest edge.length + (T if edge.risk > 5 else 0){ties} }}")
        shipping += " + d<t>.total / 4"
    elif rng.random() < 0.4:
        clauses.append("hops 4 - (T == 1)")
    return [*lines, f"flow x<> of goods on net {{ {'; '.join(clauses)} }}"], shipping


_OPTIONAL = ["allow edge.risk != 3 * T", 'through node != "B" or T != 2', "", "", "whole"]


def _indexed(line):
    line = line.replace("<>[", "[t in years, ").replace("<>", "[t in years]").replace("<t>[", "[t, ")
    return re.sub(r"\bT\b", "t", line.replace("<t>", "[t]"))


def _copy(line, t):
    return re.sub(r"\bT\b", str(t), re.sub("<t?>", str(t), line))
