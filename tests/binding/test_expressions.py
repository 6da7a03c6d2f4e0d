"""Random expressions mean what they mean in Python, which evaluates the same text one row at a time."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

from netdsl.api.model import bind_model
from netdsl.network.solution import Solution
from tests.support import inline_table


class Row(SimpleNamespace):
    __hash__ = object.__hash__

    def __eq__(self, other):
        return self.id == (other.id if isinstance(other, Row) else other)

    def __ne__(self, other):
        return not self == other


class World:
    """One random instance, as a model's text and as Python objects."""

    def __init__(self, rng):
        self.directed = rng.random() < 0.5
        nodes = [
            Row(id=f"n{i}", w=rng.randint(-2, 3), outgoing=[], incoming=[], incident=[])
            for i in range(rng.randint(1, 4))
        ]
        edges = [
            Row(id=i + 1, tail=rng.choice(nodes), to=rng.choice(nodes), w=rng.randint(0, 3))
            for i in range(rng.randint(0, 5))
        ]
        arcs = [Row(**vars(e), edge=e) for e in edges]
        arcs += [] if self.directed else [Row(id=e.id, tail=e.to, to=e.tail, w=e.w, edge=e) for e in edges]
        for arc in arcs:
            arc.tail.outgoing.append(arc)
            arc.to.incoming.append(arc)
        for node in nodes:
            node.incident = [e for e in edges if node in (e.tail, e.to)]
        goods = [Row(id=i + 1, origin=rng.choice(nodes), w=rng.randint(1, 3)) for i in range(rng.randint(0, 3))]
        units = [Row(id=i + 1, bus=rng.choice(nodes).id, w=rng.randint(0, 2)) for i in range(rng.randint(0, 4))]
        commodities = inline_table("origin, destination, demand, w", [(k.origin.id, "n0", 1, k.w) for k in goods])
        self.text = f"""
network net {"directed" if self.directed else "undirected"} {{
  nodes = {inline_table("id, w", [(n.id, n.w) for n in nodes])}
  edges = {inline_table("from, to, w", [(e.tail.id, e.to.id, e.w) for e in edges])}
}}
commodities goods on net = {commodities}
data units = {inline_table("bus, w", [(g.bus, g.w) for g in units])}
design y on net
var v[n in net.nodes]
var z
flow x of goods on net
let all_y = sum(e.w * y[e] for e in net.edges) + 1
let degree[n in net.nodes] = sum(y[e] for e in n.incident) + n.w
minimize 0
"""
        draw = np.random.default_rng(rng.randrange(1000))
        y, v, x = (
            draw.integers(1, 9, size).astype(float) for size in (len(edges), len(nodes), (len(goods), len(arcs)))
        )
        self.solution = Solution({"y": y, "v": v, "z": np.array([3.0])}, {"x": csr_array(x)})
        amounts = {(id(k), id(a)): x[i, j] for i, k in enumerate(goods) for j, a in enumerate(arcs)}
        amounts |= {
            (id(k), id(e)): sum(amounts[id(k), id(a)] for a in arcs if a.edge is e) for k in goods for e in edges
        }
        self.names = {
            "net": SimpleNamespace(nodes=nodes, edges=edges, arcs=arcs),
            "goods": goods,
            "units": units,
            "y": Lookup(lambda e: y[e.id - 1]),
            "v": Lookup(lambda n: v[nodes.index(n)]),
            "x": Lookup(lambda pair: amounts[id(pair[0]), id(pair[1])]),
            "z": 3.0,
            "all_y": sum(e.w * y[e.id - 1] for e in edges) + 1,
            "degree": Lookup(
                lambda n: sum(y[e.id - 1] for e in nodes[nodes.index(n)].incident) + nodes[nodes.index(n)].w
            ),
        }


class Lookup:
    def __init__(self, function):
        self.function = function

    def __getitem__(self, key):
        return self.function(key)


class Writer:
    """Writes random expressions. `scope` lists (name, kind) for the loops around."""

    def __init__(self, rng):
        self.rng, self.count = rng, 0

    def nodes(self, scope, labels=False):
        found = [name for name, kind in scope if kind == "node"]
        found += [f"{name}.{end}" for name, kind in scope if kind == "edge" for end in ("from", "to")]
        found += [f"{name}.origin" for name, kind in scope if kind == "commodity"]
        return found + ([f"{name}.bus" for name, kind in scope if kind == "unit"] + ['"n0"'] if labels else [])

    def loops(self, scope):
        scope, parts = list(scope), []
        for _ in range(self.rng.choice([1, 1, 2, 3])):
            sources = [
                ("net.nodes", "node"),
                ("net.edges", "edge"),
                ("net.arcs", "edge"),
                ("goods", "commodity"),
                ("units", "unit"),
            ]
            if near := self.nodes(scope):
                sources += [
                    (f"{self.rng.choice(near)}.{word}", "edge") for word in ("outgoing", "incoming", "incident")
                ]
            source, kind = self.rng.choice(sources)
            self.count += 1
            scope.append((f"r{self.count}", kind))
            parts.append(f"for r{self.count} in {source}")
            if self.rng.random() < 0.5:
                parts.append(f"if {self.condition(scope, 1)}")
        return " ".join(parts), scope

    def condition(self, scope, depth):
        pick = self.rng.randrange(6 if depth else 3)
        if pick < 2:
            parts = self.nodes(scope[-1:], True), ["==", "==", "!="], self.nodes(scope, True)
            return " ".join(map(self.rng.choice, parts))
        if pick == 2:
            return f"{self.data(scope, 0)} {self.rng.choice(['<', '<=', '==', '>'])} {self.data(scope, 0)}"
        if pick == 3:
            return f"not {self.condition(scope, depth - 1)}"
        return f"{self.condition(scope, depth - 1)} {self.rng.choice(['and', 'or'])} {self.condition(scope, depth - 1)}"

    def data(self, scope, depth):
        pick = self.rng.randrange(6) if depth else 0
        if pick == 0:
            return self.rng.choice(["2", *(f"{name}.w" for name in [*(name for name, _ in scope), *self.nodes(scope)])])
        a, b = self.data(scope, depth - 1), self.data(scope, depth - 1)
        if pick < 3:
            return self.rng.choice(
                [f"({a} - {b})", f"{a} * {b}", f"min({a}, {b})", f"abs({a})", f"({a} / ({b}) if {b} != 0 else 5)"]
            )
        if pick == 3:
            return f"({a} if {self.condition(scope, 1)} else {b})"
        loops, inner = self.loops(scope)
        body = f"{self.data(inner, depth - 1)} {loops}"
        return f"sum({body})" if pick == 4 else f"(max(({body}), default=7))"

    def linear(self, scope, depth):
        pick = self.rng.randrange(7) if depth else 0
        if pick == 0:
            edges, goods = ([name for name, kind in scope if kind == wanted] for wanted in ("edge", "commodity"))
            choices = [f"{name}[{node}]" for node in self.nodes(scope, True) for name in ("v", "degree")]
            choices += [f"y[{e}]" for e in edges] * 2 + [f"x[{k}, {e}]" for k in goods for e in edges] * 6
            return self.rng.choice(["z", "all_y", *choices])
        a = self.linear(scope, depth - 1)
        if pick == 1:
            return f"({a} - {self.rng.choice([self.linear, self.data])(scope, depth - 1)})"
        if pick == 2:
            return f"{self.data(scope, 1)} * {a}"
        if pick == 3:
            return f"({a} if {self.condition(scope, 1)} else {self.rng.choice([self.linear, self.data])(scope, 0)})"
        loops, inner = self.loops(scope)
        return f"sum({self.linear(inner, depth - 1)} {loops})"


def as_model_text(text):
    return text.replace("(max((", "(max(").replace("), default=7))", ") ?? 7)").replace("**", "^")


@pytest.mark.parametrize("seed", range(20))
def test_expressions_agree_with_python(seed):
    rng = random.Random(seed)
    for _ in range(25):
        world, writer = World(rng), Writer(rng)
        loops, scope = writer.loops([]) if rng.random() < 0.6 else ("", [])
        body = writer.linear(scope, 3)
        if rng.random() < 0.2:
            inner_loops, inner = writer.loops(scope)
            body += f" + sum({writer.data(inner, 1)} * ({writer.linear(inner, 1)})**2 {inner_loops})"
        indices = f"[{loops.removeprefix('for ')}]" if loops else ""
        text = as_model_text(f"let tested{indices} = {body}")
        let = bind_model(world.text + text).lets["tested"]
        ids = "".join(f"str({name}.id), " for name, _ in scope)
        expected = eval(f"[(({ids}), {body}) {loops}]".replace(".from", ".tail"), world.names)
        labels = [
            tuple(key.ids[key.rows[i]].removesuffix("_back") for key in let.keys) for i in range(len(let.value.affine))
        ]
        found = zip(labels, world.solution.evaluate_quadratic(let.value).tolist())
        assert sorted(found) == [(key, pytest.approx(value)) for key, value in sorted(expected)], text


def test_a_product_over_commodities_and_edges_stays_factored():
    size = 3000
    data = {
        "net.edges": {
            "from": np.arange(size),
            "to": np.arange(size) + 1,
            "cost": np.ones(size),
            "capacity": np.ones(size),
            "fixed": np.ones(size),
        },
        "goods": {"origin": np.arange(size), "destination": np.arange(size) + 1, "demand": np.ones(size)},
    }
    model = bind_model("std.mcnd", data=data)
    arrays = [a for term in model.objective.value.affine.terms for a in (term.row, term.coefficient, *term.index)]
    assert max(array.size for array in [*arrays, model.flows["x"].limit, model.flows["x"].allow]) == size


def test_an_equality_filter_is_a_join():
    size = 40_000  # the cross product is past the limit on combinations
    source = """
    network net directed { edges(from, to) }
    data units(bus, most)
    let served = sum(sum(g.most for g in units if g.most > 0 and g.bus == n) for n in net.nodes)
    minimize served
    """
    data = {
        "net.edges": {"from": np.arange(size), "to": np.arange(size) + 1},
        "units": {"bus": np.arange(size), "most": np.full(size, 2)},
    }
    assert bind_model(source, data=data).objective.value.affine.constant[0] == 2 * size
