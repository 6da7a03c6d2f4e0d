"""The dynamic program on a forest (Angulo and Van Vyve, section 2.2).

Step by step, a node takes in its children. Its table gives, for each sum of the amounts on the edges to the children
so far, the least cost of those edges and of all that hangs below them. A table is kept only over the sums that can be
reached and completed, so an edge costs about the product of its amounts and its ends' sums.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.transport.compiled import compiled
from netdsl.methods.transport.problem import FixedCharge
from netdsl.methods.transport.tree_kernel import merge_children
from netdsl.strategies.transport.forest import Forest, signs_at
from netdsl.strategies.transport.paths import Windows
from netdsl.strategies.transport.sums import NodeSums

MOST_STATES = 150_000_000  # 12 bytes each
_WORK_WITHOUT_NUMBA = 400_000
_WORK_IN_A_SLICE = 100_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """One step for each edge, in the forest's order. A table is given by its place, its least sum and its size."""

    forest: Forest
    least: Ints
    count: Ints  # of the edge's amounts
    child_sign: Ints
    parent_sign: Ints
    child: Ints  # the child's finished table
    old: Ints  # the parent's table before the step
    new: Ints  # and after it
    lower: Ints  # the child's limits
    upper: Ints

    @property
    def states(self) -> float:
        return float(self.new[2].sum(dtype=float)) + 1

    @property
    def work(self) -> Floats:
        return self.count * (1.0 + self.child[2] + np.minimum(self.old[2], self.new[2]))


def make_plan(sums: NodeSums, forest: Forest) -> Plan:
    """For amounts that are narrowed, so that no table is empty."""
    steps, (child_sign, parent_sign) = len(forest.edge), signs_at(sums, forest)
    least, most = (side[forest.edge].astype(int) for side in (sums.least, sums.most))
    node = np.concatenate([forest.parent, forest.child])  # at each node, its children come before its parent
    order = np.argsort(node, kind="stable")
    weights = (np.concatenate([parent_sign, child_sign]) * np.tile([least, most], 2))[:, order]
    windows = Windows(node[order], sums.lower, sums.upper, weights.min(axis=0), weights.max(axis=0))
    low, high = windows.after
    sizes = np.where(order < steps, high - low + 1, 0)
    after = np.stack([1 + np.cumsum(sizes) - sizes, low, sizes])
    before = np.where(
        windows.is_first, [[0], [0], [1]], np.roll(after, 1, axis=1)
    )  # place 0: the empty sum, at no cost
    at_parent, at_child = np.argsort(order).reshape(2, steps)
    tables = before[:, at_child], before[:, at_parent], after[:, at_parent]
    return Plan(forest, least, most - least + 1, child_sign, parent_sign, *tables, low[at_child], high[at_child])


def best_amounts(problem: FixedCharge, plan: Plan, stop: Callable[[], bool]) -> Floats | None:
    """An optimal amount for each edge, or None if it was stopped."""
    values, choices = np.full(int(plan.states), np.inf), np.zeros(int(plan.states), dtype=np.int32)
    values[0] = 0
    rows = plan.least, plan.count, plan.child_sign, plan.parent_sign, plan.child, plan.old, plan.new
    packed = np.ascontiguousarray(np.vstack([*rows, plan.lower, plan.upper]))
    costs = np.stack([part[plan.forest.edge] for part in (problem.along, problem.against, problem.fixed)])
    kernel = merge_children if plan.work.sum() < _WORK_WITHOUT_NUMBA else compiled(merge_children)
    for step_range, amount_range in _slices(plan):
        if stop():
            return None
        kernel(*step_range, *amount_range, packed, costs, values, choices)
    return _trace_back(plan, values, choices)


def _slices(plan: Plan) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """Ranges of steps and of their amounts, each quick to run. A long step is cut up by its amounts."""
    work, slices = plan.work, []
    long = np.flatnonzero(work > _WORK_IN_A_SLICE)
    breaks = np.flatnonzero(np.diff(np.cumsum(work) // _WORK_IN_A_SLICE)) + 1
    cuts = np.unique(np.concatenate([[0, len(work)], breaks, long, long + 1])).tolist()
    for first, last in zip(cuts, cuts[1:]):
        count = int(plan.count[first:last].max())
        piece = max(int(count * min(_WORK_IN_A_SLICE / work[first], 1)), 1)
        slices += [((first, last), (start, start + piece)) for start in range(0, count, piece)]
    return slices


def _trace_back(plan: Plan, values: Floats, choices: Ints) -> Floats:
    """Parents before children: a node's best sum tells its last child's amount, and so the sum before that child."""
    forest, amounts, remaining = plan.forest, np.zeros(len(plan.least)), dict[int, int]()
    rows = (
        forest.child,
        forest.parent,
        forest.edge,
        plan.least,
        plan.child_sign,
        plan.parent_sign,
        plan.lower,
        plan.upper,
    )
    for child, parent, edge, least, child_sign, parent_sign, lower, upper, *tables in (
        np.vstack([*rows, plan.child, plan.new]).T[::-1].tolist()
    ):
        child_at, child_low, child_size, at, low, size = tables
        if parent not in remaining:
            remaining[parent] = low + int(values[at : at + size].argmin())
        amounts[edge] = amount = least + int(choices[at + remaining[parent] - low])
        remaining[parent] -= parent_sign * amount
        if child_at:
            rest = child_low + child_sign * amount
            first, last = max(lower - rest, 0), min(upper - rest + 1, child_size)
            remaining[child] = child_low + first + int(values[child_at + first : child_at + last].argmin())
    return amounts
