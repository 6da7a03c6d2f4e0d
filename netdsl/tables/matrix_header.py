"""The header of an origin-destination matrix, which unlike any other may be all numbers."""

from dataclasses import replace

import numpy as np

from netdsl.tables.cells import label_of
from netdsl.tables.headers import TOTALS, column_name
from netdsl.tables.rows import SAMPLE, Rows, extent, is_number


def row_of_zones(rows: Rows) -> int | None:
    """The header of a matrix: it lists what the first column lists below it, or has numbers beside an empty corner."""
    filled = [sum(map(bool, rows[row])) for row in range(min(len(rows), SAMPLE))]
    row = next((row for row, count in enumerate(filled[:-1]) if count > 1 and 2 * count >= max(filled)), None)
    if row is None or not rows[row + 1][0]:
        return None
    header = [label_of(cell) for cell in rows[row][: extent(rows[row])]]
    corner = [] if rows.widths[row] < rows.widths[row + 1] and header[0] else [header.pop(0)]
    zones = [label for label in header if column_name(label) not in TOTALS]
    if len(zones) < 2 or not all(zones) or len(set(zones)) < len(zones):
        return None
    if corner and is_number(corner[0]) and (corner != ["0"] or len(zones) < 3):
        return None  # a list of trips that has lost its header
    below = rows.take(slice(row + 1, row + len(zones) + 3)).column(0).tolist()
    down = [label for label in map(label_of, below) if column_name(label) not in TOTALS]
    return row if sorted(down) == sorted(zones) or (corner == [""] and all(map(is_number, zones))) else None


def with_corner(rows: Rows) -> Rows:
    """R writes the header of a matrix without a cell above the rows' names."""
    if not rows[0][0] or rows.widths[0] >= rows.widths[1] or rows[0][0] not in rows.column(0)[1:]:
        return rows
    starts, widths = rows.starts.copy(), rows.widths.copy()
    starts[0], widths[0] = len(rows.cells), widths[0] + 1
    cells = np.concatenate([rows.cells, np.array(["", *rows[0]], dtype=object)])
    return replace(rows, cells=cells, starts=starts, widths=widths)
