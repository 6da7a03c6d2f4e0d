"""The decorators that all kernels share."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any], **more: bool) -> Callable[..., Any]:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **more}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to keep the cache in
        return njit(**options)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that only kernels may call, which compiles faster."""
    return kernel(function, no_cpython_wrapper=True)
