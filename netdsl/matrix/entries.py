"""Array arithmetic on the entries of a sparse matrix."""

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints


def rows_of(matrix: csr_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def with_values(matrix: csr_array, values: Floats) -> csr_array:
    """The same entries with other values, less those that are 0."""
    if values.all():
        return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
    changed = csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape, copy=True)
    changed.eliminate_zeros()
    return changed


def largest_by(groups: Ints, sizes: Floats, count: int) -> Floats:
    """0 for a group without members."""
    largest = np.zeros(count)
    np.maximum.at(largest, groups, sizes)
    return largest


def smallest_by(groups: Ints, sizes: Floats, count: int) -> Floats:
    """Of the sizes above 0; inf for a group without any."""
    smallest = np.full(count, np.inf)
    np.minimum.at(smallest, groups, np.where(sizes > 0, sizes, np.inf))
    return smallest
