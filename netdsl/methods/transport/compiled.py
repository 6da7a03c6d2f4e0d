"""Kernels are plain Python functions, so that a tiny model can run them without waiting for Numba.

They call no other kernel and allocate nothing.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from netdsl.methods.kernels import Kernels


@cache
def compiled(kernel: Callable[..., Any], any_order: bool = False) -> Callable[..., Any]:
    """`any_order` lets it add and compare in any order, so on vectors; it must then meet no NaN."""
    kernels = Kernels(Path(kernel.__code__.co_filename), _nrt=False)
    return kernels.kernel(kernel, quick_load=True, fastmath={"nnan", "nsz", "reassoc"} if any_order else False)
