"""Rewrites the corners of a model on which file readers differ, so that all of them read the same problem."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats, Ints, Labels
from netdsl.emit.names import Names
from netdsl.matrix.model import Family, MatrixModel
from netdsl.matrix.variants import with_whole_bounds


def portable(model: MatrixModel) -> MatrixModel:
    """An equivalent model with a column and a row, whole bounds on whole columns, and no column bounds that cross."""
    model = with_whole_bounds(model)
    if model.column_count == 0:
        zero = np.zeros(1)
        columns = {"lower": zero, "upper": zero, "cost": zero, "square": zero, "integer": zero > 0, "priority": zero}
        named = {"matrix": csr_array((model.row_count, 1)), "column_families": (Family("nothing", 0, 1, ()),)}
        model = replace(model, **columns, **named)  # type: ignore[arg-type]
    crossing = (model.lower > model.upper) | np.isposinf(model.lower) | np.isneginf(model.upper)
    if not crossing.any():
        return model
    matrix = model.matrix.copy()
    matrix.resize((model.row_count + 1, model.column_count))
    return replace(
        model,
        lower=np.where(crossing, 0.0, model.lower),
        upper=np.where(crossing, 0.0, model.upper),
        matrix=matrix,
        row_lower=np.append(model.row_lower, 1.0),
        row_upper=np.append(model.row_upper, np.inf),
        row_families=(*model.row_families, Family("crossing_bounds", model.row_count, 1, ())),
    )


@dataclass(frozen=True, eq=False)
class Sides:
    """One comparison for each finite side of a row. An MPS range would round one side, and LP has none."""

    row: Ints  # never falls
    sense: Ints  # 0 for =, 1 for >=, 2 for <=
    bound: Floats
    is_split: Bools  # its row has two sides

    @staticmethod
    def of(model: MatrixModel) -> "Sides":
        lower, upper = model.row_lower, model.row_upper
        equal = lower == upper
        present = np.stack([equal, np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal], axis=1)
        present[(np.diff(model.matrix.indptr) == 0) & (lower <= 0) & (upper >= 0)] = False
        row, sense = np.nonzero(present)
        bound = np.where(sense == 2, upper[row], lower[row])
        return Sides(row, sense.astype(np.int8), bound, (present[:, 1] & present[:, 2])[row])

    def names(self, names: Names, positions: Ints) -> list[Labels]:
        """In the two halves that `Names` has."""
        (heads, tails), split = names.halves(self.row[positions]), self.is_split[positions]
        tails[split] += np.array(["", "#least", "#most"], dtype=object)[self.sense[positions][split]]
        return [heads, tails]
