"""Binds followers in `equilibrium`, and checks that the model asks only for what an equilibrium determines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netdsl.arrays import Ints
from netdsl.binding.clauses import Clauses
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.families import FlowVariable
from netdsl.binding.follower_base import FollowerBase
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame
from netdsl.binding.indexed import Indexing
from netdsl.binding.timings import read_timing
from netdsl.diagnostics import ModelError, Span, all_of, error
from netdsl.network.affine import Affine
from netdsl.network.bundles import Bundles
from netdsl.network.curves import Unproven
from netdsl.network.loads import on_loads
from netdsl.network.model import Decision, Equilibrium, Flow, NetworkModel
from netdsl.network.road_states import RoadStates, inputs_of, road_states
from netdsl.network.timing import Timing
from netdsl.syntax import tree
from netdsl.tables.keys import describe

_MOST_PAIRS = 2_000_000  # of a commodity and an arc; a larger flow is split by origin
_REFUSED = {
    "capacity": "let the time rise with the load, or limit the loads by a constraint",
    "limit": "use `allow` to keep a commodity off an edge",
    "whole": "leave it out: drivers are so many that their demand splits freely",
    "unsplittable": "leave it out: drivers are so many that their demand splits freely",
    "hops": "leave it out: drivers take any route that is fastest",
}


@dataclass(eq=False)
class EquilibriumVariable(FollowerBase):
    time: Timing
    total: str

    def _total(self, copy: Ints, frame: Frame, span: Span) -> Form:
        return Form.of(self.total, [(copy,)], frame, span)

    def block(self, node: tree.Follower, flow: Flow) -> Equilibrium:
        for word in (word for word in _REFUSED if word in flow.clause_spans):
            message = f"`{word}` cannot hold under the equilibrium `{self.name}`"
            raise error("unsupported", message, flow.clause_spans[word], _REFUSED[word])
        common = self.name, node.span, flow.network, self.clause_spans, None
        return Equilibrium(*common, flow, self.time, self.total, copies=self.indexing.copies)


def bind_equilibrium(
    evaluator: Evaluator, node: tree.Follower, flow: FlowVariable, indexing: Indexing, decisions: dict[str, Decision]
) -> EquilibriumVariable:
    """Adds the decision that stands for its total."""
    clauses, edges = Clauses(evaluator, node.clauses, "follower"), indexing.frame(edge=flow.network.edges)
    if "shortest" in clauses:
        hint = "`equilibrium` stands in the place of `shortest`; keep one"
        raise error("type", "a follower has either `shortest` or `equilibrium`", clauses.spans["shortest"], hint)
    if "ties" in clauses:
        hint = "leave it out: every route in use is a fastest one, and the total is the same for all splits"
        raise error("unsupported", "`ties` has no meaning in an equilibrium", clauses.spans["ties"], hint)
    read = clauses.read(
        {"equilibrium": lambda word: read_timing(evaluator, clauses.expression(word), edges, decisions)}
    )
    name, count = f"{node.name.name}.total", 1 if indexing.copies is None else len(indexing.copies)
    keys = () if indexing.copies is None else indexing.copies.keys
    decisions[name] = Decision(name, node.span, keys, np.zeros(count), np.full(count, np.inf), False, False)
    copy = None if indexing.family else np.array(0)
    return EquilibriumVariable(node.name.name, flow, indexing, clauses.spans, copy, read["equilibrium"], name)


def with_checked_equilibria(model: NetworkModel) -> NetworkModel:
    """In which the large flows are pooled."""
    all_of([partial(_check, model, block) for block in model.equilibria.values()])
    flows = {name: replace(flow, is_pooled=True) for name, flow in model.flows.items() if _is_to_pool(model, flow)}
    blocks = {name: replace(each, flow=flows.get(each.flow.name, each.flow)) for name, each in model.equilibria.items()}
    return replace(model, flows=model.flows | flows, equilibria=blocks)


def _check(model: NetworkModel, block: Equilibrium) -> None:
    flow = block.flow
    _check_ranges(model, block)
    states = road_states(model, block)
    try:
        is_flat = states.is_open & ~states.curve.varies
    except Unproven as fault:
        raise _unproven(states, fault) from None
    flat = np.isin(np.arange(block.slot_count), states.edge[is_flat])
    for expression, span in _expressions(model):
        if flow.name in expression.variables:
            _check_loads(block, on_loads(expression, flow, flow.name), flat, span)


def _is_to_pool(model: NetworkModel, flow: Flow) -> bool:
    """Not if `allow`, `through` or a `let` tells the commodities of an origin apart."""
    if not model.equilibrium_of(flow) or flow.shape[0] * flow.shape[1] <= _MOST_PAIRS:
        return False
    bundles = Bundles(flow)
    if len(np.unique(flow.copy_of[bundles.first] * flow.network.node_count + bundles.origin)) < len(bundles):
        return False
    shown = [each for let in model.lets.values() for each in (let.value.affine, *(s.base for s in let.value.squares))]
    shown += [extreme.options for extreme in model.extremes.values()]
    return all(on_loads(each, flow, flow.name) is not None for each in shown)


def _check_ranges(model: NetworkModel, block: Equilibrium) -> None:
    *timed, requires = inputs_of(block)
    places = [(each, block.clause_spans["equilibrium"]) for each in timed]
    for expression, span in [*places, (requires, block.flow.clause_spans.get("requires", block.span))]:
        for decision in (model.decisions[name] for name in sorted(expression.variables)):
            _, entries, weights = expression.entries(decision.name)
            for entry in entries[(weights != 0) & np.isinf(decision.upper - decision.lower)[entries]][:1]:
                message = f"under an equilibrium, {describe(decision.name, decision.keys, entry)} needs a finite range"
                raise error("type", message, span, "give it one, as in `design lanes on roads in 0 .. 3`")


def _unproven(states: RoadStates, fault: Unproven) -> ModelError:
    block, slot = states.block, int(states.edge[fault.row])
    copy, edge = divmod(slot, block.network.edge_count)
    where = block.network.describe_edge(edge) + ("" if block.copies is None else f" of `{block.copy_name(copy)}`")
    designs = " for a design that leaves it open" * bool(np.count_nonzero(states.edge == slot) > 1)
    message = f"the time of {where} cannot be shown to be 0 or more and never to fall{designs}: {fault.reason}"
    hint = "add and multiply terms such as `weight * (load / capacity)^power`, with all three 0 or more"
    hint = "a capacity must be above 0 wherever `requires` leaves the edge open" if "is 0" in fault.reason else hint
    return error("data", message, block.network.edges.locate(edge) if fault.span.in_library else fault.span, hint)


def _expressions(model: NetworkModel) -> Iterator[tuple[Affine, Span]]:
    value = model.objective.value
    yield from ((each, model.objective.span) for each in (value.affine, *(squares.base for squares in value.squares)))
    yield from ((constraint.body, constraint.span) for constraint in model.constraints)
    for flow in model.flows.values():
        yield from ((each, flow.span) for each in (flow.capacity, *(flow.supply or ())) if each is not None)
    yield from ((grid.injection, grid.span) for grid in model.kirchhoffs.values())


def _check_loads(block: Equilibrium, loads: Affine | None, is_flat: np.ndarray, span: Span) -> None:
    """An arc's load is the same in all equilibria if its own time rises strictly."""
    name, network = block.flow.name, block.network
    if loads is None:
        message = f"under the equilibrium `{block.name}`, single commodities' amounts are not unique"
        hint = f"use `{block.name}.total`, or loads such as `sum({name}[k, e] for k in trips)`"
        raise error("unsupported", message, span, hint)
    _, place, weight = loads.entries(name)
    copy, arc = np.divmod(place[weight != 0], max(network.arc_count, 1))
    for edge in network.arc_edge[arc][is_flat[copy * network.edge_count + network.arc_edge[arc]]][:1]:
        message = f"the load on {network.describe_edge(edge)} need not be unique, as its time does not rise strictly"
        hint = f"use `{block.name}.total`, leave this edge out, or let its time rise with `load`"
        raise error("unsupported", message, span, hint)
