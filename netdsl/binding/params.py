"""A param's value: its own, or the one that the call gives."""

import math
from numbers import Real
from typing import Any

import numpy as np

from netdsl.binding import values
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.frames import Frame
from netdsl.binding.values import Numbers, Text
from netdsl.diagnostics import error
from netdsl.syntax import tree
from netdsl.tables.cells import label_of, numbers_of


def bind_param(evaluator: Evaluator, node: tree.Param) -> Numbers | Text:
    value = evaluator.evaluate(node.value, Frame())
    return value if isinstance(value, Numbers | Text) else Numbers(values.numbers(value, Frame(), node.value.span))


def overridden(node: tree.Param, default: Numbers | Text, given: Any) -> Numbers | Text:
    """The given value as the kind of value that the param has. Text is read as on the command line."""
    if isinstance(default, Text):
        text = label_of(float(given)) if isinstance(given, Real) else str(given)
        quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
        return Text(text[1:-1] if quoted else text)
    number, is_truth = _number(given), default.array.dtype == bool
    if math.isnan(number) or (is_truth and number not in (0, 1)):
        wanted = "true or false" if is_truth else "a number"
        message = f"param `{node.name.name}` is {wanted}, but `{given}` was given for it"
        raise error("option", message, node.span, f"write {node.name.name}={'true' if is_truth else '12.5'}")
    return Numbers(np.array(bool(number) if is_truth else number))


def _number(given: Any) -> float:
    if isinstance(given, str):
        return float(numbers_of(np.array([given.strip()], dtype=object))[0])
    return float(given) if isinstance(given, Real | np.bool_) else math.nan
