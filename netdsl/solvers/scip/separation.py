"""A SCIP constraint handler that runs a model's lazy and tightening separators."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr
from scipy.sparse import csr_array

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel, Role, Separator
from netdsl.solvers.scip.loading import Loaded
from netdsl.solvers.watch import Watch

LAST = -5_000_000  # after integrality and all of SCIP's own handlers, so that few points reach Python
_SEPARATION_DEPTHS = 5  # fractional points are separated at every fifth level of the tree

# Each of these takes the rows that SCIP can see for the whole model.
UNSAFE_REDUCTIONS_OFF = {
    "misc/allowstrongdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}


class _Cut(NamedTuple):
    columns: tuple[int, ...]
    values: tuple[float, ...]
    upper: float


def callback_separators(model: MatrixModel) -> tuple[Separator, ...]:
    return tuple(each for each in model.separators if each.callback and each.role is not Role.GUARD)


def include_separators(loaded: Loaded, watch: Watch) -> None:
    if not loaded.model.separators:
        return
    handler = _Handler(loaded, watch)
    loaded.problem.setParams(UNSAFE_REDUCTIONS_OFF)
    loaded.problem.includeConshdlr(
        handler,
        "netdsl",
        "rows generated on demand",
        sepapriority=100,
        enfopriority=LAST,
        chckpriority=LAST,
        sepafreq=_SEPARATION_DEPTHS if handler.fractional else -1,
        needscons=False,
    )


class _Handler(Conshdlr):
    def __init__(self, loaded: Loaded, watch: Watch) -> None:
        separators = loaded.model.separators
        self.loaded, self.watch = loaded, watch
        self.lazy = [each for each in separators if each.role is Role.LAZY]
        self.fractional = [each for each in separators if each.fractional or each.role is Role.TIGHTENING]
        self.locked = np.unique(np.concatenate([np.ravel(each.columns) for each in separators])).astype(int)
        self.enforced: set[_Cut] = set()

    def consinitsol(self, constraints: Any) -> None:
        self.enforced.clear()  # a user may have freed the transformed problem, and the rows with it

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        locks = nlockspos + nlocksneg
        for column in self.locked[self.locked >= 0].tolist():
            self.model.addVarLocksType(self.loaded.variables[column], locktype, locks, locks)

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        return self._reply(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, constraints: Any, useful: int, infeasible: bool) -> dict[str, Any]:
        return self._reply(lambda: self._enforce(None, infeasible), SCIP_RESULT.CUTOFF)

    def consenforelax(self, solution: Any, constraints: Any, useful: int, infeasible: bool) -> dict[str, Any]:
        return self._reply(lambda: self._enforce(solution, infeasible), SCIP_RESULT.CUTOFF)

    def consenfops(self, constraints: Any, useful: int, infeasible: bool, too_good: bool) -> dict[str, Any]:
        if too_good:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        return self._reply(lambda: self._enforce(None, infeasible), SCIP_RESULT.CUTOFF)

    def conssepalp(self, constraints: Any, useful: int) -> dict[str, Any]:
        return self._reply(self._tighten, SCIP_RESULT.DIDNOTRUN)

    def _reply(self, decide: Callable[[], Any], after_failure: Any) -> dict[str, Any]:
        """SCIP's verdict is thrown away after a failure, so the reply then only has to end the search quickly."""
        return {"result": self.watch.guarded(decide, after_failure)}

    def _check(self, solution: Any) -> Any:
        if not self.lazy:
            return SCIP_RESULT.FEASIBLE
        point = self.loaded.point(solution)
        return SCIP_RESULT.INFEASIBLE if any(each.separate(point) for each in self.lazy) else SCIP_RESULT.FEASIBLE

    def _enforce(self, solution: Any, infeasible: bool) -> Any:
        """A row that was added before has passed SCIP's own handler, so it holds within the tolerance of any row."""
        if infeasible or not self.lazy:
            return SCIP_RESULT.FEASIBLE  # no objection of ours; another handler's stands
        fresh = [cut for cut in self._cuts(self.lazy, self.loaded.point(solution)) if cut not in self.enforced]
        for cut in dict.fromkeys(fresh):
            self.enforced.add(cut)
            body = self.loaded.linear(list(cut.columns), list(cut.values))
            self.model.addCons(body <= cut.upper, "lazy", removable=True)
        return SCIP_RESULT.CONSADDED if fresh else SCIP_RESULT.FEASIBLE

    def _tighten(self) -> Any:
        result = SCIP_RESULT.DIDNOTFIND
        for cut in self._cuts(self.fractional, self.loaded.point(None)):
            row = self._row(cut)
            if self.model.isCutEfficacious(row):
                self.model.addPoolCut(row)
                result = SCIP_RESULT.CUTOFF if self.model.addCut(row) else SCIP_RESULT.SEPARATED
            self.model.releaseRow(row)
            if result == SCIP_RESULT.CUTOFF:
                break
        return result

    def _row(self, cut: _Cut) -> Any:
        row = self.model.createEmptyRowUnspec("cut", lhs=None, rhs=cut.upper, local=False)
        self.model.cacheRowExtensions(row)
        for column, value in zip(cut.columns, cut.values):
            self.model.addVarToRow(row, self.loaded.variables[column], value)
        self.model.flushRowExtensions(row)
        return row

    @staticmethod
    def _cuts(separators: list[Separator], point: Floats) -> Iterator[_Cut]:
        for separator in separators:
            if body := separator.separate(point):
                rows = csr_array((body.value, (body.row, body.column)), shape=(len(body), len(point)))
                starts, columns, values = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
                for start, end, constant in zip(starts, starts[1:], body.constant.tolist()):
                    yield _Cut(tuple(columns[start:end]), tuple(values[start:end]), -constant)
