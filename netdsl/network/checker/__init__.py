"""The independent check. It reads the model and a solution, and shares no code with any formulation."""

from netdsl.network.checker.model import check
from netdsl.network.checker.violations import Violation

__all__ = ["Violation", "check"]
