"""Compiling the kernels takes seconds, once for an installation. A child process does it while a solver searches."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from numba.core import event

from netdsl.methods.grids.compiled.tree import explore


class NotCompiled(Exception):
    """Its argument is the signature that Numba's cache lacks."""


class _Refusal(event.Listener):
    def __init__(self) -> None:
        self.thread = threading.current_thread()

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] is explore and threading.current_thread() is self.thread:
            raise NotCompiled(tuple(compiling.data["args"]))

    def on_end(self, compiling: Any) -> None:
        pass


@contextmanager
def cached_only() -> Iterator[None]:
    """Raises `NotCompiled` instead of compiling."""
    with event.install_listener("numba:compile", _Refusal()):
        yield


@cache
def compile_aside(signature: tuple[Any, ...]) -> threading.Thread:
    """The thread ends with the child. The child ends by itself, and fills the cache even if this run is over first."""

    def wait() -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with suppress(OSError):
            subprocess.run([sys.executable, "-m", __name__], input=pickle.dumps(signature), env=environment, **quiet)

    thread = threading.Thread(target=wait, daemon=True)
    thread.start()
    return thread


def _compile_in_turn(signature: tuple[Any, ...]) -> None:
    """Of several runs' children, one compiles and the others then find the cache filled."""
    with open(__file__) as lock:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        explore.compile(signature)


if __name__ == "__main__":
    _compile_in_turn(pickle.load(sys.stdin.buffer))
