"""Explaining a token that cannot stand where it does."""

import difflib
from dataclasses import dataclass
from itertools import accumulate, takewhile

from netdsl.diagnostics import Diagnostic
from netdsl.syntax.hints import describe_bad_token, hint_for, source_hint
from netdsl.syntax.tokens import CLOSERS, RESERVED, Source, Token

STATEMENT_WORDS = (
    *("param", "data", "optional", "network", "commodities", "instance", "use", "design", "var", "let"),
    *("constraint", "flow", "follower", "kirchhoff", "extend", "minimize", "maximize"),
)
_AFTER_A_VALUE = {"+", "-", "*", "/", "^", "==", "!=", "<", "<=", ">", ">=", "??", "and", "or", "if", ".", "[", "("}
_SOURCES = '`table { ... }`, `load("file")`, `rows(...)` or a range'
_DESCRIPTIONS = {
    "NAME": "a name",
    "WORD": "a name",
    "NUMBER": "a number",
    "STRING": "text in quotes",
    "_END": "the end of the line",
}


def starts_statement(tokens: list[Token], index: int) -> bool:
    """Whether a line starts here that can hardly be the rest of an expression."""
    if tokens[index].kind == "EOF" or (index and tokens[index - 1].kind != "NEWLINE"):
        return False
    word, following = tokens[index].text, tokens[index + 1]
    is_value = following.kind in ("WORD", "STRING", "NUMBER") and following.text not in RESERVED
    return word == "@" or (word in STATEMENT_WORDS and is_value)


@dataclass(frozen=True)
class Situation:
    source: Source
    tokens: list[Token]
    index: int  # of the token at fault
    first: int  # of the statement or clause that holds it
    statement: int  # of the statement that holds it
    brackets: list[Token]  # those that are open
    expected: set[str]

    @property
    def token(self) -> Token:
        return self.tokens[self.index]

    @property
    def before(self) -> list[Token]:
        """The statement or clause up to the fault."""
        return [token for token in self.tokens[self.first : self.index] if token.kind != "NEWLINE"]

    @property
    def block_is_unclosed(self) -> bool:
        if self.first == self.statement:
            return False
        braces = (token.text for token in self.tokens[self.statement :] if token.text in ("{", "}"))
        return next(braces, None) == "{" and next(braces, None) != "}"

    @property
    def next_statement(self) -> int | None:
        """Where the line at fault starts, if it is a new statement and the one before it is unfinished."""
        start = self.index
        while start > self.first and self.tokens[start - 1].kind != "NEWLINE":
            start -= 1
        if not starts_statement(self.tokens, start):
            return None
        if start == self.first:
            return start if self.block_is_unclosed else None
        after_annotation = self.tokens[self.first].text == "@" and self.tokens[start - 2].text == ")"
        return None if after_annotation and not self._unclosed_before(start) else start

    def _unclosed_before(self, index: int) -> bool:
        texts = [token.text for token in self.tokens[self.first : index]]
        return texts.count("(") > texts.count(")")

    def at(self, token: Token, message: str, hint: str | None = None) -> Diagnostic:
        end = token.start + len(token.text.split("\n", 1)[0])
        return Diagnostic("syntax", message, self.source.span(token.start, end), hint)


def explain(situation: Situation) -> Diagnostic:
    token = situation.token
    if source := _stray_source(situation):
        message = f"expected {_SOURCES}, found {_shown(source)}"
        return situation.at(source, message, source_hint(source) or _near_keyword(source, {"TABLE", "load", "rows"}))
    if token.kind == "EOF" or situation.next_statement is not None:
        return _unfinished(situation, situation.next_statement or situation.index)
    if token.kind == "BAD":
        return situation.at(token, *describe_bad_token(token))
    if token.text in (")", "]", "}") and (mismatch := _mismatch(situation)):
        return mismatch
    if token.text in RESERVED and "NAME" in situation.expected and "NUMBER" not in situation.expected:
        return situation.at(token, f"`{token.text}` is a reserved word and cannot be a name", "choose another name")
    if situation.first != situation.statement and starts_statement(situation.tokens, situation.first):
        word = situation.tokens[situation.first]
        return situation.at(word, f"`{word.text}` cannot stand inside a block", "close the block with `}` before it")
    hint = hint_for(situation.before, token, situation.expected) or _near_keyword(token, situation.expected)
    if not hint and "minimize" in situation.expected:
        hint = f"a statement starts with one of {', '.join(STATEMENT_WORDS)}"
    return situation.at(token, f"expected {_listed(situation)}, found {_shown(token)}", hint or _open_hint(situation))


def _stray_source(situation: Situation) -> Token | None:
    """What stands for a table's source, if it was only taken for the start of a range."""
    written = [*situation.before, situation.token]
    if written[0].text not in ("data", "optional", "commodities", "nodes", "edges"):
        return None
    rest = takewhile(lambda token: token.kind != "NEWLINE", situation.tokens[situation.index :])
    depths = accumulate((token.text == "(") - (token.text == ")") for token in written)
    for sign, depth, source in zip(written, depths, written[1:]):
        if sign.text == "where" or (sign.text == "=" and not depth):
            is_meant = source.text in ("load", "rows") or any(token.text == ".." for token in (*written, *rest))
            is_stray = source.kind in ("WORD", "STRING", "NUMBER", "SIGN") and source is not _intruder(situation)
            return source if sign.text == "=" and is_stray and not is_meant else None
    return None


def _intruder(situation: Situation) -> Token | None:
    return None if situation.next_statement is None else situation.tokens[situation.next_statement]


def _unfinished(situation: Situation, end: int) -> Diagnostic:
    limit = situation.tokens[end].start
    if brackets := [bracket for bracket in situation.brackets if bracket.start < limit]:
        bracket = brackets[-1]
        if bracket.text != "{" or situation.block_is_unclosed:
            return situation.at(bracket, f"this `{bracket.text}` is never closed", _closing_hint(situation, bracket))
    written = [token for token in situation.tokens[max(0, end - 2) : end] if token.kind != "NEWLINE"]
    if not written:
        return situation.at(situation.token, f"expected {_listed(situation)}, found nothing")
    last = written[-1]
    if end != situation.index:
        return situation.at(last, f"the statement is unfinished after {_shown(last)}", "complete it on this line")
    hint = hint_for(situation.before, situation.token, situation.expected)
    return situation.at(last, f"expected {_listed(situation)} after {_shown(last)}", hint)


def _closing_hint(situation: Situation, bracket: Token) -> str:
    tables = [token for token in situation.tokens[situation.statement : situation.index] if token.kind == "TABLE"]
    if bracket.text == "{" and tables:
        return "add the missing `}`: the block and each `table {` in it need one"
    return f"add the missing `{CLOSERS[bracket.text]}`"


def _mismatch(situation: Situation) -> Diagnostic | None:
    token = situation.token
    if not any(CLOSERS[bracket.text] == token.text for bracket in situation.brackets) and not _inner(situation):
        hint = "remove it; a table cell that holds `}` needs quotes" if token.text == "}" else "remove it, or open it"
        return situation.at(token, f"this `{token.text}` closes nothing", hint)
    bracket = situation.brackets[-1]
    if CLOSERS[bracket.text] == token.text:
        return None
    return situation.at(token, f"expected `{CLOSERS[bracket.text]}`, found `{token.text}`", _open_hint(situation))


def _inner(situation: Situation) -> Token | None:
    return situation.brackets[-1] if situation.brackets and situation.brackets[-1].text != "{" else None


def _open_hint(situation: Situation) -> str | None:
    if not (bracket := _inner(situation)):
        return None
    span = situation.source.span(bracket.start, bracket.end)
    return f"the `{bracket.text}` at line {span.line}, column {span.column} is still open"


def _near_keyword(token: Token, expected: set[str]) -> str | None:
    keywords = sorted(word for word in expected if word.isalpha() and word.islower())
    keywords += ["table"] if "TABLE" in expected else []
    near = difflib.get_close_matches(token.text.lower()[:50], keywords, n=1) if token.kind == "WORD" else []
    return f"did you mean `{near[0]}`?" if near and near[0] != token.text else None


def _listed(situation: Situation) -> str:
    expected = situation.expected - {"$END"}
    if "minimize" in expected:
        return "a statement"
    if "TABLE" in expected:
        return _SOURCES
    if {"NUMBER", "("} <= expected:
        return "an expression"
    if {"NAME", "}"} <= expected:
        return "a clause or `}`"
    phrases = []
    if "*" in expected:
        phrases, expected = ["an operator"], expected - _AFTER_A_VALUE
    if "_END" in expected:
        expected -= {"}", "_END"} if "edges" in expected else {"}"}
    phrases += dict.fromkeys(_DESCRIPTIONS.get(word, f"`{word}`") for word in sorted(expected, key=_listing_order))
    return " or ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]])) or "nothing more"


def _listing_order(terminal: str) -> tuple[bool, str]:
    return terminal == "_END", terminal


def _shown(token: Token) -> str:
    if token.kind == "TABLE":
        return "a table"
    return f"`{token.text[:40]}{'...' if len(token.text) > 40 else ''}`"
