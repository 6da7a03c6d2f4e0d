"""`Frame`: all the combinations of rows at which an expression is evaluated at once.

A value is an array that broadcasts to the frame's shape, so one that depends on the edge alone stays a vector.
New axes are added on the left, where NumPy's broadcasting leaves outer values valid.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.arrays import Bools, Ints
from netdsl.binding.relations import Relation
from netdsl.diagnostics import Span, error


@dataclass(frozen=True, eq=False)
class Rows:
    relation: Relation
    rows: Ints
    as_id: bool = False  # written `.id`: a label, no longer a row


@dataclass(eq=False)
class Absent:
    """Where the left side of a `??` has met a missing key or cell."""

    mask: Bools = field(default_factory=lambda: np.array(False))


@dataclass(frozen=True, eq=False)
class Frame:
    shape: tuple[int, ...] = ()
    names: dict[str, Rows] = field(default_factory=dict)
    active: Bools = field(default_factory=lambda: np.array(True))  # elsewhere the value is not used
    absent: Absent | None = None
    untaken: bool = False  # a branch that no row takes: it may name columns that the data lacks
    # In a comprehension, the position on each axis of the frame around it; None where that axis is still as it was.
    outer: tuple[Ints | None, ...] = ()

    @staticmethod
    def over(**relations: Relation) -> Frame:
        """One axis for each relation, in the given order."""
        shape = tuple(len(relation) for relation in relations.values())
        rows = zip(relations.items(), axes(shape))
        return Frame(shape, {name: Rows(relation, axis) for (name, relation), axis in rows})

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def live(self) -> Bools:
        return self.active if self.absent is None else self.active & ~self.absent.mask

    def only(self, mask: Bools) -> Frame:
        untaken = self.untaken or (self.size > 0 and not mask.any())
        return replace(self, active=self.active & mask, untaken=untaken)

    def first(self, bad: Bools) -> tuple[int, ...] | None:
        """A position where `bad` holds and the value is used."""
        if not self.size or not np.any(bad) or not (bad := bad & self.live).any():
            return None
        position = np.unravel_index(np.argmax(bad), np.shape(bad))
        return (0,) * (len(self.shape) - len(position)) + tuple(map(int, position))

    def excuses(self, missing: Bools) -> bool:
        """Under a `??`, record where something is missing instead of failing."""
        if self.absent is not None and np.any(missing):
            self.absent.mask = self.absent.mask | (self.active & (np.array(True) if np.all(missing) else missing))
        return self.absent is not None

    def describe(self, position: tuple[int, ...]) -> str:
        parts = [value.relation.describe(at(value.rows, position)) for value in self.names.values()]
        return f" for {' and '.join(parts)}" if parts else ""

    def blame(self, position: tuple[int, ...], span: Span) -> Span:
        """Where the user can mend a fault of the data: at `span` or, if that is the library's, at a row at hand."""
        for value in self.names.values() if span.in_library else ():
            return value.relation.table.locate(at(value.rows, position))
        return span

    def opened(self) -> Frame:
        """The frame at the start of a comprehension within this one."""
        return replace(self, active=self.live, absent=None, outer=(None,) * len(self.shape))

    def extended(self, name: str, relation: Relation) -> Frame:
        rows = np.arange(len(relation)).reshape(-1, *(1,) * len(self.shape))
        return replace(self, shape=(len(relation), *self.shape), names=self.names | {name: Rows(relation, rows)})

    def regrouped(self, shape: tuple[int, ...], entries: Ints) -> Frame:
        """Merge the axes on which an array of this shape varies into a new one, which lists some of its entries."""
        shape = (1,) * (len(self.shape) - len(shape)) + shape
        merged = [size != 1 for size in shape]
        coordinates = np.unravel_index(entries, shape) if len(entries) and shape else (entries,) * len(shape)
        column = (-1, *(1,) * len(shape))
        places = tuple(c.reshape(column) if m else a for c, m, a in zip(coordinates, merged, axes(self.shape)))

        def move(array: Any) -> Any:
            touched = any(m and size != 1 for m, size in zip(merged[::-1], array.shape[::-1]))
            return gather(array, places) if touched else array

        own = zip(self.outer, merged[len(merged) - len(self.outer) :], places[len(places) - len(self.outer) :])
        return replace(
            self,
            shape=(len(entries), *(1 if m else size for m, size in zip(merged, self.shape))),
            names={name: replace(value, rows=move(value.rows)) for name, value in self.names.items()},
            active=move(self.active),
            outer=tuple((place if m else None) if old is None else move(old) for old, m, place in own),
        )

    def flat(self, array: Any) -> Any:
        """A value for each combination, the first loop changing slowest."""
        return np.broadcast_to(array, self.shape).ravel(order="F")

    def flat_view(self, array: Any) -> Any:
        """As `flat`, but over many combinations an iterator, which can be indexed alike and takes no memory."""
        return np.broadcast_to(array, self.shape).T.flat if self.size > limits.LISTED_ROWS else self.flat(array)


def axes(shape: tuple[int, ...]) -> tuple[Ints, ...]:
    """The positions along each axis."""
    return tuple(np.arange(size).reshape(-1, *(1,) * (len(shape) - 1 - i)) for i, size in enumerate(shape))


def flat_position(positions: tuple[Ints, ...], shape: tuple[int, ...]) -> Ints:
    """Where `Frame.flat` puts these positions."""
    return np.asarray(sum(position * math.prod(shape[:i]) for i, position in enumerate(positions)))


def gather(array: Any, positions: tuple[Any, ...]) -> Any:
    """An array over a frame, read at the given positions on the frame's axes."""
    own = positions[len(positions) - array.ndim :]
    return np.asarray(array[tuple(0 if size == 1 else position for size, position in zip(array.shape, own))])


def at(array: Any, position: tuple[int, ...]) -> Any:
    return gather(np.asarray(array), position).item()


def pick(values: Any, rows: Ints) -> Any:
    """`values[rows]`. Rows of an empty table stand only where nothing is used."""
    return np.asarray(values[rows]) if len(values) else np.zeros(np.shape(rows), dtype=values.dtype)


def check_size(span: Span, *shapes: tuple[int, ...], limit: int = limits.ARRAY_ENTRIES) -> None:
    rank = max(map(len, shapes))
    size = math.prod(map(max, zip(*((1,) * (rank - len(shape)) + shape for shape in shapes))))
    if size > limit and not any(0 in shape for shape in shapes):
        hint = "loop over fewer tables, or filter with an equality such as `if g.bus == n`, which is a join"
        raise error("limit", f"this spells out {size:,} combinations; the limit is {limit:,}", span, hint)
