"""CVXPY, which hands the model on to an engine."""

from netdsl.solvers.cvxpy.engines import declines
from netdsl.solvers.cvxpy.native import to_native
from netdsl.solvers.cvxpy.search import solve

__all__ = ["declines", "solve", "to_native"]
