"""`@kernel` for a function that Python calls, and `@inner` for one that only kernels call."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from netdsl.methods.kernels.compiling import report_compiling
from netdsl.methods.kernels.families import family_of, options_of
from netdsl.methods.kernels.folders import folder_of

signed: Any = np.int64  # one integer type for all of a variable's values, or Numba compiles its callees twice

_QUICK_LOAD_VERSIONS = {(0, 68)}  # of Numba; `_load_quickly` reaches into its cache, so only where that is tested

ENTRIES: list[Any] = []  # Numba's dispatchers of all kernels that Python may call, as far as they are imported


def kernel(function: Callable[..., Any] | None = None, *, lazy: bool = False, **overrides: Any) -> Any:
    """The keywords are those of `Options`. A `lazy` kernel imports Numba when first called, and no kernel calls it."""
    if function is None:
        return partial(kernel, lazy=lazy, **overrides)
    if lazy:
        return _Lazy(function, overrides)
    ENTRIES.append(_dispatcher(function, overrides, from_python=True))
    return ENTRIES[-1]


def inner(function: Callable[..., Any] | None = None, **overrides: Any) -> Any:
    """Compiles faster than a `kernel`. A call from Python would crash."""
    return partial(inner, **overrides) if function is None else _dispatcher(function, overrides, from_python=False)


class _Lazy:
    def __init__(self, function: Callable[..., Any], overrides: dict[str, Any]) -> None:
        self.py_func, self._overrides = function, overrides

    @cached_property
    def _compiled(self) -> Any:
        return kernel(self.py_func, **self._overrides)

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)


def _dispatcher(function: Callable[..., Any], overrides: dict[str, Any], from_python: bool) -> Any:
    import numba

    report_compiling()
    family = family_of(function.__module__)
    assert family is not None, "kernels belong in a folder of netdsl.methods"
    options, folder = replace(options_of(family), **overrides), folder_of(family)
    jit = partial(
        numba.njit,
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        no_cpython_wrapper=not from_python,
        fastmath=set(options.fastmath) or False,
        _nrt=options.allocates,
    )
    if folder is None or numba.config.DISABLE_JIT:
        return jit()(function)
    # Numba has one setting for all its users, which it reads when a function is decorated.
    shared, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = jit(cache=True)(function)
    except RuntimeError:  # the folder has become unwritable
        return jit()(function)
    finally:
        numba.config.CACHE_DIR = shared
    loads_quickly = from_python and options.quick_load and not options.allocates
    if loads_quickly and numba.version_info.short in _QUICK_LOAD_VERSIONS:
        dispatcher._cache.load_overload = partial(_load_quickly, dispatcher._cache)
    return dispatcher


def _load_quickly(store: Any, signature: Any, context: Any) -> Any:
    """Numba sets up its whole compiler before it loads cached code, which takes longer than most searches.

    None makes Numba compile the kernel anew.
    """
    try:
        return store._load_overload(signature, context)
    except Exception:
        return None
