"""`ring_search`: Gonzalez's Ring Partition Search, for any model with a `design`.

A first design is the centre: for a re-design, the best plan that removes nothing. All designs are then searched in
rings of growing distance from it, each with the best solution so far as its cutoff. The rings are disjoint and cover
every distance, so the search is exact once the last is done. Until then the bound is the least of the bounds of the
rings that were searched and the linear relaxation of all that lies beyond them.
"""

import math
from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.relaxation import solve_relaxation
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice
from netdsl.tables.keys import Key

_CENTRE_SHARE = 1 / 3  # of the time, at most, for a first design
_FIRST_WIDTH = 3  # distances in a ring; each next one is half as wide again
_ROOT_ONLY = {"highs": {"mip_max_nodes": 1}, "scip": {"limits/nodes": 1}}


def declines(model: NetworkModel, choice: Choice) -> str | None:
    return None if any(d.is_design for d in model.decisions.values()) else "it has no `design` to measure distances in"


def run(search: Search, choice: Choice) -> None:
    lowering, solver = mip.prepare(search)
    if not search.best:
        BranchAndCut(
            search, lowering, solver, seconds=_CENTRE_SHARE * search.clock.remaining, settings=_ROOT_ONLY
        ).run()
    if not search.done:
        _search_rings(search, lowering, solver)


def _search_rings(search: Search, lowering: Lowering, solver: MatrixSolver) -> None:
    builder, searched, finished = lowering.builder, math.inf, 0
    distance, farthest = _add_distance(search, lowering)
    for nearest, furthest in rings(farthest):
        builder.lower[distance], builder.upper[distance] = nearest, farthest
        beyond = solve_relaxation(search, lowering, solver, [])
        search.prove(min(searched, beyond, search.cost))
        if search.done:
            break
        builder.upper[distance] = furthest
        bound = BranchAndCut(search, lowering, solver, scope="part", start=False, cutoff=True).run()
        searched, finished = min(searched, max(bound, beyond)), finished + (bound >= search.cutoff)
    else:
        search.prove(min(searched, search.cost))
    search.plan.append(f"rings searched to the end: {finished} of {len(list(rings(farthest)))}")


def rings(farthest: int) -> Iterator[tuple[int, int]]:
    """Each ring's least and greatest distance. They widen, as the cutoff leaves less and less in the outer ones."""
    nearest, width = 0, _FIRST_WIDTH
    while nearest <= farthest:
        yield nearest, min(nearest + width - 1, farthest)
        nearest, width = nearest + width, width + width // 2


def _add_distance(search: Search, lowering: Lowering) -> tuple[Ints, int]:
    """A column for the sum of the designs' distances from the centre, and the most that it can be.

    Entries without finite bounds do not count, which leaves the rings a partition all the same.
    """
    builder, names = lowering.builder, [name for name, d in search.model.decisions.items() if d.is_design]
    columns = np.concatenate([lowering.columns[name] for name in names])
    centre = np.concatenate([search.best.values[name] for name in names]) if search.best else builder.lower[columns]
    counted = np.isfinite(builder.upper[columns] - builder.lower[columns])
    columns, centre = columns[counted], centre[counted]
    below, above = centre - builder.lower[columns], builder.upper[columns] - centre
    offset, inside = Linear.of_columns(columns) - centre, (below > 0) & (above > 0)
    total = (offset * np.where(inside, 0.0, np.where(above > 0, 1.0, -1.0))).sum()
    total = total + _add_absolute_values(lowering, offset[inside], below[inside], above[inside]).sum()
    farthest = int(np.maximum(below, above).sum())
    distance = builder.add_columns("ring_distance", (), 0, farthest)
    builder.add_rows("ring_distance", (), total - Linear.of_columns(distance), lower=0, upper=0)
    return distance, farthest


def _add_absolute_values(lowering: Lowering, offset: Linear, below: Floats, above: Floats) -> Linear:
    """A ring has a least distance too, so a binary must stop the rise and the fall from both being positive."""
    builder, keys = lowering.builder, (Key.counting("entry", np.arange(len(offset)) + 1),)
    rise = Linear.of_columns(builder.add_columns("ring_rise", keys, 0, above))
    rising = Linear.of_columns(builder.add_columns("ring_rising", keys, 0, 1, integer=True))
    fall = rise - offset
    builder.add_rows("ring_rise", keys, rise - rising * above, upper=0)
    builder.add_rows("ring_fall", keys, fall - (1.0 - rising) * below, upper=0)
    builder.add_rows("ring_fall_held", keys, fall, lower=0)
    return rise + fall
