"""The decorators that all kernels share, and a watch on their compilation."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba import njit, version_info
from numba.core import caching, event

from netdsl.methods.search import Search

# Numba keeps a kernel until its own file changes, although it holds code and types from the others. Naming the cached
# files after all the sources keeps an upgrade from loading a stale one.
_FOLDER = Path(__file__).parent
_SOURCES = [*sorted(_FOLDER.glob("*.py")), _FOLDER.parent / "problem.py", _FOLDER.parent / "switches.py"]
_VERSION = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES if path.is_file()))
_KNOWS_INTERNALS = version_info.short == (0, 68)  # the release that `_QuickCache` is tested on; others load as usual


class _QuickCache(caching.FunctionCache):
    """Loads a kernel without first importing all that Numba could compile, which takes longer than most searches.

    That is enough for kernels that do without Numba's runtime, as these do.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Callable[..., Any], **more: bool) -> Callable[..., Any]:
    function.__qualname__ += f"_{_VERSION:08x}"
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **more}
    options |= {"_nrt": False} if _KNOWS_INTERNALS else {}
    try:
        dispatcher = njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to keep the cache in
        return njit(**options)(function)
    if _KNOWS_INTERNALS:
        dispatcher._cache = _QuickCache(function)
    return dispatcher


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that only kernels may call, which compiles faster."""
    return kernel(function, no_cpython_wrapper=True)


class _Stopped(BaseException):
    """Not an `Exception`, which Numba would report as a fault of the kernel."""


class Compilation(event.Listener):
    def __init__(self, search: Search) -> None:
        self._search, self.was_needed = search, False

    def on_start(self, started: Any) -> None:
        if not started.data["dispatcher"].py_func.__module__.startswith(__package__):
            return
        if not self.was_needed:
            self._search.plan.append("the search's kernels were compiled, which only a first run waits for")
        self.was_needed = True
        if self._search.done:
            raise _Stopped

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def watched(search: Search) -> Iterator[Compilation]:
    """Leave the block if a kernel is about to be compiled when the time is up. Those that are compiled stay cached."""
    compilation = Compilation(search)
    with suppress(_Stopped), event.install_listener("numba:compile", compilation):
        yield compilation
