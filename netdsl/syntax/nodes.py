"""One function for each rule of the grammar, from the rule's span and children to its node."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from netdsl.diagnostics import Span, error
from netdsl.syntax import tree
from netdsl.syntax.tokens import Token, name_of, string_value, table_body_start

Setting = tuple[tree.Name, str | int | float | bool]


def _chain(kind: type[tree.Chain]) -> Callable[..., tree.Chain]:
    return lambda span, *parts: kind(span, parts[::2], tuple(sign.text for sign in parts[1::2]))


def _number(span: Span, token: Token) -> tree.Constant:
    value = float(token.text)
    if math.isinf(value):
        raise error("syntax", "this number is too large", span, "the largest is about 1.8e308; `inf` means no bound")
    return tree.Constant(span, value)


def _signed(span: Span, sign: Token | None, token: Token) -> int | float:
    size = float(_number(span, token).value)
    value = -size if sign and sign.text == "-" else size
    return int(value) if value.is_integer() else value


def _setting(span: Span, name: tree.Name, value: Token | int | float) -> Setting:
    if not isinstance(value, Token):
        return name, value
    if value.kind == "STRING":
        return name, string_value(value)
    return name, {"true": True, "false": False}.get(value.text.lower(), name_of(value))


def _choice(span: Span, name: tree.Name, *settings: Setting) -> tree.Choice:
    _refuse_repeats([word for word, _ in settings])
    return tree.Choice(span, name.name, {word.name: value for word, value in settings})


def _refuse_repeats(names: list[tree.Name]) -> None:
    seen = set()
    for name in names:
        if name.name in seen:
            raise error("syntax", f"`{name.name}` is given twice", name.span, "keep one of them")
        seen.add(name.name)


def _named_items(span: Span, *items: Any) -> tuple[Any, ...]:
    _refuse_repeats([item.name for item in items])
    return items


def _annotated(span: Span, *parts: Any) -> tree.Statement:
    return replace(parts[-1], annotations=parts[:-1])


def _network(span: Span, name: tree.Name, direction: str, *parts: tuple[tree.Name, Any]) -> tree.Network:
    _refuse_repeats([word for word, _ in parts])
    tables = {word.name: definition for word, definition in parts}
    edges = tables.get("edges") or tree.TableDefinition(name.span, (), None, (), None)
    return tree.Network(span, name, direction == "directed", tables.get("nodes"), edges)


def _network_table(span: Span, word: Token, definition: tree.TableDefinition) -> tuple[tree.Name, Any]:
    word_span = replace(span, end_line=span.line, end_column=span.column + len(word.text))
    return tree.Name(word_span, word.text), replace(definition, span=span)


def _definition(span: Span, columns: Any, source: Any, derived: Any, where: Any) -> tree.TableDefinition:
    return tree.TableDefinition(span, columns or (), source, derived or (), where)


def _inline_table(span: Span, token: Token) -> tree.InlineTable:
    start = table_body_start(token)
    before = token.text[:start]
    column = start - before.rfind("\n") if "\n" in before else span.column + start
    inside = replace(span, line=span.line + before.count("\n"), column=column, end_column=span.end_column - 1)
    return tree.InlineTable(inside, token.text[start:-1])


def _rows(span: Span, *parts: Any) -> tree.Comprehension:
    columns = _named_items(span, *(part for part in parts if isinstance(part, tree.Assignment)))
    return tree.Comprehension(span, columns, parts[len(columns) :])


def _data(span: Span, optional: str | None, name: tree.Name, keys: Any, table: tree.TableDefinition) -> tree.Data:
    return tree.Data(span, name, keys or (), bool(optional), replace(table, span=span))


def _commodities(span: Span, name: tree.Name, network: tree.Name, table: tree.TableDefinition) -> tree.Commodities:
    return tree.Commodities(span, name, network, replace(table, span=span))


def _items(span: Span, *items: Any) -> tuple[Any, ...]:
    return items


def _keyword(span: Span, token: Token) -> str:
    return token.text


def _name(span: Span, token: Token) -> tree.Name:
    return tree.Name(span, name_of(token))


_LITERALS: dict[str, float | bool] = {"true": True, "false": False, "inf": math.inf}

# Rules that put one expression inside another, and so count towards limits.NESTING.
NESTING_BUILDERS: dict[str, Callable[..., Any]] = {
    "conditional": tree.Conditional,
    "disjunction": _chain(tree.Logic),
    "conjunction": _chain(tree.Logic),
    "comparison": _chain(tree.Comparison),
    "fallback": _chain(tree.Fallback),
    "sum": _chain(tree.Arithmetic),
    "product": _chain(tree.Arithmetic),
    "unary": lambda span, sign, operand: tree.Unary(span, sign.text, operand),
    "power": tree.Power,
    "attribute": tree.Attribute,
    "index": lambda span, target, *indices: tree.Index(span, target, indices),
    "call": lambda span, function, *arguments: tree.Call(span, function, arguments),
    "reduction": lambda span, function, body, *loops: tree.Reduction(span, function, body, loops),
}

BUILDERS: dict[str, Callable[..., Any]] = NESTING_BUILDERS | {
    "module": lambda span, *statements: tree.Module(span, statements),
    "annotated": _annotated,
    "annotation": tree.Annotation,
    "choice": _choice,
    "setting": _setting,
    "signed": _signed,
    "param": tree.Param,
    "data": _data,
    "optional": _keyword,
    "keys": _items,
    "network": _network,
    "direction": _keyword,
    "network_table": _network_table,
    "commodities": _commodities,
    "definition": _definition,
    "columns": _named_items,
    "column": tree.WantedColumn,
    "inline_table": _inline_table,
    "load": lambda span, path, *options: tree.Load(span, path, _named_items(span, *options)),
    "rows": _rows,
    "assignments": _named_items,
    "assignment": tree.Assignment,
    "use_file": lambda span, path: tree.Use(span, string_value(path), False),
    "use_library": lambda span, *words: tree.Use(span, ".".join(map(name_of, words)), True),
    "instance": lambda span, path, options: tree.Instance(span, path, options or ()),
    "design": lambda span, name, loops, network, bounds: tree.Design(span, name, network, bounds, loops or ()),
    "var": lambda span, name, loops, kind, bounds: tree.Var(span, name, loops or (), kind or "continuous", bounds),
    "kind": _keyword,
    "let": lambda span, name, loops, value: tree.Let(span, name, loops or (), value),
    "constraint": lambda span, name, loops, body: tree.Constraint(span, name, loops or (), body),
    "objective": lambda span, sense, value: tree.Objective(span, sense.text == "maximize", value),
    "indices": _items,
    "loop": tree.For,
    "steps": tree.Range,
    "filter": tree.If,
    "range": tree.Range,
    "flow": lambda span, name, loops, goods, network, clauses: tree.Flow(
        span, name, goods, network, clauses or (), loops or ()
    ),
    "follower": lambda span, name, loops, flow, indices, clauses: tree.Follower(
        span, name, flow, clauses or (), loops or (), indices or ()
    ),
    "flow_indices": _items,
    "kirchhoff": lambda span, name, loops, network, clauses: tree.Kirchhoff(
        span, name, network, clauses or (), loops or ()
    ),
    "clauses": _items,
    "clause": tree.Clause,
    "extend": tree.Extend,
    "name": _name,
    "word": _name,
    "number": _number,
    "text": lambda span, token: tree.Constant(span, string_value(token)),
    "literal": lambda span, token: tree.Constant(span, _LITERALS[token.text]),
}
