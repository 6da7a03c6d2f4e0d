"""The summary that `netdsl solve` prints."""

import sys
from collections.abc import Iterable, Iterator, Mapping

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from netdsl.diagnostics.notes import routine_among, warnings_among
from netdsl.diagnostics.render import printable
from netdsl.methods.answer import Answer
from netdsl.views.breakdown import objective_parts
from netdsl.views.changes import question_listings, shadow_price_listings
from netdsl.views.listing import Listing
from netdsl.views.listings import listings
from netdsl.views.state import network_states
from netdsl.views.wording import figures, more, number, shown, status_sentence

_ROWS = 15
_LONGEST_CELL = 400
_PIPED_WIDTH = 160
_COLOURS = {"optimal": "green", "feasible": "yellow", "bound": "cyan"}


Sections = Mapping[str, list[str]]  # sentences under their titles


def print_summary(answer: Answer) -> None:
    _print(_parts(answer))


def print_listings(tables: list[Listing], before: Sections | None = None, after: Sections | None = None) -> None:
    parts = [part for title, sentences in (before or {}).items() for part in _sentences(title, sentences, "")]
    parts += [part for listing in tables for part in _listing(listing)]
    _print(parts + [part for title, sentences in (after or {}).items() for part in _sentences(title, sentences, "")])


def _print(parts: Iterable[RenderableType]) -> None:
    console = Console(markup=False, highlight=False, emoji=False, force_jupyter=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    text = "".join(f"{line.rstrip(' ')}\n" for line in captured.get().strip("\n").split("\n"))
    sys.stdout.write(text.encode(console.encoding, "backslashreplace").decode(console.encoding))


def _parts(answer: Answer) -> Iterator[RenderableType]:
    yield Text.assemble((answer.status, f"bold {_COLOURS.get(answer.status, 'red')}"), f": {status_sentence(answer)}")
    yield _indented(_figures(answer))
    yield from _sentences("Warnings", warnings_among(answer.notes), "bold yellow")
    tables = [*question_listings(answer, _ROWS), *listings(answer, network_states(answer), _ROWS)]
    tables += shadow_price_listings(answer, _ROWS)
    for listing in tables:
        yield from _listing(listing)
    yield from _sentences("Notes", routine_among(answer.notes), "yellow")
    yield from _sentences("Plan", answer.plan, "dim")
    if any(listing.omitted for listing in tables):
        yield Text("\nLong lists are cut; --json and --out give them in full.", "dim")


def _figures(answer: Answer) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(overflow="fold")
    table.add_column(justify="right", overflow="fold")
    parts = objective_parts(answer)
    for name, text in figures(answer).items():
        table.add_row(name, Text(text, "bold" if name == "objective" else ""))
        if name == "objective" and (len(parts) > 1 or parts.keys() & answer.model.lets.keys()):
            for part, value in parts.items():
                table.add_row(_text(f"  {part}"), number(value, 9))
    return table


def _listing(listing: Listing) -> Iterator[RenderableType]:
    yield _heading(listing.title)
    if listing.rows:
        table = Table(box=None, pad_edge=False, header_style="dim")
        for column, numeric in zip(listing.columns, listing.numeric):
            table.add_column(_text(column), justify="right" if numeric else "left", overflow="fold")
        for row in listing.rows:
            table.add_row(*(_text(_shortened(shown(cell))) for cell in row))
        yield _indented(table)
    if listing.omitted:
        yield Text(f"  ... {more(listing.omitted, listing.unit)}", "dim")


def _sentences(title: str, sentences: list[str], style: str) -> Iterator[RenderableType]:
    if sentences:
        table = Table.grid("", "", padding=(0, 1))
        table.columns[1].overflow = "fold"
        for sentence in sentences:
            table.add_row("-", _text(sentence, style))
        yield _heading(title)
        yield _indented(table)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL // 2]} ... {text[-_LONGEST_CELL // 2 :]}"


def _heading(title: str) -> Text:
    return Text.assemble("\n", _text(title, "bold"))


def _indented(table: Table) -> Padding:
    return Padding(table, (0, 0, 0, 2), expand=False)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)
