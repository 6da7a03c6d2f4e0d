"""CSV, with commas, semicolons, tabs, bars or blanks between the cells."""

import csv
import re
from collections import Counter

import numpy as np

from netdsl.diagnostics import Span, error
from netdsl.tables.document import Document
from netdsl.tables.instance import Instance
from netdsl.tables.layout import saved_table
from netdsl.tables.rows import Rows

_SEPARATORS = "\t;,|"  # in the order that settles a tie: commas are the likeliest to stand inside cells
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[ ;,]*(?=\n)', re.IGNORECASE)


def read(document: Document) -> Instance:
    return Instance({"": saved_table(rows_of(document))})


def rows_of(document: Document) -> Rows:
    text = document.text
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = guess_separator(document.head)
    return split_rows(text, separator, document.span())


def guess_separator(head: str) -> str:
    """The separator that splits the most lines, and the most evenly."""
    lines = [line.strip(" ") for line in re.sub(r'"[^"]*"', "_", head).split("\n") if line.strip()][:60]

    def score(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line.strip())
        return counts.total() + max(counts.values(), default=0)

    best = max(_SEPARATORS, key=score)
    return best if score(best) else " " if _has_blank_columns(lines) else ","


def _has_blank_columns(lines: list[str]) -> bool:
    widths = {len(line.split()) for line in lines}
    return len(widths) == 1 and widths != {1} and all(re.search(r" -?[\d.]+$", line) for line in lines[1:] or [""])


def split_rows(text: str, separator: str, span: Span, first_line: int = 1) -> Rows:
    if separator == " ":
        return _split_quoted(re.sub(r" +$", "", text, flags=re.MULTILINE), separator, span, first_line)
    if '"' in text:
        return _split_quoted(_without_blanks_around_quotes(text, separator), separator, span, first_line)
    widths = [line.count(separator) + 1 for line in text.split("\n")]
    cells = text.replace("\n", separator).split(separator)
    return Rows.of(cells, widths, np.arange(len(widths)) + first_line, span, separator)


def _split_quoted(text: str, separator: str, span: Span, first_line: int) -> Rows:
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    lines = (line + "\n" for line in text.split("\n"))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    cells: list[str] = []
    widths, ends = [], [0]
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            ends.append(reader.line_num)
    except csv.Error:
        place = Span(span.file, first_line + ends[-1], source=span.source)
        hint = 'close the quote at the end of the cell, and double each quote inside it: "a ""b"" c"'
        raise error("data", "a quoted cell in this row is not closed where it should be", place, hint) from None
    return Rows.of(cells, widths, np.array(ends[:-1], dtype=np.int64) + first_line, span, separator)


def _without_blanks_around_quotes(text: str, separator: str) -> str:
    blank = " " if separator == "\t" else "[ \t]"
    if not re.search(f'"{blank}|\t"', text):
        return text
    cell = rf'(?:^|(?<={re.escape(separator)})){blank}*+("(?:[^"]++|"")*+"){blank}*+'
    return re.sub(cell, r"\1", text, flags=re.MULTILINE)
