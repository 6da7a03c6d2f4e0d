"""Reads a model with indexed blocks as a master and its copies' linear programs, or says why it is none."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import ModelError
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.reductions import without_fixed_entries
from netdsl.matrix.scaling import Scaling, with_objective_times
from netdsl.methods.copies.owners import coupling_rows, owners, with_shares
from netdsl.methods.copies.split import Split, split
from netdsl.network.demand_levels import has_levels
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import less_never_hurts
from netdsl.strategies.flows.switches import switched
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.rewritten import RewrittenLowering

_MOST_COUPLING_ROWS = 5
_MOST_MASTER_COLUMNS = 20_000  # cuts are dense rows


@dataclass(frozen=True, eq=False)
class Problem:
    lowering: Lowering
    split: Split
    owner: Ints  # by column of the lowering: its copy or -1
    units: Floats  # a column of the split times this is the lowering's
    coupling_count: int  # rows over several copies

    @property
    def chain_count(self) -> int:
        """The continuous decisions that tie a few copies together, as a store does one hour to the next."""
        split = self.split
        copies = np.bincount(split.link_column, minlength=split.master.column_count)
        return int(np.count_nonzero(~split.master.integer & (copies > 1) & (2 * copies < len(split.weight))))

    @property
    def description(self) -> str:
        split, rows = self.split, self.coupling_count
        count, size = len(split.weight), round(len(split.copy_columns) / len(split.weight))
        role = "give cuts on their cost" if split.weight.any() else "only have to be feasible, and give cuts where not"
        shares = f"; the master shares out {rows} row{'s' * (rows > 1)} among them" if rows else ""
        master = f"once the master's {split.master.column_count:,} columns are fixed"
        kind = "integer" if split.is_whole.any() else "linear"
        return f"{master}, {count:,} {kind} programs of about {size:,} columns are left, which {role}{shares}"

    def solution(self, point: Floats, x: Floats) -> Solution:
        whole = self.split.whole_point(point, x)[: len(self.units)] * self.units
        for name in _one_way_flows(self.lowering):
            flow = self.lowering.flows[name]
            pairs = flow.columns[:, np.argsort(flow.flow.network.arc_edge, kind="stable")].reshape(-1, 2)
            pairs = pairs[(pairs >= 0).all(axis=1)]
            whole[pairs] -= whole[pairs].min(axis=1, keepdims=True)
        return self.lowering.solution(whole)

    def master_point(self, solution: Solution) -> Floats:
        """NaN where the solution does not say."""
        point = np.append(self.lowering.point(solution) / self.units, np.nan)
        return point[np.minimum(self.split.master_columns, len(self.units))]


def why_not_apart(model: NetworkModel) -> str | None:
    """What shows without a matrix."""
    if not any(block.copy_count > 1 for block in model.blocks):
        return "no block has several copies"
    if model.followers:
        return f"`{next(iter(model.followers))}` is a follower"
    for name, grid in model.kirchhoffs.items():
        if not grid.circuits.is_constant or grid.outages.any():
            return f"`{name}` has {'outages' if grid.outages.any() else 'circuits that are decided'}"
    return "the objective has squares" if model.objective.value.squares else None


def read(model: NetworkModel) -> Problem | str:
    if refusal := why_not_apart(model):
        return refusal
    try:
        lowering = lower(model)
    except ModelError as problem:
        return problem.diagnostics[0].message
    if not lowering.is_complete:
        return "its strategies do not write all copies as one matrix"
    scaling = Scaling.of(_with_links_by_arc(lowering))
    matrix = without_fixed_entries(with_objective_times(scaling.model, model.objective.sign))
    if (matrix.lower > matrix.upper).any():
        return "the bounds of a decision cross"
    owner = owners(matrix, _blocks(lowering))
    if owner.max(initial=-1) < 1:
        return "its copies do not fall apart once the design is fixed"
    if len(rows := coupling_rows(matrix, owner)) > _MOST_COUPLING_ROWS:
        return f"{len(rows):,} rows tie its copies together"
    found = split(*with_shares(matrix, owner, rows)) if len(rows) else split(matrix, owner)
    if found.master.column_count > _MOST_MASTER_COLUMNS:
        return f"the master would have {found.master.column_count:,} columns"
    links = np.unique(found.link_column)
    if found.is_whole.any() and not found.master.is_binary[links].all():
        return "its copies have whole numbers, and share decisions that are not binary"
    if not found.programs.height.all():
        return "a copy has no rows of its own"
    if not np.isfinite(found.least_costs).all():
        return "a copy's cost has no lower bound"
    return Problem(lowering, found, owner, scaling.columns, len(rows))


def stacked_flows(lowering: Lowering) -> list[Flow]:
    """Those whose columns stand as the user wrote them, not copy by copy or with a commodity for each amount."""
    model = lowering.model
    return [flow for name, flow in model.flows.items() if name in lowering.flows and not has_levels(model, flow)]


def _one_way_flows(lowering: Lowering) -> list[str]:
    """The undirected flows whose commodities never gain by using an edge both ways."""
    flows = (flow for flow in stacked_flows(lowering) if not flow.network.directed and flow.hops is None)
    return [flow.name for flow in flows if less_never_hurts(lowering.model, flow)]


def _with_links_by_arc(lowering: Lowering) -> MatrixModel:
    """In those, each direction is linked alone: a bound, not a row. `Problem.solution` cancels what goes both ways."""
    model, builder, freed = lowering.model, lowering.builder, []
    for name in _one_way_flows(lowering):
        flow = model.flows[name]
        spans = flow.span, *flow.clause_spans.values()
        own = [f for f in builder.row_families if f.name in (f"{name}_link", f"{name}_limit") and f.span in spans]
        freed += [slice(family.start, family.start + family.size) for family in own]
        if flow.requires is not None:
            x = lowering.flows[name]
            edge = flow.network.arc_edge[x.arc]
            most = x.most[x.commodity, edge] / x.unit[x.commodity]
            builder.add_rows(name, (), x.used - switched(lowering, flow, flow.slots(x.commodity, edge), most), upper=0)
    matrix = builder.build()
    for rows in freed:
        matrix.row_upper[rows] = np.inf
    return matrix


def _blocks(lowering: Lowering) -> list[tuple[Ints, Ints]]:
    model, pieces = lowering.model, defaultdict(list)
    sources = lowering.rewriting.sources if isinstance(lowering, RewrittenLowering) else {}
    for name, x in lowering.flows.items():
        source, first = sources.get(name, (x.flow, 0))
        pieces[source.name].append((x.columns[x.commodity, x.arc], first + x.flow.copy_of[x.commodity]))
    blocks = [
        (np.concatenate(columns), np.concatenate(copies)) for columns, copies in (zip(*p) for p in pieces.values())
    ]
    for name, grid in model.kirchhoffs.items():
        blocks.append((lowering.columns[name], np.repeat(np.arange(grid.copy_count), grid.network.edge_count)))
    return blocks
