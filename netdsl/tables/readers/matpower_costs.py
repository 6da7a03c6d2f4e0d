"""MATPOWER's cost rows as polynomial coefficients and as the lines of convex piecewise curves."""

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.tables.cells import numbers_of
from netdsl.tables.document import Document, Line
from netdsl.tables.table import Column, Table

_PIECEWISE, _POLYNOMIAL = 1, 2
# Case files round their points, which can bend a straight curve a little the wrong way.
_ROUNDING = 1e-5


def with_costs(document: Document, units: Table, rows: list[Line], used: Bools, key: str) -> tuple[Table, Table]:
    """The units in use with their cost columns, and the segments of those whose cost is piecewise.

    A cost that cannot be put this way becomes a cell of text, which is an error only for a model that reads it.
    """
    if 0 < len(rows) < len(units):
        message = f"there are {len(rows)} rows of costs for {len(units)} units"
        raise document.error(rows[-1].number, message, "give each unit a row, in the same order")
    coefficients = np.full((len(units), 3), "0", dtype=object)
    piecewise = np.zeros(len(units), dtype=bool)
    segments: list[Line] = []
    for unit in np.flatnonzero(used).tolist() if rows else ():
        model, values = _parameters(document, rows[unit])
        if model == _POLYNOMIAL:
            coefficients[unit] = _coefficients(values, rows[unit].number)
        else:
            piecewise[unit] = True
            segments += [Line(rows[unit].number, [str(unit + 1), *line]) for line in _lines(values)]
    columns = {f"c{power}": Column(coefficients[:, power]) for power in range(3)} | {"piecewise": Column(piecewise)}
    table = document.words(segments, (key, "slope", "intercept"))
    table = table.with_columns({name: Column(column.cells) for name, column in table.columns.items()})
    return units.with_columns(columns).take(np.flatnonzero(used)), table


def _parameters(document: Document, row: Line) -> tuple[int, Floats]:
    values = numbers_of(np.array(row.words, dtype=object))
    if len(values) < 4 or values[0] not in (_PIECEWISE, _POLYNOMIAL):
        hint = "model 1 is piecewise linear, and 2 polynomial"
        raise document.error(row.number, "expected a cost row: model startup shutdown n parameters", hint)
    count = document.count(row.number, row.words[3], "cost parameters") * (2 if values[0] == _PIECEWISE else 1)
    parameters = values[4 : 4 + count]
    if len(parameters) < count or not np.isfinite(parameters).all():
        raise document.error(row.number, f"this cost needs {count} finite numbers after its count", "check the count")
    return int(values[0]), parameters


def _coefficients(highest_first: Floats, line: int) -> list[str]:
    cells = [repr(value) for value in [*highest_first[::-1].tolist(), 0.0, 0.0, 0.0][:3]]
    return [*cells[:2], f"a cost of degree above 2, on line {line}"] if highest_first[:-3].any() else cells


def _lines(values: Floats) -> list[list[str]]:
    """Slope and intercept of each segment. A convex curve is the greatest of these lines, also beyond its ends."""
    points = values.reshape(-1, 2)
    output, cost = points[np.any(np.diff(points, axis=0, prepend=np.nan) != 0, axis=1)].T
    if len(output) < 2:
        return [["0", repr(float(cost.sum()))]]
    if np.any(np.diff(output) <= 0):
        return [["a curve whose points do not go from left to right", "0"]]
    with np.errstate(all="ignore"):
        slopes = np.diff(cost) / np.diff(output)
        intercepts = cost[:-1] - slopes * output[:-1]
        excess = max(np.max(slope * output + intercept - cost) for slope, intercept in zip(slopes, intercepts))
    if not excess <= _ROUNDING * np.abs(cost).max():
        return [["a piecewise cost that is not convex", "0"]]
    return [[repr(slope), repr(intercept)] for slope, intercept in zip(slopes.tolist(), intercepts.tolist())]
