"""The indices of a block or a design, and the frames in which its clauses are read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl import limits
from netdsl.arrays import Ints
from netdsl.binding import loops
from netdsl.binding.evaluation import Evaluation
from netdsl.binding.families import Family
from netdsl.binding.frames import Frame, Rows, check_size
from netdsl.binding.relations import Relation
from netdsl.diagnostics import Span, error
from netdsl.network.copies import Copies
from netdsl.syntax import tree

_OWN_NAMES = ("edge", "node", "commodity")


@dataclass(frozen=True, eq=False)
class Indexing:
    family: Family | None  # None without indices
    span: Span

    @staticmethod
    def of(evaluator: Evaluation, name: tree.Name, written: tree.Loops) -> Indexing:
        for loop in written:
            if isinstance(loop, tree.For) and loop.variable.name in _OWN_NAMES:
                message = f"`{loop.variable.name}` has a meaning of its own in `{name.name}`, so it cannot be an index"
                raise error("name", message, loop.variable.span, "pick another name, such as `f`")
        if not written:
            return Indexing(None, name.span)
        frame = loops.enter(evaluator, written, Frame())
        check_size(name.span, frame.shape, limit=limits.MATRIX_COLUMNS)
        return Indexing(Family.over(name.name, frame), name.span)

    @cached_property
    def copies(self) -> Copies | None:
        return None if self.family is None else Copies(self.family.keys)

    def reordered(self, order: Ints) -> Indexing:
        assert self.family is not None
        listed = {name: Rows(loop.relation, loop.rows[order]) for name, loop in self.family.loops.items()}
        return Indexing(Family(self.family.name, listed), self.span)

    def frame(self, **relations: Relation) -> Frame:
        """Its `flat` order has the copy change slowest, and then the relations in their order."""
        frame = Frame()
        if self.family is not None and self.copies is not None:
            frame = Frame((len(self.copies),), dict(self.family.loops))
        for name, relation in relations.items():
            frame = frame.extended(name, relation)
        return frame

    def by_commodity(self, goods: Relation | None, **relation: Relation) -> ByCommodity:
        frame = self.frame(**({} if goods is None else {"commodity": goods}), **relation)
        return ByCommodity(frame, self.span)


@dataclass(frozen=True, eq=False)
class ByCommodity:
    """A frame over the copies, their commodities if there are any, and the edges or nodes."""

    frame: Frame
    span: Span

    def table(self, values: np.ndarray) -> np.ndarray:
        """A row for each commodity of each copy, or a single one where the values depend on neither."""
        shape = self.frame.shape
        values = values.reshape((1,) * (len(shape) - values.ndim) + values.shape)
        if all(size == 1 for size in values.shape[1:]):
            return np.broadcast_to(values.ravel(), (1, shape[0])).copy()
        check_size(self.span, shape)
        return np.broadcast_to(values, shape).T.reshape(int(np.prod(shape[1:])), shape[0]).copy()
