"""Kernels are plain Python functions, so that a tiny model can run them without waiting for Numba."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(kernel: Callable[..., Any]) -> Callable[..., Any]:
    from numba import njit

    try:
        return njit(cache=True, nogil=True, error_model="numpy")(kernel)
    except RuntimeError:  # no folder to keep the cache in
        return njit(nogil=True, error_model="numpy")(kernel)
