"""Where a `max` may stand: only where a lower value never hurts, so that a bound on its options can take its place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Bools, Floats
from netdsl.diagnostics import Diagnostic, ModelError, Span
from netdsl.network.affine import Affine
from netdsl.network.model import Extreme, NetworkModel
from netdsl.network.structure import value_range
from netdsl.syntax import tree

_BY_BINARIES = "choose the one that counts with a binary, as in `a >= t - 100 * (1 - pick)` and `b >= t - 100 * pick`"
_IN_A_CONSTRAINT = {
    "max": f"`max(...) <= t` is possible, and `min(...) >= t` holds all of them up; for just one, {_BY_BINARIES}",
    "min": "`min(...) >= t` is possible, and `max(...) <= t` holds all of them down; for just one, choose it with a "
    "binary, as in `a <= t + 100 * (1 - pick)` and `b <= t + 100 * pick`",
    "abs": "`abs(a) <= t` is possible; for `abs(a) >= t`, choose the sign with a binary, as in "
    "`a >= t - 100 * (1 - up)` and `-a >= t - 100 * up`",
}
_IN_THE_OBJECTIVE = {
    "max": f"`minimize max(...)` and `maximize min(...)` improve the worst; to raise the best `t`, {_BY_BINARIES}",
    "min": "`maximize min(...)` and `minimize max(...)` improve the worst; to lower the best `t`, choose the one that "
    "counts with a binary, as in `a <= t + 100 * (1 - pick)` and `b <= t + 100 * pick`",
    "abs": "`minimize abs(a)` is possible; to raise it as `t`, choose the sign with a binary, as in "
    "`a >= t - 100 * (1 - up)` and `-a >= t - 100 * up`",
}
_IN_A_CLAUSE = "an upper limit may be a `min` and a lower one a `max`; for either of two switches, write `a + b`"
_EQUAL = "write `max(...) <= t`, `abs(...) <= t` or `min(...) >= t`, and let the objective press `t` against it"


@dataclass(frozen=True, eq=False)
class Use:
    expression: Affine
    pressure: Floats | float  # by row: 1 if a lower value never hurts, -1 if a higher one, 0 if either may; NaN if idle
    place: str
    span: Span
    hints: dict[str, str] | str  # by function, or for all
    fault: str = "needs its exact value"  # where the pressure is 0


def weights(expression: Affine, extreme: Extreme) -> csr_array:
    """The extreme's coefficients, by (expression, entry)."""
    row, entry, coefficient = expression.entries(extreme.name)
    matrix = csr_array((coefficient, (row, entry)), shape=(len(expression), len(extreme)))
    matrix.eliminate_zeros()
    return matrix


def needed_entries(model: NetworkModel) -> dict[str, Bools]:
    """Those on which the solution depends, by extreme. One that makes the model non-convex raises a ModelError."""
    uses, needed, faults = list(_uses(model)), {}, []
    for name, extreme in reversed(model.extremes.items()):
        entries = np.zeros(len(extreme), dtype=bool)
        for use in (use for use in uses if name in use.expression.variables):
            matrix = weights(use.expression, extreme).tocoo()
            pressure = np.broadcast_to(use.pressure, len(use.expression))[matrix.row]
            entries[matrix.col[~np.isnan(pressure)]] = True
            if (wrong := pressure * extreme.sign * matrix.data <= 0).any():
                faults.append(_fault(extreme, use, is_exact=not pressure[wrong].all()))
        if entries.any():
            needed[name] = entries
            pressure = np.where(entries[extreme.entry], extreme.sign, np.nan)
            hint = "a `max` may hold a `max` or an `abs`, and a `min` a `min`; a minus sign turns each into the other"
            is_abs, place = extreme.function == "abs", f"the `{extreme.function}` around it"
            if is_abs:
                hint = "if what `abs` takes is never negative, leave the `abs` out"
            uses.append(Use(extreme.options, pressure * (not is_abs), place, extreme.span, hint))
    if faults:
        raise ModelError(list(dict.fromkeys(faults)))
    return needed


def _fault(extreme: Extreme, use: Use, is_exact: bool) -> Diagnostic:
    far = (use.span.file, use.span.line) != (extreme.span.file, extreme.span.line)
    why = use.fault if is_exact else f"gains from a {'larger' if extreme.sign > 0 else 'smaller'} value"
    message = f"this `{extreme.function}` makes the model non-convex: {use.place}{f' ({use.span})' * far} {why}"
    return Diagnostic(
        "type", message, extreme.span, use.hints if isinstance(use.hints, str) else use.hints[extreme.function]
    )


def _uses(model: NetworkModel) -> Iterator[Use]:
    objective = model.objective
    yield Use(objective.value.affine, objective.sign, "the objective", objective.span, _IN_THE_OBJECTIVE)
    for squares in (each for each in objective.value.squares if each.base.variables & model.extremes.keys()):
        least, most = value_range(model, squares.base)
        pressure = np.where(squares.weight == 0, np.nan, np.where(least >= 0, 1.0, -1.0 * (most <= 0)))
        hint = "square what is never negative, as in `max(0, a - b)^2`"
        yield Use(squares.base, pressure, "its square", objective.span, hint, "falls where it is negative")
    for row in model.constraints:
        hints = _EQUAL if row.equation else _IN_A_CONSTRAINT
        pressure = np.where(np.isneginf(row.body.constant), np.nan, float(not row.equation))
        yield Use(row.body, pressure, f"constraint `{row.name}`", row.span, hints)
    followed = {each.flow.name for each in model.statements if isinstance(each, tree.Follower)}
    for flow in model.flows.values():
        spans = flow.clause_spans
        if flow.capacity is not None:
            yield Use(flow.capacity, -1.0, "`capacity`", spans["capacity"], _IN_A_CLAUSE)
        if flow.requires is not None and flow.name in followed:
            hint = "name it as a design `both`, with `both <= a`, `both <= b` and `both >= a + b - 1`"
            yield Use(flow.requires, 0.0, "`requires` under a follower", spans["requires"], hint)
        elif flow.requires is not None:
            yield Use(flow.requires, -1.0, "`requires`", spans["requires"], _IN_A_CLAUSE)
        if flow.supply is not None and flow.supply[0] is flow.supply[1]:
            hint = "give a range, as in `supply 0 .. min(a, b)`"
            yield Use(flow.supply[0], 0.0, "`supply`", spans["supply"], hint)
        elif flow.supply is not None:
            low = Use(flow.supply[0], 1.0, "`supply`", spans["supply"], _IN_A_CLAUSE)
            yield from (low, replace(low, expression=flow.supply[1], pressure=-1.0))
