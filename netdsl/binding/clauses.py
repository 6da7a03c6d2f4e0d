"""Reads the clauses of a block, each in the frame of the rows that it is about."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.arrays import Bools, Floats, is_whole
from netdsl.binding import values
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame
from netdsl.binding.indexed import ByCommodity
from netdsl.diagnostics import Span, all_of, error, suggestion
from netdsl.network.affine import Affine
from netdsl.network.model import Decision
from netdsl.syntax import tree

Rule = tuple[Callable[[Floats], Bools], str]  # what is wrong, and what must be instead

NOT_NEGATIVE: Rule = (lambda values: values < 0, "must not be negative")
FINITE: Rule = (lambda values: np.abs(values) >= limits.COEFFICIENT, f"must be finite and below {limits.COEFFICIENT:g}")
WHOLE: Rule = (lambda values: values != np.round(values), "must be a whole number")
_TAKE_EXTREMES = ("requires", "capacity", "supply")


class Clauses:
    def __init__(self, evaluator: Evaluator, written: tuple[tree.Clause, ...], kind: str) -> None:
        self._evaluator, self._written, self._kind = evaluator, written, kind
        self._by_word = {clause.word.name: clause for clause in reversed(written)}

    @property
    def spans(self) -> dict[str, Span]:
        return {word: clause.span for word, clause in self._by_word.items()}

    def __contains__(self, word: str) -> bool:
        return word in self._by_word

    def read(self, readers: Mapping[str, Callable[[str], Any]]) -> dict[str, Any]:
        """Each reader's result for its word, or all the mistakes in the block."""
        checks = [partial(self._check_word, clause, list(readers)) for clause in self._written]
        results = all_of([*checks, *(partial(reader, word) for word, reader in readers.items())])
        return dict(zip(readers, results[len(checks) :]))

    def _check_word(self, clause: tree.Clause, known: list[str]) -> None:
        word = clause.word.name
        if word not in known:
            raise error(
                "name", f"a {self._kind} has no clause `{word}`", clause.word.span, suggestion(word, known, "it has")
            )
        if self._by_word[word] is not clause:
            raise error("name", f"`{word}` is given twice", clause.word.span, "keep one; conditions combine with `and`")

    def flag(self, word: str) -> bool:
        if word in self and (value := self._by_word[word].value) is not None:
            raise error("type", f"`{word}` takes no value", value.span, "start a new line, or write `;`, after it")
        return word in self

    def keyword(self, word: str, choices: tuple[str, ...]) -> str:
        if word not in self:
            return choices[0]
        value = self.expression(word)
        if not isinstance(value, tree.Name) or value.name not in choices:
            hint = suggestion(value.name if isinstance(value, tree.Name) else "", choices)
            raise error("name", f"`{word}` is {' or '.join(choices)}", value.span, hint)
        return value.name

    def expression(self, word: str) -> tree.Expression:
        clause = self._by_word[word]
        if clause.value is None or isinstance(clause.value, tree.Range):
            raise error("type", f"`{word}` takes one value", clause.span, f"write it as `{word} expression`")
        return clause.value

    def ends(self, word: str) -> tuple[tree.Expression, tree.Expression]:
        """A range's ends; a single value is both."""
        value = self._by_word[word].value
        return (value.low, value.high) if isinstance(value, tree.Range) else (self.expression(word),) * 2

    def data(self, word: str, frame: Frame, default: float, *rules: Rule) -> Floats:
        return frame.flat(self._numbers(word, frame, default, rules)).copy()

    def table(self, word: str, pairs: ByCommodity, default: float, *rules: Rule) -> Floats:
        return pairs.table(self._numbers(word, pairs.frame, default, rules))

    def data_of(self, node: tree.Expression, word: str, frame: Frame, *rules: Rule) -> Floats:
        return frame.flat(self._numbers_of(node, word, frame, rules)).copy()

    def _numbers(self, word: str, frame: Frame, default: float, rules: tuple[Rule, ...]) -> Floats:
        return self._numbers_of(self.expression(word), word, frame, rules) if word in self else np.array(float(default))

    def _numbers_of(self, node: tree.Expression, word: str, frame: Frame, rules: tuple[Rule, ...]) -> Floats:
        return self._as_numbers(self._evaluator.evaluate(node, frame), node, word, frame, rules)

    def table_or_form(self, word: str, pairs: ByCommodity, *rules: Rule) -> Floats | Form:
        """The rules hold for plain data."""
        value = self._evaluator.evaluate(node := self.expression(word), pairs.frame)
        return (
            value if isinstance(value, Form) else pairs.table(self._as_numbers(value, node, word, pairs.frame, rules))
        )

    @staticmethod
    def _as_numbers(
        value: values.Value, node: tree.Expression, word: str, frame: Frame, rules: tuple[Rule, ...]
    ) -> Floats:
        if isinstance(value, Form):
            hint = "only `requires`, `capacity`, `demand`, `supply`, `shortest`, `injection` and `circuits` hold them"
            raise error("type", f"`{word}` takes data, not decisions", node.span, hint)
        numbers = values.numbers(value, frame, node.span)
        for is_wrong, demand in rules:
            values.reject(value, frame, is_wrong(numbers), node.span, f"`{word}` {demand}")
        return numbers

    def affine(self, word: str, frame: Frame, *rules: Rule) -> Affine | None:
        """The rules hold where the clause is plain data."""
        return self.affine_of(self.expression(word), word, frame, *rules) if word in self else None

    def affine_of(self, node: tree.Expression, word: str, frame: Frame, *rules: Rule) -> Affine:
        value = self._evaluator.evaluate(node, frame)
        form = values.as_form(value, frame, node.span)
        for is_wrong, demand in rules:
            wrong = is_wrong(form.constant)
            wrong = wrong & np.isinf(form.constant) if isinstance(value, Form) else wrong
            values.reject(value, frame, wrong, node.span, f"`{word}` {demand}")
        return form.to_affine(frame, node.span, f"`{word}`", extremes=word in _TAKE_EXTREMES)

    def count(self, word: str, frame: Frame, decisions: Mapping[str, Decision]) -> Affine | None:
        """An expression that is a whole number whatever is decided."""
        if (affine := self.affine(word, frame, FINITE, NOT_NEGATIVE, WHOLE)) is None:
            return None
        whole = {name for name, each in decisions.items() if each.integer} | self._evaluator.extremes.keys()
        whole_terms = all(term.variable in whole and is_whole(term.coefficient) for term in affine.terms)
        if not whole_terms or not is_whole(affine.constant):
            hint = "use `design`, `binary` or `integer` decisions, with whole factors and constants"
            raise error("type", f"`{word}` must be a whole number", self.expression(word).span, hint)
        return affine
