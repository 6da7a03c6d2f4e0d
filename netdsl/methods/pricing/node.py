"""A node of the tree: the paths that each commodity has left, and a small linear program that bounds the revenue.

The program's variables are the tolls `t` and then the commodities' lengths `L`. It minimises the lost revenue

    sum of weight[k] * (least waived by a path left to k - L[k])
    L[k] <= cost[p] + t(p)                           for every listed path p of k, added when violated
    L[k] >= least cost left + t(common tolls)        where the common tolls are on all paths left
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse import csr_array, eye_array, hstack, vstack

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.grids.compiled.simplex import FEASIBLE, PRUNED, safe_bound, solve
from netdsl.methods.grids.compiled.state import ROWS, WATCHED, LinearProgram, Rows, Simplex, Trail
from netdsl.methods.kernels import inner, signed
from netdsl.methods.pricing.choices import BITS, Choices, Trie, following
from netdsl.methods.pricing.clashes import Clashes, clashing
from netdsl.methods.pricing.problem import LONGEST, Problem

VIOLATED = 2 * FEASIBLE
_WATCHED_PATHS = 3  # for each commodity; beyond that, the rows with some slack are dropped
_SLACK = 0.1
_ROUNDING = 1e-9  # of a step
_TOLL_COST = -1e-300  # its sign starts the tolls at their most, where the revenue is


class Node(NamedTuple):
    left: Ints  # the set of paths
    best: Ints  # by commodity, the first of them
    is_changed: Bools  # by commodity: its loss of paths has not been passed on
    is_stale: Bools  # nor written into the program
    step: Floats  # by toll; 0 unless it is whole
    refuted: Ints  # this and the next two are room to work in
    highest: Floats
    sums: Floats
    rules: int  # their number. The watched rows are each commodity's lower row, the rules, and some paths' rows


def new_node(problem: Problem, choices: Choices, trie: Trie) -> Node:
    words, count = choices.users.shape[1], len(choices.start)
    sets, (is_changed, is_stale) = np.zeros((2, words), dtype=np.int64), np.zeros((2, count), dtype=bool)
    step = problem.step * problem.is_whole
    room = sets[1], np.zeros(len(problem.most)), np.zeros(len(trie.parent))
    return Node(sets[0], choices.start.copy(), is_changed, is_stale, step, *room, len(problem.room))


def linear_program(problem: Problem, choices: Choices) -> LinearProgram:
    """Its rows are the variables', the rules' and the paths'."""
    tolls, count, paths, rules = len(problem.most), len(choices.start), len(choices.cost), len(problem.room)
    owner = np.searchsorted(choices.start, np.arange(paths), side="right") - 1
    paid = csr_array((-np.ones(len(choices.toll)), choices.toll, choices.first_entry), (paths, tolls))
    lengths = csr_array((np.ones(paths), owner, np.arange(paths + 1)), (paths, count))
    blocks = eye_array(tolls + count), hstack([problem.rules, csr_array((rules, count))]), hstack([paid, lengths])
    upper = np.concatenate([problem.most, np.full(count, LONGEST), problem.room, choices.cost])
    lower = np.where(np.arange(len(upper)) < tolls + count, 0.0, -np.inf)
    watched = np.append(np.full(count, -1), tolls + count + np.arange(rules))
    cost = np.append(np.full(tolls, _TOLL_COST), -choices.weight)
    return LinearProgram(cost, csr_array(vstack(blocks, format="csr")), np.column_stack([lower, upper]), watched)


@inner
def relax(
    choices: Choices, clashes: Clashes, node: Node, rows: Rows, lp: Simplex, trail: Trail, cutoff: float
) -> float:
    """A safe bound from the watched rows, or inf if it reaches the cutoff."""
    if not _propagate(choices, clashes, node):
        return np.inf
    waived = 0.0
    for k in range(len(choices.start)):
        node.best[k] = following(node.left, choices.start[k], choices.end[k])
        waived += choices.weight[k] * choices.waived[node.best[k]]
        if node.is_stale[k]:
            node.is_stale[k] = False
            _restate(choices, node, rows, lp, k)
    if solve(rows, lp, trail, cutoff - waived) == PRUNED:
        return np.inf
    return waived + safe_bound(rows, lp)


@inner
def _propagate(choices: Choices, clashes: Clashes, node: Node) -> bool:
    """Drops each path that clashes with all that another commodity has left. False if one is left with none."""
    left, refuted, count, k, quiet = node.left, node.refuted, len(choices.start), -1, 0
    while quiet < count:
        k, quiet = (k + 1) % count, quiet + 1
        if not node.is_changed[k]:
            continue
        node.is_changed[k], node.is_stale[k], end, quiet = False, True, choices.end[k], 0
        path, some = following(left, choices.start[k], end), 1
        if path == end:
            return False
        for word in range(len(left)):
            refuted[word] = left[word]
        while some and path < end:
            own, some = clashes.sets[clashing(choices, clashes, k, path)], 0
            for word in range(len(left)):
                refuted[word] &= own[word]
                some |= refuted[word]
            path = following(left, path + 1, end)
        for j in range(count if some else 0):
            for word in range(choices.start[j] // BITS, (choices.end[j] - 1) // BITS + 1):
                node.is_changed[j] |= refuted[word] != 0
                left[word] &= ~refuted[word]
    return True


@inner
def _restate(choices: Choices, node: Node, rows: Rows, lp: Simplex, k: int) -> None:
    """The commodity's lower row, and the caps on its common tolls."""
    row, best, end = lp.sizes[ROWS], node.best[k], choices.end[k]
    first = place = np.int64(rows.start[row])
    if row + 2 >= len(rows.start) or place + len(node.step) >= len(rows.column):
        return
    for toll in choices.toll[choices.first_entry[best] : choices.first_entry[best + 1]]:
        others = 0
        for word in range(best // BITS, (end - 1) // BITS + 1):
            others |= node.left[word] & ~choices.users[toll, word]
        if not others:
            rows.column[place], rows.value[place], node.highest[toll] = toll, -1.0, 0.0
            place += 1
    second = following(node.left, best + 1, end)
    least = min(choices.cost[best], choices.least_cost[second] if second < end else np.inf)
    rows.column[place], rows.value[place], rows.start[row + 1] = len(node.step) + k, 1.0, place + 1
    rows.limits[row, 0], rows.limits[row, 1], lp.watch[k], lp.sizes[ROWS] = least, np.inf, row, row + 1
    path = best if place > first else end
    while path < end:
        for entry in range(choices.first_entry[path], choices.first_entry[path + 1]):
            node.highest[choices.toll[entry]] = max(node.highest[choices.toll[entry]], choices.cap[entry])
        path = following(node.left, path + 1, end)
    for toll in rows.column[first:place]:
        cap, step = node.highest[toll], node.step[toll]
        cap = np.floor(cap / step + VIOLATED / step + _ROUNDING) * step if step else cap
        rows.limits[toll, 1] = min(rows.limits[toll, 1], cap)


@inner
def separate(choices: Choices, trie: Trie, node: Node, rows: Rows, lp: Simplex) -> bool:
    """Watches each commodity's shortest path if its row is violated. Leaves the sums of tolls in `node.sums`."""
    sums, count, tolls = node.sums, len(choices.start), len(node.step)
    for place in range(1, len(sums)):
        sums[place] = sums[np.uint64(trie.parent[place])] + lp.x[np.uint64(trie.toll[place])]
    standing, first_row = count + node.rules, tolls + count + node.rules
    if lp.sizes[WATCHED] > standing + _WATCHED_PATHS * count:
        kept = standing
        for row in lp.watch[standing : lp.sizes[WATCHED]]:
            length = choices.cost[row - first_row] + sums[trie.of_path[row - first_row]]
            if length < lp.x[rows.column[rows.start[row + 1] - 1]] + _SLACK and kept + count < len(lp.watch):
                lp.watch[kept], kept = row, kept + 1
        lp.sizes[WATCHED] = kept
    before = lp.sizes[WATCHED]
    for k in range(count):
        least, shortest = lp.x[tolls + k] - VIOLATED, -1
        for path in range(np.uint64(choices.start[k]), np.uint64(choices.end[k])):
            length = choices.cost[path] + sums[np.uint64(trie.of_path[path])]
            if length < least:
                least, shortest = length, signed(path)
        if shortest >= 0:
            lp.watch[lp.sizes[WATCHED]] = first_row + shortest
            lp.sizes[WATCHED] += 1
    return lp.sizes[WATCHED] > before


@inner
def drop_dear_paths(choices: Choices, clashes: Clashes, node: Node, gap: float) -> bool:
    """Those that would waive the whole gap, with what their clashes make the other commodities waive."""
    has_dropped, count = False, len(choices.start)
    for k in range(count):
        path = node.best[k]
        while path < choices.end[k]:
            loss = choices.weight[k] * (choices.waived[path] - choices.waived[node.best[k]])
            own = clashes.sets[clashes.set_of[path]]
            for j in range(count if clashes.set_of[path] and loss < gap else 0):
                best = node.best[j]
                if (own[best >> 6] >> (best & 63)) & 1:
                    loss += choices.weight[j] * (_least_waived(choices, node.left, own, j) - choices.waived[best])
                    if loss >= gap:
                        break
            if loss >= gap:
                node.left[path >> 6] &= ~(1 << (path & 63))
                node.is_changed[k] = has_dropped = True
            path = following(node.left, path + 1, choices.end[k])
    return has_dropped


@inner
def _least_waived(choices: Choices, left: Ints, barred: Ints, k: int) -> float:
    for word in range(choices.start[k] // BITS, (choices.end[k] - 1) // BITS + 1):
        paths = left[word] & ~barred[word]
        if paths:
            return choices.waived[word * BITS + trailing_zeros(paths)]
    return np.inf
