"""How the kernels are compiled. They allocate nothing, so they do without reference counts."""

from functools import partial
from pathlib import Path

from netdsl.methods.kernels import Kernels

_SOURCES = ("jit", "rules", "state", "simplex", "cuts", "outages", "node", "branching", "tree")
_KERNELS = Kernels(
    *(Path(__file__).with_name(f"{name}.py") for name in _SOURCES), fastmath={"reassoc", "contract", "nsz"}, _nrt=False
)

kernel = _KERNELS.inner
entry = partial(_KERNELS.kernel, quick_load=True)
