"""The one product of decisions: a decision times a flow's amount. `surcharges.check_products` says which may stand."""

from dataclasses import replace

import numpy as np

from netdsl import limits
from netdsl.arrays import matching_pairs
from netdsl.binding.forms import Form, Part, has_own_rows, term_of
from netdsl.binding.frames import Frame, check_size, gather
from netdsl.diagnostics import Span, error
from netdsl.network.affine import Factor


def product(left: Form, right: Form, frame: Frame, span: Span) -> Form | None:
    """None unless one side holds only decisions, and the other only amounts."""
    for decisions, amounts in ((left, right), (right, left)):
        if _has_indices(decisions, 1) and _has_indices(amounts, 2):
            break
    else:
        return None
    if not (np.isfinite(decisions.constant).all() and np.isfinite(amounts.constant).all()):
        raise error("data", "a coefficient must be finite", span, "check the data for `inf`")
    if len(decisions.parts) * len(amounts.parts) > limits.TERMS:
        raise error("limit", f"this expands to more than {limits.TERMS:,} terms", span, "write it with `sum`")
    linear = decisions.times(amounts.constant, span) if amounts.constant.any() else Form(np.array(0.0))
    if decisions.constant.any():
        linear = linear.plus(Form(np.array(0.0), amounts.parts).times(decisions.constant, span), span)
    parts = tuple(_times(first, second, frame, span) for first in decisions.parts for second in amounts.parts)
    return linear.plus(Form(np.array(0.0), parts), span)


def _has_indices(form: Form, count: int) -> bool:
    return all(isinstance(part.variable, str) and len(part.index) == count for part in form.parts)


def _times(decision: Part, amount: Part, frame: Frame, span: Span) -> Part:
    factor = Factor(str(decision.variable), span)
    if has_own_rows(decision, frame) or not decision.shape:
        entry, scale = (gather(each, amount.position) for each in (*decision.index, decision.coefficient))
        check_size(span, scale.shape, amount.coefficient.shape)
        weight = np.asarray(amount.coefficient * scale)
        return replace(amount, index=(*amount.index, entry), coefficient=weight, span=span, factor=factor)
    # A sum of decisions: each of its entries meets each amount at the same position.
    for part in (decision, amount):
        check_size(span, part.shape)
    (row, (entry,), scale), (other, index, weight) = (term_of(part, frame).entries() for part in (decision, amount))
    check_size(span, (int(np.bincount(row, minlength=frame.size)[other].sum()),))
    first, second = matching_pairs(row, other)
    position = np.unravel_index(row[first], frame.shape, order="F") if frame.shape else ()
    index = (*(part[second] for part in index), entry[first])
    return Part(amount.variable, index, scale[first] * weight[second], position, first.shape, span, factor=factor)
