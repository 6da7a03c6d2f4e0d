"""Finds the unit of each continuous column from the rows that it shares with others."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from netdsl.arrays import Floats, Ints

_ITERATIONS = 200  # a unit need only be right within a factor of two or so


def relative_units(row: Ints, column: Ints, sizes: Floats, shape: tuple[int, int]) -> tuple[Floats, Ints]:
    """Column factors under which each row's entries are about alike, and the groups of columns that share rows.

    These minimise the squared logarithms of the scaled entries. They are fixed only up to a
    factor for each group.
    """
    rows, count = shape[0], shape[0] + shape[1]
    _, group = connected_components(csr_array((sizes, (row, rows + column)), shape=(count, count)), directed=False)
    ends = np.stack([row, rows + column], axis=1).ravel()
    weight = 1 / np.sqrt(np.maximum(np.bincount(ends, minlength=count), 1))
    incidence = csr_array((weight[ends], ends, np.arange(0, len(ends) + 1, 2)), shape=(len(row), count))
    logarithms = weight * lsqr(incidence, -np.log2(sizes), atol=1e-4, btol=1e-4, iter_lim=_ITERATIONS)[0]
    return 2.0 ** logarithms[rows:], group[rows:]
