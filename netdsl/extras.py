"""Libraries that are installed only on request."""

from importlib import import_module
from types import ModuleType

from netdsl.diagnostics import error


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module, or say which of netdsl's extras brings it."""
    try:
        return import_module(module)
    except ImportError as problem:
        message = f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({problem})"
        raise error("extra", message, hint=f"install it with: pip install 'netdsl[{extra}]'") from None
