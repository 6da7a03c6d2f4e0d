"""Binds flow, follower and kirchhoff blocks."""

from collections.abc import Mapping

import numpy as np

from netdsl.arrays import Floats
from netdsl.binding.clauses import FINITE, NOT_NEGATIVE, Clauses, Rule
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.families import FlowVariable
from netdsl.binding.frames import Frame
from netdsl.binding.relations import BoundNetwork, Relation
from netdsl.diagnostics import error
from netdsl.network.affine import Affine
from netdsl.network.graph import Commodities
from netdsl.network.model import Decision, Flow, Follower, Kirchhoff, NetworkModel, rows_of
from netdsl.network.reach import is_acyclic
from netdsl.network.structure import is_constrained
from netdsl.syntax import tree

_BELOW_INF: Rule = (np.isposinf, "must start below inf")
_ABOVE_MINUS_INF: Rule = (np.isneginf, "must end above -inf")


def _by_commodity(variable: FlowVariable, name: str, relation: Relation) -> Frame:
    if variable.commodities is not None:
        return Frame.over(commodity=variable.commodities, **{name: relation})
    frame = Frame.over(**{name: relation})
    return Frame((1, *frame.shape), frame.names)


def bind_flow(
    evaluator: Evaluator,
    node: tree.Flow,
    variable: FlowVariable,
    goods: Commodities | None,
    decisions: Mapping[str, Decision],
) -> Flow:
    clauses, network = Clauses(evaluator, node.clauses, "flow"), variable.network
    edges, pairs = Frame.over(edge=network.edges), _by_commodity(variable, "edge", network.edges)
    read = clauses.read(
        {
            "requires": lambda word: clauses.count(word, edges, decisions),
            "capacity": lambda word: clauses.affine(word, edges, NOT_NEGATIVE),
            "limit": lambda word: clauses.data(word, pairs, np.inf, NOT_NEGATIVE),
            "unsplittable": clauses.flag,
            "whole": clauses.flag,
            "through": lambda word: clauses.condition(word, _by_commodity(variable, "node", network.nodes), True),
            "allow": lambda word: clauses.condition(word, pairs, True),
            "supply": lambda word: _supply(clauses, Frame.over(node=network.nodes)) if word in clauses else None,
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
    if goods is None and read["unsplittable"]:
        raise error(
            "type", "`unsplittable` needs commodities", clauses.spans["unsplittable"], "write `flow x of goods ...`"
        )
    return Flow(variable.name, node.span, network.network, clauses.spans, None, goods, **read)


def _supply(clauses: Clauses, nodes: Frame) -> tuple[Affine, Affine]:
    low, high = clauses.ends("supply")
    if low is high:
        exact = clauses.affine_of(low, "supply", nodes, FINITE)
        return exact, exact
    return clauses.affine_of(low, "supply", nodes, _BELOW_INF), clauses.affine_of(
        high, "supply", nodes, _ABOVE_MINUS_INF
    )


def bind_follower(evaluator: Evaluator, node: tree.Follower, variable: FlowVariable, flow: Flow) -> Follower:
    clauses, pairs = (
        Clauses(evaluator, node.clauses, "follower"),
        _by_commodity(variable, "edge", variable.network.edges),
    )
    read = clauses.read(
        {
            "shortest": lambda word: clauses.data(word, pairs, 0.0, NOT_NEGATIVE, FINITE),
            "ties": lambda word: clauses.keyword(word, ("optimistic", "pessimistic")),
        }
    )
    if "shortest" not in clauses:
        raise error("type", "a follower needs `shortest`", node.name.span, "write `{ shortest edge.length }`")
    if flow.commodities is None:
        raise error("type", f"`{flow.name}` has no commodities to route", node.flow.span, "write `flow x of goods ...`")
    lengths = _twelve_digits(read["shortest"])
    return Follower(
        node.name.name, node.span, flow.network, clauses.spans, None, flow, lengths, read["ties"] == "pessimistic"
    )


def _twelve_digits(lengths: Floats) -> Floats:
    distinct, positions = np.unique(lengths, return_inverse=True)
    return np.array([float(f"{length:.11e}") for length in distinct.tolist()])[positions].reshape(lengths.shape)


def check_pessimistic(model: NetworkModel, follower: Follower) -> None:
    """The worst tie is well defined only while each commodity's choice touches nothing but a linear objective."""
    flow, network = follower.flow, follower.network
    if (flow.capacity is not None and np.isfinite(flow.capacity.constant).any()) or np.isfinite(flow.limit).any():
        reason = f"`{flow.name}` has a capacity or a limit"
    elif is_constrained(model, flow.name):
        reason = f"`{flow.name}` appears in a constraint, a clause or a square"
    elif (follower.lengths == 0).any() and any(
        not is_acyclic(
            network, np.flatnonzero((rows_of(follower.lengths, k)[0] == 0)[network.arc_edge] & flow.permitted(k)[0])
        )
        for k in np.arange(flow.shape[0])[:, None]
    ):
        reason = "there is a cycle of length 0" + ("" if network.directed else ", such as an edge there and back")
    else:
        return
    message = f"`ties pessimistic` cannot be solved here: {reason}"
    raise error("unsupported", message, follower.clause_spans["ties"], "use `ties optimistic`, or remove the cause")


def bind_kirchhoff(
    evaluator: Evaluator, node: tree.Kirchhoff, network: BoundNetwork, decisions: Mapping[str, Decision]
) -> Kirchhoff:
    clauses, edges = Clauses(evaluator, node.clauses, "kirchhoff block"), Frame.over(edge=network.edges)
    not_zero: Rule = (lambda values: values == 0, "must not be zero")
    read = clauses.read(
        {
            "reactance": lambda word: clauses.data(word, edges, 1.0, not_zero, FINITE),
            "injection": lambda word: clauses.affine(word, Frame.over(node=network.nodes), FINITE),
            "limit": lambda word: clauses.data(word, edges, np.inf, NOT_NEGATIVE),
            "circuits": lambda word: clauses.count(word, edges, decisions),
            "base": lambda word: float(clauses.data(word, Frame(), 100.0, NOT_NEGATIVE, not_zero, FINITE)),
            "shift": lambda word: np.radians(clauses.data(word, edges, 0.0, FINITE)),
            "angle": lambda word: _angles(clauses, edges),
            "outages": lambda word: clauses.condition(word, edges, False),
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
    return Kirchhoff(node.name.name, node.span, network.network, clauses.spans, None, **read)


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
