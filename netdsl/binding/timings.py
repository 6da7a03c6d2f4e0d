"""Reads the expression of `equilibrium`, in which the load and whole-number decisions may stand anywhere."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import reduce
from typing import Any

import numpy as np

from netdsl.binding import values
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame
from netdsl.diagnostics import Span, error
from netdsl.network.affine import Affine
from netdsl.network.model import Decision
from netdsl.network.timing import FUNCTIONS, Formula, Timing
from netdsl.syntax import tree

LOAD = "load"


def read_timing(evaluator: Evaluator, node: tree.Expression, frame: Frame, decisions: Mapping[str, Decision]) -> Timing:
    reader = _Reader(evaluator, decisions, [])
    return Timing(reader.formula(node, frame), tuple(reader.inputs))


@dataclass
class _Reader:
    evaluator: Evaluator
    decisions: Mapping[str, Decision]
    inputs: list[Affine]

    def formula(self, node: tree.Expression, frame: Frame) -> Formula:
        return self._varying(node, frame) or self._data(node, frame)

    def _data(self, node: tree.Expression, frame: Frame) -> Formula:
        return _numbers(self.evaluator.numbers(node, frame), frame, node.span)

    def _varying(self, node: tree.Expression, frame: Frame) -> Formula | None:
        """None for plain data, which the evaluator reads as it does anywhere."""
        match node:
            case tree.Name(name=name) if name == LOAD:
                return Formula("load", node.span)
            case tree.Conditional():
                return self._conditional(node, frame)
            case tree.Logic():
                return self._logic(node, frame)
            case tree.Unary():
                parts: tuple[tree.Expression, ...] = (node.operand,)
            case tree.Power():
                parts = node.base, node.exponent
            case tree.Arithmetic() | tree.Comparison():
                parts = node.operands
            case tree.Call() if node.function.name in FUNCTIONS:
                parts = node.arguments
            case _:
                return self._leaf(node, frame)
        found = [self._varying(part, frame) for part in parts]
        return (
            _joined(node, [own or self._data(part, frame) for own, part in zip(found, parts)], frame)
            if any(found)
            else None
        )

    def _conditional(self, node: tree.Conditional, frame: Frame) -> Formula | None:
        condition, frames = self._varying(node.condition, frame), (frame, frame)
        if condition is None:
            holds = self.evaluator.truths(node.condition, frame)
            frames = frame.only(holds), frame.only(~holds)
        cases = list(zip((node.then, node.otherwise), frames))
        found = [self._varying(*case) for case in cases]
        if condition is None and not any(found):
            return None
        branches = (own or self._data(*case) for own, case in zip(found, cases))
        return Formula("if", node.span, (condition or self._data(node.condition, frame), *branches))

    def _logic(self, node: tree.Logic, frame: Frame) -> Formula | None:
        """`a and b` is `b if a else a`."""
        first, *others = node.operands
        rest = others[0] if len(others) == 1 else tree.Logic(node.span, tuple(others), node.operators[1:])
        then, otherwise = (rest, first) if node.operators[0] == "and" else (first, rest)
        return self._conditional(tree.Conditional(node.span, then, first, otherwise), frame)

    def _leaf(self, node: tree.Expression, frame: Frame) -> Formula | None:
        if (span := _place_of_load(node)) is not None:
            hint = "use it in sums, products, powers and `if ... else`; write a sum over a table out term by term"
            raise error("type", "`load` cannot stand here", span, hint)
        if not isinstance(value := self.evaluator.evaluate(node, frame), Form):
            return None
        affine = values.as_form(value, frame, node.span).to_affine(
            frame, node.span, "a `let` or `sum` in `equilibrium`"
        )
        for name in sorted(affine.variables):
            decision = self.decisions.get(name)
            if decision is None or not decision.integer:
                hint = "for the flow's own total on the arc, write `load`" if decision is None else "make it `integer`"
                raise error("type", f"`equilibrium` may hold whole-number decisions, but not `{name}`", node.span, hint)
        self.inputs.append(affine)
        return Formula("input", node.span, input=len(self.inputs) - 1)


def _numbers(numbers: Any, frame: Frame, span: Span) -> Formula:
    return Formula("data", span, data=frame.flat(np.asarray(numbers, dtype=float)))


def _joined(node: tree.Expression, operands: list[Formula], frame: Frame) -> Formula:
    def apply(kind: str, *parts: Formula) -> Formula:
        return Formula(kind, node.span, parts)

    match node:
        case tree.Unary():
            return apply("==" if node.operator == "not" else node.operator, _numbers(0, frame, node.span), *operands)
        case tree.Comparison():
            return reduce(lambda a, b: apply("*", a, b), map(apply, node.operators, operands, operands[1:]))
        case tree.Arithmetic():
            return reduce(
                lambda total, step: apply(step[0], total, step[1]), zip(node.operators, operands[1:]), operands[0]
            )
        case tree.Call(function=function):
            takes_several = function.name in ("min", "max", "hypot")
            if takes_several != (len(operands) > 1):
                usage = f"write `{function.name}({'a, b' if takes_several else 'a'})`"
                raise error("type", f"`{function.name}` is not called like this", function.span, usage)
            if takes_several:
                return reduce(lambda a, b: apply(function.name, a, b), operands)
            return apply(function.name, *operands)
    return apply("^", *operands)


def _place_of_load(node: Any) -> Span | None:
    """Neither a column's name nor a function's counts."""
    if isinstance(node, tree.Name):
        return node.span if node.name == LOAD else None
    if is_dataclass(node) and isinstance(node, tree.Node):
        node = tuple(getattr(node, each.name) for each in fields(node) if each.name not in ("attribute", "function"))
    return next(filter(None, map(_place_of_load, node)), None) if isinstance(node, tuple) else None
