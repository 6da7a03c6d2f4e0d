"""Aligning the columns of a `table { ... }`."""

from dataclasses import dataclass, field

from rich.cells import cell_len

from netdsl.syntax.tokens import TABLE_PIECE, Token, table_body_start

INDENT = 2


@dataclass
class _Row:
    cells: list[str] = field(default_factory=lambda: [""])
    comment: str = ""


def format_table(token: Token, indent: int) -> str:
    start = table_body_start(token)
    rows = _rows(token.text, start)
    if "#" in token.text[:start] or not _is_comma_separated(rows):
        return token.text
    opening = "table {"
    if rows[0].cells == [""] and len(rows) > 1:
        opening += f"  {rows.pop(0).comment}".rstrip()
    lines = _lines(rows)
    kept = [line for line, previous in zip(lines, ["", *lines]) if line or previous]
    body = "".join(f"\n{' ' * (indent + INDENT)}{line}" if line else "\n" for line in kept).rstrip("\n")
    return f"{opening}{body}\n{' ' * indent}}}"


def _rows(text: str, start: int) -> list[_Row]:
    rows = [_Row()]
    for piece in TABLE_PIECE.findall(text, start, len(text) - 1):
        if piece == "\n":
            rows.append(_Row())
        elif piece == ",":
            rows[-1].cells.append("")
        elif piece[0] == "#":
            rows[-1].comment = piece.rstrip()
        else:
            rows[-1].cells[-1] += piece
    return [_Row([cell.strip() for cell in row.cells], row.comment) for row in rows]


def _is_comma_separated(rows: list[_Row]) -> bool:
    """With semicolons or tabs between the cells, a comma may be a decimal mark: such a table is left alone."""
    header = next((row.cells for row in rows if row.cells != [""]), [""])
    return len(header) > 1 or not any(mark in header[0] for mark in ";\t")


def _lines(rows: list[_Row]) -> list[str]:
    widths: dict[int, int] = {}
    for row in rows:
        for column, cell in enumerate(row.cells[:-1]):
            widths[column] = max(widths.get(column, 0), cell_len(cell))
    texts = [_joined(row.cells, widths) for row in rows]
    margin = max((cell_len(text) + 2 for text, row in zip(texts, rows) if row.comment), default=0)
    pads = [" " * (margin - cell_len(text)) if text and row.comment else "" for text, row in zip(texts, rows)]
    return [text + pad + row.comment for text, pad, row in zip(texts, pads, rows)]


def _joined(cells: list[str], widths: dict[int, int]) -> str:
    padded = (f"{cell}, {' ' * (widths[column] - cell_len(cell))}" for column, cell in enumerate(cells[:-1]))
    return ("".join(padded) + cells[-1]).rstrip()
