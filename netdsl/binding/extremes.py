"""`max`, `min` and `abs` of decisions. Each becomes a variable; `convexity.py` sees to where it may stand."""

import math
from dataclasses import replace
from itertools import chain, count
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats, Ints
from netdsl.binding.forms import Form, Part
from netdsl.binding.frames import Frame, axes, check_size, flat_position
from netdsl.diagnostics import Span, error
from netdsl.network.affine import Affine
from netdsl.network.extremes import greatest
from netdsl.network.model import Extreme
from netdsl.tables.keys import Key


def extreme_of(
    known: dict[str, Extreme], function: str, forms: list[Form], inner: Frame, outer: Frame, span: Span
) -> Form:
    """Over the forms and the combinations that `inner` adds to `outer`. It is added to the known ones."""
    added = len(inner.shape) - len(outer.shape)
    idle = {
        added + axis
        for axis, place in enumerate(inner.outer)
        if place is None and inner.shape[added + axis] > 1 and all(_ignores(f, added + axis, inner) for f in forms)
    }
    inner = replace(inner, shape=tuple(1 if axis in idle else size for axis, size in enumerate(inner.shape)))
    own = replace(outer, shape=tuple(1 if added + axis in idle else size for axis, size in enumerate(outer.shape)))
    check_size(span, inner.shape, limit=limits.MATRIX_COLUMNS // len(forms))
    places = tuple(axis if place is None else place for place, axis in zip(inner.outer, axes(inner.shape)[added:]))
    entry = np.tile(inner.flat(flat_position(places, own.shape)), len(forms))
    place = f"what `{function}` takes"
    options = Affine.stack([_narrowed(form, idle).to_affine(inner, span, place, extremes=True) for form in forms])
    if (np.isfinite(options.constant) & (np.abs(options.constant) >= limits.COEFFICIENT)).any():
        raise error("data", f"{place} must be below {limits.COEFFICIENT:g}", span, "write `inf` for no limit")
    keys = _keys(own, 1), _keys(inner, len(forms))
    extreme = Extreme(_free_name(known, function, span), span, function, own.size, *keys, options, entry)
    extreme, constant = _finite(extreme)
    extreme = next((other for other in known.values() if _is_same(other, extreme)), extreme)
    known[extreme.name] = extreme
    index = flat_position(axes(own.shape), own.shape)
    factor = np.asarray(np.isfinite(constant)[index], dtype=float)
    part = Part(extreme.name, (index,), factor, axes(outer.shape), outer.shape, span, function)
    return Form(np.asarray(np.nan_to_num(constant, posinf=np.inf, neginf=-np.inf)[index]), (part,))


def _free_name(known: dict[str, Extreme], function: str, span: Span) -> str:
    """No name of the user's has a space."""
    stem = f"{function} at line {span.line}"
    return next(name for n in count(1) if (name := stem if n == 1 else f"{stem} ({n})") not in known)


def _is_same(first: Extreme, second: Extreme) -> bool:
    """An indexed let is evaluated again at each use."""

    def arrays(extreme: Extreme) -> list[Any]:
        terms = ((term.variable, term.row, term.coefficient, *term.index) for term in extreme.options.terms)
        return [extreme.entry, extreme.options.constant, *chain.from_iterable(terms)]

    if first.span != second.span:
        return False
    own, other = arrays(first), arrays(second)
    return len(own) == len(other) and all(map(np.array_equal, own, other))


def _own_axis(part: Part, axis: int) -> int:
    """Counted from the end, the first of the part's axes along which its position on this one moves; else 0."""
    position = part.position[axis]
    return next((place - position.ndim for place, size in enumerate(position.shape) if size > 1), 0)


def _varies(array: Ints, place: int) -> bool:
    return array.ndim >= -place and array.shape[place] != 1


def _ignores(form: Form, axis: int, frame: Frame) -> bool:
    """Whether the form is the same all along an axis, so that one extreme serves for all of it."""
    for part in form.parts:
        others = (*part.index, part.coefficient, *part.position[:axis], *part.position[axis + 1 :])
        position, place = part.position[axis], _own_axis(part, axis)
        is_axis = place and position.size == position.shape[place]
        if not is_axis or not np.array_equal(position.ravel(), np.arange(frame.shape[axis])):
            return False
        if any(_varies(array, place) for array in others):
            return False
    return not _varies(form.constant, axis - len(frame.shape))


def _narrowed(form: Form, idle: set[int]) -> Form:
    def narrow(part: Part) -> Part:
        gone = {len(part.shape) + _own_axis(part, axis) for axis in idle}
        position = tuple(np.array(0) if axis in idle else own for axis, own in enumerate(part.position))
        return replace(part, position=position, shape=tuple(1 if i in gone else n for i, n in enumerate(part.shape)))

    return Form(form.constant, tuple(map(narrow, form.parts)))


def _keys(frame: Frame, repeats: int) -> tuple[Key, ...]:
    """Of the loops that still tell the frame's combinations apart."""
    fitting = (
        loop
        for loop in frame.names.values()
        if len(loop.relation) and math.prod(np.broadcast_shapes(loop.rows.shape, frame.shape)) == frame.size
    )
    return tuple(loop.relation.key(np.tile(frame.flat(loop.rows), repeats)) for loop in fitting if frame.size)


def _finite(extreme: Extreme) -> tuple[Extreme, Floats]:
    """Without infinite options. Also each entry's constant: infinite where one of those decides, NaN where it has none.

    Such an entry is never used, and gets the one option 0.
    """
    sign, options = extreme.sign, extreme.options
    best = greatest(extreme.entry, sign * options.constant, len(extreme))
    is_empty = np.bincount(extreme.entry, minlength=len(extreme)) == 0
    constant = np.where(is_empty, np.nan, np.where(np.isfinite(best), 0.0, sign * best))
    kept = np.flatnonzero(np.isfinite(options.constant) & np.isfinite(best)[extreme.entry])
    unused = np.flatnonzero(~np.isfinite(best))
    if len(kept) < len(options):
        extreme = extreme.with_options(kept)
    if len(unused):
        options = replace(extreme.options, constant=np.append(extreme.options.constant, np.zeros(len(unused))))
        extreme = replace(extreme, options=options, entry=np.append(extreme.entry, unused), option_keys=())
    return extreme, constant
