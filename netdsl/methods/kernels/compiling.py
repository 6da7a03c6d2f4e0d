"""Noticing that a run lacks compiled kernels, and giving up the wait for Numba's compiler."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from netdsl.methods.kernels.families import family_of

WORKER = "netdsl kernel"  # the name of the threads in which `abandoned_when` also acts
_SLOW_PASSES = ("nopython_type_inference", "native_lowering")

_observers: list[Callable[[str], None]] = []


@contextmanager
def on_missing(observer: Callable[[str], None]) -> Iterator[None]:
    """Within the block, `observer` gets the name of each family whose kernels are waited for or done without."""
    _observers.append(observer)
    try:
        yield
    finally:
        _observers.remove(observer)


def report_missing(family: str) -> None:
    for observer in _observers:
        observer(family)


@cache
def report_compiling() -> None:
    """From now on, a kernel that is compiled in this process is reported as missing."""
    from numba.core import event

    def report(data: Any) -> None:
        if family := family_of(data["dispatcher"].py_func.__module__ or ""):
            report_missing(family)

    event.register("numba:compile", listener(report))


def listener(on_start: Callable[[Any], None], on_end: Callable[[Any], None] = lambda data: None) -> Any:
    """For Numba's events. The functions get an event's data."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, happening: Any) -> None:
            on_start(happening.data)

        def on_end(self, happening: Any) -> None:
            on_end(happening.data)

    return Listener()


class _Abandoned(BaseException):
    """Not an `Exception`, which Numba would report as a typing error."""


@contextmanager
def abandoned_when(stop: Callable[[], bool]) -> Iterator[None]:
    """Leave the block if `stop` comes true while it compiles. It is asked only then.

    The kernels that were finished by then are in the cache.
    """
    from numba.core import event

    caller = threading.current_thread()

    def before_pass(data: Any) -> None:
        # Only before the slow passes: a kernel that is past them is about to be cached.
        thread, is_slow = threading.current_thread(), data["name"].startswith(_SLOW_PASSES)
        if is_slow and (thread is caller or thread.name.startswith(WORKER)) and stop():
            raise _Abandoned

    with suppress(_Abandoned), event.install_listener("numba:run_pass", listener(before_pass)):
        yield
