"""The arrays that the kernels work on. They allocate nothing themselves."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.grids.compiled.program import Program
from netdsl.methods.grids.compiled.rules import RULES

LEVELS = 48  # states that can be saved at once
CUTS = 1000  # cuts that can be watched at once
_SPARE_ROWS, _SPARE_ENTRIES = 6_000, 300_000  # for cuts
_PERTURBATION = 1e-8  # of the costs, at least; and at most twice that

ROWS, WATCHED = 0, 1  # in `Simplex.sizes`
LEVEL, TRAIL, PIVOTS, NODES = 0, 1, 2, 3  # in `Trail.counters`

KINDS_OF_SPLIT = 4
# The gains in the bound that splits of one kind have had on one side, for each unit of distance.
PSEUDOCOST = np.dtype([("total", float), ("observations", float)])
# A candidate: the lower side's last count, and the point's distances from the two sides.
SPLIT = np.dtype([("score", float), ("last", np.int64), ("kind", np.int64), ("below", float), ("above", float)])
# Of an outage: calls since its basis was fresh, tests passed in a row, and calls to sit out.
RECORD = np.dtype([(name, np.int64) for name in ("age", "passed", "resting")])


class LinearProgram(NamedTuple):
    """Minimise `cost @ x`. The matrix begins with the variables' own rows, whose limits are finite."""

    cost: Floats
    matrix: csr_array
    limits: Floats
    watched: Ints


class Rows(NamedTuple):
    """Sparse rows with their lower and upper limits. Row `j` bounds variable `j`; cuts are stacked at the end."""

    start: Ints
    column: Ints
    value: Floats
    limits: Floats


class Simplex(NamedTuple):
    """A basis is one tight row for each variable, each in a slot as `sign * row @ x >= side`."""

    inverse: Floats  # by (variable, slot), then two more rows: the duals under the perturbed and the true costs
    x: Floats  # then the perturbed and the true objective
    norm: Floats  # of the inverse's rows, squared
    row: Ints
    sign: Ints
    side: Floats
    loose: Floats  # 0 for an equation, which never leaves its slot; -1 for a row that no longer holds
    watch: Ints  # the rows to test: those of the corridors' ranges, the standing rows, then cuts; -1 for none
    sizes: Ints
    cost: Floats
    by_slot: Floats  # room to work in
    by_variable: Floats


class Trail(NamedTuple):
    """What it takes to go back to a saved state. Rows of the inverse are copied only when they first change."""

    reals: Floats  # all the real arrays that are saved whole are views of this
    wholes: Ints
    saved_reals: Floats
    saved_wholes: Ints
    copies: Floats
    copied_row: Ints  # by copy
    copied_stamp: Ints  # the row's stamp before
    stamp: Ints  # the level at which a row of the inverse was last copied
    marks: Ints
    counters: Ints


class Grid(NamedTuple):
    """By corridor; see `Program`."""

    span: Ints  # by (corridor, [lo, hi]), at the current node
    free: Ints
    is_exact: Bools
    rules: Ints
    paid: Ints
    flow: Ints
    angles: Ints
    laws: np.ndarray
    lines: int  # the number of corridors that have lines
    whole: int  # the number of paid-circuit variables


class Tree(NamedTuple):
    pseudocosts: np.ndarray  # by (corridor, kind of split, side)
    splits: np.ndarray  # by corridor
    children: Floats  # the bounds of the chosen split's two sides
    spans: Ints  # by (level, corridor, [lo, hi]): the node that waits at each level
    bounds: Floats
    plan: Ints  # the circuits of a point that obeys the voltage law
    point: Floats  # the solution at the first node of the last call


class State(NamedTuple):
    rows: Rows
    lp: Simplex
    trail: Trail
    grid: Grid
    tree: Tree


class Outages(NamedTuple):
    """A linear program for each outage. They share rows and room to work in, and keep their own bases."""

    rows: Rows
    lp: Simplex
    trail: Trail  # never saved to
    corridor: Ints
    inverse: Floats  # this and the next five by outage, as in `Simplex`
    norm: Floats
    side: Floats
    loose: Floats
    row: Ints
    sign: Ints
    owner: Ints  # by row, its place among the watched ones
    records: np.ndarray  # by outage
    duals: Floats


def _new_program(program: Program, standing: int, levels: int, seed: int) -> tuple[Rows, Simplex, Trail, Ints]:
    count = len(program.variables.flow)
    watched = np.append(np.full(RULES * count, -1), len(program.cost) + np.arange(standing))
    return new_simplex(LinearProgram(program.cost, program.matrix, program.limits, watched), levels, seed, count)


def new_simplex(program: LinearProgram, levels: int, seed: int, count: int = 0) -> tuple[Rows, Simplex, Trail, Ints]:
    """The basis in which every variable is at its cheaper bound, and room for `count` ranges that are saved with it."""
    size, matrix, watched = len(program.cost), program.matrix, program.watched
    real_ends = np.cumsum([size + 2, size + 2, size, size])
    whole_ends = np.cumsum([size, size, 2 * count, 2, len(watched) + CUTS])
    reals, wholes = np.zeros(real_ends[-1] + 2 * (matrix.shape[0] + _SPARE_ROWS)), np.zeros(whole_ends[-1], np.int32)
    x, norm, side, loose, flat = np.split(reals, real_ends)
    row, sign, span, sizes, watch = np.split(wholes, whole_ends[:-1])
    limits = flat.reshape(-1, 2)
    limits[: matrix.shape[0]] = program.limits
    # Flows and angles cost nothing, so without a perturbation the dual simplex method would stall on ties.
    random = np.random.default_rng(seed)
    way = np.where(program.cost != 0, np.sign(program.cost), random.choice([-1.0, 1.0], size))
    perturbed = program.cost + way * _PERTURBATION * random.uniform(1, 2, size)
    row[:], sign[:], x[:size] = np.arange(size), way, np.where(way > 0, limits[:size, 0], limits[:size, 1])
    side[:], loose[:], norm[:] = way * x[:size], limits[:size, 0] < limits[:size, 1], 1.0
    x[size:] = perturbed @ x[:size], program.cost @ x[:size]
    watch[:], sizes[:] = -1, (matrix.shape[0], len(watched))
    watch[: len(watched)] = watched
    inverse = np.vstack([np.diag(way), perturbed * way, program.cost * way])
    lp = Simplex(inverse, x, norm, row, sign, side, loose, watch, sizes, program.cost, np.zeros(size), np.zeros(size))
    trail = _new_trail(reals[: real_ends[-1] + 2 * size], wholes, size, levels)
    return _new_rows(program, limits), lp, trail, span.reshape(-1, 2)


def _new_rows(program: LinearProgram, limits: Floats) -> Rows:
    matrix = program.matrix
    start, index = np.pad(matrix.indptr, (0, _SPARE_ROWS)), np.pad(matrix.indices, (0, _SPARE_ENTRIES))
    return Rows(start.astype(np.uint32), index.astype(np.uint32), np.pad(matrix.data, (0, _SPARE_ENTRIES)), limits)


def _new_trail(reals: Floats, wholes: Ints, size: int, levels: int) -> Trail:
    return Trail(
        reals=reals,
        wholes=wholes,
        saved_reals=np.zeros((levels, len(reals))),
        saved_wholes=np.zeros((levels, len(wholes)), np.int32),
        copies=np.zeros((levels * (size + 2), size)),
        copied_row=np.zeros(levels * (size + 2), int),
        copied_stamp=np.zeros(levels * (size + 2), int),
        stamp=np.zeros(size + 2, int),
        marks=np.zeros(levels, int),
        counters=np.zeros(NODES + 1, int),
    )


def new_state(program: Program, seed: int) -> State:
    corridors, variables, count = program.corridors, program.variables, len(program.corridors.most)
    rows, lp, trail, span = _new_program(program, program.balances + program.constraints, LEVELS, seed)
    span[:] = -1
    grid = Grid(
        span=span,
        free=corridors.free,
        is_exact=corridors.is_exact,
        rules=program.rules,
        paid=variables.paid,
        flow=variables.flow,
        angles=np.ascontiguousarray(variables.angles),
        laws=program.laws,
        lines=len(corridors.edge),
        whole=int((variables.paid >= 0).sum()),
    )
    tree = Tree(
        pseudocosts=np.zeros((count, KINDS_OF_SPLIT, 2), PSEUDOCOST),
        splits=np.zeros(count, SPLIT),
        children=np.zeros(2),
        spans=np.zeros((LEVELS, count, 2), np.int8),
        bounds=np.zeros(LEVELS),
        plan=np.zeros(count, int),
        point=np.zeros(len(program.cost)),
    )
    return State(rows, lp, trail, grid, tree)


def new_outages(program: Program, seed: int) -> Outages | None:
    corridors = program.corridors
    struck = np.flatnonzero(corridors.grid.outages[corridors.edge] & (corridors.most[: len(corridors.edge)] > 0))
    if not len(struck):
        return None
    rows, lp, trail, _ = _new_program(program, program.balances, 1, seed)
    count, size, owner = len(struck), len(program.cost), np.full(len(program.limits), -1)
    _, corridor, _, _, rule = places = np.nonzero(program.rules >= 0)
    owner[program.rules[places]] = RULES * corridor + rule
    (norm, side, loose), (row, sign) = np.zeros((3, count, size + 2)), np.zeros((2, count, size), np.int32)
    inverse, duals = np.zeros((count, size + 2, size)), np.random.default_rng(seed).uniform(1, 2, size)
    return Outages(
        rows, lp, trail, struck, inverse, norm, side, loose, row, sign, owner, np.zeros(count, RECORD), duals
    )
