"""Turns a flow's `requires` into a switch for each edge."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import error
from netdsl.matrix.linear import Linear
from netdsl.network.model import Flow
from netdsl.strategies.lowering import Lowering


def add_switches(lowering: Lowering, flow: Flow) -> Linear:
    """By slot, an expression that is 0 or 1 at whole points, and 1 only where `requires` is at least 1.

    Under a follower it is 1 exactly there, since the leader may not hide an open edge.
    """
    if flow.requires is None:
        return Linear.of_constants(np.ones(flow.slot_count))
    level, span = lowering.linear(flow.requires), flow.clause_spans["requires"]
    least, most = lowering.builder.bounds(level)
    signed, latex = np.flatnonzero(least < 0), r"r_e \ge 0 \quad \forall e \in E"
    keys = flow.edge_keys(signed)
    lowering.builder.add_rows(f"{flow.name}_requires", keys, level[signed], lower=0, span=span, latex=latex)
    always = least > 0.5
    plain, wide = np.flatnonzero(~always & (most < 1.5)), np.flatnonzero(~always & (most >= 1.5))
    indicators = _add_indicators(lowering, flow, wide, level[wide], most[wide])
    return level[plain].sum_by(plain, len(level)) + indicators.sum_by(wide, len(level)) + always.astype(float)


def _add_indicators(lowering: Lowering, flow: Flow, edges: Ints, level: Linear, most: Floats) -> Linear:
    builder, requires, span = lowering.builder, flow.requires, flow.clause_spans["requires"]
    assert requires is not None
    keys, name = flow.edge_keys(edges), f"{flow.name}_open"
    columns = builder.add_columns(name, keys, 0, 1, integer=True, priority=1, span=span, latex=r"y_e \in \{0, 1\}")
    switch = Linear.of_columns(columns)
    builder.add_rows(name, keys, switch - level, upper=0, span=span, latex=r"y_e \le r_e \quad \forall e \in E")
    lowering.completers.append(lambda known, point: point.put(columns, known.evaluate(requires)[edges] > 0.5))
    if lowering.model.follower_of(flow):
        if np.isinf(most).any():
            hint = "give its decisions an upper bound, as in `integer in 0 .. 5`"
            raise error("big-m", "under a follower, `requires` needs an upper bound", span, hint)
        latex = r"r_e \le \bar r_e y_e \quad \forall e \in E"
        builder.add_rows(f"{name}_exactly", keys, level - most * switch, upper=0, span=span, latex=latex)
        builder.record_big_m(f"{name}_exactly", most, "the most that `requires` can be")
    return switch


def switched(lowering: Lowering, flow: Flow, edges: Ints, bounds: Floats) -> Linear:
    """`bounds` times the edges' switches. Only an edge that is always open can do without a finite bound."""
    opened, unlimited = lowering.opened[flow.name], np.isinf(bounds)
    if not unlimited.any():
        return opened[edges] * bounds
    if (lowering.builder.bounds(opened)[0][edges[unlimited]] < 1).any():
        message = f"`requires` needs a bound on the amounts of `{flow.name}`, and none follows from the model"
        hint = "give the flow a finite `capacity` or `limit`, or `supply` finite ends"
        raise error("big-m", message, flow.clause_spans["requires"], hint)
    return opened[edges] * np.where(unlimited, 0.0, bounds) + np.where(unlimited, np.inf, 0.0)
