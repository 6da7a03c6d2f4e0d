"""Mistakes as data: where they are, what is wrong and how to mend it."""

from netdsl.diagnostics.diagnostic import Diagnostic, Span
from netdsl.diagnostics.errors import InternalError, ModelError, all_of, error, suggestion

__all__ = ["Diagnostic", "InternalError", "ModelError", "Span", "all_of", "error", "suggestion"]
