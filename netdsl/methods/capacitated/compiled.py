"""How this package's kernels are compiled, and how they share the cores."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

Item = TypeVar("Item")
Value = TypeVar("Value")

_WORKER = "netdsl kernel"
# Kernels allocate nothing, so Numba's reference counting is off: it would cost more than the small ones' own work.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **_OPTIONS, **options)(function)
        except RuntimeError:  # no folder to keep the cache in
            return numba.njit(**_OPTIONS, **options)(function)

    return decorate


signed: Any = np.int64  # one integer type for all of a variable's values, or Numba compiles its callees twice
kernel = _compiler()
inner = _compiler(no_cpython_wrapper=True)  # only for other kernels: a call from Python would crash
inner_sum = _compiler(no_cpython_wrapper=True, fastmath={"reassoc", "nsz", "contract"})  # adds in any order


class _Abandoned(BaseException):
    """Not an `Exception`, which Numba would report as a typing error."""


class _Impatience(event.Listener):
    def __init__(self, stop: Callable[[], bool]) -> None:
        self._stop, self._thread = stop, threading.current_thread()

    def on_start(self, step: Any) -> None:
        """Only before typing or lowering a kernel: later, its work is all but done and worth keeping."""
        thread, name = threading.current_thread(), step.data["name"]
        ours = thread is self._thread or thread.name.startswith(_WORKER)
        if ours and name.startswith(("nopython_type_inference", "native_lowering")) and self._stop():
            raise _Abandoned

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def abandoned_when(stop: Callable[[], bool]) -> Iterator[None]:
    """Leave the block if `stop` comes true while it compiles. The kernels finished by then are in the cache."""
    with suppress(_Abandoned), event.install_listener("numba:run_pass", _Impatience(stop)):
        yield


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix=_WORKER)


def side_by_side(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Run `work` on each item, each in a thread of its own."""
    others = [_pool(len(items) - 1).submit(work, item) for item in items[1:]]
    try:
        return [work(items[0]), *(future.result() for future in others)]
    finally:
        wait(others)
