"""Kernels are plain Python functions, so that a tiny model can run them without waiting for Numba."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(kernel: Callable[..., Any]) -> Callable[..., Any]:
    from numba import njit

    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return njit(cache=True, **options)(kernel)
    except RuntimeError:  # no folder to keep the cache in
        return njit(**options)(kernel)
