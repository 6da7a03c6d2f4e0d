"""Binds follower blocks. Their lengths do not need the flow's clauses, so `drivers.total` may stand anywhere."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.binding.clauses import FINITE, NOT_NEGATIVE, Clauses
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.families import FlowVariable
from netdsl.binding.follower_base import FollowerBase
from netdsl.binding.forms import Form, Part
from netdsl.binding.frames import Frame, axes
from netdsl.binding.indexed import Indexing
from netdsl.binding.surcharges import paid_parts, read_surcharges
from netdsl.diagnostics import Span, error
from netdsl.network.affine import Affine
from netdsl.network.model import Decision, Flow, Follower, NetworkModel, rows_of
from netdsl.network.reach import is_acyclic
from netdsl.network.structure import is_constrained
from netdsl.network.surcharges import is_continuous, length_range, twelve_digits
from netdsl.syntax import tree


@dataclass(eq=False)
class FollowerVariable(FollowerBase):
    lengths: Floats
    surcharges: Affine | None
    pessimistic: bool

    def _total(self, copy: Ints, frame: Frame, span: Span) -> Form:
        """The sum of amount times length, over two axes of its own: the commodities and the arcs."""
        assert self.flow.commodities is not None
        network, count = self.flow.network.network, len(self.flow.commodities)
        shape = (count, network.arc_count, *frame.shape)
        commodity, arc, *position = axes(shape)
        row = np.asarray(copy * count + commodity)
        weight = self.lengths[row if len(self.lengths) > 1 else 0, network.arc_edge[arc]]
        parts = [Part(self.flow.name, (row, arc), weight, tuple(position), shape, span)]
        if self.surcharges is not None:
            copies = len(self.indexing.family) if self.indexing.family else 1
            parts += paid_parts(self.surcharges, self.flow.name, network, (copies, count), copy, frame, span)
        return Form(np.array(0.0), tuple(parts))

    def block(self, node: tree.Follower, flow: Flow) -> Follower:
        common = self.name, node.span, flow.network, self.clause_spans, None
        return Follower(
            *common, flow, self.lengths, self.pessimistic, copies=self.indexing.copies, surcharges=self.surcharges
        )


def bind_follower(
    evaluator: Evaluator, node: tree.Follower, flow: FlowVariable, decisions: dict[str, Decision]
) -> FollowerBase:
    indexing, clauses = _indexing(evaluator, node, flow), Clauses(evaluator, node.clauses, "follower")
    if flow.commodities is None:
        raise error("type", f"`{flow.name}` has no commodities to route", node.flow.span, "write `flow x of goods ...`")
    if "equilibrium" in clauses:
        from netdsl.binding.equilibria import bind_equilibrium

        return bind_equilibrium(evaluator, node, flow, indexing, decisions)
    pairs = indexing.by_commodity(flow.commodities, edge=flow.network.edges)
    read = clauses.read(
        {
            "shortest": lambda word: (
                clauses.table_or_form(word, pairs, NOT_NEGATIVE, FINITE) if word in clauses else None
            ),
            "equilibrium": clauses.flag,  # absent here; listed for the hint at a misspelt word
            "ties": lambda word: clauses.keyword(word, ("optimistic", "pessimistic")),
        }
    )
    if "shortest" not in clauses:
        raise error(
            "type", "a follower needs `shortest` or `equilibrium`", node.name.span, "write `{ shortest edge.length }`"
        )
    lengths, surcharges, copy = read["shortest"], None, None if indexing.family else np.array(0)
    if isinstance(lengths, Form):
        lengths, surcharges = read_surcharges(lengths, pairs, decisions, clauses.spans["shortest"])
    lengths = twelve_digits(lengths) if surcharges is None else lengths
    pessimistic = read["ties"] == "pessimistic"
    return FollowerVariable(node.name.name, flow, indexing, clauses.spans, copy, lengths, surcharges, pessimistic)


def _indexing(evaluator: Evaluator, node: tree.Follower, flow: FlowVariable) -> Indexing:
    """Each copy of the flow needs one copy of the follower."""
    indexing, span = Indexing.of(evaluator, node.name, node.loops), node.flow.span
    if flow.family is None:
        if node.loops or node.flow_indices:
            hint = f"index both, as in `flow {flow.name}[t in years]` and `routes {flow.name}[t]`, or neither"
            raise error("type", f"`{flow.name}` has no indices", span, hint)
        return indexing
    own = flow.family.loops
    loops = ", ".join(f"{name} in {loop.relation.name}" for name, loop in own.items())
    hint = f"write `follower {node.name.name}[{loops}] routes {flow.name}[{', '.join(own)}]`"
    if not node.loops or len(node.flow_indices) != len(own):
        raise error("type", f"`{flow.name}` is indexed, so its follower needs indices too", span, hint)
    frame = indexing.frame()
    indices = [(evaluator.evaluate(index, frame), index.span) for index in node.flow_indices]
    routed = frame.flat(flow.family.entries(indices, frame, span))
    times = np.bincount(routed, minlength=len(flow.family))
    if (times != 1).any():
        copy = int(np.argmax(times != 1))
        label = ", ".join(loop.relation.ids[loop.rows[copy]] for loop in own.values())
        message = f"`{flow.name}[{label}]` is routed {times[copy]} times, but each copy needs exactly one follower"
        raise error("type", message, span, f"{hint}; copies without followers need a flow of their own")
    return indexing.reordered(np.argsort(routed))


def check_pessimistic(model: NetworkModel, follower: Follower) -> None:
    """The worst tie is well defined only while each commodity's choice touches nothing but a linear objective."""
    flow, network, least = follower.flow, follower.network, length_range(model.decisions, follower)[0]
    if is_continuous(model, follower):
        message = "`ties pessimistic` cannot be solved with continuous lengths, as no optimum need exist"
        hint = "use `ties optimistic`, whose tolls less a trifle leave no tie, or make the tolls `integer`"
        raise error("unsupported", message, follower.clause_spans["ties"], hint)
    if (flow.capacity is not None and np.isfinite(flow.capacity.constant).any()) or np.isfinite(flow.limit).any():
        reason = f"`{flow.name}` has a capacity or a limit"
    elif is_constrained(model, flow.name):
        reason = f"`{flow.name}` appears in a constraint, a clause or a square"
    elif (least == 0).any() and flow.demand is not None:
        reason = "some lengths are 0, and `demand` holds decisions"
    elif (least == 0).any() and any(
        not is_acyclic(network, np.flatnonzero((rows_of(least, k)[0] == 0)[network.arc_edge] & flow.permitted(k)[0]))
        for k in np.arange(flow.shape[0])[:, None]
    ):
        reason = "there is a cycle of length 0" + ("" if network.directed else ", such as an edge there and back")
    else:
        return
    message = f"`ties pessimistic` cannot be solved here: {reason}"
    raise error("unsupported", message, follower.clause_spans["ties"], "use `ties optimistic`, or remove the cause")
