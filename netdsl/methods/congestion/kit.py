"""What all parts of the congestion search work with."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from netdsl.methods.congestion.kernels import bushes, curves, openings, rows, shifts
from netdsl.methods.congestion.meter import Meter
from netdsl.methods.kernels import is_ready
from netdsl.methods.search import Search

FAMILY = "congestion"
_MODULES = bushes, curves, openings, rows, shifts


class Kit:
    def __init__(self, search: Search, threads: Callable[[], int]) -> None:
        self.kernels, self.meter, self.threads = Kernels(search.notes), Meter(search.clock), threads


class Kernels:
    """Has each kernel as an attribute: compiled if it is ready, and until then as plain Python."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes

    def __getattr__(self, name: str) -> Callable[..., Any]:
        kernel = next(getattr(module, name) for module in _MODULES if hasattr(module, name))
        if not is_ready(FAMILY, self._notes):
            return np.errstate(all="ignore")(_plain(kernel))
        setattr(self, name, kernel)
        return kernel


@cache
def _plain(kernel: Any) -> Callable[..., Any]:
    """The kernel's Python function, calling those of the other kernels."""
    function = kernel.py_func
    names = dict(function.__globals__)
    names |= {name: _plain(names[name]) for name in function.__code__.co_names if hasattr(names.get(name), "py_func")}
    return FunctionType(function.__code__, names)
