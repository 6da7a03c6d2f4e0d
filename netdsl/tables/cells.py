"""Reading cells as numbers and as labels."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdsl.arrays import Floats, Labels

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_WHOLE_WITH_ZEROS = re.compile(r"(-?(?:0|[1-9]\d*))\.0+", re.ASCII)
_TRUTH = {"true": 1.0, "false": 0.0}


def numbers_of(cells: NDArray[Any]) -> Floats:
    if cells.dtype != object:
        return cells.astype(float)
    return np.array([float(c) if _NUMBER.fullmatch(c) else _TRUTH.get(c.lower(), np.nan) for c in cells.tolist()])


def labels_of(cells: NDArray[Any]) -> Labels:
    """One label for each cell of a one-dimensional array."""
    return np.array([label_of(cell) for cell in cells.tolist()], dtype=object)


def label_of(cell: str | float | bool) -> str:
    if isinstance(cell, str):
        whole = _WHOLE_WITH_ZEROS.fullmatch(cell)
        return whole[1] if whole else cell
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if cell != cell:
        return ""
    return str(int(cell)) if float(cell).is_integer() else repr(cell)
