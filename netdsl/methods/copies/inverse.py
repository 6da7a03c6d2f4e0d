"""The inverse of a basis in product form. Bases of networks are nearly triangular, so it stays about as sparse."""

from netdsl.arrays import Floats, Ints
from netdsl.methods.copies.programs import AT_LOWER, BASIC, ORDERED, STORED, UPDATED, Inverse, Sparse, Work
from netdsl.methods.kernels import inner, signed

ZERO = 1e-12
_LEAST_PIVOT = 1e-9
_THRESHOLD = 0.1  # a pivot is at least this share of its column's largest candidate
_OPEN, _NO_ETA = -2, 1 << 40  # in `step`, which otherwise has the eta that eliminated with the row


@inner
def forward(inverse: Inverse, vector: Floats) -> None:
    """Multiply by the inverse."""
    for place in range(inverse.sizes[ORDERED]):
        eta = inverse.order[place]
        value = vector[inverse.row[eta]]
        if value != 0:
            value = value * inverse.pivot[eta] if abs(value) > ZERO else 0.0
            vector[inverse.row[eta]] = value
            for k in range(inverse.start[eta], inverse.start[eta + 1]):
                vector[inverse.place[k]] -= value * inverse.value[k]


@inner
def backward(inverse: Inverse, vector: Floats) -> None:
    """Multiply by the inverse's transpose."""
    for place in range(inverse.sizes[ORDERED] - 1, -1, -1):
        eta = inverse.order[place]
        value = vector[inverse.row[eta]]
        for k in range(inverse.start[eta], inverse.start[eta + 1]):
            value -= vector[inverse.place[k]] * inverse.value[k]
        vector[inverse.row[eta]] = value * inverse.pivot[eta]


@inner
def update(inverse: Inverse, column: Floats, rows: int, row: int) -> None:
    """The column, already multiplied by the inverse, takes the row's place in the basis."""
    eta = inverse.sizes[STORED]
    end = signed(inverse.start[eta])
    for i in range(rows):
        if abs(column[i]) > ZERO and i != row:
            inverse.place[end], inverse.value[end] = i, column[i]
            end += 1
    inverse.start[eta + 1], inverse.row[eta], inverse.pivot[eta] = end, row, 1 / column[row]
    inverse.order[inverse.sizes[ORDERED]] = eta
    inverse.sizes[STORED] += 1
    inverse.sizes[ORDERED] += 1
    inverse.sizes[UPDATED] += 1


@inner
def factorise(a: Sparse, inverse: Inverse, w: Work, first: int, columns: int, rows: int, state: Ints) -> bool:
    """Left-looking LU. A dependent column gives way to a row's own variable. False if there is no room.

    Singletons go first, and fill nothing in. Where there is none, a column is put off to the end, which makes more.
    Even etas are the factor L, and odd ones U.
    """
    step, count, touched, listed = w.flipped[:rows], inverse.head, w.listed[:rows], w.listed[rows:]
    basics = 0
    for i in range(rows):
        count[i], w.column[i] = 0, 0.0
        step[i] = _NO_ETA if state[columns + i] == BASIC else _OPEN
    for j in range(columns):
        if state[j] == BASIC:
            listed[basics] = j
            basics += 1
            for k in range(a.start[first + j], a.start[first + j + 1]):
                count[a.place[k]] += 1
    inverse.sizes[STORED], inverse.sizes[UPDATED] = 0, 0
    pivots, put_off, waiting, crowd, is_last = w.tau, w.flipped[rows:], basics, 0, False
    for i in range(rows):
        pivots[i] = columns + i
    later = 0
    while waiting:
        left = 0
        for position in range(waiting):
            j, entries, fewest = listed[position], 0, _NO_ETA
            for k in range(a.start[first + j], a.start[first + j + 1]):
                if step[a.place[k]] == _OPEN:
                    entries, fewest = entries + 1, min(fewest, count[a.place[k]])
            is_due = is_last or entries < 2 or fewest < 2
            if not is_due and fewest > crowd:
                listed[left] = j
                left += 1
                continue
            for k in range(a.start[first + j], a.start[first + j + 1]):
                count[a.place[k]] -= 1
            crowd = 0
            if not is_due:
                put_off[later] = j
                later += 1
                continue
            if inverse.start[inverse.sizes[STORED]] + 2 * rows > len(inverse.value):
                return False
            row = _eliminate(a, inverse, w.column, step, count, touched, first + j)
            if row < 0:
                state[j] = AT_LOWER
            else:
                pivots[row] = j
        crowd, waiting = 2 * max(crowd, 1) if left == waiting else 0, left
        if not (waiting or is_last):
            listed, waiting, is_last = put_off, later, True
    for i in range(rows):
        inverse.head[i] = pivots[i]
        if step[i] == _OPEN:
            state[columns + i] = BASIC
    stored, ordered = inverse.sizes[STORED], 0
    for position in range(stored):
        eta = 2 * position if 2 * position < stored else 2 * (stored - position) - 1
        if inverse.start[eta + 1] > inverse.start[eta] or inverse.pivot[eta] != 1:
            inverse.order[ordered] = eta
            ordered += 1
    inverse.sizes[ORDERED] = ordered
    return True


@inner
def _eliminate(a: Sparse, inverse: Inverse, vector: Floats, step: Ints, count: Ints, touched: Ints, column: int) -> int:
    """Store the column's parts of L and U, and return its pivot's row."""
    stored, size, earliest = inverse.sizes[STORED], 0, _NO_ETA
    for k in range(a.start[column], a.start[column + 1]):
        i = a.place[k]
        vector[i], touched[size] = a.value[k], i
        size += 1
        if step[i] >= 0:
            earliest = min(earliest, step[i])
    for eta in range(earliest, stored, 2):
        value = vector[inverse.row[eta]]
        if abs(value) > ZERO:
            for k in range(inverse.start[eta], inverse.start[eta + 1]):
                i = inverse.place[k]
                if vector[i] == 0:
                    touched[size] = i
                    size += 1
                entry = vector[i] - value * inverse.value[k]
                vector[i] = entry if entry != 0 else 1e-100  # so that it is listed once
    largest, row = 0.0, -1
    for place in range(size):
        if step[touched[place]] == _OPEN:
            largest = max(largest, abs(vector[touched[place]]))
    for place in range(size):
        i = touched[place]
        is_fit = step[i] == _OPEN and abs(vector[i]) >= max(_THRESHOLD * largest, _LEAST_PIVOT)
        if is_fit and (row < 0 or count[i] < count[row]):
            row = i
    if row >= 0:
        end, pivot = signed(inverse.start[stored]), vector[row]
        for factor in range(2):
            for place in range(size):
                i = touched[place]
                if i != row and abs(vector[i]) > ZERO and (step[i] == _OPEN) == (factor == 0):
                    inverse.place[end], inverse.value[end] = i, vector[i] if factor else vector[i] / pivot
                    end += 1
            eta = stored + factor
            inverse.start[eta + 1], inverse.row[eta], inverse.pivot[eta] = end, row, 1 / pivot if factor else 1.0
        step[row] = stored if inverse.start[stored + 1] > inverse.start[stored] else _NO_ETA
        inverse.sizes[STORED] = stored + 2
    for place in range(size):
        vector[touched[place]] = 0.0
    return row
