"""The part of MATLAB that case files use: constants assigned to names, and conversions of units. Nothing is run."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import ModelError
from netdsl.tables.cells import number_of, numbers_of
from netdsl.tables.document import Document, Line
from netdsl.tables.readers.matlab_arithmetic import NotArithmetic, Workspace

_STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_COMMENT = re.compile(rf"({_STRING})|(\.\.\.).*|[%#].*")
_FRAME = re.compile(r"(?:[\s;,]|\.\.\.|function\b[^\n;]*|(?:end|endfunction|return)\b(?=[\s;]*(?:end\w*\s*)?\Z))*+")
_TARGET = re.compile(r"([A-Za-z]\w*(?:\.\w+)*)[ \t]*=[ \t]*(?:\.\.\.\s*)?", re.ASCII)
_VALUE = re.compile(
    rf"""(\[(?:[^\[\]'=]++|{_STRING})*+\]|\{{(?:[^{{}}'"]++|{_STRING})*+\}}|{_STRING}|[-+]?(?:[\d.]+(?:[eE][-+]?\d+)?|Inf|NaN|true|false))"""
    r"[ \t]*(?=[;\n]|\Z)"
)
_STATEMENT = re.compile(r"(?:\.\.\.[ \t]*\n|[^;\n])++")
_IF = re.compile(r"if[ \t(]+(\w+)[ \t)]*\n(.*?)^[ \t]*end\b", re.DOTALL | re.MULTILINE)
_BLOCK_WORD = r"\b(if|else|elseif|for|while|switch|try)\b"
_CALCULATED = re.compile(r"[*/^(]")


@dataclass(frozen=True)
class Constant:
    line: int
    text: str  # as written, without comments
    column_names: tuple[str, ...]  # from a `%column_names%` comment above it
    values: Floats | None = None  # where later statements have changed it

    def rows(self) -> list[Line]:
        """The rows of a matrix, or one row for a lone number."""
        rows, carried = [], ""
        for number, text in enumerate(self.text.strip("[]").replace(",", " ").split("\n"), self.line):
            if text.endswith("..."):
                carried += text[:-3] + " "
                continue
            rows += [Line(number, words) for row in (carried + text).split(";") if (words := row.split())]
            carried = ""
        if _CALCULATED.search(self.text):
            rows = [Line(number, [_worked_out(word) for word in words]) for number, words in rows]
        if self.values is None:
            return rows
        changed = zip(rows, self.values.tolist())
        return [
            Line(n, [old if new != new else repr(new) for old, new in zip(words, row)]) for (n, words), row in changed
        ]

    def strings(self) -> list[str]:
        return [" ".join(text[1:-1].replace(text[0] * 2, text[0]).split()) for text in re.findall(_STRING, self.text)]


def constants(document: Document) -> dict[str, Constant]:
    """By field name in lower case: `mpc.baseMVA` is `basemva`."""
    lines = document.text.split("\n")
    code = "\n".join(_without_comments(document, lines))
    found: dict[str, Constant] = {}
    workspace = Workspace(partial(_as_matrix, found))
    position, counted, line, previous = 0, 0, 1, 0
    while (position := _skip_frame(code, position)) < len(code):
        line, counted = line + code.count("\n", counted, position), position
        target = _TARGET.match(code, position)
        value = _VALUE.match(code, target.end()) if target else None
        if target and value and _field(target[1]) not in found:
            names = _column_names(lines[previous : line - 1])
            found[_field(target[1])] = Constant(line + target[0].count("\n"), value[1], names)
            if not np.isnan(number := number_of(value[1])):
                workspace.scalars[target[1]] = number
            position, previous = value.end(), line
            continue
        try:
            position = _carry_out(code, position, line, workspace, found)
        except NotArithmetic:
            raise _refusal(document, line, code[target.end() :] if target and not value else "") from None
    return found | {_field(name): replace(found[_field(name)], values=new) for name, new in workspace.changed.items()}


def _field(name: str) -> str:
    return name.split(".", 1)[-1].lower()


def _carry_out(code: str, position: int, line: int, workspace: Workspace, found: dict[str, Constant]) -> int:
    """Interpret one conversion of units, or pass over an `if` that is switched off. Returns where it ends."""
    if unused := _IF.match(code, position):
        if workspace.number(unused[1]) or re.search(_BLOCK_WORD, unused[2]):
            raise NotArithmetic
        return unused.end()
    statement = _STATEMENT.match(code, position)
    if statement is None:
        raise NotArithmetic
    if name := workspace.carry_out(statement[0]):
        if _field(name) in found and np.isnan(number_of(found[_field(name)].text)):
            raise NotArithmetic  # it would take the place of a matrix
        if "." in name or _field(name) in ("basemva", *found):
            found[_field(name)] = Constant(line, repr(workspace.scalars[name]), ())
    return statement.end()


def _as_matrix(found: dict[str, Constant], name: str) -> Floats:
    rows = found[_field(name)].rows() if _field(name) in found else []
    if len({len(row.words) for row in rows}) != 1:
        raise NotArithmetic
    values = numbers_of(np.array([word for row in rows for word in row.words], dtype=object))
    return values.reshape(len(rows), -1)


def _worked_out(word: str) -> str:
    """A cell such as `135/sqrt(3)` as its number. Anything else stays, to be refused where it is read."""
    try:
        return repr(Workspace(partial(_as_matrix, {})).number(word)) if _CALCULATED.search(word) else word
    except NotArithmetic:
        return word


def _skip_frame(code: str, position: int) -> int:
    frame = _FRAME.match(code, position)
    return frame.end() if frame else position


def _without_comments(document: Document, lines: list[str]) -> list[str]:
    code, depth = [], 0
    for text in lines:
        mark = text.strip()
        depth += mark == "%{"
        if depth:
            text = ""
        elif "%" in text or "#" in text or "..." in text:
            text = _COMMENT.sub(lambda found: found[1] or found[2] or "", text)
        depth -= depth > 0 and mark == "%}"
        code.append(text)
    if depth:
        raise document.truncated("a `%{` comment is not closed")
    return code


def _column_names(lines: list[str]) -> tuple[str, ...]:
    named = [text.partition("%column_names%")[2] for text in lines if "%column_names%" in text]
    return tuple(named[-1].lower().split()) if named else ()


def _refusal(document: Document, line: int, rest: str) -> ModelError:
    closing = {"[": "]", "{": "}"}.get(rest[:1])
    if closing and closing not in rest:
        return document.truncated(f"the `{rest[0]}` on line {line} is not closed")
    if closing and "=" in rest[: rest.index(closing)]:
        return document.error(line, f"this `{rest[0]}` is not closed", f"end the matrix with `{closing};`")
    message = "this MATLAB statement does more than convert units, so the file cannot be read as tables"
    return document.error(line, message, "netdsl runs no code: load the case in MATPOWER and write it with `savecase`")
