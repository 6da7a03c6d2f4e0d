"""The decorators of these kernels."""

from functools import partial
from pathlib import Path

from netdsl.methods.kernels import Kernels

_FOLDER = Path(__file__).parent
_KERNELS = Kernels(_FOLDER, _FOLDER.parent / "problem.py", _FOLDER.parent / "switches.py", _nrt=False)

kernel = partial(_KERNELS.kernel, quick_load=True)
inner = _KERNELS.inner
