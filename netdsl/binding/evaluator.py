"""Evaluates an expression at all positions of a frame at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from netdsl import limits
from netdsl.arrays import Bools, Floats
from netdsl.binding import functions, values
from netdsl.binding.arithmetic import calculate
from netdsl.binding.attributes import attribute
from netdsl.binding.comparisons import compare, never_equal
from netdsl.binding.ends import with_edge
from netdsl.binding.families import Family, FlowVariable, KeyedTable, PowerVariable, rows_in
from netdsl.binding.forms import Form
from netdsl.binding.frames import Absent, Frame, Rows, pick
from netdsl.binding.relations import Relation
from netdsl.binding.values import Cells, Composite, Either, Numbers, Text, Value, either, kind_of
from netdsl.diagnostics import ModelError, all_of, error
from netdsl.diagnostics.notes import warning
from netdsl.network.model import Extreme
from netdsl.syntax import tree


@dataclass
class Evaluator:
    declared: Callable[[tree.Name, dict[str, Rows]], Value]  # given the local names, for suggestions
    notes: list[str] = field(default_factory=list)
    column_names: frozenset[str] = frozenset()  # all that the model writes after a dot
    columns_read: set[tuple[str, str]] = field(default_factory=set)  # by table and column
    columns_absent: list[tuple[str, str]] = field(default_factory=list)  # likewise, where a fallback stood in
    network_names: tuple[str, ...] = ()
    early_nodes: dict[str, Relation] = field(default_factory=dict)  # by network: those bound before its edges
    extremes: dict[str, Extreme] = field(default_factory=dict)  # all that were evaluated, used or not
    _expansions: int = 0

    def numbers(self, node: tree.Expression, frame: Frame) -> Floats:
        return values.numbers(self.evaluate(node, frame), frame, node.span)

    def truths(self, node: tree.Expression, frame: Frame) -> Bools:
        return values.truths(self.evaluate(node, frame), frame, node.span)

    def form(self, node: tree.Expression, frame: Frame) -> Form:
        return values.as_form(self.evaluate(node, frame), frame, node.span)

    def text(self, node: tree.Expression) -> str:
        value = self.evaluate(node, Frame())
        if not isinstance(value, Text):
            raise error("type", f"expected text here, but this is {kind_of(value)}", node.span, 'write it in "quotes"')
        return value.text

    def expand(self, body: tree.Expression, names: dict[str, Rows], frame: Frame) -> Value:
        """Evaluate a computed column or an indexed let, which sees only its own names."""
        self._expansions += 1
        if self._expansions > limits.TERMS:
            raise error("limit", f"definitions expand more than {limits.TERMS:,} times", body.span, "nest them less")
        return self.evaluate(body, replace(frame, names=names))

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """For a trial evaluation: a real mistake is met again, and reported, by the one that counts."""
        count = len(self.notes)
        try:
            yield
        except ModelError:
            pass
        finally:
            del self.notes[count:]

    def evaluate(self, node: tree.Expression, frame: Frame) -> Value:
        match node:
            case tree.Constant(value=value):
                return Text(value) if isinstance(value, str) else Numbers(np.array(value))
            case tree.Name():
                return self._name(node, frame)
            case tree.Attribute(target=tree.Name(name=name), attribute=tree.Name(name="nodes")) if (
                name in self.early_nodes and name not in frame.names
            ):
                return self.early_nodes[name]
            case tree.Attribute():
                return attribute(self, self.evaluate(node.target, frame), node.attribute, frame)
            case tree.Index():
                return self._index(node, frame)
            case tree.Call():
                return functions.call(self, node, frame)
            case tree.Reduction():
                return functions.reduction(self, node, frame)
            case tree.Unary(operator="not"):
                return Numbers(np.asarray(~self.truths(node.operand, frame)))
            case tree.Unary():
                sign = Numbers(np.array(-1.0 if node.operator == "-" else 1.0))
                return calculate("*", sign, self.evaluate(node.operand, frame), frame, node.span)
            case tree.Power():
                base, exponent = self._each((node.base, node.exponent), frame)
                return calculate("^", base, exponent, frame, node.span)
            case tree.Conditional():
                condition = self.truths(node.condition, frame)
                then = self.evaluate(node.then, frame.only(condition))
                return either(condition, then, self.evaluate(node.otherwise, frame.only(~condition)), frame, node.span)
            case tree.Comparison():
                return self.comparison(node, self._each(node.operands, frame), frame)
            case tree.Logic():
                return self._logic(node, frame)
            case tree.Fallback():
                return self._fallback(node, frame)
        return self._arithmetic(node, frame)

    def _each(self, nodes: tuple[tree.Expression, ...], frame: Frame) -> list[Value]:
        return all_of([partial(self.evaluate, node, frame) for node in nodes])

    def _name(self, node: tree.Name, frame: Frame) -> Value:
        if node.name in frame.names:
            return frame.names[node.name]
        value = self.declared(node, frame.names)
        return value.spread(frame) if isinstance(value, Form) else value

    def _index(self, node: tree.Index, frame: Frame) -> Value:
        target, *given = self._each((node.target, *node.indices), frame)
        indices = with_edge(self, target, [(value, index.span) for value, index in zip(given, node.indices)], frame)
        match target:
            case Family(body=None):
                return Form.of(target.name, [(target.entries(indices, frame, node.span),)], frame, node.span)
            case Family(body=body) if body is not None:
                entries = target.entries(indices, frame, node.span)
                names = {name: Rows(loop.relation, pick(loop.rows, entries)) for name, loop in target.loops.items()}
                return self.expand(body, names, frame)
            case FlowVariable() | PowerVariable() | Composite():
                return target.select(indices, frame, node.span)
            case KeyedTable():
                return target.select(indices, frame, node.span, self.notes)
            case Relation() if len(indices) == 1:
                return Rows(target, rows_in(target, indices[0][0], frame, indices[0][1]))
            case Relation():
                raise error(
                    "type", f"`{target.name}` takes one index, an id", node.span, "or key it: `data name[a, b]`"
                )
        raise error("type", f"{kind_of(target)} takes no index", node.span, "leave out the brackets")

    def _arithmetic(self, node: tree.Chain, frame: Frame) -> Value:
        operands = self._each(node.operands, frame)
        for operand, written in zip(operands, node.operands):
            if not isinstance(operand, Numbers | Cells | Either | Form):
                values.numbers(operand, frame, written.span)  # so that the caret is under the operand at fault
            if isinstance(operand, Rows) and isinstance(written, tree.Index) and len(operand.relation.column_names) > 1:
                self.notes.append(_id_in_arithmetic(operand.relation, written))
        total = operands[0]
        for symbol, operand in zip(node.operators, operands[1:]):
            total = calculate(symbol, total, operand, frame, node.span)
        return total

    def comparison(self, node: tree.Comparison, operands: list[Value], frame: Frame) -> Numbers:
        holds = np.array(True)
        for operand, written in zip(operands, node.operands):
            if isinstance(operand, Form):
                values.truths(operand, frame, written.span)
        for symbol, left, right in zip(node.operators, operands, operands[1:]):
            holds = holds & compare(symbol, left, right, frame, node.span)
            if symbol in ("==", "!=") and (note := never_equal(left, right)):
                self.notes.append(note)
        return Numbers(np.asarray(holds))

    def _logic(self, node: tree.Logic, frame: Frame) -> Value:
        """As in Python, the value is the operand that settles the answer, and later ones are not read."""
        is_and, settled, rest = node.operators[0] == "and", [], frame
        for operand in node.operands[:-1]:
            value = self.evaluate(operand, rest)
            goes_on = np.asarray(values.truths(value, rest, operand.span) == is_and)
            settled.append((np.asarray(~goes_on), value))
            rest = rest.only(goes_on)
        return _first_of(settled, self.evaluate(node.operands[-1], rest), frame, node)

    def _fallback(self, node: tree.Fallback, frame: Frame) -> Value:
        tried, rest = [], frame
        for operand in node.operands[:-1]:
            absent = Absent()
            lenient = replace(rest, active=rest.live, absent=absent)
            value = self.evaluate(operand, lenient)
            values.find_missing(value, lenient)
            tried.append((np.asarray(~absent.mask), value))
            rest = rest.only(absent.mask)
        last = self.evaluate(node.operands[-1], rest)
        if isinstance(last, Cells):
            last = replace(last, sought_in=_table_indexed_by(*node.operands[-2:]))
        return _first_of(tried, last, frame, node)


def _table_indexed_by(lookup: tree.Expression, cell: tree.Expression) -> str:
    def words(node: tree.Expression) -> tuple[str, str] | None:
        match node:
            case tree.Attribute(target=tree.Name(name=row), attribute=column):
                return row, column.name
        return None

    match lookup:
        case tree.Attribute(target=tree.Index(target=tree.Name(name=table), indices=indices)) if words(cell):
            return table if words(cell) in map(words, indices) else ""
    return ""


def _first_of(cases: list[tuple[Bools, Value]], otherwise: Value, frame: Frame, node: tree.Chain) -> Value:
    for applies, value in reversed(cases):
        otherwise = either(applies, value, otherwise, frame, node.span)
    return otherwise


def _id_in_arithmetic(table: Relation, lookup: tree.Index) -> str:
    """Nobody looks a row up to get back the id that it was found by."""
    column = next(name for name in table.column_names if name != "id")
    return warning(
        f"{lookup.span}: `{table.name}[...]` stands for its id here; for a column, add one such as `.{column}`"
    )
