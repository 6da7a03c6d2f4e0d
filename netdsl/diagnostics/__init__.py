"""Mistakes as data: where they are, what is wrong and how to mend it."""

from netdsl.diagnostics.errors import Diagnostic, InternalError, ModelError, Span, all_of, error, suggestion

__all__ = ["Diagnostic", "InternalError", "ModelError", "Span", "all_of", "error", "suggestion"]
