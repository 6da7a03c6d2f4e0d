"""`Timing`: an arc's travel time as the user wrote it, in data, decisions and the load."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import Span
from netdsl.network.affine import Affine

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "hypot": np.hypot,
    "round": np.round,
    "floor": np.floor,
    "ceil": np.ceil,
    "min": np.minimum,
    "max": np.maximum,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "if": np.where,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    **FUNCTIONS,
}

_REACH, _STEP = 3.5, 1 / 32  # of the tanh-sinh rule, which also suits a fractional power's vertical start


@dataclass(frozen=True, eq=False)
class Formula:
    """An operation on operands, or else `load`, `data` by edge, or the `input` of this number."""

    kind: str
    span: Span
    operands: tuple[Formula, ...] = ()
    data: Floats | None = None
    input: int = 0

    def take(self, edges: Ints) -> Formula:
        operands = tuple(operand.take(edges) for operand in self.operands)
        return replace(self, operands=operands, data=None if self.data is None else self.data[edges])

    def value(self, inputs: list[Floats], load: Floats) -> Floats:
        if self.data is not None:
            return self.data
        if not self.operands:
            return load if self.kind == "load" else inputs[self.input]
        with np.errstate(all="ignore"):  # on closed edges, and in branches that are not taken
            return 1.0 * OPERATIONS[self.kind](*(operand.value(inputs, load) for operand in self.operands))


@dataclass(frozen=True, eq=False)
class Timing:
    formula: Formula
    inputs: tuple[Affine, ...]  # by edge, in whole-number decisions with finite ranges

    def with_inputs(self, substitute: Callable[[Affine], Affine]) -> Timing:
        return replace(self, inputs=tuple(map(substitute, self.inputs)))


def integral(time: Callable[[Floats], Floats], load: Floats) -> Floats:
    """Of each arc's time, from 0 to its load."""
    total = np.zeros(load.shape)
    for place in np.arange(-_REACH, _REACH + _STEP / 2, _STEP).tolist():
        share = 1 / (1 + np.exp(-np.pi * np.sinh(place)))
        total += np.pi * np.cosh(place) * share * (1 - share) * time(share * load)
    return _STEP * load * total
