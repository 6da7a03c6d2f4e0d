"""A language and compiler for network design.

The names in `__all__` are the public interface; the submodules may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netdsl.diagnostics import Diagnostic, InternalError, ModelError
from netdsl.diagnostics.notes import DataWarning

if TYPE_CHECKING:
    from netdsl.api.checking import check
    from netdsl.api.comparing import diff
    from netdsl.api.compiled import Compiled, compile
    from netdsl.api.model import Model, load, parse
    from netdsl.api.result import Result
    from netdsl.api.solving import solve

__version__: str
__all__ = [
    "Compiled",
    "DataWarning",
    "Diagnostic",
    "InternalError",
    "Model",
    "ModelError",
    "Result",
    "check",
    "compile",
    "diff",
    "load",
    "parse",
    "solve",
]

# Imported on first use, so that `netdsl --help` and `netdsl fmt` do not wait for NumPy and SciPy.
_MODULES = {
    "check": "checking",
    "Compiled": "compiled",
    "compile": "compiled",
    "diff": "comparing",
    "Model": "model",
    "load": "model",
    "parse": "model",
    "Result": "result",
    "solve": "solving",
    "load_ipython_extension": "notebook",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("netdsl.version").installed_version()
    if name not in _MODULES:
        raise AttributeError(f"module 'netdsl' has no attribute '{name}'")
    return getattr(import_module(f"netdsl.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
