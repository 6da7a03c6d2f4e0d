"""Branch and cut on the master, in SCIP, with the copies' cuts as rows that it asks for.

SCIP never holds a solution: the oracle values each whole point, and the best cost comes back as the objective's limit.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr
from scipy.sparse import csr_array, vstack

from netdsl.arrays import Floats
from netdsl.matrix.feasibility import rounded
from netdsl.methods.copies import settings
from netdsl.methods.copies.designs import Designs
from netdsl.methods.copies.moves import improve
from netdsl.methods.copies.oracle import Oracle
from netdsl.methods.copies.rows import Rows
from netdsl.solvers.scip.loading import load
from netdsl.solvers.scip.messages import errors_hidden
from netdsl.solvers.scip.separation import LAST, UNSAFE_REDUCTIONS_OFF

_SETTINGS = UNSAFE_REDUCTIONS_OFF | {
    "misc/catchctrlc": False,
    "nlp/disable": True,
    "numerics/feastol": 1e-7,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "separating/maxrounds": settings.NODE_ROUNDS,
    "separating/maxstallrounds": settings.NODE_ROUNDS,
    "separating/maxroundsroot": settings.ROOT_NODE_ROUNDS,
    "separating/poolfreq": 1,
    "branching/relpscost/minreliable": settings.RELIABILITY,
    "branching/relpscost/maxreliable": settings.RELIABILITY,
}

# The oracle rounds only its cuts on feasibility. Under a penalty, those on cost take their place and need it as much.
_ROUNDED_COSTS = {
    "separating/cmir/freq": 1,
    "separating/aggregation/freq": 1,
    "separating/aggregation/expbackoff": 1,
    "separating/aggregation/maxbounddist": 1.0,
    "separating/aggregation/maxaggrs": 0,
    "separating/maxroundsroot": 100,
    "separating/maxstallroundsroot": 30,
}


class Tree(Conshdlr):
    def __init__(self, oracle: Oracle, cuts: Rows, designs: Designs) -> None:
        self._oracle, self._search, self._designs, self._master = oracle, oracle.search, designs, oracle.master
        self._matrix, self._cut_count = oracle.master.matrix, cuts.size
        self._loaded = load(
            replace(
                self._matrix,
                matrix=csr_array(vstack([self._matrix.matrix, csr_array(cuts.coefficients)], format="csr")),
                row_lower=np.append(self._matrix.row_lower, cuts.sides),
                row_upper=np.append(self._matrix.row_upper, np.full(cuts.size, np.inf)),
            )
        )
        self._floor = math.inf  # the least bound of the nodes that were closed without a cut
        self._cutoff = math.inf  # as SCIP knows it
        self._node = self._copy_rounds = 0
        self._last = np.zeros(0)
        self._failure: BaseException | None = None

    def run(self) -> int:
        """Gives the number of nodes."""
        problem, search = self._loaded.problem, self._search
        for emphasis in (problem.setHeuristics, problem.setPresolve, problem.setSeparating):
            emphasis(SCIP_PARAMSETTING.OFF)
        own = {"limits/time": min(search.clock.remaining, 1e20), "randomization/randomseedshift": search.seed % 2**30}
        problem.setParams(_SETTINGS | own | (_ROUNDED_COSTS if self._oracle.has_costs else {}))
        priorities = {"sepapriority": 100, "enfopriority": LAST, "chckpriority": LAST}
        problem.includeConshdlr(self, "copies", "cuts from the copies", sepafreq=1, needscons=False, **priorities)
        for row in problem.getConss()[problem.getNConss() - self._cut_count :]:
            problem.setRemovable(row, True)
        self._pass_on_cutoff()
        try:
            try:
                with errors_hidden():
                    problem.optimizeNogil()
            except Exception:  # its linear solver gave up, which leaves the model to the next method
                self._floor = -math.inf
            if self._failure:
                raise self._failure
            if problem.getStatus() == "infeasible":
                self._prove(math.inf)
            return problem.getNTotalNodes()
        finally:
            problem.free()

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        for variable in self._loaded.variables:
            self.model.addVarLocksType(variable, locktype, nlockspos + nlocksneg, nlockspos + nlocksneg)

    def conscheck(self, *arguments: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def consenfolp(self, constraints: Any, useful: int, infeasible: bool) -> dict[str, Any]:
        return self._reply(self._enforce, SCIP_RESULT.CUTOFF)

    def conssepalp(self, constraints: Any, useful: int) -> dict[str, Any]:
        return self._reply(self._separate, SCIP_RESULT.DIDNOTRUN)

    def _reply(self, decide: Callable[[Floats], Any], otherwise: Any) -> dict[str, Any]:
        """SCIP swallows exceptions. After one, and once the search is over, its bound is no longer believed."""
        try:
            if not (self._failure or self._search.done or self.model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL):
                self._prove(self.model.getDualbound())
                result = decide(np.clip(self._loaded.point(None), self._matrix.lower, self._matrix.upper))
                self._pass_on_cutoff()
                return {"result": result}
        except BaseException as failure:
            self._failure = failure
        self._floor = -math.inf
        self.model.interruptSolve()
        return {"result": otherwise}

    def _prove(self, objective: float) -> None:
        if objective > -1e19:
            objective = math.inf if objective > 1e19 else objective
            self._search.prove(min(self._master.bound(min(objective, self._floor)), self._cutoff))

    def _pass_on_cutoff(self) -> None:
        if self._search.cutoff < self._cutoff:
            self._cutoff = self._search.cutoff
            self._loaded.problem.setObjlimit(self._master.limit(self._cutoff))

    def _separate(self, point: Floats) -> Any:
        """Cutsets first, as they are cheap."""
        oracle, node = self._oracle, self.model.getCurrentNode().getNumber()
        self._node, self._copy_rounds = node, self._copy_rounds if node == self._node and node > 1 else 0
        found = oracle.cutsets(point, settings.NODE_DEPTH)
        if not found.size and self._copy_rounds < settings.NODE_COPY_ROUNDS:
            self._copy_rounds += 1
            found = oracle.cuts(oracle.near(point), point, settings.NODE_DEPTH)[0]
            gap = self._master.limit(self._cutoff) - self._matrix.cost @ point if self._search.best else 0.0
            is_on_cost = found.coefficients[:, self._master.designs :].any()
            if is_on_cost and found.shortfall(point).sum() < settings.LEAST_GAIN * gap:
                found = Rows.none(len(point))
        if self._designs.is_due:
            own = [self.model.getTransformedVar(variable) for variable in self._loaded.variables]
            lower, upper = np.array([(each.getLbLocal(), each.getUbLocal()) for each in own]).T
            is_whole, matrix = self._matrix.integer, self._matrix
            self._designs.dive(np.where(is_whole, lower, matrix.lower), np.where(is_whole, upper, matrix.upper))
        return self._add(found) if found.size else SCIP_RESULT.DIDNOTFIND

    def _enforce(self, point: Floats) -> Any:
        """A point that no cut moves ends its node, whose bound then limits what the tree can prove."""
        oracle, point, best = self._oracle, rounded(self._matrix, point), self._search.cost
        is_new, self._last = not np.array_equal(point, self._last), point
        found, cost = oracle.judge(point, best)
        if cost < best:
            improve(oracle, point, cost)
        if found.size and is_new:
            return self._add(found)
        self._floor = min(self._floor, self.model.getLPObjVal())
        return SCIP_RESULT.CUTOFF

    def _add(self, rows: Rows) -> Any:
        problem, variables, result = self.model, self._loaded.variables, SCIP_RESULT.SEPARATED
        for coefficients, side in zip(*rows):
            row = problem.createEmptyRowUnspec("cut", lhs=side, rhs=None, local=False)
            columns = np.flatnonzero(coefficients)
            problem.cacheRowExtensions(row)
            for column, value in zip(columns.tolist(), coefficients[columns].tolist()):
                problem.addVarToRow(row, variables[column], value)
            problem.flushRowExtensions(row)
            problem.addPoolCut(row)
            if problem.addCut(row, forcecut=True):
                result = SCIP_RESULT.CUTOFF
            problem.releaseRow(row)
        return result
