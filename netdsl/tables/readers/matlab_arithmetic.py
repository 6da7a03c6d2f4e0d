"""The arithmetic with which MATPOWER's own cases convert their units. It is interpreted here; nothing is run."""

import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats

_GRAMMAR = r"""
statement: "[" (NAME ","?)+ "]" "=" NAME  -> indices
         | NAME "=" sum                   -> scalar
         | block "=" sum                  -> columns
?sum: product | sum ADD product           -> binary
?product: signed | product TIMES signed   -> binary
?signed: power | ADD signed               -> sign
?power: atom | power POWER exponent       -> binary
?exponent: atom | ADD exponent            -> sign
?atom: NUMBER -> number | NAME -> name | "(" sum ")" | NAME "(" sum ")" -> call | block
     | NAME "(" sum "," sum ")"           -> cell
block: NAME "(" ":" "," (index | "[" (index ","?)+ "]") ")"
?index: NUMBER -> number | NAME -> name
ADD: "+" | "-"
TIMES: /\.?[*\/]/
POWER: /\.?\^/
NAME: /[A-Za-z]\w*(\.[A-Za-z]\w*)?/
NUMBER: /(\d+(\.(?![*\/^])\d*)?|\.\d+)([eE][-+]?\d+)?/
%ignore /[ \t\n]+|\.\.\./
"""
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_FUNCTIONS: dict[str, Any] = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos}
_BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN"
_BRANCH = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX"
_GEN = "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"
_CONSTANTS = {name: float(n) for names in (_BUS, _BRANCH, _GEN) for n, name in enumerate(names.split(), 1)}
# What MATPOWER's functions return, in order; a case may give these any names.
_INDICES = {
    "idx_bus": (1, 2, 3, 4, *range(1, 18)),
    "idx_brch": (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    "idx_gen": (*range(1, 11), *range(22, 26), *range(11, 22)),
}
_LONGEST = 2000  # characters of a statement


class NotArithmetic(Exception):
    """The statement is none of the few forms that are read."""


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", start=["statement", "sum"])


def _parse(text: str, start: str) -> Any:
    from lark import LarkError

    try:
        if len(text) <= _LONGEST and sum(map(text.count, "(+-*/^")) <= limits.NESTING:
            return _parser().parse(text, start)
    except LarkError:
        pass
    raise NotArithmetic


class Workspace:
    """The numbers that a case has named so far, and the matrices that it has changed."""

    def __init__(self, matrix: Callable[[str], Floats]) -> None:
        self._matrix = matrix
        self.scalars: dict[str, float] = {}
        self.changed: dict[str, Floats] = {}

    def number(self, text: str) -> float:
        return self._scalar(_parse(text, "sum"))

    def carry_out(self, statement: str) -> str | None:
        """Returns the name of the number, if the statement sets one."""
        tree = _parse(statement, "statement")
        *targets, value = tree.children
        if tree.data == "scalar":
            self.scalars[str(targets[0])] = self._scalar(value)
            return str(targets[0])
        if tree.data == "indices":
            self.scalars |= {str(name): float(n) for name, n in zip(targets, _entry(_INDICES, value))}
            return None
        name, columns = self._columns(targets[0])
        matrix, result = self._current(name).copy(), self._value(value)
        if (np.ndim(result) and np.shape(result) != (len(matrix), len(columns))) or np.isnan(result).any():
            raise NotArithmetic
        matrix[:, columns] = result
        self.changed[name] = matrix
        return None

    def _current(self, name: str) -> Floats:
        return self.changed[name] if name in self.changed else self._matrix(name)

    def _columns(self, block: Any) -> tuple[str, list[int]]:
        name, *indices = block.children
        return str(name), [self._position(index, self._current(name).shape[1]) for index in indices]

    def _position(self, tree: Any, size: int) -> int:
        index = self._scalar(tree)
        if not (1 <= index <= size and index.is_integer()):
            raise NotArithmetic
        return int(index) - 1

    def _scalar(self, tree: Any) -> float:
        value = self._value(tree)
        if np.ndim(value) or np.isnan(value):
            raise NotArithmetic
        return float(value)

    @np.errstate(all="ignore")
    def _value(self, tree: Any) -> Any:
        parts = tree.children
        match tree.data:
            case "number":
                return np.float64(parts[0])
            case "name":
                return np.float64(_entry({"pi": np.pi} | _CONSTANTS | self.scalars, parts[0]))
            case "sign":
                return _OPERATORS[parts[0]](0, self._value(parts[1]))
            case "call":
                return _entry(_FUNCTIONS, parts[0])(self._value(parts[1]))
            case "cell":
                matrix = self._current(parts[0])
                return matrix[tuple(self._position(index, size) for index, size in zip(parts[1:], matrix.shape))]
            case "block":
                name, columns = self._columns(tree)
                return self._current(name)[:, columns]
        return _combined(self._value(parts[0]), parts[1], self._value(parts[2]))


def _combined(left: Any, symbol: str, right: Any) -> Any:
    """Without a dot, `*`, `/` and `^` of matrices are linear algebra, which is not read."""
    is_algebra = {"*": np.ndim(left) and np.ndim(right), "/": np.ndim(right), "^": np.ndim(left) or np.ndim(right)}
    if is_algebra.get(symbol) or (np.ndim(left) and np.ndim(right) and left.shape != right.shape):
        raise NotArithmetic
    return _OPERATORS[symbol[-1]](left, right)


def _entry(known: Mapping[str, Any], name: str) -> Any:
    if name not in known:
        raise NotArithmetic
    return known[name]
