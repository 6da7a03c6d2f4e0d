"""How every method's Numba kernels are compiled and cached. Importing this module does not import Numba."""

import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

WORKER = "netdsl kernel"  # the name of the threads in which `abandoned_when` also acts
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SLOW_PASSES = ("nopython_type_inference", "native_lowering")
_QUICK_LOAD_VERSIONS = {(0, 68)}  # of Numba; `_load_quickly` reaches into its cache, so only where that is tested


class Kernels:
    """Kernels that call one another or share types, all written in the given files and folders.

    Numba keeps a kernel until its own file changes, although it holds code from the others. Naming the cached files
    after all the sources keeps an upgrade from loading a stale one.
    """

    def __init__(self, *sources: Path, **options: Any) -> None:
        files = [file for path in sources for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
        self._version = f"_{zlib.crc32(b''.join(file.read_bytes() for file in files)):08x}"
        self._options = _OPTIONS | options

    def kernel(self, function: Callable[..., Any], *, quick_load: bool = False, **options: Any) -> Any:
        """`quick_load` is only for a kernel that allocates nothing and needs none of Numba's helper functions."""
        import numba

        function.__qualname__ = function.__qualname__.removesuffix(self._version) + self._version
        try:
            dispatcher = numba.njit(cache=True, **self._options | options)(function)
        except RuntimeError:  # no folder to keep the cache in
            return numba.njit(**self._options | options)(function)
        if quick_load and numba.version_info.short in _QUICK_LOAD_VERSIONS and not numba.config.DISABLE_JIT:
            dispatcher._cache.load_overload = partial(_load_quickly, dispatcher._cache)
        return dispatcher

    def inner(self, function: Callable[..., Any], **options: Any) -> Any:
        """A kernel that only kernels may call, which compiles faster. A call from Python would crash."""
        return self.kernel(function, no_cpython_wrapper=True, **options)


def _load_quickly(store: Any, signature: Any, context: Any) -> Any:
    """Numba sets up its whole compiler before it loads cached code, which takes longer than most searches.

    None makes Numba compile the kernel anew.
    """
    try:
        return store._load_overload(signature, context)
    except Exception:
        return None


class _Abandoned(BaseException):
    """Not an `Exception`, which Numba would report as a typing error."""


@contextmanager
def abandoned_when(stop: Callable[[], bool]) -> Iterator[None]:
    """Leave the block if `stop` comes true while it compiles. It is asked only then.

    The kernels that were finished by then are in the cache.
    """
    from numba.core import event

    caller = threading.current_thread()

    class Impatience(event.Listener):
        def on_start(self, step: Any) -> None:
            # Only before the slow passes: a kernel that is past them is about to be cached.
            thread, is_slow = threading.current_thread(), step.data["name"].startswith(_SLOW_PASSES)
            if is_slow and (thread is caller or thread.name.startswith(WORKER)) and stop():
                raise _Abandoned

        def on_end(self, _: object) -> None:
            pass

    with suppress(_Abandoned), event.install_listener("numba:run_pass", Impatience()):
        yield
