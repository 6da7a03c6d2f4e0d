"""Turns a grid's `circuits` into a choice of one level, or number of circuits, for each edge.

A binary `z[e, k]` says that edge `e` has at least `k` circuits, so `z[e, k] - z[e, k + 1]` says that it has exactly
`k`. Identical circuits have no variables of their own, which leaves no symmetry between them.
"""

from dataclasses import dataclass, replace

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats, Ints, ranges
from netdsl.diagnostics import error
from netdsl.matrix.builder import refuse_beyond
from netdsl.matrix.linear import Linear
from netdsl.network.grid_state import circuits
from netdsl.network.model import Kirchhoff
from netdsl.strategies.lowering import Lowering
from netdsl.tables.keys import Key


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels of all edges, ordered by edge and then by count. Every edge has at least one."""

    edge: Ints
    count: Ints
    chosen: Linear  # at whole points, 1 for one level of each edge and 0 for its others

    @property
    def least(self) -> Ints:
        return self.count[np.diff(self.edge, prepend=-1) > 0]

    @property
    def most(self) -> Ints:
        return self.count[np.diff(self.edge, append=len(self.edge)) > 0]

    def after_loss(self, edge: int) -> "Levels":
        return replace(self, count=self.count - ((self.edge == edge) & (self.count > 0)))


def whole_range(grid: Kirchhoff, least: Floats, most: Floats) -> tuple[Ints, Ints]:
    """The fewest and the most circuits of each edge, from bounds on `circuits`."""
    span = grid.clause_spans.get("circuits", grid.span)
    if len(endless := np.flatnonzero(np.isposinf(most))):
        message = f"`circuits` has no upper bound on {grid.network.describe_edge(endless[0])}"
        if span.in_library:
            raise error("big-m", message, grid.network.edges.locate(endless[0]), "give it a finite number of circuits")
        raise error("big-m", message, span, "give its decisions an upper bound, as in `in 0 .. 5`")
    least = np.maximum(np.ceil(least - 1e-9), 0)
    most = np.maximum(np.floor(most + 1e-9), least)
    refuse_beyond(int((most - least).sum()), limits.MATRIX_COLUMNS // 10, "circuits to choose from", span)
    return least.astype(int), most.astype(int)


def add_levels(lowering: Lowering, grid: Kirchhoff) -> Levels:
    builder, network, total = lowering.builder, grid.network, lowering.linear(grid.circuits)
    lowest, highest = builder.bounds(total)
    least, most = whole_range(grid, lowest, highest)
    signed, span = np.flatnonzero(lowest < 0), grid.clause_spans.get("circuits", grid.span)
    latex = r"c_e \ge 0 \quad \forall e \in E"
    builder.add_rows(f"{grid.name}_held", (network.edge_key(signed),), total[signed], lower=0, span=span, latex=latex)
    edge, count = np.repeat(np.arange(network.edge_count), most - least + 1), ranges(least, most - least + 1)
    size, above = len(edge), count > least[edge]
    single, several = (np.flatnonzero(above & kind[edge]) for kind in (most - least == 1, most - least > 1))
    binaries = _add_binaries(lowering, grid, total - least.astype(float), edge[several], count[several])
    steps = (total - least.astype(float))[edge[single]].sum_by(single, size) + binaries.sum_by(several, size)
    higher = np.flatnonzero(above)
    chosen = steps + (~above).astype(float) - steps[higher].sum_by(higher - 1, size)
    return Levels(edge, count, chosen)


def _add_binaries(lowering: Lowering, grid: Kirchhoff, extra: Linear, edge: Ints, count: Ints) -> Linear:
    """`z` for the edges with more than two levels. On the others it is `circuits` itself, less a constant."""
    builder, network, span = lowering.builder, grid.network, grid.clause_spans.get("circuits", grid.span)
    keys = network.edge_key(edge), Key.counting("circuit", count)
    name, latex = f"{grid.name}_circuit", r"z_{ek} \in \{0, 1\}"
    columns = builder.add_columns(name, keys, 0, 1, integer=True, priority=3, span=span, latex=latex)
    lowering.completers.append(lambda known, point: point.put(columns, circuits(grid, known)[edge] >= count))
    binaries, edges = Linear.of_columns(columns), np.unique(edge)
    builder.add_rows(
        f"{grid.name}_count",
        (network.edge_key(edges),),
        (binaries.sum_by(edge, network.edge_count) - extra)[edges],
        lower=0,
        upper=0,
        span=span,
        latex=r"\underline{c}_e + \sum_k z_{ek} = c_e \quad \forall e \in E",
    )
    later = np.flatnonzero(np.diff(edge, prepend=-1) == 0)
    builder.add_rows(
        f"{grid.name}_order",
        tuple(key.take(later) for key in keys),
        binaries[later] - binaries[later - 1],
        upper=0,
        span=span,
        latex=r"z_{e,k+1} \le z_{ek} \quad \forall e \in E, k",
    )
    return binaries
