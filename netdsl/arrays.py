"""Array types and index arithmetic that every layer uses."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The names say what an array holds; NumPy's stubs cannot follow dtypes through indexing and arithmetic.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
Labels: TypeAlias = NDArray[Any]  # Python strings, dtype object


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Concatenate `range(start, start + count)` over all pairs."""
    ends = np.cumsum(counts)
    return np.repeat(starts - (ends - counts), counts) + np.arange(ends[-1] if len(ends) else 0)


def matching_pairs(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """All `(i, j)` with `left[i] == right[j]`, ordered by `i` and then `j`."""
    order = np.argsort(right, kind="stable")
    ordered = right[order]
    starts = np.searchsorted(ordered, left, side="left")
    counts = np.searchsorted(ordered, left, side="right") - starts
    return np.repeat(np.arange(len(left)), counts), order[ranges(starts, counts)]


def add_up(groups: Ints, values: Floats, size: int) -> Floats:
    """The total of `values` in each of `size` groups."""
    return np.bincount(groups, weights=values, minlength=size).astype(float, copy=False)


def unrepeated(values: NDArray[Any]) -> NDArray[Any]:
    """Without the repeats that broadcasting made."""
    return values[tuple(slice(None if stride else 1) for stride in values.strides)]


def is_whole(values: Floats) -> bool:
    """Whether every finite value is a whole number."""
    return bool(np.all(values == np.round(values)))
