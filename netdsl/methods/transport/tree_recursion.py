"""The dynamic program on a forest (Angulo and Van Vyve, section 2.2).

Step by step, a node takes in its children. Its table gives, for each sum of the amounts on the edges to the children
so far, the least cost of those edges and of all that hangs below them. A table is kept only over the sums that can be
reached and completed, so an edge costs about the product of its amounts and its ends' sums.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.transport.problem import FixedCharge
from netdsl.methods.transport.tree_kernel import STEP, merge_children, trace_back
from netdsl.strategies.transport.forest import Forest, signs_at
from netdsl.strategies.transport.paths import Windows
from netdsl.strategies.transport.sums import NodeSums

MOST_STATES = 200_000_000  # 8 bytes each
# Work is counted in states visited.
_WORK_WITHOUT_NUMBA = 600_000  # Python is done with this much before Numba has loaded
_WORK_FOR_AN_AMOUNT = 30  # in Python, beside its states
_WORK_IN_A_SLICE = 300_000_000  # between looks at the clock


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
        return float(self.new[2].sum(dtype=float) + self.count.sum(dtype=float)) + 1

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
    forest, values = plan.forest, np.full(int(plan.states), np.inf)
    values[0] = 0
    closed_at = len(values) - np.cumsum(plan.count)  # after the tables: each subtree's cost by its edge's amount
    edges = forest.child, forest.parent, plan.least, plan.count, plan.child_sign, plan.parent_sign
    costs = (part[forest.edge] for part in (problem.along, problem.against, problem.fixed))
    fields = *edges, plan.lower, plan.upper, closed_at, *plan.child, *plan.old, *plan.new, *costs
    steps = np.empty(len(forest.edge), STEP)
    for name, field in zip(STEP.names or (), fields, strict=True):
        steps[name] = field
    is_quick = plan.work.sum() + _WORK_FOR_AN_AMOUNT * plan.count.sum() < _WORK_WITHOUT_NUMBA
    merge = merge_children.py_func if is_quick else merge_children
    for (first, last), (begin, end) in _slices(plan):
        if stop():
            return None
        merge(steps[first:last], begin, end, values)
    amounts, by_node = np.zeros(len(steps)), np.zeros((2, problem.sums.node_count), dtype=int)
    (trace_back.py_func if is_quick else trace_back)(steps, values, by_node[0], by_node[1], amounts)
    return amounts[np.argsort(forest.edge)]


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
