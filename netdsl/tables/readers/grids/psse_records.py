"""The sections and records of a PSS/E raw file, versions 29 to 35."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from netdsl.tables.cells import number_of, shorten
from netdsl.tables.document import Document, Line

VERSIONS = range(29, 36)
_FIELD = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/'"]*))\s*(,?)""")
_MIDDLE = ("impedance correction", "multi-terminal dc", "multi-section line", "zone", "inter-area transfer", "owner")
_LINES_OF_A_RECORD = {"two-terminal dc": 3, "voltage source converter": 3}


@dataclass(frozen=True)
class Record:
    document: Document
    lines: list[Line]

    @property
    def line(self) -> int:
        return self.lines[0].number

    def text(self, field: int, row: int = 0) -> str:
        words = self.lines[row].words
        return words[field] if field < len(words) else ""

    def number(self, field: int, default: float | None = 0.0, row: int = 0) -> float:
        """A field that is empty or left out takes PSS/E's default; None where it has none."""
        text = self.text(field, row)
        value = number_of(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text)) if text or default is None else default
        if not math.isfinite(value):
            message = f"field {field + 1} must be a number, not `{shorten(text)}`"
            raise self.document.error(self.lines[row].number, message, "check the line, and the version on line 1")
        return value

    def code(self, field: int, choices: range, default: int) -> int:
        """A status or a type. Any other value shows that the fields have slipped."""
        value = self.number(field, default)
        if value not in choices:
            message = f"field {field + 1} must be a code from {choices[0]} to {choices[-1]}, not {value:g}"
            raise self.document.error(
                self.line, message, "a value is missing or split, or the version on line 1 is wrong"
            )
        return int(value)


@dataclass(frozen=True)
class Case:
    version: int
    base: float
    sections: dict[str, list[Record]]


def parse(document: Document) -> Case:
    texts = [(n, text) for n, text in enumerate(document.text.split("\n"), 1) if text.strip()[:2] not in ("", "@!")]
    if not texts:
        raise document.truncated("it is empty")
    (start, title), *texts = texts
    for _ in range(2):  # two lines of titles, which may be empty
        if texts and (texts[0][0] <= start + 2 or not re.match(r"""\s*\d+\s*[,\s]\s*['",]|\s*0\s*/""", texts[0][1])):
            del texts[0]
    header = Record(document, [Line(start, _fields(title))])
    if header.number(0):
        raise document.error(start, "this file only changes another case", "save the whole case as a raw file")
    version, base = _version(header, title, texts), header.number(1, 100.0)
    if version not in VERSIONS or not base > 0:
        hint = f"netdsl reads versions {VERSIONS[0]} to {VERSIONS[-1]}, whose first line is `0, MVA base, version`"
        raise document.error(start, f"PSS/E version {version} with a base of {base:g} MVA cannot be read", hint)
    names = _sections(version)
    if version >= 34 and texts and re.match(r"\s*([A-Za-z]|0\s*(/|$))", texts[0][1]):
        names.insert(0, "system-wide")
    return Case(version, base, _records(document, names, iter(texts)))


def _version(header: Record, title: str, texts: list[tuple[int, str]]) -> int:
    """Before version 31 it stands in a comment, if anywhere. A bus then has 11 fields, and later 9 or 13."""
    if header.text(2):
        return int(header.number(2))
    if remark := re.search(r"(?:PSS.{0,5}E|RAWD?)[- ]?(\d\d)\b", title, re.IGNORECASE):
        return int(remark[1])
    return 30 if texts and len(_fields(texts[0][1])) in (10, 11) else 33


def _sections(version: int) -> list[str]:
    start = ["bus", "load", *["fixed shunt"][: version > 30], "generator", "branch"]
    start += [*["system switching device"][: version > 33], "transformer", "area"]
    start += ["two-terminal dc", "voltage source converter"]
    if version <= 30:
        return [*start, "switched shunt", *_MIDDLE, "facts"]
    return [*start, *_MIDDLE, "facts", "switched shunt", "gne", "induction machine", "substation"]


def _records(document: Document, names: list[str], texts: Iterator[tuple[int, str]]) -> dict[str, list[Record]]:
    sections: dict[str, list[Record]] = {name: [] for name in names}
    for name in names:
        for number, text in texts:
            words = _fields(text)
            if text.strip().upper().rstrip(",") == "Q":
                return sections
            if words == ["0"] or [word.upper() for word in words[:2]] == ["0", "END"]:
                _check_section(document, number, text, name)
                break
            if words:
                sections[name].append(_record(document, name, Line(number, words), texts))
        else:
            if sections[name] or names.index(name) <= names.index("two-terminal dc"):
                raise document.truncated(f"its {name} data has no end")
    return sections


def _record(document: Document, section: str, first: Line, texts: Iterator[tuple[int, str]]) -> Record:
    record = Record(document, [first])
    count = (5 if record.number(2) else 4) if section == "transformer" else _LINES_OF_A_RECORD.get(section, 1)
    record.lines.extend(Line(number, _fields(text)) for _, (number, text) in zip(range(count - 1), texts))
    if len(record.lines) < count:
        raise document.truncated(f"the record on line {first.number} needs {count} lines")
    return record


def _check_section(document: Document, line: int, text: str, name: str) -> None:
    """The sections differ between versions, and their closing comments show a wrong one."""
    said = re.search(r"END OF (LOAD|FIXED (?:BUS )?SHUNT|GENERATOR|BRANCH|TRANSFORMER) DATA", text.upper())
    if said and said[1].split()[0].lower() not in name:
        message = f"the {said[1].lower()} data ends here, where this version has the end of the {name} data"
        raise document.error(line, message, "correct the version on line 1, or restore the section's closing `0`")


def _fields(text: str) -> list[str]:
    """Commas or blanks part them, and `/` starts a comment."""
    words, position = [], 0
    while (found := _FIELD.match(text, position)) and found.end() > position:
        words.append((found[1] or found[2] or found[3] or "").strip())
        position = found.end()
    while words and not words[-1]:
        words.pop()
    return words
