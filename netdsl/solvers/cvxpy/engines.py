"""What each of CVXPY's engines can do, and how it is told the gap and the time limit."""

import math
from collections.abc import Callable
from typing import Any

from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC, SOLVER_MAP_QP

from netdsl.matrix.model import MatrixModel

DEFAULT = "HIGHS"
STEERED = {"HIGHS": "highs", "SCIP": "scip"}  # engines that netdsl runs itself on CVXPY's canonical form
# Simplex and interior-point engines, whose `optimal` for a continuous model is well within netdsl's gap.
ACCURATE = {"HIGHS", "SCIP", "SCIPY", "CLARABEL", "GUROBI", "CPLEX", "MOSEK", "XPRESS", "COPT", "GLPK", "GLOP", "CBC"}

# From (seconds, gap). An engine whose gap cannot be set would call a design optimal by its own, looser standard.
_SEARCH_SETTINGS: dict[str, Callable[[float, float], dict[str, Any]]] = {
    "SCIPY": lambda seconds, gap: {"scipy_options": {"method": "highs", "time_limit": seconds, "mip_rel_gap": gap}},
    "GUROBI": lambda seconds, gap: {"TimeLimit": seconds, "MIPGap": gap},
    "CPLEX": lambda seconds, gap: {"cplex_params": {"timelimit": seconds, "mip.tolerances.mipgap": gap}},
}
_CONTINUOUS_SETTINGS: dict[str, Callable[[float], dict[str, Any]]] = {
    "CLARABEL": lambda seconds: {"time_limit": seconds, "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
    "OSQP": lambda seconds: {"time_limit": seconds, "eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 1_000_000},
    "SCS": lambda seconds: {"time_limit_secs": seconds, "eps_abs": 1e-10, "eps_rel": 1e-10},
}


def settings_for(engine: str, seconds: float, gap: float) -> dict[str, Any]:
    seconds = min(max(seconds, 1e-3), 1e8)
    if engine in _SEARCH_SETTINGS:
        return _SEARCH_SETTINGS[engine](seconds, gap)
    return _CONTINUOUS_SETTINGS[engine](seconds) if engine in _CONTINUOUS_SETTINGS else {}


def search_gap(engine: str, statistics: Any, value: float) -> float | None:
    """How far the engine's bound is from its solution, if it says. `value` is the solution's, as the engine saw it."""
    try:
        if engine == "HIGHS":
            distance = statistics.objective_function_value - statistics.mip_dual_bound
        elif engine == "SCIPY":
            distance = value - statistics["mip_dual_bound"]
        elif engine == "SCIP":
            distance = statistics["model"].getPrimalbound() - statistics["model"].getDualbound()
        else:
            return None
    except (AttributeError, KeyError, TypeError):  # CVXPY promises nothing about these statistics
        return None
    return abs(float(distance)) if math.isfinite(distance) else None


def takes_squares(engine: str) -> bool:
    return engine in SOLVER_MAP_QP or SOLVER_MAP_CONIC[engine].supports_quad_obj()


def declines(model: MatrixModel, engine: str) -> str | None:
    interfaces = SOLVER_MAP_QP | SOLVER_MAP_CONIC
    name = engine.upper()
    installed = name in interfaces and interfaces[name].is_installed()
    if installed and _fits(model, name):
        return None
    fitting = ", ".join(sorted(each for each in interfaces if _fits(model, each) and interfaces[each].is_installed()))
    if installed:
        reason = "cannot be held to a gap" if interfaces[name].MIP_CAPABLE else "cannot take whole numbers"
    else:
        reason = "is not installed" if name in interfaces else "is not one of CVXPY's"
    return f"the engine `{engine}` {reason}; the engines that fit are {fitting}"


def _fits(model: MatrixModel, engine: str) -> bool:
    return not model.integer.any() or engine in STEERED or engine in _SEARCH_SETTINGS
