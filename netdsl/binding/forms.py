"""`Form`: an expression in decisions, at every position of a frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats, Ints
from netdsl.binding.frames import Frame, axes, check_size, flat_position, gather
from netdsl.diagnostics import Span, error
from netdsl.network.affine import Affine, Factor, OwnRows, Quadratic, Squares, Term


@dataclass(frozen=True, eq=False)
class Part:
    """Adds `coefficient * variable[index]` at `position` of the frame, once for each entry of its own `shape`.

    Where `variable` is an `Affine`, the part stands for the squares of its expressions.
    """

    variable: str | Affine
    index: tuple[Ints, ...]
    coefficient: Floats
    position: tuple[Ints, ...]
    shape: tuple[int, ...]
    span: Span
    function: str | None = None  # `max`, `min` or `abs`, if the variable is an `Extreme`
    factor: Factor | None = None  # as in a `Term`


@dataclass(frozen=True, eq=False)
class Form:
    constant: Floats
    parts: tuple[Part, ...] = ()

    @staticmethod
    def of(variable: str | Affine, indices: list[tuple[Ints, ...]], frame: Frame, span: Span) -> Form:
        """The sum of the variable at each of the indices."""
        parts = (Part(variable, index, np.array(1.0), axes(frame.shape), frame.shape, span) for index in indices)
        return Form(np.array(0.0), tuple(parts))

    def plus(self, other: Form, span: Span) -> Form:
        if len(self.parts) + len(other.parts) > limits.TERMS:
            raise error("limit", f"this expands to more than {limits.TERMS:,} terms", span, "write it with `sum`")
        return Form(np.asarray(self.constant + other.constant), self.parts + other.parts)

    def times(self, factor: Floats, span: Span) -> Form:
        """The factor must be finite."""
        parts = []
        for part in self.parts:
            scale = gather(factor, part.position)
            check_size(span, scale.shape, part.coefficient.shape)
            parts.append(replace(part, coefficient=np.asarray(part.coefficient * scale)))
        constant = np.where(factor == 0, 0.0, self.constant * factor) if self.constant.any() else np.array(0.0)
        return Form(constant, tuple(parts))

    def spread(self, frame: Frame) -> Form:
        """A form of the empty frame, at every position of this one."""

        def repeated(part: Part) -> Part:
            position = tuple(axis.reshape(*axis.shape, *(1,) * len(part.shape)) for axis in axes(frame.shape))
            return replace(part, position=position, shape=frame.shape + part.shape)

        return Form(self.constant, tuple(map(repeated, self.parts)))

    def summed_parts(self, inner: Frame) -> tuple[Part, ...]:
        """The parts, moved from a comprehension's frame to the one around it."""

        def moved(part: Part) -> Part:
            same = part.position[len(part.position) - len(inner.outer) :]
            position = (old if to is None else gather(to, part.position) for to, old in zip(inner.outer, same))
            return replace(part, position=tuple(position))

        return tuple(map(moved, self.parts))

    def to_quadratic(self, frame: Frame, span: Span) -> Quadratic:
        """One expression for each combination, in the order of `Frame.flat`."""
        factored = frame.size > limits.LISTED_ROWS and self.constant.size == 1
        factored = factored and all(isinstance(p.variable, str) and has_own_rows(p, frame) for p in self.parts)
        if not factored:
            check_size(span, frame.shape, limit=limits.MATRIX_COLUMNS)
        terms, squares = [], []
        for part in self.parts:
            if 0 in part.shape or not part.coefficient.any():
                continue
            term = term_of(part, frame)
            if isinstance(part.variable, str):
                terms.append(term)
            else:
                row, (entry,), weight = term.entries()
                squares.append(Squares(part.variable.take(entry), weight, row))
        if factored:
            return Quadratic(Affine(np.broadcast_to(float(self.constant.item()), frame.size), tuple(terms)))
        return Quadratic(Affine(frame.flat(self.constant).astype(float), tuple(terms)), tuple(squares))

    def to_affine(self, frame: Frame, span: Span, place: str, extremes: bool = False) -> Affine:
        """`extremes` may stand only in the places that `convexity.py` looks at."""
        for part in self.parts:
            if part.function and not extremes:
                message = f"this `{part.function}` makes the model non-convex: {place} needs its exact value"
                relation = ">=" if part.function == "min" else "<="
                hint = f"use a `var t` there, bound it by `{part.function}(...) {relation} t`, and give it a cost"
                raise error("type", message, part.span, hint)
            if not isinstance(part.variable, str):
                raise error("type", f"{place} must be linear", part.span, "only the objective may hold squares")
        return self.to_quadratic(frame, span).affine


def has_own_rows(part: Part, frame: Frame) -> bool:
    same = part.shape == frame.shape and len(part.position) == len(frame.shape) > 0
    return same and all(map(np.array_equal, part.position, axes(frame.shape)))


def term_of(part: Part, frame: Frame) -> Term:
    check_size(part.span, *(a.shape for a in (*part.position, *part.index, part.coefficient)))
    own_rows = has_own_rows(part, frame)
    arrays = (np.array(0) if own_rows else flat_position(part.position, frame.shape), part.coefficient, *part.index)
    rank = max(len(part.shape), 1)
    row, coefficient, *index = (a.reshape((1,) * (rank - a.ndim) + a.shape) for a in arrays)
    name = part.variable if isinstance(part.variable, str) else ""
    term = Term(name, tuple(index), OwnRows(frame.shape) if own_rows else row, coefficient, part.factor)
    repeats = math.prod(whole for whole, spelt in zip(part.shape, term.shape) if spelt == 1)
    if repeats != 1:
        term = replace(term, coefficient=coefficient * float(repeats))
    if not np.isfinite(term.coefficient).all():
        raise error("data", "this decision's coefficient is too large to hold", part.span, "use larger units")
    return term
