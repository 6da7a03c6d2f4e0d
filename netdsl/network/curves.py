"""A time with its decisions filled in, as a constant plus weighted terms that rise from 0 with the load.

Bringing it into this form is what shows that it is 0 or more and never falls. It also makes `load * time` convex: the
logarithm of every such time is convex in the logarithm of the load.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.diagnostics import Span
from netdsl.network.timing import OPERATIONS, Formula


@dataclass(frozen=True, eq=False)
class Monomial:
    """`(scale * load) ^ power`."""

    scale: Floats
    power: Floats


@dataclass(frozen=True, eq=False)
class Raised:
    """Unlike the other terms it may start above 0."""

    base: Curve
    power: Floats


@dataclass(frozen=True, eq=False)
class Product:
    left: Curve
    right: Curve


Atom: TypeAlias = Monomial | Raised | Product


@dataclass(frozen=True, eq=False)
class Curve:
    """One function for each row. Where a weight is not 0 its term rises strictly; elsewhere the term means nothing."""

    constant: Floats
    terms: tuple[tuple[Floats, Atom], ...] = ()

    @property
    def varies(self) -> Bools:
        return np.any([np.zeros(len(self.constant)), *(weight for weight, _ in self.terms)], axis=0)

    def plus(self, other: Curve) -> Curve:
        return Curve(self.constant + other.constant, self.terms + other.terms)

    def times(self, factor: Floats | float) -> Curve:
        return Curve(self.constant * factor, tuple((np.where(w == 0, 0.0, w * factor), a) for w, a in self.terms))

    def only(self, rows: Bools) -> Curve:
        return Curve(np.where(rows, self.constant, 0.0), tuple((np.where(rows, w, 0.0), a) for w, a in self.terms))

    def rise(self) -> Curve:
        return Curve(np.zeros(len(self.constant)), self.terms)


class Unproven(Exception):
    """At this row, the time cannot be shown to be 0 or more and never to fall."""

    def __init__(self, reason: str, span: Span, row: int) -> None:
        self.reason, self.span, self.row = reason, span, row


def curve_of(formula: Formula, inputs: list[Floats], used: Bools) -> Curve:
    """Rows that are not used are 0."""
    with np.errstate(all="ignore"):
        return _sound(_curve(formula, inputs, used), used, formula.span, "it").only(used)


def _refuse(rows: Bools, reason: str, span: Span) -> None:
    if rows.any():
        raise Unproven(reason, span, int(np.argmax(rows)))


def _sound(curve: Curve, used: Bools, span: Span, what: str) -> Curve:
    for part in (curve.constant, *(weight for weight, _ in curve.terms)):
        _refuse(used & ~np.isfinite(part), f"{what} is not a finite number", span)
    for weight, _ in curve.terms:
        _refuse(used & (weight < 0), f"{what} holds the load with a negative weight", span)
    _refuse(used & (curve.constant < 0), f"{what} has a negative constant part", span)
    return curve


def _curve(formula: Formula, inputs: list[Floats], used: Bools) -> Curve:
    kind, span, ones = formula.kind, formula.span, np.ones(len(used))
    if not formula.operands:
        return (
            Curve(0 * ones, ((ones, Monomial(ones, ones)),)) if kind == "load" else Curve(formula.value(inputs, ones))
        )
    if kind == "if":
        holds = _flat(_curve(formula.operands[0], inputs, used), used, formula.operands[0], "a condition") != 0
        cases = zip(formula.operands[1:], (holds, ~holds))
        return Curve.plus(*(_curve(case, inputs, used & taken).only(taken) for case, taken in cases))
    curves = [_curve(operand, inputs, used) for operand in formula.operands]
    first, last = curves[0], curves[-1]
    if kind in ("+", "-"):
        return first.plus(last.times(-1.0 if kind == "-" else 1.0))
    if kind == "*":
        return _product(first, last, used, span)
    if kind == "/":
        divisor = _flat(last, used, formula.operands[1], "a divisor")
        _refuse(used & (divisor == 0), "a divisor is 0", formula.operands[1].span)
        return first.times(1 / divisor)
    if kind in ("^", "sqrt"):
        power = ones / 2 if kind == "sqrt" else _flat(last, used, formula.operands[1], "an exponent")
        return _raised(first, power, used, span)
    place = f"`{kind}`" if kind.isalpha() else "a comparison"
    return Curve(1.0 * OPERATIONS[kind](*(_flat(c, used, each, place) for c, each in zip(curves, formula.operands))))


def _flat(curve: Curve, used: Bools, formula: Formula, place: str) -> Floats:
    _refuse(used & curve.varies, f"the load stands in {place}", formula.span)
    _refuse(used & np.isnan(curve.constant), f"what stands in {place} has no value", formula.span)
    return curve.constant


def _product(left: Curve, right: Curve, used: Bools, span: Span) -> Curve:
    plain, both = left.times(right.constant).plus(right.rise().times(left.constant)), used & left.varies & right.varies
    if not both.any():
        return plain
    rises = (_sound(each.rise(), both, span, "a factor").only(both) for each in (left, right))
    return Curve(plain.constant, (*plain.terms, (1.0 * both, Product(*rises))))


def _raised(base: Curve, power: Floats, used: Bools, span: Span) -> Curve:
    _refuse(used & base.varies & ~((power >= 0) & (power < np.inf)), "a power of the load is negative or inf", span)
    rises = used & base.varies & (power > 0)
    constant, base = np.where(rises, 0.0, base.constant**power), _sound(base, rises, span, "a power's base").only(rises)
    terms, power = [term for term in base.terms if term[0].any()], np.where(rises, power, 1.0)
    if len(terms) == 1 and isinstance(atom := terms[0][1], Monomial) and not base.constant.any():
        weight = terms[0][0]
        if np.all(atom.power[rises] == 1):  # `(load / 1e9)^40` must not become 0 times inf
            return Curve(constant, ((1.0 * rises, Monomial(weight * atom.scale, power)),))
        return Curve(constant, ((weight**power, Monomial(atom.scale, atom.power * power)),))
    return Curve(constant, ((1.0 * rises, Raised(base, power)),) if terms else ())
