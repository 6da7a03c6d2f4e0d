"""SCIP, the solver with callbacks."""

from netdsl.solvers.scip.native import to_native
from netdsl.solvers.scip.search import minimize, solve

__all__ = ["minimize", "solve", "to_native"]
