"""Asks the copies about a point of the master, and answers with cuts or with a solution."""

import math
from collections import deque

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.methods.copies import settings
from netdsl.methods.copies.cutsets import cutsets_of
from netdsl.methods.copies.master import Master, gives_most_room, lenient_point
from netdsl.methods.copies.problem import Problem
from netdsl.methods.copies.programs import INFEASIBLE, OPTIMAL
from netdsl.methods.copies.recourse import Recourse
from netdsl.methods.copies.rows import BROKEN, Rows, deepest, strengthened, without_dust
from netdsl.methods.copies.subproblems import Subproblems
from netdsl.methods.copies.switches import Switches
from netdsl.methods.search import Search


class Oracle:
    def __init__(self, search: Search, problem: Problem, copies: Subproblems) -> None:
        split, out = problem.split, copies.findings
        self.search, self.problem, self.copies = search, problem, copies
        self.switches, self.has_costs = Switches.of(split), bool(split.weight.any())
        self._cutsets = cutsets_of(problem, self.switches)
        lenient = self.switches.all_on(lenient_point(split))
        copies.solve(np.arange(copies.count), lenient, False)
        least = split.least_costs
        costs = np.where(out.status == OPTIMAL, out.value * split.weight, least)
        if gives_most_room(split, lenient):
            rises = add_up(split.link_copy, copies.slopes * lenient[split.link_column], copies.count)
            least = np.maximum(copies.constants + rises, least)
        self.master = Master.of(split, costs, least)
        self.inner = np.pad(lenient, (0, self.master.matrix.column_count - len(lenient)))  # the copies have room here
        self._lenient, self.rounds, self.answers = self.inner, 0, 0
        self._urgency = np.argsort(np.argsort(out.value)) / copies.count + (out.status == INFEASIBLE)
        self._pool: deque[Rows] = deque(maxlen=settings.POOL_ENTRIES // (settings.MOST_ROWS * len(self.inner)) + 2)
        self.recourse = Recourse(search, split, copies) if split.is_whole.any() else None
        self._held: tuple[float, Floats, Floats] | None = None

    def near(self, point: Floats) -> Floats:
        return point + settings.NUDGE * (self.inner - point)

    def cutsets(self, point: Floats, depth: float) -> Rows:
        if not self._cutsets:
            return Rows.none(len(point))
        return self._deepest(Rows.stack([each.tight_rows(point) for each in self._cutsets]), point, depth)

    def cuts(
        self, at: Floats, point: Floats, depth: float = BROKEN, *, is_exact: bool = False, is_sample: bool = False
    ) -> tuple[Rows, bool]:
        """The cuts from the copies at `at` that `point` breaks, and whether those asked all have a solution at `at`.

        A sample is the copies that failed last and one of each group, whose duals serve the others.
        """
        self.rounds += 1
        out, order, size = self.copies.findings, np.argsort(-self._urgency, kind="stable"), settings.FIRST_COPIES
        if not (is_exact or self.has_costs):
            at, order = self.switches.all_on(at), order[self.switches.off(point)[order] < 1 - BROKEN]
        if is_sample and self.has_costs:
            lenders = self.master.lenders()
            lenders[order[:size]] = order[:size]
            order = order[np.isin(order, lenders)]
        is_feasible = True
        while len(order):
            (asked, order), size = np.split(order, [size]), size * settings.GROWTH
            if not self.copies.solve(asked, at, is_exact):
                return Rows.none(len(point)), False
            is_feasible &= bool((out.status[asked] == OPTIMAL).all())
            if len(failed := asked[out.status[asked] == INFEASIBLE]):
                self._urgency[failed] = self.rounds + 1
                if (found := self._feasibility_cuts(failed, at, point, depth)).size or is_exact:
                    return found, False
        if is_sample and self.has_costs:
            self.copies.lend_duals(lenders, at)
        return self.cost_cuts(point), is_feasible

    def judge(self, point: Floats, ceiling: float = math.inf) -> tuple[Rows, float]:
        """Of a point with whole numbers: cuts that it breaks, and its cost.

        That is inf where the point is infeasible, or where a cut shows that it costs the ceiling or more.
        """
        if (found := self.cutsets(point, settings.WHOLE_DEPTH)).size:
            return found, math.inf
        if self.has_costs:
            found, is_feasible = self.cuts(self.near(point), point)
            lifted = self.master.bound(self.master.matrix.cost @ point + found.shortfall(point).sum())
            if found.size and not (is_feasible and lifted < ceiling):
                return found, math.inf
        exact, is_feasible = self.cuts(point, point, settings.EXACT_DEPTH, is_exact=True)
        found = found if found.size else exact
        if not is_feasible:
            return found, math.inf if exact.size else self._cost_inside(point)
        if self.recourse:
            if (room := ceiling - self._cost_at(point)) <= 0:
                return found, math.inf
            barred, is_feasible = self.recourse.solve(point, room)
            found = Rows.stack([found, self._kept(barred), self.cost_cuts(point)])
        return found, self._hold(point) if is_feasible else math.inf

    def cost_cuts(self, point: Floats) -> Rows:
        """From each copy's latest cut, those that the point breaks."""
        if not self.has_costs:
            return Rows.none(len(point))
        rows = self._kept(self.master.cost_cuts(self.copies.constants, self.copies.slopes, point, self.search.cost))
        return rows.take(rows.shortfall(point) > BROKEN + 1e-9 * np.abs(rows.sides))

    def _cost_inside(self, point: Floats) -> float:
        """Continuous decisions may fall short by too little for a cut. They then move a little towards more room."""
        way = np.where(self.master.matrix.integer, 0.0, self._lenient - point)
        way[self.master.designs :] = 0.0
        for share in settings.INWARD_STEPS if way.any() else ():
            if self.cuts(at := point + share * way, point, is_exact=True)[1]:
                return self._hold(at)
        return math.inf

    def offer(self) -> None:
        """The best point since the last call goes to the search. A check takes longer than a round, hence the wait."""
        if held := self._held:
            self._held = None
            self.search.offer(self.problem.solution(*held[1:]))

    def pool(self, since: int = 0) -> Rows:
        """The recent cuts, from the time when there had been so many `answers`."""
        skipped = max(since - self.answers + len(self._pool), 0)
        return Rows.stack([Rows.none(len(self.inner)), *list(self._pool)[skipped:]])

    def _cost_at(self, point: Floats) -> float:
        split = self.problem.split
        return float(
            split.master.objective_at(point[: self.master.designs]) + split.weight @ self.copies.findings.value
        )

    def _hold(self, point: Floats) -> float:
        cost, out, search = self._cost_at(point), self.copies.findings, self.search
        if cost < (self._held[0] if self._held else search.cost) - 1e-9 * abs(cost):
            self._held = cost, point.copy(), out.x.copy()
            if cost - search.bound <= search.gap * abs(cost):
                self.offer()
        return cost

    def _feasibility_cuts(self, failed: Ints, at: Floats, point: Floats, depth: float) -> Rows:
        """Any multipliers give a cut for any copy, so a proof is tried on all: it may say more about another."""
        copies, switches = self.copies, self.switches
        found = [copies.proofs(copies.findings, failed[: settings.MOST_ROWS], len(point))]
        for copy in failed[: settings.SHARED_PROOFS].tolist():
            takers = copies.lend_proof(copy, at)
            worst = takers[: np.searchsorted(np.cumsum(switches.price[takers]), switches.budget, side="right") + 1]
            self._urgency[worst] = self.rounds + 1.5
            rows = copies.proofs(copies.shared, worst, len(point))
            found += [rows, switches.joined(rows, worst, point, self.master.matrix.lower)]
        return self._deepest(Rows.stack(found), point, depth)

    def _deepest(self, rows: Rows, point: Floats, depth: float) -> Rows:
        matrix = self.master.matrix
        rows = deepest(strengthened(rows, matrix, point), point, depth, settings.MOST_ROWS)
        return self._kept(without_dust(rows, matrix))

    def _kept(self, rows: Rows) -> Rows:
        if rows.size:
            self._pool.append(rows)
            self.answers += 1
        return rows
