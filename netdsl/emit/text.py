"""Text from arrays without a Python step for each coefficient: strings are made once, picked by index and joined."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints, Labels
from netdsl.emit.names import Names

Fields: TypeAlias = Sequence[Labels | str]

_CHUNK = 40_000  # lines and coefficients
_TERMS_PER_LINE = 6


def number(value: float) -> str:
    """The shortest text that reads back as exactly this value."""
    return repr(float(value) + 0.0).removesuffix(".0")


def spelt(values: Floats, spell: Callable[[float], str] = number) -> Labels:
    distinct = np.unique(values)
    return np.array([spell(value) for value in distinct.tolist()], dtype=object)[np.searchsorted(distinct, values)]


def lines(*fields: Labels | str) -> str:
    """For each position, the fields one after another. The last field brings the line's end."""
    count = next(len(field) for field in fields if not isinstance(field, str))
    table = np.empty((count, len(fields)), dtype=object)
    for place, field in enumerate(fields):
        table[:, place] = field
    return "".join(table.ravel().tolist())


def chunks(positions: Ints, weights: Ints | None = None) -> Iterator[Ints]:
    """The positions in pieces that are small enough to hold as text."""
    ends = np.cumsum(1 + weights) if weights is not None else np.arange(len(positions))
    cuts = np.searchsorted(ends, np.arange(_CHUNK, ends[-1] if len(ends) else 0, _CHUNK))
    return (piece for piece in np.split(positions, cuts) if len(piece))


def sums(rows: csr_array, names: Fields, before: Fields, after: Fields) -> str:
    """Each row as the fields `before`, its terms such as ` - 2 x`, and those `after`. `names` go by entry."""
    counts, starts = np.diff(rows.indptr), rows.indptr.astype(np.int64)
    row, entry = np.repeat(np.arange(len(counts)), counts), np.arange(rows.nnz)
    coefficients, place = spelt(rows.data, _coefficient), entry - starts[row]
    wrapped = np.flatnonzero((place % _TERMS_PER_LINE == 0) & (place > 0))
    coefficients[wrapped] = "\n  " + coefficients[wrapped]
    per_term, per_row = 1 + len(names), len(before) + len(after)
    first = per_term * starts + per_row * np.arange(len(starts))
    tokens = np.empty(first[-1], dtype=object)
    for slots, fields in (
        (first[:-1], before),
        (per_term * entry + per_row * row + len(before), [coefficients, *names]),
        (first[1:] - len(after), after),
    ):
        for offset, field in enumerate(fields):
            tokens[slots + offset] = field
    return "".join(tokens.tolist())


def one_sum(values: Floats, names: Names, suffix: str = "") -> Iterator[str]:
    """The terms whose value is not 0, each piece ending its line."""
    for piece in chunks(np.flatnonzero(values)):
        row = csr_array((values[piece], piece, [0, len(piece)]), shape=(1, len(values)))
        yield sums(row, [*names.halves(piece), *([suffix] if suffix else [])], ["  "], ["\n"])


def _coefficient(value: float) -> str:
    sign = " - " if value < 0 else " + "
    return sign if abs(value) == 1 else f"{sign}{number(abs(value))} "
