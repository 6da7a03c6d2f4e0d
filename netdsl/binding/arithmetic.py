"""Arithmetic on data and on decisions, and sums, minima and maxima over a comprehension."""

import math

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats, add_up
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame, axes, check_size, flat_position
from netdsl.binding.products import product
from netdsl.binding.values import Numbers, Value, as_form, numbers, reject
from netdsl.diagnostics import Span, error

_ON_DATA = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def calculate(symbol: str, left: Value, right: Value, frame: Frame, span: Span) -> Value:
    if isinstance(left, Form) or isinstance(right, Form):
        return _with_decisions(symbol, left, right, frame, span)
    first = numbers(left, frame, span)
    second = _divisor(right, frame, span) if symbol == "/" else numbers(right, frame, span)
    check_size(span, first.shape, second.shape)
    return Numbers(_defined(np.asarray(_ON_DATA[symbol](first, second)), frame, span))


def _defined(result: Floats, frame: Frame, span: Span) -> Floats:
    undefined = np.isnan(result)
    if (position := frame.first(undefined)) is not None:
        hint = "`inf - inf`, `0 * inf` and roots of negative numbers have no value"
        raise error("data", f"this has no value{frame.describe(position)}", frame.blame(position, span), hint)
    return np.where(undefined, 0.0, result) if undefined.any() else result


def _divisor(value: Value, frame: Frame, span: Span) -> Floats:
    divisor = numbers(value, frame, span)
    reject(value, frame, divisor == 0, span, "a divisor must not be zero", "guard it, as in `a / b if b != 0 else 0`")
    return np.where(divisor == 0, 1.0, divisor)


def _with_decisions(symbol: str, left: Value, right: Value, frame: Frame, span: Span) -> Value:
    if symbol in "+-":
        first, second = as_form(left, frame, span), as_form(right, frame, span)
        check_size(span, first.constant.shape, second.constant.shape)
        total = first.plus(second if symbol == "+" else second.times(np.array(-1.0), span), span)
        return Form(_defined(total.constant, frame, span), total.parts)
    if symbol == "*" and not isinstance(left, Form):
        left, right = right, left
    if (
        symbol == "*"
        and isinstance(left, Form)
        and isinstance(right, Form)
        and (paid := product(left, right, frame, span))
    ):
        return paid
    if isinstance(right, Form) or not isinstance(left, Form):
        what = {"*": "a product of decisions", "/": "a division by a decision", "^": "a decision in an exponent"}
        hint = "decisions enter linearly; the objective may also hold squares such as `gen[g]^2`"
        raise error("type", f"{what[symbol]} is not linear", span, hint)
    if symbol == "^":
        return _power(left, numbers(right, frame, span), frame, span)
    factor = 1 / _divisor(right, frame, span) if symbol == "/" else numbers(right, frame, span)
    infinite = np.abs(factor) >= limits.COEFFICIENT
    hint = "to forbid something, use `allow` or a constraint instead of a huge cost"
    reject(right, frame, infinite, span, f"a coefficient must be finite and below {limits.COEFFICIENT:g}", hint)
    return left.times(np.where(infinite, 0.0, factor) if infinite.any() else np.asarray(factor), span)


def _power(base: Form, exponent: Floats, frame: Frame, span: Span) -> Form:
    if np.all(exponent == 1):
        return base
    if not np.all(exponent == 2):
        raise error("type", "this power of a decision is neither linear nor a square", span, "only `^2` is possible")
    reject(base, frame, np.isinf(base.constant), span, "what is squared must be finite")
    affine = base.to_affine(frame, span, "what is squared", extremes=True)
    return Form.of(affine, [(flat_position(axes(frame.shape), frame.shape),)], frame, span)


def reduce(function: str, value: Value, inner: Frame, outer: Frame, span: Span) -> Value:
    if function == "sum" and isinstance(value, Form):
        constant = _reduce("sum", value.constant, inner, outer, span) if value.constant.any() else np.array(0.0)
        return Form(_defined(constant, outer, span), value.summed_parts(inner))
    result = _reduce(function, numbers(value, inner, span), inner, outer, span)
    if function != "sum":
        require_choices(function, inner, outer, span)
    return Numbers(_defined(result, outer, span))


def require_choices(function: str, inner: Frame, outer: Frame, span: Span) -> None:
    empty = _reduce("sum", np.array(1.0), inner, outer, span) == 0
    if not outer.excuses(empty) and (position := outer.first(empty)) is not None:
        message = f"`{function}` has nothing to choose from{outer.describe(position)}"
        raise error("data", message, outer.blame(position, span), f"give a fallback, as in `{function}(...) ?? 0`")


def _reduce(function: str, values: Floats, inner: Frame, outer: Frame, span: Span) -> Floats:
    """The result varies only along those outer axes on which the values or the loops depend."""
    added = len(inner.shape) - len(outer.shape)
    values = values.reshape((1,) * (len(inner.shape) - values.ndim) + values.shape)
    moved = [place for place in inner.outer if place is not None]
    spelt = np.broadcast_shapes(values.shape, *(place.shape for place in moved))
    check_size(span, spelt)
    kept = [place is not None or size != 1 for place, size in zip(inner.outer, spelt[added:])]
    shape = tuple(size if keep else 1 for size, keep in zip(outer.shape, kept))
    check_size(span, shape)
    own = zip(inner.outer, axes(inner.shape)[added:], kept)
    places = tuple((axis if place is None else place) if keep else np.array(0) for place, axis, keep in own)
    repeats = math.prod(whole for whole, size in zip(inner.shape[:added], spelt) if size == 1)
    groups, values = (
        a.ravel()[: None if repeats else 0] for a in np.broadcast_arrays(flat_position(places, shape), values)
    )
    if function == "sum":
        return add_up(groups, values * float(repeats), math.prod(shape)).reshape(shape, order="F")
    best = np.full(math.prod(shape), np.inf if function == "min" else -np.inf)
    (np.minimum if function == "min" else np.maximum).at(best, groups, values)
    return best.reshape(shape, order="F")
