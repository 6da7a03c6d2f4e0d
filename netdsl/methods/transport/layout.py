"""Writes the nodes' recursions out as a `Diagram`.

A state is a node's sum so far and, where the node has rules, a level: the number of its edges in use. At its top level
a node can use no more edges. A cost for using a node is one more edge, to an extra node without limits. It comes first
in the node's recursion, and its amount 0 leads straight to the top level.
"""

from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Floats, Ints, ranges
from netdsl.methods.transport.diagram import END, START, Diagram
from netdsl.methods.transport.problem import FixedCharge
from netdsl.strategies.transport.paths import Recursions, Transitions
from netdsl.strategies.transport.sums import NodeSums, balanced

MOST_ARCS = 8_000_000  # of the nodes' recursions
_LEAST_ARCS_PER_OPTION = 8  # taken for granted, so that too many options are not even listed


@dataclass(frozen=True, eq=False)
class Layout:
    """A diagram before it is written out, so that its size can be asked first."""

    problem: FixedCharge
    recursions: Recursions
    ends: Ints  # by (side, edge), the node switches' edges last
    edge: Ints  # by option
    amount: Floats
    slot: Ints  # by step

    @property
    def size(self) -> float:
        """About the number of arcs or of states, whichever is larger."""
        degree = self.problem.rules.max_degree
        levels = np.append(np.where(np.isfinite(degree), np.maximum(degree - 1, 1), 1), 1)[self.recursions.node]
        return max(float(self.recursions.sources[1] @ levels[self.recursions.stage]), self.recursions.first_state[-1])


def lay_out(problem: FixedCharge, most_arcs: float = MOST_ARCS) -> Layout | str:
    """The nodes' recursions, or why they cannot be used."""
    if problem.fractional:
        return problem.fractional
    sums = balanced(problem.sums) if problem.is_network else problem.sums
    if may_fit(sums, most_arcs):
        layout = _lay_out(replace(problem, sums=sums))
        if layout.size <= most_arcs:
            return layout
    most = np.maximum(sums.most, -sums.least).max() * problem.unit
    return f"amounts of up to {most:,.0f} are too large for the nodes' recursions"


def may_fit(sums: NodeSums, most_arcs: float) -> bool:
    return bool((sums.most - sums.least + 1).sum() <= most_arcs / _LEAST_ARCS_PER_OPTION)


def _lay_out(problem: FixedCharge) -> Layout:
    sums, charged = problem.sums, np.flatnonzero((problem.rules.cost > 0) & (problem.throughput > 0))
    ends = np.hstack([sums.ends, [charged, np.full(len(charged), sums.node_count)]])
    least = np.pad(sums.least.astype(int), (0, len(charged)))
    count = np.append(sums.most - sums.least + 1, np.full(len(charged), 2)).astype(int)
    amount, first = ranges(least, count), np.cumsum(count) - count
    is_real = np.arange(len(count)) < len(sums.edges)
    side, edge = np.divmod(np.lexsort((np.tile(is_real, 2), ends.ravel())), len(count))
    option, stage = ranges(first[edge], count[edge]), np.repeat(np.arange(len(edge)), count[edge])
    weight = np.pad(sums.signs, ((0, 0), (0, len(charged))))[side, edge][stage] * amount[option]
    recursions = Recursions(ends[side, edge], np.append(sums.lower, 0), np.append(sums.upper, 0), stage, weight)
    # A switch's amount is all that its node can carry, so that branching weighs it as such.
    scale = np.repeat(np.append(np.ones(len(sums.edges)), problem.throughput[charged]), count)
    return Layout(
        problem, recursions, ends, np.repeat(np.arange(len(count)), count), amount * scale, 2 * option + side[stage]
    )


def whole_diagram(layout: Layout, prices: Floats) -> Diagram:
    """Its multipliers give the bound that the nodes' prices give in the standard relaxation."""
    problem, moves, end = layout.problem, layout.recursions.transitions(), int(layout.recursions.first_state[-1])
    if problem.rules:
        moves, end = _with_levels(layout, moves)
    number = np.concatenate([[START], np.arange(2, end + 1), [END]]).astype(np.uint32)
    is_real = layout.edge < len(problem.fixed)
    edge, amount = layout.edge[is_real], layout.amount[is_real]
    node_cost = (problem.rules.cost[layout.ends[0, layout.edge]] * (layout.amount != 0))[~is_real]
    at_ends = problem.sums.signs * prices[problem.sums.ends]
    spread = problem.node_cost_per_unit[problem.sums.ends]
    multiplier = (amount * (at_ends[0] - at_ends[1])[edge] - np.abs(amount) * (spread[0] - spread[1])[edge]) / 2
    return Diagram(
        arcs=np.stack([number[moves.source], number[moves.target], layout.slot.astype(np.uint32)[moves.step]]),
        state_count=end + 1,
        edge=layout.edge,
        owner=np.ascontiguousarray(layout.ends.T[layout.edge]),
        amount=layout.amount,
        cost=np.append(problem.edge_costs(edge, amount), node_cost),
        multiplier=np.append(multiplier, node_cost / 2),
        probability=np.zeros(len(layout.edge)),
        is_charged=np.append(problem.fixed > 0, np.ones(layout.ends.shape[1] - len(problem.fixed), dtype=bool)),
        settled=np.zeros(layout.ends.shape[1]),
        constant=problem.offset,
    )


def _with_levels(layout: Layout, moves: Transitions) -> tuple[Transitions, int]:
    """Each transition once for each level from which it can be taken, and the number of the last state."""
    recursions, rules, option = layout.recursions, layout.problem.rules, layout.slot >> 1
    node = recursions.node[recursions.stage]  # this and the following by step
    is_limited = np.append(np.isfinite(rules.max_degree), False)
    top = np.where(is_limited, np.append(rules.max_degree, 0), np.append(rules.cost > 0, 0)).astype(int)
    is_switch, carries = layout.edge[option] >= len(layout.problem.fixed), layout.amount[option] != 0
    rise = np.where(is_switch, top[node] * ~carries, carries & is_limited[node])
    highest = top[node] - (~is_switch & carries & (is_limited | (top > 0))[node])
    highest = np.where(recursions.windows.is_first[recursions.stage], np.minimum(highest, 0), highest)

    has_carried, counts = moves.before != 0, is_limited[node][moves.step]
    low, high = (has_carried & counts).astype(int), highest[moves.step] * (counts | ~has_carried)
    count = np.maximum(high - low + 1, 0)
    move, level = np.repeat(np.arange(len(count)), count), ranges(low, count)
    step = moves.step[move]

    levels = np.where(recursions.windows.is_first, 1, top[recursions.node] + 1)  # by stage
    first = np.append(0, np.cumsum(np.repeat(levels, np.diff(recursions.first_state))))  # by state without levels
    next_level = (level + rise[step]) * ~recursions.windows.is_last[recursions.stage[step]]
    source, target = first[moves.source[move]] + level, first[moves.target[move]] + next_level
    return Transitions(step, source, target, moves.before[move]), int(first[-1])
