"""A range of whole numbers as a table."""

import numpy as np

from netdsl import limits
from netdsl.arrays import Ints
from netdsl.binding import values
from netdsl.binding.evaluation import Evaluation
from netdsl.binding.frames import Frame
from netdsl.diagnostics import Span, error
from netdsl.syntax import tree
from netdsl.tables.table import Column, Table

_LARGEST = 1e15  # whole numbers up to here are exact in arithmetic


def whole_ends(evaluator: Evaluation, node: tree.Range, frame: Frame) -> list[Ints]:
    """The first and the last number, at each position. The range is empty where the value is not used."""
    ends = []
    for end, unused in ((node.low, 1), (node.high, 0)):
        value = evaluator.evaluate(end, frame)
        numbers = values.numbers(value, frame, end.span)
        wrong = ~(np.abs(numbers) < _LARGEST) | (numbers != np.round(numbers))
        hint = "a range of rows counts in steps of 1; `floor` and `ceil` round"
        values.reject(value, frame, wrong, end.span, "this end of the range must be a whole number below 1e15", hint)
        ends.append(np.where(wrong, unused, numbers).astype(int))
    return ends


def range_table(first: int, last: int, span: Span) -> Table:
    if (count := last - first + 1) > limits.DERIVED_ROWS:
        message = f"this range has {count:,} rows; the limit is {limits.DERIVED_ROWS:,}"
        raise error("limit", message, span, "a decision's bounds stand after its indices: `var x in 0 .. 1e9`")
    ids = np.arange(first, last + 1)
    return Table({"id": Column(ids)}, span, np.full(len(ids), span.line), made=True)
