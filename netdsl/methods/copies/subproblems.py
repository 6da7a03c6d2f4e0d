"""The copies as the master sees them: solved here or on a cluster, each with its last cut on cost."""

import math
from typing import TYPE_CHECKING

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies import settings
from netdsl.methods.copies.batch import Batch, solve_whole
from netdsl.methods.copies.programs import BOUND_COST, OPTIMAL, PROVE_INFEASIBLE, Findings
from netdsl.methods.copies.rows import Rows
from netdsl.methods.copies.split import Split
from netdsl.methods.search import Search
from netdsl.solvers.interface import Outcome, SolveOptions

if TYPE_CHECKING:
    from netdsl.methods.copies.cluster import Cluster


class Subproblems:
    def __init__(self, search: Search, split: Split) -> None:
        self._search, self._split, self._link_copy = search, split, split.link_copy
        self._batch = Batch(split.programs, search.threads)
        self.findings, self.shared = self._batch.findings, Findings.of(split.programs)
        self.count, self.solves = len(split.weight), 0
        self.constants, self.slopes = split.least_costs, np.zeros(len(self._link_copy))  # in the search's cost
        self.cluster: Cluster | None = None
        if search.cluster is not None:
            from netdsl.methods.copies import cluster

            self.cluster = cluster.Cluster(search, self._batch)

    def solve(self, copies: Ints, at: Floats, is_exact: bool) -> bool:
        """False if the search is over."""
        split, links, workers = self._split, at[self._split.link_column], self.cluster or self._batch
        entries = len(copies) * len(split.programs.by_row.value) / self.count
        slices = 1 if self.cluster else min(math.ceil(entries / settings.SLICE_ENTRIES), len(copies))
        for part in np.array_split(np.sort(copies), max(slices, 1)):
            if self._search.done:
                return False
            workers.solve(part, links, is_exact, self._search.clock.remaining)
        self.solves += len(copies)
        self._keep_cuts(self.findings, copies[self.findings.status[copies] == OPTIMAL])
        return True

    def solve_whole(self, matrices: list[MatrixModel], options: SolveOptions) -> list[Outcome]:
        """Side by side; `width` of them keep all threads busy."""
        if self.cluster:
            return self.cluster.solve_whole(matrices, options)
        return solve_whole(matrices, options, self._search.threads)

    @property
    def width(self) -> int:
        return self.cluster.width if self.cluster else self._search.threads

    def lend_duals(self, lender: Ints, at: Floats) -> None:
        """Each copy takes the cut on cost that its lender's duals give it."""
        height = self._split.programs.height
        is_taker = (lender != np.arange(self.count)) & (self.findings.status[lender] == OPTIMAL)
        takers = np.flatnonzero(is_taker & (height == height[lender]))
        self._share(self.findings.multipliers[lender[takers]], takers, at, BOUND_COST)
        self._keep_cuts(self.shared, takers[np.isfinite(self.shared.value[takers])])

    def lend_proof(self, lender: int, at: Floats) -> Ints:
        """Tries its proof of infeasibility on all copies, into `shared`. Gives them with the most violated first."""
        height = self._split.programs.height
        takers = np.flatnonzero(height == height[lender])
        self._share(self.findings.multipliers[lender], takers, at, PROVE_INFEASIBLE)
        takers = takers[np.isfinite(self.shared.value[takers])]
        return takers[np.argsort(-self.shared.value[takers], kind="stable")]

    def proofs(self, found: Findings, copies: Ints, width: int) -> Rows:
        coefficients, first = np.zeros((len(copies), width)), self._split.programs.first_link
        for row, copy in zip(coefficients, copies.tolist()):
            links = slice(first[copy], first[copy + 1])
            row[self._split.link_column[links]] = -found.slopes[links]
        return Rows(coefficients, found.constant[copies] - 1e-11 * np.abs(found.constant[copies]))

    def close(self) -> None:
        if self.cluster:
            self.cluster.close()

    def _share(self, multipliers: Floats, takers: Ints, at: Floats, task: int) -> None:
        self.shared.multipliers[takers] = multipliers
        self._batch.treat(takers, at[self._split.link_column], task, self.shared)

    def _keep_cuts(self, found: Findings, copies: Ints) -> None:
        weight, is_fresh = self._split.weight, np.zeros(self.count, dtype=bool)
        is_fresh[copies] = weight[copies] > 0
        np.multiply(found.constant, weight, out=self.constants, where=is_fresh)
        np.multiply(found.slopes, weight[self._link_copy], out=self.slopes, where=is_fresh[self._link_copy])
