"""SCIP, the solver with callbacks."""

from netdsl.solvers.scip.native import to_native
from netdsl.solvers.scip.search import solve

__all__ = ["solve", "to_native"]
