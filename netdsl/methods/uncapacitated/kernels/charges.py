"""What a design costs as edges open and close, with a penalty for exceeding a row such as a budget."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from netdsl.arrays import Floats, Ints
from netdsl.methods.kernels import inner


class Charges(NamedTuple):
    fixed: Floats  # by edge
    first_entry: Ints  # by edge, into `row` and `weight`
    row: Ints
    weight: Floats
    room: Floats  # by row: what the open edges leave
    penalty: Floats  # by row: for each unit of excess
    total: Floats  # one entry: the cost with penalties
    exceeded: Ints  # one entry: how many rows are


def new_charges(fixed: Floats, rows: csc_array, room: Floats, penalty: Floats) -> Charges:
    """With all edges closed."""
    entries = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
    return Charges(fixed, *entries, room.copy(), penalty, np.zeros(1), np.array([np.sum(room < 0)]))


@inner
def price(charges: Charges, edge: int) -> float:
    """What opening the edge would add."""
    total = charges.fixed[edge]
    for entry in range(charges.first_entry[edge], charges.first_entry[edge + 1]):
        row, weight = charges.row[entry], charges.weight[entry]
        total += charges.penalty[row] * min(max(weight - charges.room[row], 0.0), weight)
    return total


@inner
def switch(charges: Charges, edge: int, sign: float) -> None:
    """Open the edge (1) or close it (-1)."""
    charges.total[0] += sign * charges.fixed[edge]
    for entry in range(charges.first_entry[edge], charges.first_entry[edge + 1]):
        row = charges.row[entry]
        before = charges.room[row]
        after = charges.room[row] = before - sign * charges.weight[entry]
        charges.total[0] += charges.penalty[row] * (min(before, 0.0) - min(after, 0.0))
        charges.exceeded[0] += int(after < 0) - int(before < 0)
