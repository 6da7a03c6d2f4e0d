"""The linear program of a plain expansion, in numbers near 1.

Its variables are the corridors' paid circuits, the user's continuous variables, the flows and the angles, in that
order. Flows count in typical ratings, and angles in what drives one such flow through a typical line.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints, add_up, is_whole
from netdsl.matrix.linear import Linear
from netdsl.methods.grids.compiled.rules import Family, Variables, rule_rows
from netdsl.methods.grids.corridors import Corridors, NotPlain
from netdsl.strategies.grids.ratings import derive_ratings
from netdsl.strategies.grids.transport import injected

_MOST_VARIABLES, _MOST_WITH_OUTAGES = 700, 400  # each basis has a dense inverse
_MOST_CIRCUITS = 24


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `offset + unit * cost @ x`. The rows are the variables' bounds, balances, constraints, then rules."""

    matrix: csr_array
    limits: Floats  # by (row, side)
    balances: int
    constraints: int
    cost: Floats
    unit: float
    offset: float
    grain: float  # plans' costs differ by multiples of this; 0 if not known
    variables: Variables
    rules: Ints
    laws: Floats  # by (situation, corridor): susceptance, the flow at equal angles, the least and the greatest flow


def build_program(corridors: Corridors) -> Program:
    network, matrix = corridors.grid.network, corridors.matrix
    own = np.flatnonzero(~matrix.integer & (matrix.lower < matrix.upper))
    own = np.setdiff1d(own, corridors.lowering.columns[corridors.grid.name])
    paying, count = corridors.most > corridors.free, len(corridors.edge)
    starts = np.cumsum([paying.sum(), len(own), count, network.node_count])
    _check_fit(corridors, own, starts[-1])
    ends = np.column_stack([network.tail, network.head])[corridors.edge]
    variables = Variables(np.where(paying, np.cumsum(paying) - 1, -1), starts[1] + np.arange(count), starts[2] + ends)
    laws, power_unit = _scaled_laws(corridors)
    injects = np.isin(own, corridors.lowering.linear(corridors.grid.injection).column)
    own_unit = np.where(injects, power_unit, np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))[own])
    columns = _user_columns(corridors, power_unit, own, own_unit)
    bounds = _bounds(corridors, laws[-1], matrix.lower[own] / own_unit, matrix.upper[own] / own_unit)
    standing = [bounds, *_standing_rows(corridors, columns, Linear.of_columns(variables.flow) * power_unit)]
    rules, families = rule_rows(corridors, variables, laws, sum(len(body) for body, _, _ in standing))
    objective = ((columns * matrix.cost).sum() + matrix.offset) * corridors.lowering.model.objective.sign
    cost = add_up(objective.column, objective.value, starts[-1])
    unit = float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 1.0
    rows, limits = _normalised([*standing, *families], starts[-1])
    offset, exact = float(objective.constant[0]), not cost[starts[0] :].any() and is_whole(cost) and unit < 1e12
    grain = float(math.gcd(*map(int, cost))) if exact else 0.0
    return Program(
        rows, limits, network.node_count, matrix.row_count, cost / unit, unit, offset, grain, variables, rules, laws
    )


def _check_fit(corridors: Corridors, own: Ints, size: int) -> None:
    grid, matrix = corridors.grid, corridors.matrix
    if matrix.is_quadratic:
        raise NotPlain("its costs are quadratic")
    if size > (_MOST_WITH_OUTAGES if grid.outages.any() else _MOST_VARIABLES):
        raise NotPlain("it is too large")
    if corridors.most.max(initial=0) > _MOST_CIRCUITS:
        raise NotPlain(f"a corridor can have more than {_MOST_CIRCUITS} circuits")
    if not np.isfinite((matrix.upper - matrix.lower)[own]).all():
        raise NotPlain("a variable has no finite bounds")
    if grid.outages.any() and grid.name in grid.injection.variables:
        raise NotPlain("its injections depend on its flows")


def _scaled_laws(corridors: Corridors) -> tuple[Floats, float]:
    """`laws`, and the unit of power. Angle limits do not hold during an outage."""
    grid, lowering, edge = corridors.grid, corridors.lowering, corridors.edge
    most = np.round(lowering.builder.bounds(lowering.linear(grid.circuits))[1]).astype(int)
    flows = np.zeros((3 if grid.outages.any() else 1, len(edge), 2))
    for situation, flow in enumerate(flows):
        ratings = derive_ratings(grid, most, injected(lowering, grid), angle_limits=situation == 0)
        flow[corridors.most > 0] = np.transpose(ratings.of_circuit(edge, np.ones(len(edge))))[corridors.most > 0]
    if not np.isfinite(flows).all():
        raise NotPlain("a line's flow has no finite bound")
    unit = float(np.median(np.abs(flows[flows != 0]))) if flows.any() else 1.0
    susceptance = np.median(np.abs(grid.reactance)) / grid.reactance[edge]
    driven = -grid.base * grid.shift[edge] / grid.reactance[edge]
    return np.array([np.column_stack([susceptance, driven / unit, flow / unit]) for flow in flows]), unit


def _bounds(corridors: Corridors, law: Floats, own_lower: Floats, own_upper: Floats) -> Family:
    """No simple path spreads the angles more than all lines together, and the best-connected node's angle is 0."""
    network, paid = corridors.grid.network, (corridors.most - corridors.free)[corridors.most > corridors.free]
    widths = (np.abs(law[:, 2:]).max(axis=1) + np.abs(law[:, 1])) / np.abs(law[:, 0])
    reach = np.full(network.node_count, widths.sum())
    reach[np.argmax(add_up(network.tail[corridors.edge], corridors.free, len(reach)))] = 0.0
    lower = np.concatenate([0 * paid, own_lower, np.minimum(law[:, 2], 0) * corridors.most, -reach])
    upper = np.concatenate([paid, own_upper, np.maximum(law[:, 3], 0) * corridors.most, reach])
    return Linear.of_columns(np.arange(len(lower))), lower, upper


def _user_columns(corridors: Corridors, power_unit: float, own: Ints, own_unit: Floats) -> Linear:
    """Each column of the user's matrix in the program's variables. One paid step stands for all of its corridor."""
    steps = np.flatnonzero(corridors.step_paid)
    steps = steps[np.unique(corridors.step_corridor[steps], return_index=True)[1]]
    power = corridors.lowering.columns[corridors.grid.name][corridors.edge]
    return Linear(
        np.concatenate([corridors.step_column[steps], own, power]),
        np.arange(len(steps) + len(own) + len(power)),
        np.concatenate([corridors.step_way[steps], own_unit, np.full(len(power), power_unit)]),
        corridors.base,
    )


def _standing_rows(corridors: Corridors, columns: Linear, power: Linear) -> list[Family]:
    network, matrix = corridors.grid.network, corridors.matrix
    given, entries, size = (
        corridors.lowering.linear(corridors.grid.injection),
        matrix.matrix.tocoo(),
        network.node_count,
    )
    outflow = power.sum_by(network.tail[corridors.edge], size) - power.sum_by(network.head[corridors.edge], size)
    injection = (columns[given.column] * given.value).sum_by(given.row, size) + given.constant
    constraints = (columns[entries.col] * entries.data).sum_by(entries.row, matrix.row_count)
    return [(injection - outflow, np.zeros(size), np.zeros(size)), (constraints, matrix.row_lower, matrix.row_upper)]


def _normalised(families: list[Family], size: int) -> tuple[csr_array, Floats]:
    """Every row's largest coefficient is 1."""
    bodies, lowers, uppers = zip(*families)
    body = Linear.stack(list(bodies))
    matrix = csr_array((body.value, (body.row, body.column)), shape=(len(body), size))
    matrix.eliminate_zeros()
    largest = abs(matrix).max(axis=1).toarray().ravel()
    scale = 1 / np.where(largest > 0, largest, 1.0)
    matrix.data *= np.repeat(scale, np.diff(matrix.indptr))
    limits = np.column_stack([np.concatenate(lowers), np.concatenate(uppers)])
    return matrix, (limits - body.constant[:, None]) * scale[:, None]
