"""Parsing: where statements end, and how to go on after a mistake."""

from typing import Any, NamedTuple

from netdsl import limits
from netdsl.diagnostics import Diagnostic, ModelError
from netdsl.syntax.mistakes import Situation, explain, starts_statement
from netdsl.syntax.stack import Snapshot, Stack, too_deep
from netdsl.syntax.tokens import BINARY_OPERATORS, CLOSERS, Source, Token, tokenize
from netdsl.syntax.tree import Choice, Module

_MOST_MISTAKES = 20
_CONTINUATIONS = BINARY_OPERATORS | {"with", "where", "for", "{", ")", "]"}
_AFTER_A_NAME = BINARY_OPERATORS | {".", "["}


def parse_module(text: str, file: str) -> Module:
    """Parse a model whose lines end in "\\n", or raise a ModelError with all its syntax mistakes."""
    return _Parser(text, file, "module").strictly()


def parse_choice(text: str, origin: str) -> Choice:
    """Parse an option's text, such as `lazy(cuts=cycle)`. Messages name `origin` as its file."""
    return _Parser(text, origin, "choice").strictly()


def parse_partly(text: str, file: str) -> tuple[Module, list[Diagnostic]]:
    """The statements and clauses that are sound, and the mistakes in the others."""
    parser = _Parser(text, file, "module")
    return parser.run(), parser.mistakes


def read_terminals(text: str, file: str) -> dict[int, str]:
    """What each token of a sound model was read as, by its offset. A line end that ends nothing has no entry."""
    parser = _Parser(text, file, "module")
    parser.strictly()
    return parser.terminals


def expected_after(text: str) -> set[str]:
    """The terminals that can follow the beginning of a model."""
    parser = _Parser(text, "", "module")
    parser.run(leave=1)
    return parser.stack.expected()


class _Level(NamedTuple):
    """The start of the statement, or of the clause in a block, that is being read."""

    first: int
    snapshot: Snapshot


class _Parser:
    def __init__(self, text: str, file: str, start: str) -> None:
        self.source = Source(text, file)
        self.start = start
        self.tokens = _significant(text)
        self.index = 0
        self.stack = Stack(self.source, start)
        self.brackets: list[Token] = []
        self.levels = [_Level(0, self.stack.snapshot())]
        self.mistakes: list[Diagnostic] = []
        self.terminals: dict[int, str] = {}

    def strictly(self) -> Any:
        result = self.run()
        if self.mistakes:
            raise ModelError(self.mistakes)
        return result

    def run(self, leave: int = 0) -> Any:
        """Read all tokens but the last `leave`."""
        while self.index < len(self.tokens) - leave:
            try:
                self._step(self.tokens[self.index])
                self.index += 1
            except ModelError as problem:
                self.mistakes += problem.diagnostics
                if self.start != "module":
                    return None
                self._recover()
        return None if leave else self.stack.entries[-1].value

    def _step(self, token: Token) -> None:
        if token.kind == "NEWLINE" and self._line_goes_on():
            return
        terminal = self.stack.terminal_for(token)
        if terminal is None:
            raise ModelError([explain(self._situation())])
        if terminal in ("load", "rows") and self.tokens[self.index + 1].text in _AFTER_A_NAME:
            terminal = "NAME"  # the user's own, at the start of a range
        self.stack.push(terminal, token)
        self.terminals[token.start] = terminal
        if terminal in CLOSERS:
            self.brackets.append(token)
            if len(self.brackets) > limits.NESTING + 1:  # a block's braces are no part of an expression
                raise too_deep(self.source.span(token.start, token.end))
        elif terminal in (")", "]", "}"):
            self.brackets.pop()
        if terminal in ("_END", "}"):
            self.levels.pop()
        if terminal in ("_END", "{"):
            self.levels.append(_Level(self.index + 1, self.stack.snapshot()))

    def _line_goes_on(self) -> bool:
        if not self.stack.accepts("_END"):
            return True
        if self.index == self.levels[-1].first:
            return False
        following = self.tokens[self.index + 1]
        # A name could start a clause; a sign or a keyword that fits here can only carry the line on.
        return following.text not in (";", "}") and self.stack.terminal_for(following) == following.text

    def _situation(self) -> Situation:
        first = self.levels[-1].first
        statement = self.levels[0].first
        return Situation(self.source, self.tokens, self.index, first, statement, self.brackets, self.stack.expected())

    def _recover(self) -> None:
        """Drop the statement or clause at fault, and go on with the next."""
        situation = self._situation()
        intruder = situation.next_statement
        self.index = self._end_of_item() if intruder is None else intruder
        if len(self.mistakes) >= _MOST_MISTAKES:
            self.index = len(self.tokens) - 1
        leaves_block = starts_statement(self.tokens, self.index) or self.tokens[self.index].kind == "EOF"
        if leaves_block and (situation.block_is_unclosed or self.tokens[self.index].kind == "EOF"):
            del self.levels[1:]
        del self.brackets[len(self.levels) - 1 :]
        self.stack.restore(self.levels[-1].snapshot)
        self.levels[-1] = self.levels[-1]._replace(first=self.index)

    def _end_of_item(self) -> int:
        """The first place from the mistake on where a statement or clause can start."""
        round_depth = brace_depth = 0
        for index in range(self.levels[-1].first, len(self.tokens) - 1):
            token = self.tokens[index]
            if index > self.index and starts_statement(self.tokens, index):
                return index
            if index >= self.index and not brace_depth:
                if token.text == "}" and len(self.levels) > 1:
                    return index
                ends_line = token.kind == "NEWLINE" and not round_depth and not self._is_continued(index)
                if ends_line or token.text == ";":
                    return index
            round_depth = max(0, round_depth + (token.text in ("(", "[")) - (token.text in (")", "]")))
            brace_depth = max(0, brace_depth + (token.text == "{") - (token.text == "}"))
        return len(self.tokens) - 1

    def _is_continued(self, index: int) -> bool:
        before, after = self.tokens[index - 1].text, self.tokens[index + 1].text
        return after in _CONTINUATIONS or before in BINARY_OPERATORS or before in ("=", ":", ",")


def _significant(text: str) -> list[Token]:
    """The tokens without comments and empty lines."""
    tokens: list[Token] = []
    for token in tokenize(text):
        if token.kind != "COMMENT" and (token.kind != "NEWLINE" or (tokens and tokens[-1].kind != "NEWLINE")):
            tokens.append(token)
    return tokens
