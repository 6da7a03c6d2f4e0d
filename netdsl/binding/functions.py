"""What a call means: `sum`, `min`, `max`, `abs`, and the functions of data."""

from functools import partial, reduce

import numpy as np

from netdsl.arrays import Floats
from netdsl.binding import arithmetic, loops, values
from netdsl.binding.distances import distance
from netdsl.binding.evaluation import Evaluation
from netdsl.binding.extremes import extreme_of
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame, check_size
from netdsl.binding.values import Numbers, Value
from netdsl.diagnostics import ModelError, Span, all_of, error, suggestion
from netdsl.syntax import tree

_OF_ONE = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "floor": np.floor, "ceil": np.ceil}
_USAGE = {"sum": "sum(... for e in net.edges)"}
_USAGE |= {name: f"{name}(a, b)` or `{name}(... for e in net.edges)" for name in ("min", "max")}
_USAGE |= {name: f"{name}(a)" for name in _OF_ONE}
_USAGE |= {
    "round": "round(a)` or `round(a, digits)",
    "hypot": "hypot(dx, dy)",
    "distance": 'distance(a, b, "length")',
}
_MOST_DIGITS = 300
_NOISE = 1e-15  # relative: a few roundings, such as make 0.1 * 3 * 10 exceed 3


def call(evaluator: Evaluation, node: tree.Call, frame: Frame) -> Value:
    name, count = node.function.name, len(node.arguments)
    fits = dict.fromkeys(_OF_ONE, count == 1) | dict.fromkeys(("min", "max", "hypot"), count > 1)
    if not (fits | {"round": count in (1, 2), "distance": count == 3}).get(name):
        raise _misuse(node.function)
    given = all_of([partial(evaluator.evaluate, argument, frame) for argument in node.arguments])
    spans = [argument.span for argument in node.arguments]
    if name == "distance":
        return distance(evaluator, list(zip(given, spans)), frame, node.span)
    if not any(isinstance(value, Form) for value in given):
        return Numbers(np.asarray(_of_data(name, given, spans, frame)))
    if name not in ("min", "max", "abs"):
        hint = "of the functions, only `max`, `min` and `abs` take decisions; for rounding, use an `integer` variable"
        raise error("type", f"`{name}` takes data, not decisions", node.span, hint)
    forms = [values.as_form(value, frame, span) for value, span in zip(given, spans)]
    forms += [forms[0].times(np.array(-1.0), node.span)] * (name == "abs")
    return extreme_of(evaluator.extremes, name, forms, frame.opened(), frame, node.span)


def reduction(evaluator: Evaluation, node: tree.Reduction, frame: Frame) -> Value:
    name = node.function.name
    if name not in ("sum", "min", "max"):
        raise _misuse(node.function)
    inner = loops.enter(evaluator, node.loops, frame)
    value = evaluator.evaluate(node.body, inner)
    if name == "sum" or not isinstance(value, Form):
        return arithmetic.reduce(name, value, inner, frame, node.body.span)
    arithmetic.require_choices(name, inner, frame, node.body.span)
    return extreme_of(evaluator.extremes, name, [value], inner, frame, node.span)


def _of_data(name: str, given: list[Value], spans: list[Span], frame: Frame) -> Floats:
    numbers = [values.numbers(value, frame, span) for value, span in zip(given, spans)]
    check_size(spans[0], *(each.shape for each in numbers))
    first = numbers[0]
    if name in ("min", "max", "hypot"):
        return reduce({"min": np.minimum, "max": np.maximum, "hypot": np.hypot}[name], numbers)
    if name == "round":
        digits = numbers[1] if len(numbers) > 1 else np.array(0.0)
        wrong = (digits != np.round(digits)) | (np.abs(digits) > _MOST_DIGITS)
        values.reject(given[-1], frame, wrong, spans[-1], "`round` takes a whole number of digits")
        return _rounded(first, np.where(wrong, 0, digits))
    if name in ("sqrt", "log"):
        wrong, demand = (first < 0, "must not be negative") if name == "sqrt" else (first <= 0, "must be above 0")
        values.reject(given[0], frame, wrong, spans[0], f"what `{name}` takes {demand}", "guard it with `if ... else`")
        first = np.where(wrong, 1.0, first)
    if name in ("floor", "ceil"):
        first = np.where(np.abs(first - np.round(first)) <= _NOISE * np.abs(first), np.round(first), first)
    return _OF_ONE[name](first) + 0.0


def _rounded(numbers: Floats, digits: Floats) -> Floats:
    """As Python rounds: a half goes to the even neighbour."""
    if not digits.any():
        return np.round(numbers + digits) + 0.0
    return np.vectorize(lambda number, count: round(float(number), int(count)), otypes=[float])(numbers, digits)


def _misuse(function: tree.Name) -> ModelError:
    name = function.name
    if name in _USAGE:
        return error("type", f"`{name}` is not called like this", function.span, f"write `{_USAGE[name]}`")
    if name in ("rows", "load"):
        hint = f"give it a name first: `data name = {name}(...)`"
        return error("type", f"`{name}(...)` stands only as a table's source", function.span, hint)
    return error("name", f"unknown function `{name}`", function.span, suggestion(name, _USAGE, "there are"))
