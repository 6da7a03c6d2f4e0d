"""How every family's Numba kernels are declared, compiled and cached. Importing this does not import Numba."""

from netdsl.methods.kernels.background import is_ready
from netdsl.methods.kernels.compiling import abandoned_when
from netdsl.methods.kernels.decorators import inner, kernel, signed
from netdsl.methods.kernels.families import ANY_ORDER
from netdsl.methods.kernels.threads import side_by_side

__all__ = ["ANY_ORDER", "abandoned_when", "inner", "is_ready", "kernel", "side_by_side", "signed"]
