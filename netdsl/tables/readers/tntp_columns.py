"""The columns of a TNTP file, by the names in its header."""

import re

from netdsl.tables.document import Document, Line
from netdsl.tables.headers import SYNONYMS, column_name
from netdsl.tables.table import Table

LINK = ("from", "to", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
_SPELLINGS = {
    "from": SYNONYMS["from"],
    "to": SYNONYMS["to"],
    "capacity": ("cap",),
    "length": ("distance", "dist"),
    "free_flow_time": ("fftt", "fft", "ff_time", "ftime", "free_flow", "free_flow_travel_time", "time"),
    "b": ("alpha",),
    "power": ("beta",),
    "speed": ("speed_limit", "free_flow_speed"),
    "toll": (),
    "link_type": ("type",),
    "id": ("node", "node_id"),
    "x": ("x_coord", "lon", "long", "longitude"),
    "y": ("y_coord", "lat", "latitude"),
}
_NAMES = {word.replace("_", ""): name for name, words in _SPELLINGS.items() for word in (name, *words)}
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_ALWAYS = 5  # columns
_LONGEST_NAME = 4  # words


def names_in(header: str) -> list[str]:
    """Between tabs a name may be anything. Between blanks, the longest run of words that is a known name counts."""
    header = _UNIT.sub("", header).strip(" \t~;")
    cells = [column_name(cell) for cell in header.split("\t") if column_name(cell)]
    if len(cells) > 2 and not any(len(_known_names(cell.split("_"))) > 1 for cell in cells):
        return [_name_of(cell) for cell in cells]
    return _split([column_name(word) for word in header.split() if column_name(word)])


def _name_of(cell: str) -> str:
    """A known name may be followed by a unit, as in `capacity_vph`."""
    words = cell.split("_")
    first = _split(words)[0]
    return first if first in _SPELLINGS and (first in LINK[2:5] or _split(words) == [first]) else cell


def _known_names(words: list[str]) -> list[str]:
    return [name for name in _split(words) if name in _SPELLINGS]


def _split(words: list[str]) -> list[str]:
    names, start = [], 0
    while start < len(words):
        runs = ((end, "".join(words[start:end]).replace("_", "")) for end in range(start + _LONGEST_NAME, start, -1))
        start, name = next(((end, _NAMES[run]) for end, run in runs if run in _NAMES), (start + 1, words[start]))
        names.append(name)
    return names


def table_of(document: Document, lines: list[Line], needed: tuple[str, ...], usual: tuple[str, ...]) -> Table:
    """By the last line above the rows that names the `needed` columns, or else in the `usual` order."""
    texts = document.text.split("\n")
    above = range(lines[0].number - 1, 0, -1) if lines else ()
    headers = (Line(number, names_in(texts[number - 1])) for number in above if "<" not in texts[number - 1])
    header = next((line for line in headers if set(needed) <= set(line.words)), None)
    widths = [len(line.words) for line in lines]
    width = max(set(widths), key=lambda count: (widths.count(count), count), default=len(usual))
    rows = [Line(line.number, _with_empty_cells(texts[line.number - 1], line.words, width)) for line in lines]
    if header and len(header.words) > width:  # a column may be empty in most rows
        wider = [Line(n, _with_empty_cells(texts[n - 1], words, len(header.words))) for n, words in lines]
        if all(len(row.words) == len(header.words) for row in wider):
            rows, width = wider, len(header.words)
    names = _layout(document, header, usual, width)
    table = document.words(rows, names)
    return table if rows == lines else Table(table.columns, table.span, table.lines)


def _layout(document: Document, header: Line | None, usual: tuple[str, ...], width: int) -> list[str]:
    standard = list((usual + ("",) * width)[: max(width, min(len(usual), _ALWAYS))])
    if header is None:
        return standard
    names = header.words
    if len(names) == width and len(set(names)) == width:
        # Among the first columns, which all files have, a name that is not known keeps its place's meaning.
        return [
            place if place in usual[:_ALWAYS] and name not in usual and place not in names else name
            for name, place in zip(names, standard)
        ]
    known = [name for name in dict.fromkeys(names) if name in usual]
    if known != list(usual[: len(known)]) or names[: min(len(known), width)] != known[:width]:
        message = f"the header names {len(names)} columns in an order of its own, but the rows have {width} values"
        raise document.error(header.number, message, "give each column one name, with tabs between the names")
    return standard


def _with_empty_cells(text: str, words: list[str], width: int) -> list[str]:
    """Only tabs can show that a cell is empty."""
    if len(words) >= width:
        return words
    cells = [cell.strip() for cell in text.partition("~")[0].partition(";")[0].lstrip().split("\t")]
    cells = cells[:-1] if ";" in text and not cells[-1] else cells
    return cells if len(cells) == width and [cell for cell in cells if cell] == words else words
