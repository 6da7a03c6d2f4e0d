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
from netdsl.methods.grids.compiled.rules import LAW, Family, Variables, rule_rows
from netdsl.methods.grids.corridors import Corridors, NotPlain, find_corridors
from netdsl.network.model import NetworkModel
from netdsl.strategies.grids.ratings import derive_ratings
from netdsl.strategies.grids.transport import injected

MOST_COUNT = 24  # of a corridor; each range of counts has rows of its own
_MOST_VARIABLES, _MOST_WITH_OUTAGES = 700, 400  # each basis has a dense inverse
_LARGEST_WHOLE_COST = 1e12  # beyond it, a sum of whole costs may not be exact


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `offset + unit * cost @ x`. The rows are the variables' bounds, balances, constraints, then rules."""

    corridors: Corridors
    matrix: csr_array
    limits: Floats  # by (row, side)
    cost: Floats
    unit: float
    offset: float
    cost_step: float  # plans' costs differ by multiples of this; 0 if not known
    variables: Variables
    rules: Ints
    laws: np.ndarray  # of `LAW`, by (situation, corridor)
    power_unit: float

    @property
    def balances(self) -> int:
        return self.corridors.grid.network.node_count

    @property
    def constraints(self) -> int:
        return self.corridors.matrix.row_count


def read_program(model: NetworkModel) -> Program | str:
    """The program of a model whose only block is a grid, or why it has none."""
    try:
        return _build(find_corridors(model))
    except NotPlain as reason:
        return str(reason)


def _build(corridors: Corridors) -> Program:
    network, matrix = corridors.grid.network, corridors.matrix
    own = np.flatnonzero(~matrix.integer & (matrix.lower < matrix.upper))
    own = np.setdiff1d(own, corridors.lowering.columns[corridors.grid.name])
    paying, lines = corridors.most > corridors.free, len(corridors.edge)
    flow = np.minimum(np.arange(len(paying)), lines)  # the corridors without lines share one, which is 0
    starts = np.cumsum([paying.sum(), len(own), flow[-1] + 1, network.node_count])
    _check_fit(corridors, own, starts[-1])
    ends = np.pad(np.column_stack([network.tail, network.head])[corridors.edge], ((0, len(flow) - lines), (0, 0)))
    variables = Variables(np.where(paying, np.cumsum(paying) - 1, -1), starts[1] + flow, starts[2] + ends)
    laws, power_unit = _scaled_laws(corridors)
    injects = np.isin(own, corridors.lowering.linear(corridors.grid.injection).column)
    own_unit = np.where(injects, power_unit, np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))[own])
    columns = _user_columns(corridors, power_unit, own, own_unit)
    bounds = _bounds(corridors, laws[-1], matrix.lower[own] / own_unit, matrix.upper[own] / own_unit)
    standing = [bounds, *_standing_rows(corridors, columns, Linear.of_columns(variables.flow[:lines]) * power_unit)]
    rules, families = rule_rows(corridors, variables, laws, sum(len(body) for body, _, _ in standing))
    objective = ((columns * matrix.cost).sum() + matrix.offset) * corridors.lowering.model.objective.sign
    cost = add_up(objective.column, objective.value, starts[-1])
    unit = float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 1.0
    rows, limits = _normalised([*standing, *families], starts[-1])
    has_step = not cost[starts[0] :].any() and is_whole(cost) and unit < _LARGEST_WHOLE_COST
    step = float(math.gcd(*map(int, cost))) if has_step else 0.0
    return Program(
        corridors,
        rows,
        limits,
        cost / unit,
        unit,
        float(objective.constant[0]),
        step,
        variables,
        rules,
        laws,
        power_unit,
    )


def _check_fit(corridors: Corridors, own: Ints, size: int) -> None:
    grid, matrix = corridors.grid, corridors.matrix
    if size > (_MOST_WITH_OUTAGES if grid.outages.any() else _MOST_VARIABLES):
        raise NotPlain("it is too large")
    if corridors.most.max(initial=0) > MOST_COUNT:
        raise NotPlain(f"a corridor or a whole number can count more than {MOST_COUNT}")
    if not np.isfinite((matrix.upper - matrix.lower)[own]).all():
        raise NotPlain("a variable has no finite bounds")
    if grid.outages.any() and grid.name in grid.injection.variables:
        raise NotPlain("its injections depend on its flows")


def _scaled_laws(corridors: Corridors) -> tuple[np.ndarray, float]:
    """`laws`, and the unit of power. Angle limits do not hold during an outage."""
    grid, lowering, edge = corridors.grid, corridors.lowering, corridors.edge
    most = np.round(lowering.builder.bounds(lowering.linear(grid.circuits))[1]).astype(int)
    flows = np.zeros((3 if grid.outages.any() else 1, len(edge), 2))
    is_possible = corridors.most[: len(edge)] > 0
    for situation, flow in enumerate(flows):
        ratings = derive_ratings(grid, most, injected(lowering, grid), angle_limits=situation == 0)
        flow[is_possible] = np.transpose(ratings.of_circuit(edge, np.ones(len(edge))))[is_possible]
    if not np.isfinite(flows).all():
        raise NotPlain("a line's flow has no finite bound")
    unit = float(np.median(np.abs(flows[flows != 0]))) if flows.any() else 1.0
    laws = np.zeros((len(flows), len(corridors.most)), LAW)
    lines = laws[:, : len(edge)]
    lines["susceptance"] = np.median(np.abs(grid.reactance)) / grid.reactance[edge]
    lines["shifted"] = -grid.base * grid.shift[edge] / grid.reactance[edge] / unit
    lines["least"], lines["most"] = np.moveaxis(flows, 2, 0) / unit
    return laws, unit


def _bounds(corridors: Corridors, laws: np.ndarray, own_lower: Floats, own_upper: Floats) -> Family:
    """No simple path spreads the angles more than all lines together, and the best-connected node's angle is 0."""
    network, paid = corridors.grid.network, (corridors.most - corridors.free)[corridors.most > corridors.free]
    lines = len(corridors.edge)
    largest = np.maximum(np.abs(laws["least"]), np.abs(laws["most"])) + np.abs(laws["shifted"])
    reach = np.full(network.node_count, (largest[:lines] / np.abs(laws["susceptance"][:lines])).sum())
    reach[np.argmax(add_up(network.tail[corridors.edge], corridors.free[:lines], len(reach)))] = 0.0
    law, most = laws[: lines + 1], corridors.most[: lines + 1]
    lower = np.concatenate([0 * paid, own_lower, np.minimum(law["least"], 0) * most, -reach])
    upper = np.concatenate([paid, own_upper, np.maximum(law["most"], 0) * most, reach])
    return Linear.of_columns(np.arange(len(lower))), lower, upper


def _user_columns(corridors: Corridors, power_unit: float, own: Ints, own_unit: Floats) -> Linear:
    """Each column of the user's matrix in the program's variables. One paid column stands for its corridor."""
    whole = corridors.columns
    paid = np.flatnonzero(whole.is_paid)
    paid = paid[np.unique(whole.corridor[paid], return_index=True)[1]]
    power = corridors.lowering.columns[corridors.grid.name][corridors.edge]
    return Linear(
        np.concatenate([whole.number[paid], own, power]),
        np.arange(len(paid) + len(own) + len(power)),
        np.concatenate([whole.way[paid], own_unit, np.full(len(power), power_unit)]),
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
