"""Mistakes as data: where they are, what is wrong and how to mend it."""

from netdsl.diagnostics.errors import Diagnostic, InternalError, ModelError, Span, error, suggestion

__all__ = ["Diagnostic", "InternalError", "ModelError", "Span", "error", "suggestion"]
