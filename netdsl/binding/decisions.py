"""Binds decisions, lets, constraints and the objective."""

from dataclasses import replace
from functools import partial

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats
from netdsl.binding import loops, values
from netdsl.binding.arithmetic import calculate
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.families import Family
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame, Rows, check_size
from netdsl.binding.indexed import Indexing
from netdsl.binding.relations import Relation
from netdsl.binding.values import Cells, Either, Indexable, Numbers, Value
from netdsl.diagnostics import Span, all_of, error
from netdsl.network.affine import Affine
from netdsl.network.model import Constraint, Decision, Let, Objective
from netdsl.syntax import tree


def family_frame(evaluator: Evaluator, node: tree.Var | tree.Let) -> Frame:
    frame = loops.enter(evaluator, node.loops, Frame())
    check_size(node.name.span, frame.shape, limit=limits.MATRIX_COLUMNS)
    return frame


def bind_design(evaluator: Evaluator, node: tree.Design, edges: Relation) -> tuple[Value, Decision]:
    indexing = Indexing.of(evaluator, node.name, node.loops)
    frame = indexing.frame(edge=edges)
    check_size(node.name.span, frame.shape, limit=limits.MATRIX_COLUMNS)
    value, decision = bind_decision(evaluator, node, frame)
    return value, replace(decision, copies=indexing.copies)


def bind_decision(evaluator: Evaluator, node: tree.Design | tree.Var, frame: Frame) -> tuple[Value, Decision]:
    name, is_design = node.name.name, isinstance(node, tree.Design)
    kind = node.kind if isinstance(node, tree.Var) else "integer" if node.bounds else "binary"
    lower, upper = _bounds(evaluator, node.bounds, frame) if node.bounds else (np.array(0.0), np.array(np.inf))
    if kind != "continuous":
        lower, upper = np.ceil(lower - 1e-9) + 0.0, np.floor(upper + 1e-9)
    if kind == "binary":
        lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
    family = Family.over(name, frame)
    decision = Decision(
        name, node.span, family.keys, frame.flat(lower), frame.flat(upper), kind != "continuous", is_design
    )
    return (family if frame.names else Form.of(name, [(np.array(0),)], frame, node.name.span)), decision


def _bounds(evaluator: Evaluator, node: tree.Range, frame: Frame) -> tuple[Floats, Floats]:
    low, high = all_of([partial(evaluator.evaluate, end, frame) for end in (node.low, node.high)])
    lower, upper = values.numbers(low, frame, node.low.span), values.numbers(high, frame, node.high.span)
    values.reject(low, frame, np.isposinf(lower), node.low.span, "a lower bound must be below inf")
    values.reject(high, frame, np.isneginf(upper), node.high.span, "an upper bound must be above -inf")
    for value, bound in ((low, lower), (high, upper)):
        _reject_huge(value, bound, frame, node.span)
    values.reject(high, frame, upper < lower, node.span, "the upper bound must not be below the lower one")
    return lower, upper


def _reject_huge(value: Value, bound: Floats, frame: Frame, span: Span) -> None:
    huge = np.isfinite(bound) & (np.abs(bound) >= limits.COEFFICIENT)
    values.reject(value, frame, huge, span, f"a bound must be below {limits.COEFFICIENT:g}", "write `inf` for none")


def bind_let(evaluator: Evaluator, node: tree.Let) -> tuple[Value, Let | None]:
    """A let that is not a number, such as a node, can be used but is not reported."""
    name, frame = node.name.name, family_frame(evaluator, node)
    value = evaluator.evaluate(node.value, frame)
    family, reported = Family.over(name, frame, node.value), None
    if node.loops and node.span.in_library and not isinstance(value, Form):
        return family, None  # it only restates the user's data
    if isinstance(value, Form | Numbers):
        reported = Let(name, family.keys, values.as_form(value, frame, node.span).to_quadratic(frame, node.name.span))
    elif isinstance(value, Cells | Either) or (isinstance(value, Rows) and value.as_id):
        with evaluator.quietly():
            reported = Let(name, family.keys, values.as_form(value, frame, node.span).to_quadratic(frame, node.span))
    elif isinstance(value, Indexable):
        raise values.mismatch(value, "a value", node.value.span)
    return (family if node.loops else value), reported


def bind_constraint(evaluator: Evaluator, node: tree.Constraint) -> list[Constraint]:
    frame, body = loops.enter(evaluator, node.loops, Frame()), node.body
    check_size(node.name.span, frame.shape)
    keys = tuple(loop.relation.key(frame.flat_view(loop.rows)) for loop in frame.names.values())
    parts = body.operands if isinstance(body, tree.Logic) and body.operators[0] == "and" else (body,)
    found = all_of([partial(_comparisons, evaluator, part, frame) for part in parts])
    return [Constraint(node.name.name, node.span, keys, *pair) for pairs in found for pair in pairs]


def _comparisons(evaluator: Evaluator, node: tree.Expression, frame: Frame) -> list[tuple[Affine, bool, float]]:
    """Each as an expression that is at most 0, or with True exactly 0; and the sign of its limit."""
    if not isinstance(node, tree.Comparison):
        hint = "write `a <= b`, `a >= b` or `a == b`; an `if ... else` on one side needs brackets"
        raise error("type", "a constraint must be a linear comparison", node.span, hint)
    sides = all_of([partial(evaluator.evaluate, operand, frame) for operand in node.operands])
    found: list[tuple[Affine, bool, float]] = []
    for symbol, left, right in zip(node.operators, sides, sides[1:]):
        if not isinstance(left, Form) and not isinstance(right, Form):
            holds = evaluator.comparison(
                tree.Comparison(node.span, node.operands, (symbol,)), [left, right], frame
            ).array
            if symbol in ("<=", ">=", "==") and (isinstance(left, Numbers) or isinstance(right, Numbers)):
                with evaluator.quietly():  # 0.1 + 0.2 meets a budget of 0.3, as it does with a decision in it
                    first, second = (values.numbers(side, frame, node.span) for side in (left, right))
                    holds = holds | np.isclose(first, second, rtol=1e-12, atol=0)
            check_size(node.span, frame.shape, limit=limits.MATRIX_COLUMNS)
            found.append((Affine(frame.flat(1.0 - holds)), False, 1.0))
        elif symbol in ("<=", ">=", "=="):
            smaller, larger = (right, left) if symbol == ">=" else (left, right)
            excess = values.as_form(calculate("-", smaller, larger, frame, node.span), frame, node.span)
            _reject_huge(excess, excess.constant, frame, node.span)
            limit_sign = 1.0 if isinstance(left, Form) == (symbol != ">=") else -1.0
            found.append(
                (excess.to_affine(frame, node.span, "a constraint", extremes=True), symbol == "==", limit_sign)
            )
        else:
            hint = "use `<=`, `>=` or `==`; for whole numbers, `a < b` is `a <= b - 1`"
            raise error("type", f"`{symbol}` between decisions is not a linear constraint", node.span, hint)
    return found


def bind_objective(evaluator: Evaluator, node: tree.Objective) -> Objective:
    form = evaluator.form(node.value, Frame())
    if not np.isfinite(form.constant).all():
        raise error("data", "the objective holds an infinite constant", node.value.span, "check the data for `inf`")
    for part in form.parts:
        if not isinstance(part.variable, str) and 0 not in part.shape:
            _check_convex(part.coefficient, node.maximize, part.span)
    return Objective(node.span, node.maximize, form.to_quadratic(Frame(), node.span))


def _check_convex(weights: Floats, maximize: bool, span: Span) -> None:
    if np.any(weights > 0 if maximize else weights < 0):
        hint = "a square's factor must be 0 or more when minimising, and 0 or less when maximising"
        raise error("type", "this square makes the problem non-convex", span, hint)
