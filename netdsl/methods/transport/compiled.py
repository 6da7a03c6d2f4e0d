"""Kernels are plain Python functions, so that a tiny model can run them without waiting for Numba.

They call no other kernel and allocate nothing.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_QUICK_LOAD_VERSIONS = {(0, 68)}  # of Numba; `_load_quickly` reaches into its cache, so only where that is tested


@cache
def compiled(kernel: Callable[..., Any], any_order: bool = False) -> Callable[..., Any]:
    """`any_order` lets it add and compare in any order, so on vectors; it must then meet no NaN."""
    import numba

    options = _OPTIONS | {"fastmath": {"nnan", "nsz", "reassoc"} if any_order else False}
    try:
        dispatcher = numba.njit(cache=True, **options)(kernel)
    except RuntimeError:  # no folder to keep the cache in
        return numba.njit(**options)(kernel)
    if numba.version_info.short in _QUICK_LOAD_VERSIONS and not numba.config.DISABLE_JIT:
        dispatcher._cache.load_overload = partial(_load_quickly, dispatcher._cache)
    return dispatcher


def _load_quickly(store: Any, signature: Any, context: Any) -> Any:
    """Numba sets up its whole compiler before it loads cached code, which takes longer than most searches.

    Code that allocates nothing needs none of it. None makes Numba compile the kernel anew.
    """
    try:
        return store._load_overload(signature, context)
    except Exception:
        return None
