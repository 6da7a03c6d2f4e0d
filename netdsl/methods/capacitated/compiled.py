"""How this package's kernels are compiled, and how they share the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from netdsl.methods.kernels import WORKER, Kernels

Item = TypeVar("Item")
Value = TypeVar("Value")

_SOURCES = (Path(__file__).parent / name for name in ("compiled.py", "dual/knapsacks.py", "routing", "annealing"))
# Kernels allocate nothing, so Numba's reference counting is off: it would cost more than the small ones' own work.
_KERNELS = Kernels(*_SOURCES, _nrt=False)

kernel, inner = _KERNELS.kernel, _KERNELS.inner
inner_sum = partial(inner, fastmath={"reassoc", "nsz", "contract"})  # adds in any order
signed: Any = np.int64  # one integer type for all of a variable's values, or Numba compiles its callees twice


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so each process has its own."""
    return ThreadPoolExecutor(threads, thread_name_prefix=WORKER)


def side_by_side(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Run `work` on each item, each in a thread of its own."""
    others = [_pool(len(items) - 1, os.getpid()).submit(work, item) for item in items[1:]]
    try:
        return [work(items[0]), *(future.result() for future in others)]
    finally:
        wait(others)
