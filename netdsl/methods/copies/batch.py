"""Copies with their bases, solved by the kernel, or by HiGHS where one is too large or too hard for it."""

import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies import cuts
from netdsl.methods.copies.programs import (
    BOUND_COST,
    INFEASIBLE,
    OPTIMAL,
    PROVE_INFEASIBLE,
    SOLVE,
    SOLVE_EXACTLY,
    STUCK,
    Findings,
    Inverse,
    Programs,
    Work,
)
from netdsl.methods.kernels.threads import side_by_side
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.solvers.interface import Outcome, SolveOptions

_KERNEL_ROWS = 4000  # beyond this, HiGHS's factorisation is worth its overhead
_PERTURBATION = 1e-5  # of a cost, against ties
_ENTRIES_FOR_A_THREAD = 20_000  # less work is done before a thread wakes


class Batch:
    def __init__(self, programs: Programs, threads: int = 1) -> None:
        self.programs, self.findings = programs, Findings.of(programs)
        self._works = [(Inverse.of(programs), Work.of(programs)) for _ in range(threads)]
        self._states = np.full((programs.copy_count, len(self._works[0][1].x)), -1, dtype=np.int8)
        self._weights = np.ones(self._states.shape, dtype=np.float32)
        self._steering = _steering_costs(programs)
        self._solvers: dict[int, highspy.Highs] = {}  # of the large copies, each with its basis

    def solve(self, copies: Ints, links: Floats, is_exact: bool, seconds: float = np.inf) -> None:
        """Fill in the findings of these copies. Unless `is_exact`, a cut may be a little short of the cost."""
        p, out, deadline = self.programs, self.findings, time.monotonic() + seconds

        def work(place: int) -> None:
            mine = parts[place]
            out.status[mine] = STUCK
            self.treat(mine[p.height[mine] <= _KERNEL_ROWS], links, SOLVE_EXACTLY if is_exact else SOLVE, out, place)
            for copy in mine[out.status[mine] == STUCK].tolist():
                self._solve_by_highs(place, copy, links, max(deadline - time.monotonic(), 0.0))

        entries = len(copies) * len(p.by_row.value) // p.copy_count
        parts = np.array_split(copies, max(min(len(self._works), len(copies), entries // _ENTRIES_FOR_A_THREAD), 1))
        side_by_side(work, range(len(parts)))

    def treat(self, copies: Ints, links: Floats, task: int, out: Findings, thread: int = 0) -> None:
        bases = self._states, self._weights
        cuts.treat(self.programs, *self._works[thread], out, copies, links, self._steering, *bases, task)

    def _solve_by_highs(self, thread: int, copy: int, links: Floats, seconds: float) -> None:
        p, out, rows = self.programs, self.findings, int(self.programs.height[copy])
        columns = slice(p.first_column[copy], p.first_column[copy + 1])
        count = columns.stop - columns.start
        highs = self._solvers.get(copy) or _loaded(p.of_copies(copy, copy + 1))
        if rows > _KERNEL_ROWS:
            self._solvers[copy] = highs
        one, room, own = np.array([copy]), self._works[thread][1], slice(count, count + rows)
        self.treat(one, links, BOUND_COST, out, thread)  # for the bounds that it leaves
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), room.low[:count], room.high[:count])
        highs.changeRowsBounds(rows, np.arange(rows, dtype=np.int32), -room.high[own], -room.low[own])
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            out.x[columns], out.multipliers[copy, :rows] = solution.col_value, solution.row_dual
            self.treat(one, links, BOUND_COST, out, thread)
            out.status[copy] = OPTIMAL if np.isfinite(out.value[copy]) else STUCK
            out.value[copy] = p.cost[columns] @ out.x[columns]
        elif highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            out.multipliers[copy, :rows] = highs.getDualRay()[2]
            self.treat(one, links, PROVE_INFEASIBLE, out, thread)
            out.status[copy] = INFEASIBLE if out.value[copy] > 0 else STUCK


def solve_whole(matrices: list[MatrixModel], options: SolveOptions, threads: int) -> list[Outcome]:
    """Copies with their whole numbers, each within the time limit."""
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda matrix: MatrixSolver("highs").solve(matrix, options), matrices))


def _steering_costs(p: Programs) -> Floats:
    """The costs without ties. A copy that has none gets small amounts, which keep its proofs of infeasibility short."""
    noise = 1 + (np.arange(len(p.cost)) - np.repeat(p.first_column[:-1], np.diff(p.first_column))) * 0.6180339887 % 1
    has_cost = np.repeat(np.logical_or.reduceat(p.cost != 0, p.first_column[:-1]), np.diff(p.first_column))
    added = np.where(has_cost, _PERTURBATION * np.minimum(np.abs(p.cost) + 0.1, 1), 1.0) * noise
    return p.cost + added * np.isfinite(p.upper - p.lower)


def _loaded(p: Programs) -> highspy.Highs:
    highs, rows, columns = highspy.Highs(), int(p.height[0]), len(p.cost)
    for name, value in {"output_flag": False, "presolve": "off", "primal_feasibility_tolerance": 1e-9}.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(columns, rows, len(p.by_column.value), int(highspy.MatrixFormat.kColwise), 1, 0.0),
        *(p.cost, p.lower, p.upper, p.row_lower[:rows], p.row_upper[:rows]),
        *(p.by_column.start.astype(np.int32), p.by_column.place.astype(np.int32), p.by_column.value),
        np.zeros(columns, dtype=np.int32),
    )
    return highs
