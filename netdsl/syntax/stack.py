"""The LALR stack: it takes tokens and builds nodes, without recursion."""

from typing import Any, NamedTuple

from netdsl import limits
from netdsl.diagnostics import ModelError, Span, error
from netdsl.syntax.automaton import Rule, automaton
from netdsl.syntax.nodes import BUILDERS, NESTING_BUILDERS
from netdsl.syntax.tokens import RESERVED, Source, Token


class Entry(NamedTuple):
    value: Any  # a token, a node, or a list of children on their way to the parent rule
    start: int
    end: int
    depth: int


Snapshot = tuple[list[int], list[Entry]]


def too_deep(span: Span) -> ModelError:
    message = f"this expression is nested more than {limits.NESTING} deep"
    return error("limit", message, span, "name a part of it with `let`")


class Stack:
    def __init__(self, source: Source, start: str) -> None:
        self.source = source
        self.automaton = automaton()
        self.states = [self.automaton.starts[start]]
        self.entries: list[Entry] = []
        self._goal = self.automaton.ends[start]

    def accepts(self, terminal: str) -> bool:
        return self.automaton.accepts(self.states, terminal)

    def expected(self) -> set[str]:
        return self.automaton.expected(self.states)

    def terminal_for(self, token: Token) -> str | None:
        """What the token is at this point, or None if it cannot stand here."""
        if token.kind == "WORD":
            keyword = [token.text] if token.text.islower() else []
            readings = [*keyword, "WORD"] if token.text in RESERVED else [*keyword, "WORD", "NAME"]
        elif token.kind == "SIGN":
            readings = ["_END" if token.text == ";" else token.text]
        else:
            readings = [{"NEWLINE": "_END", "EOF": "$END"}.get(token.kind, token.kind)]
        return next(filter(self.accepts, readings), None)

    def push(self, terminal: str, token: Token) -> None:
        actions, states = self.automaton.actions, self.states
        while (action := actions[states[-1]][terminal]) < 0:
            self._reduce(self.automaton.rules[~action])
            if states[-1] == self._goal:
                return
        states.append(action)
        self.entries.append(Entry(token, token.start, token.end, 0))

    def snapshot(self) -> Snapshot:
        return self.states.copy(), self.entries.copy()

    def restore(self, snapshot: Snapshot) -> None:
        self.states, self.entries = snapshot[0].copy(), snapshot[1].copy()

    def _reduce(self, rule: Rule) -> None:
        states, entries = self.states, self.entries
        if rule.size == 1 and rule.collapses:
            states[-1] = self.automaton.actions[states[-2]][rule.origin]
            return
        height = len(entries) - rule.size
        entry = self._built(rule, entries[height:], entries[height - 1].end if height else 0)
        del entries[height:], states[height + 1 :]
        entries.append(entry)
        states.append(self.automaton.actions[states[-1]][rule.origin])

    def _built(self, rule: Rule, parts: list[Entry], position: int) -> Entry:
        start, end = (parts[0].start, parts[-1].end) if parts else (position, position)
        depth = max((part.depth for part in parts), default=0)
        children = _children(rule, parts)
        if not rule.node:
            return Entry(children, start, end, depth)
        if rule.collapses and len(children) == 1:
            return Entry(children[0], start, end, depth)
        span = self.source.span(start, end)
        depth += rule.node in NESTING_BUILDERS
        if depth > limits.NESTING:
            raise too_deep(span)
        return Entry(BUILDERS[rule.node](span, *children), start, end, depth)


def _children(rule: Rule, parts: list[Entry]) -> list[Any]:
    children: list[Any] = []
    for place in rule.children:
        value = None if place is None else parts[place].value
        if not isinstance(value, list):
            children.append(value)
        elif children or rule.node:
            children += value
        else:
            children = value  # a repetition grows in place, so that a long one takes linear time
    return children
