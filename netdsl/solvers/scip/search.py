"""One SCIP solve: its settings, what it reports on the way and its outcome."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_STAGE, Eventhdlr

from netdsl.arrays import Floats
from netdsl.diagnostics import InternalError
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.variants import continuous_part
from netdsl.solvers.contract import solve_with
from netdsl.solvers.interface import Outcome, SolveOptions, Stopped
from netdsl.solvers.scip.loading import Loaded, load
from netdsl.solvers.scip.separation import callback_separators, include_separators
from netdsl.solvers.watch import Deadline, Watch

_OTHER_POINTS = 9
_EMPHASES = {"presolving": "setPresolve", "heuristics": "setHeuristics", "separating": "setSeparating"}
_STOPPED: dict[str, Stopped] = {"timelimit": "time_limit", "userinterrupt": "interrupted"}


def solve(model: MatrixModel, options: SolveOptions) -> Outcome:
    """Beside SCIP's parameters, settings take `presolving`, `heuristics` and `separating`: off, fast, aggressive."""
    return solve_with(minimize, replace(model, separators=callback_separators(model)), options)


def minimize(model: MatrixModel, options: SolveOptions) -> Outcome:
    deadline = Deadline(options)
    outcome = _run(model, options)
    if model.is_quadratic and outcome.point is not None and not model.separators and not deadline.passed:
        return _polished(model, outcome, deadline)
    return outcome


def _polished(model: MatrixModel, outcome: Outcome, deadline: Deadline) -> Outcome:
    """SCIP meets squares by tangents, which gives no duals and only three digits of the point."""
    from netdsl.solvers import highs

    assert outcome.point is not None and outcome.objective is not None
    exact = highs.minimize(continuous_part(model, outcome.point), deadline.side_options())
    if exact.status != "optimal":
        return outcome
    return replace(outcome, point=exact.point, objective=exact.objective) if model.integer.any() else exact


def _run(model: MatrixModel, options: SolveOptions) -> Outcome:
    watch, freeing = Watch(model, options), threading.Lock()
    alive: list[Any] = []

    def work() -> Outcome:
        loaded = load(model)
        alive.append(loaded.problem)
        try:
            return _optimize(loaded, options, watch)
        finally:
            with freeing:
                alive.pop().free()  # its plugins point back to it, so it would wait for the garbage collector

    def ask_to_stop() -> None:
        if freeing.acquire(blocking=False):
            try:
                if alive and alive[0].getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
                    alive[0].interruptSolve()
            finally:
                freeing.release()

    return watch.so_far() if watch.passed else watch.run(work, ask_to_stop)


def _optimize(loaded: Loaded, options: SolveOptions, watch: Watch) -> Outcome:
    _configure(loaded, options)
    include_separators(loaded, watch)
    loaded.problem.includeEventhdlr(_Reporter(loaded, watch), "netdsl", "reports solutions and bounds")
    if watch.must_stop:
        return watch.so_far()
    loaded.problem.setParam("limits/time", min(watch.remaining, 1e20))
    try:
        loaded.problem.optimizeNogil()
    except Exception as failure:
        raise InternalError(f"SCIP failed: {failure}") from failure
    outcome = read_outcome(loaded, _wants_duals(loaded.model))
    return replace(outcome, stopped=watch.stopped) if outcome.stopped == "interrupted" else outcome


def _wants_duals(model: MatrixModel) -> bool:
    return not (model.integer.any() or model.is_quadratic or model.separators)


def _configure(loaded: Loaded, options: SolveOptions) -> None:
    problem, settings = loaded.problem, dict(options.settings.get("scip", {}))
    if _wants_duals(loaded.model):  # a row that SCIP rewrites or turns into a bound loses its dual
        settings |= {"presolving": "off", "heuristics": "off", "propagating/maxrounds": 0}
        settings |= {"propagating/maxroundsroot": 0, "limits/gap": 0.0, "limits/absgap": 0.0}
    elif options.cutoff is not None:
        problem.setObjlimit(options.cutoff)
    for name in _EMPHASES.keys() & settings.keys():
        getattr(problem, _EMPHASES[name])(getattr(SCIP_PARAMSETTING, settings.pop(name).upper()))
    defaults = {
        "limits/gap": options.gap,
        "misc/catchctrlc": False,
        "nlp/disable": True,  # its derivative library crashes once it has been used from more than 64 threads
        "randomization/randomseedshift": options.seed % 2**30,
        "numerics/feastol": 1e-9 if options.strict else 1e-6,
    }
    for name, value in (defaults | settings).items():
        try:
            problem.setParam(name, value)
        except (KeyError, ValueError) as failure:
            raise InternalError(f"SCIP refuses the setting {name} = {value!r}") from failure
    if options.start is not None:
        # With a start and these reductions together, SCIP 10 has called the start optimal when it was not.
        loaded.problem.setParam("misc/allowstrongdualreds", False)
        _add_start(loaded, options.start)


def _add_start(loaded: Loaded, start: Floats) -> None:
    solution = loaded.problem.createSol()
    for column in np.flatnonzero(start).tolist():
        solution[loaded.variables[column]] = start[column]
    for column, share in loaded.squares.items():
        solution[share] = loaded.model.square[column] * start[column] ** 2
    loaded.problem.addSol(solution)


class _Reporter(Eventhdlr):
    """Reads the bound only where the tree is whole. SCIP also announces better bounds while it discards the tree."""

    def __init__(self, loaded: Loaded, watch: Watch) -> None:
        self.loaded, self.watch = loaded, watch

    def eventinit(self) -> None:
        for event in (SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.LPEVENT, SCIP_EVENTTYPE.NODEBRANCHED):
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        self.watch.guarded(lambda: self._report(event), None)
        if self.watch.must_stop and self.model.getStage() == SCIP_STAGE.SOLVING:
            self.model.interruptSolve()

    def _report(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            if np.abs(point := self.loaded.point(self.model.getBestSol())).max() < 1e19:
                self.watch.found(point)
        elif self.model.getStage() == SCIP_STAGE.SOLVING and abs(bound := self.model.getDualbound()) < 1e19:
            self.watch.proved(bound)


def read_outcome(loaded: Loaded, with_duals: bool = False) -> Outcome:
    """`unbounded` here stands for "infeasible or unbounded" too."""
    problem, status = loaded.problem, loaded.problem.getStatus()
    if status == "infeasible":
        return Outcome("infeasible", "finished")
    if status in ("unbounded", "inforunbd"):
        return Outcome("unbounded", "finished")
    stopped, bound = _STOPPED.get(status, "finished"), problem.getDualbound()
    bound = bound if abs(bound) < 1e19 else None
    points = [loaded.point(solution) for solution in problem.getSols()[: 1 + _OTHER_POINTS]]
    if not points:
        return Outcome("unknown", stopped, bound=bound)
    objective, others = loaded.model.objective_at(points[0]), tuple(points[1:])
    if status not in ("optimal", "gaplimit"):
        return Outcome("feasible", stopped, points[0], objective, bound, None, others)
    duals = loaded.duals(points[0]) if with_duals else None
    return Outcome("optimal", "finished", points[0], objective, bound, duals, others)
