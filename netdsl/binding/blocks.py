"""Binds flow and kirchhoff blocks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.binding.clauses import FINITE, NOT_NEGATIVE, WHOLE, Clauses, Rule
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.families import FlowVariable, PowerVariable
from netdsl.binding.frames import Frame
from netdsl.binding.indexed import Indexing
from netdsl.diagnostics import error
from netdsl.network.affine import Affine
from netdsl.network.graph import Commodities
from netdsl.network.model import Decision, Flow, Kirchhoff, NetworkModel
from netdsl.network.structure import matrix_of, range_over
from netdsl.syntax import tree

_BELOW_INF: Rule = (np.isposinf, "must start below inf")
_ABOVE_MINUS_INF: Rule = (np.isneginf, "must end above -inf")


def bind_flow(
    evaluator: Evaluator,
    node: tree.Flow,
    variable: FlowVariable,
    goods: Commodities | None,
    decisions: Mapping[str, Decision],
) -> Flow:
    clauses, network, listed = Clauses(evaluator, node.clauses, "flow"), variable.network, variable.commodities
    indexing = Indexing(variable.family, node.name.span)
    edges, nodes = indexing.frame(edge=network.edges), indexing.frame(node=network.nodes)
    pairs, stops = indexing.by_commodity(listed, edge=network.edges), indexing.by_commodity(listed, node=network.nodes)
    each = None if listed is None else indexing.frame(commodity=listed)
    read = clauses.read(
        {
            "requires": lambda word: clauses.count(word, edges, decisions),
            "capacity": lambda word: clauses.affine(word, edges, NOT_NEGATIVE),
            "limit": lambda word: clauses.table(word, pairs, np.inf, NOT_NEGATIVE),
            "unsplittable": clauses.flag,
            "whole": clauses.flag,
            "through": lambda word: clauses.table(word, stops, True) != 0,
            "allow": lambda word: clauses.table(word, pairs, True) != 0,
            "supply": lambda word: _supply(clauses, nodes) if word in clauses else None,
            "demand": lambda word: each and clauses.affine(word, each, NOT_NEGATIVE, FINITE),
            "hops": lambda word: each and _hops(clauses, each),
        }
    )
    if (goods is None) == (read["supply"] is None):
        span = clauses.spans.get("supply", node.name.span)
        hint = "write `flow x of goods on net` for commodities, or give `supply` for one product"
        raise error(
            "type",
            f"a flow has either `of` or `supply`, and this has {'neither' if goods is None else 'both'}",
            span,
            hint,
        )
    for word in ("unsplittable", "demand", "hops"):
        if goods is None and word in clauses:
            raise error("type", f"`{word}` needs commodities", clauses.spans[word], "write `flow x of goods ...`")
    if goods is not None and indexing.copies is not None:
        goods = indexing.copies.stacked(goods)
    flow = Flow(variable.name, node.span, network.network, clauses.spans, None, goods, **read, copies=indexing.copies)
    return flow if flow.demand is None else _with_demand(flow, flow.demand, decisions)


def _hops(clauses: Clauses, commodities: Frame) -> Floats | None:
    limits = clauses.data("hops", commodities, np.inf, NOT_NEGATIVE, WHOLE) if "hops" in clauses else np.zeros(0)
    return limits if np.isfinite(limits).any() else None


def _with_demand(flow: Flow, demand: Affine, decisions: Mapping[str, Decision]) -> Flow:
    """Plain data takes the place of the column. With decisions, the most that they allow does."""
    goods, span = flow.commodities, flow.clause_spans["demand"]
    assert goods is not None
    if others := sorted(demand.variables - decisions.keys()):
        hint = "use a `var` with a range here, and a constraint that sets it"
        raise error("type", f"`demand` may hold decisions, but not the amounts of `{others[0]}`", span, hint)
    most = range_over(decisions, {}, demand)[1]
    for k in np.flatnonzero(FINITE[0](np.maximum(most, 0)))[:1].tolist():
        hint = "give its decisions a range, as in `var sold[k in goods] in 0 .. k.demand`"
        raise error("big-m", f"`demand` needs a finite upper bound, and has none for {goods.describe(k)}", span, hint)
    goods = replace(goods, demand=np.maximum(most, 0.0))
    return replace(flow, commodities=goods, demand=None if demand.is_constant else demand)


def check_paths(model: NetworkModel, flow: Flow) -> None:
    """What a follower or `unsplittable` rules out."""
    follower = model.follower_of(flow) or model.equilibrium_of(flow)
    if follower is not None and "hops" in flow.clause_spans:
        hint = (
            f"write `constraint short[k in goods]: sum({flow.name}[k, e] for e in net.edges) <= 4 * k.demand`, "
            "which the leader must then meet"
        )
        raise error("unsupported", "`hops` cannot hold under a follower", flow.clause_spans["hops"], hint)
    if flow.demand is None or not (follower or flow.unsplittable):
        return
    for decision in (model.decisions[name] for name in sorted(flow.demand.variables)):
        width = (decision.upper - decision.lower)[matrix_of(flow.demand, decision).indices]
        if (width > (1 if decision.integer else 0)).any():
            cause = "a follower" if follower else "`unsplittable`"
            message = f"under {cause}, `demand` may hold only decisions with two values, and `{decision.name}` has more"
            hint = "make it `binary`, as in `demand commodity.demand * served[commodity]`"
            raise error("unsupported", message, flow.clause_spans["demand"], hint)


def _supply(clauses: Clauses, nodes: Frame) -> tuple[Affine, Affine]:
    low, high = clauses.ends("supply")
    if low is high:
        exact = clauses.affine_of(low, "supply", nodes, FINITE)
        return exact, exact
    return clauses.affine_of(low, "supply", nodes, _BELOW_INF), clauses.affine_of(
        high, "supply", nodes, _ABOVE_MINUS_INF
    )


def bind_kirchhoff(
    evaluator: Evaluator, node: tree.Kirchhoff, variable: PowerVariable, decisions: Mapping[str, Decision]
) -> Kirchhoff:
    clauses, network = Clauses(evaluator, node.clauses, "kirchhoff block"), variable.network
    indexing = Indexing(variable.family, node.name.span)
    edges = indexing.frame(edge=network.edges)
    not_zero: Rule = (lambda values: values == 0, "must not be zero")
    read = clauses.read(
        {
            "reactance": lambda word: clauses.data(word, edges, 1.0, not_zero, FINITE),
            "injection": lambda word: clauses.affine(word, indexing.frame(node=network.nodes), FINITE),
            "limit": lambda word: clauses.data(word, edges, np.inf, NOT_NEGATIVE),
            "circuits": lambda word: clauses.count(word, edges, decisions),
            "base": lambda word: clauses.data(word, indexing.frame(), 100.0, NOT_NEGATIVE, not_zero, FINITE),
            "shift": lambda word: np.radians(clauses.data(word, edges, 0.0, FINITE)),
            "angle": lambda word: _angles(clauses, edges),
            "outages": lambda word: clauses.data(word, edges, False) != 0,
        }
    )
    for word, example in (("reactance", "edge.reactance"), ("injection", "gen[node] - node.demand")):
        if word not in clauses:
            raise error(
                "type", f"a kirchhoff block needs `{word}`", node.name.span, f"add a line like `{word} {example}`"
            )
    read["angle_lower"], read["angle_upper"] = read.pop("angle")
    if read["circuits"] is None:
        read["circuits"] = Affine(np.ones(edges.size))
    bases = read["base"]  # by copy. Only its ratio to the reactance counts, so all copies can have the first one's
    read["base"] = float(bases[0]) if len(bases) else 100.0
    read["reactance"] *= np.repeat(read["base"] / bases, len(network.edges))
    return Kirchhoff(node.name.name, node.span, network.network, clauses.spans, None, **read, copies=indexing.copies)


def _angles(clauses: Clauses, edges: Frame) -> tuple[Floats, Floats]:
    if "angle" not in clauses:
        return np.full(edges.size, -np.inf), np.full(edges.size, np.inf)
    low, high = clauses.ends("angle")
    if low is high:
        raise error("type", "`angle` takes a range", clauses.spans["angle"], "write `angle -30 .. 30`")
    lower, upper = (
        clauses.data_of(low, "angle", edges, _BELOW_INF),
        clauses.data_of(high, "angle", edges, _ABOVE_MINUS_INF),
    )
    return np.radians(lower), np.radians(upper)
