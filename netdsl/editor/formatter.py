"""The formatter: it sets spaces and indentation and aligns tables. Line breaks and comments are the author's."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len

from netdsl.editor.table_layout import INDENT, format_table
from netdsl.syntax.parser import read_terminals
from netdsl.syntax.tokens import BINARY_OPERATORS, CLOSERS, Token, tokenize

_VALUE_ENDS = {"NAME", "WORD", "NUMBER", "STRING", ")", "]", "true", "false", "inf"}
_FARTHEST_VALUE = 24  # the last column with which later lines of a value line up
_BEFORE_THE_VALUE = {"minimize", "maximize", "=", ":", "clause"}


def format_model(text: str, file: str) -> str:
    """The model in its standard layout. Syntax mistakes raise a ModelError."""
    terminals = read_terminals(text, file)
    layout = _Layout()
    for token in tokenize(text):
        layout.add(token, terminals.get(token.start))
    lines = [line for _, run in groupby(layout.lines, _Line.alignment) for line in _aligned(list(run))]
    return "".join(f"{line}\n" for line in lines).strip("\n") + "\n" if any(lines) else ""


@dataclass
class _Line:
    code: str = ""
    comment: str = ""

    def alignment(self) -> tuple[bool, bool]:
        return bool(self.code.strip()), bool(self.comment)


def _aligned(run: list[_Line]) -> list[str]:
    """Neighbouring lines share the column of their comments, and empty ones become one."""
    has_code, has_comment = run[0].alignment()
    if not has_comment:
        return [line.code for line in run] if has_code else [""]
    column = max(_width(line.code) for line in run) + 2 if has_code else 0
    return [line.code + " " * (column - _width(line.code)) + line.comment for line in run]


def _width(code: str) -> int:
    return cell_len(code[code.rfind("\n") + 1 :])


@dataclass
class _Bracket:
    sign: str
    outer: int  # the indentation of the line that opens it
    inner: int
    after: str  # the role before it


class _Written(NamedTuple):
    role: str  # the terminal; or "clause" for the word of one, "sign" if unary, "network_name" after `on`
    line: int


class _Layout:
    def __init__(self) -> None:
        self.lines = [_Line()]
        self.brackets: list[_Bracket] = []
        self.item: list[_Written] = []  # the statement or clause so far
        self.indent = 0
        self.value_column: int | None = None

    def add(self, token: Token, terminal: str | None) -> None:
        line = self.lines[-1]
        if token.kind == "COMMENT":
            line.code, line.comment = line.code or " " * self._indentation(""), token.text.rstrip()
        elif token.kind == "NEWLINE":
            self.lines.append(_Line())
        elif terminal and token.kind != "EOF":
            self._write(token, self._role(terminal), line)
        if terminal in ("_END", "{") or self._ends_annotation():
            self.item, self.value_column = [], None

    def _ends_annotation(self) -> bool:
        return bool(self.item) and self.item[0].role == "@" and self.item[-1].role == ")" and not self.brackets

    def _role(self, terminal: str) -> str:
        previous = self.item[-1].role if self.item else ""
        if terminal == "NAME" and previous in ("", "on"):
            return "network_name" if previous else "clause"
        if terminal in ("+", "-") and previous not in _VALUE_ENDS:
            return "sign"
        return ";" if terminal == "_END" else terminal

    def _write(self, token: Token, role: str, line: _Line) -> None:
        if not line.code:
            self.indent = self._indentation(role)
            line.code = " " * self.indent
        elif self._is_spaced(role, line):
            line.code += " "
        if self.item and self.item[-1].line == len(self.lines):
            self._note_alignment(self.item[-1].role, line)
        line.code += format_table(token, self.indent) if role == "TABLE" else token.text
        if role in CLOSERS:
            outer = 0 if role == "{" else self.indent
            self.brackets.append(_Bracket(role, outer, outer + INDENT, self.item[-1].role if self.item else ""))
        elif role in CLOSERS.values():
            self.brackets.pop()
        self.item.append(_Written(role, len(self.lines)))

    def _note_alignment(self, previous: str, line: _Line) -> None:
        """Later lines line up with what follows an opening bracket, or with the statement's value."""
        if previous in ("(", "["):
            self.brackets[-1].inner = _width(line.code)
        elif previous in _BEFORE_THE_VALUE and self.value_column is None and not self._in_brackets():
            self.value_column = _width(line.code)

    def _in_brackets(self) -> bool:
        return bool(self.brackets) and self.brackets[-1].sign != "{"

    def _indentation(self, role: str) -> int:
        if role in CLOSERS.values():
            return self.brackets[-1].outer
        margin = self.brackets[-1].inner if self.brackets else 0
        if self._in_brackets():
            return margin + INDENT * (role in BINARY_OPERATORS and self.brackets[-1].after == "with")
        if not self.item or role == "{":
            return margin
        if self.value_column is None or self.value_column > _FARTHEST_VALUE or role in ("with", "where"):
            return margin + INDENT
        overhang = len(role) + 1 if role in BINARY_OPERATORS else 0
        return max(margin + INDENT, self.value_column - overhang)

    def _is_spaced(self, role: str, line: _Line) -> bool:
        previous = self.item[-1].role if self.item else line.code[-1]
        if previous in ("(", "[", "@", ".", "^", "sign") or (previous, role) == ("{", "}"):
            return False
        if role == "(":
            return previous not in ("NAME", "]", "load", "rows", "nodes", "edges") or self.item[0].role == "instance"
        if role == ".":
            return previous == "NUMBER"
        return role not in (")", "]", "[", ",", ";", ":", "^")
