"""The part of MATLAB that case files use: constants assigned to names. Nothing is ever run."""

import re
from dataclasses import dataclass

from netdsl.diagnostics import ModelError
from netdsl.tables.document import Document, Line

_STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_COMMENT = re.compile(rf"({_STRING})|(\.\.\.).*|[%#].*")
_FRAME = re.compile(r"(?:[\s;,]|\.\.\.|function\b[^\n;]*|(?:end|endfunction|return)\b(?=[\s;]*(?:end\w*\s*)?\Z))*+")
_TARGET = re.compile(r"([A-Za-z]\w*(?:\.\w+)*)[ \t]*=[ \t]*(?:\.\.\.\s*)?", re.ASCII)
_VALUE = re.compile(
    rf"""(\[(?:[^\[\]'=]++|{_STRING})*+\]|\{{(?:[^{{}}'"]++|{_STRING})*+\}}|{_STRING}|[-+]?(?:[\d.]+(?:[eE][-+]?\d+)?|Inf|NaN|true|false))"""
    r"[ \t]*(?=[;\n]|\Z)"
)


@dataclass(frozen=True)
class Constant:
    line: int
    text: str  # as written, without comments
    column_names: tuple[str, ...]  # from a `%column_names%` comment above it

    def rows(self) -> list[Line]:
        """The rows of a matrix, or one row for a lone number."""
        rows, carried = [], ""
        for number, text in enumerate(self.text.strip("[]").replace(",", " ").split("\n"), self.line):
            if text.endswith("..."):
                carried += text[:-3] + " "
                continue
            rows += [Line(number, words) for row in (carried + text).split(";") if (words := row.split())]
            carried = ""
        return rows

    def strings(self) -> list[str]:
        return [" ".join(text[1:-1].replace(text[0] * 2, text[0]).split()) for text in re.findall(_STRING, self.text)]


def constants(document: Document) -> dict[str, Constant]:
    """By field name in lower case: `mpc.baseMVA` is `basemva`."""
    lines = document.text.split("\n")
    code = "\n".join(_without_comments(document, lines))
    found: dict[str, Constant] = {}
    position, counted, line, previous = 0, 0, 1, 0
    while (position := _skip_frame(code, position)) < len(code):
        line, counted = line + code.count("\n", counted, position), position
        target = _TARGET.match(code, position)
        value = _VALUE.match(code, target.end()) if target else None
        if target is None or value is None:
            raise _refusal(document, line, code[target.end() :] if target else "")
        name = target[1].split(".", 1)[-1].lower()
        if name in found:
            raise _refusal(document, line, "")
        found[name] = Constant(line + target[0].count("\n"), value[1], _column_names(lines[previous : line - 1]))
        position, previous = value.end(), line
    return found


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
    message = "this MATLAB statement computes or changes data, so the file cannot be read as tables"
    return document.error(line, message, "netdsl runs no code: load the case in MATPOWER and write it with `savecase`")
