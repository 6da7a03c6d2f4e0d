"""The user's expressions as mathematics.

Brackets are of a fixed size, since TeX breaks no line between `\\left` and `\\right`.
"""

from enum import IntEnum
from typing import NamedTuple

from netdsl.emit.latex.escape import escaped
from netdsl.emit.text import number
from netdsl.syntax import tree

_OPERATORS = {
    "+": "+",
    "-": "-",
    "*": r"\cdot",
    "/": r"\mathbin{/}",
    "??": r"\mathrel{\text{ or else }}",
    "==": "=",
    "!=": r"\ne",
    "<": "<",
    "<=": r"\le",
    ">": ">",
    ">=": r"\ge",
    "and": r"\land",
    "or": r"\lor",
}
_NEXT = r",\ \allowbreak "
_SETS = {
    "nodes": "N",
    "edges": "E",
    "arcs": "A",
    "outgoing": r"\delta^+",
    "incoming": r"\delta^-",
    "incident": r"\delta",
}
_FUNCTIONS = {name: f"\\{name}" for name in ("sum", "min", "max", "exp")} | {"log": r"\ln"}
_ENCLOSURES = {"abs": r"\lvert %s \rvert", "floor": r"\lfloor %s \rfloor", "ceil": r"\lceil %s \rceil"}
_ENCLOSURES |= {"sqrt": r"\sqrt{%s}"}


class _Level(IntEnum):
    """How tightly a piece of mathematics holds together."""

    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    FALLBACK = 5
    SUM = 6
    REDUCTION = 7  # takes in the factors that follow it
    PRODUCT = 8
    POWER = 9
    ATOM = 10


_CHAIN_LEVELS = {"or": _Level.OR, "and": _Level.AND, "??": _Level.FALLBACK} | dict.fromkeys("+-", _Level.SUM)
_CHAIN_LEVELS |= dict.fromkeys("*/", _Level.PRODUCT)


class _Piece(NamedTuple):
    text: str
    level: _Level = _Level.ATOM


def mathematics(expression: tree.Expression | tree.Range) -> str:
    if isinstance(expression, tree.Range):
        return rf"[{mathematics(expression.low)},\ {mathematics(expression.high)}]"
    return _piece(expression).text


def table(source: tree.Range | tree.Comprehension) -> str:
    if isinstance(source, tree.Range):
        return _whole_numbers(source)
    row = _NEXT.join(f"{symbol(column.name.name)} = {mathematics(column.value)}" for column in source.columns)
    return rf"\{{({row}){' : ' * bool(source.loops)}{_NEXT.join(map(_loop, source.loops))}\}}"


def _whole_numbers(steps: tree.Range) -> str:
    return rf"\{{{mathematics(steps.low)}, \dots, {mathematics(steps.high)}\}}"


def symbol(name: str) -> str:
    return name if len(name) == 1 and name.isascii() and name.isalpha() else rf"\textit{{{escaped(name)}}}"


def indexed(name: str, loops: tree.Loops) -> str:
    indices = [symbol(loop.variable.name) for loop in loops if isinstance(loop, tree.For)]
    return symbol(name) + (f"_{{{', '.join(indices)}}}" if indices else "")


def for_all(loops: tree.Loops) -> str:
    return r" \quad \allowbreak \forall\, " + _NEXT.join(map(_loop, loops)) if loops else ""


def _loop(loop: tree.For | tree.If) -> str:
    if isinstance(loop, tree.If):
        return mathematics(loop.condition)
    source = loop.source
    if isinstance(source, tree.Range):
        return rf"{symbol(loop.variable.name)} \in {_whole_numbers(source)}"
    if isinstance(source, tree.Attribute) and source.attribute.name in _SETS:
        return rf"{symbol(loop.variable.name)} \in {_SETS[source.attribute.name]}({mathematics(source.target)})"
    return rf"{symbol(loop.variable.name)} \in {mathematics(source)}"


def _within(expression: tree.Expression, level: int) -> str:
    piece = _piece(expression)
    return piece.text if piece.level >= level else rf"\bigl({piece.text}\bigr)"


def _piece(node: tree.Expression) -> _Piece:
    match node:
        case tree.Constant():
            return _constant(node.value)
        case tree.Name():
            return _Piece(symbol(node.name))
        case tree.Attribute(target=tree.Index(target=tree.Name() as table) as row):
            return _Piece(f"{symbol(f'{table.name}.{node.attribute.name}')}_{{{_list(row.indices)}}}")
        case tree.Attribute():
            return _Piece(f"{symbol(node.attribute.name)}_{{{mathematics(node.target)}}}")
        case tree.Index():
            return _Piece(f"{{{_within(node.target, _Level.ATOM)}}}_{{{_list(node.indices)}}}")
        case tree.Call(function=tree.Name(name=name)) if name in _ENCLOSURES:
            return _Piece(_ENCLOSURES[name] % _list(node.arguments))
        case tree.Call(function=tree.Name(name="hypot")):
            return _Piece(_ENCLOSURES["sqrt"] % " + ".join(f"{{{_within(a, _Level.ATOM)}}}^2" for a in node.arguments))
        case tree.Call():
            return _Piece(rf"{_function(node.function.name)}({_list(node.arguments)})")
        case tree.Reduction():
            ranges = r" \\ {}".join(map(_loop, node.loops))
            body = _within(node.body, _Level.REDUCTION)
            level = _Level.REDUCTION if node.function.name == "sum" else _Level.FALLBACK  # `max f + g` could be either
            return _Piece(rf"{_function(node.function.name)}_{{\substack{{{ranges}}}}} {body}", level)
        case tree.Unary(operator="not"):
            return _Piece(rf"\lnot {_within(node.operand, _Level.ATOM)}", _Level.NOT)
        case tree.Unary():
            return _Piece(node.operator + _within(node.operand, _Level.REDUCTION), _Level.SUM)
        case tree.Power():
            return _Piece(f"{{{_within(node.base, _Level.ATOM)}}}^{{{mathematics(node.exponent)}}}", _Level.POWER)
        case tree.Conditional():
            then, condition, otherwise = map(mathematics, (node.then, node.condition, node.otherwise))
            rows = rf"{then} & \text{{if }} {condition} \\ {{}}{otherwise} & \text{{otherwise}}"
            return _Piece(rf"\begin{{cases}} {rows} \end{{cases}}", _Level.FALLBACK)
    return _chain(node)


def _chain(chain: tree.Chain) -> _Piece:
    level = _CHAIN_LEVELS.get(chain.operators[0], _Level.COMPARISON)
    parts = [_within(chain.operands[0], level if level in (_Level.SUM, _Level.PRODUCT) else level + 1)]
    for operator, operand in zip(chain.operators, chain.operands[1:]):
        parts.append(f"{_OPERATORS[operator]} {_within(operand, level + 1)}")
    return _Piece(("\n" if len(parts) > 8 else " ").join(parts), level)


def _function(name: str) -> str:
    return _FUNCTIONS.get(name) or rf"\operatorname{{\text{{{escaped(name)}}}}}"


def _list(expressions: tuple[tree.Expression, ...]) -> str:
    return ", ".join(map(mathematics, expressions))


def _constant(value: float | str | bool) -> _Piece:
    if isinstance(value, str):
        return _Piece(rf"\text{{``{escaped(value)}''}}")
    if isinstance(value, bool):
        return _Piece(rf"\text{{{str(value).lower()}}}")
    digits, _, exponent = number(value).replace("inf", r"\infty{}").partition("e")
    if value < 0 or exponent:
        power = rf" \cdot 10^{{{int(exponent)}}}" if exponent else ""
        return _Piece(digits + power, _Level.SUM if value < 0 else _Level.PRODUCT)
    return _Piece(digits)
