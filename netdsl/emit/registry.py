"""The text formats by name. A format's module is imported only when it is used."""

import importlib
from collections.abc import Iterable

from netdsl.diagnostics import error, suggestion
from netdsl.matrix.model import MatrixModel

# The module in this package, and its function that yields the text in chunks.
FORMATS: dict[str, tuple[str, str]] = {
    "lp": ("lp", "write"),
    "mps": ("mps", "write"),
    "ir": ("listing", "write"),
    "scip": ("scripts", "write_scip"),
    "cvxpy": ("scripts", "write_cvxpy"),
}


def emit(model: MatrixModel, format: str) -> Iterable[str]:
    if format not in FORMATS:
        raise error("call", f"there is no format `{format}`", hint=suggestion(format, FORMATS))
    module, function = FORMATS[format]
    return getattr(importlib.import_module(f"netdsl.emit.{module}"), function)(model)
