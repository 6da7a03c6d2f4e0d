"""Numbers and statuses as people read them."""

import math
import re
from pathlib import PurePath
from typing import TypeAlias

from netdsl.methods.answer import Answer


class Share(float):
    """A fraction that is shown as a percentage."""


Cell: TypeAlias = str | float | None

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_STATUSES = {
    "optimal": "no better solution exists",
    "feasible": "a valid solution, not proved to be the best",
    "infeasible": "no solution meets all requirements",
    "unbounded": "the objective can be improved without end",
    "bound": "a bound on the objective, without a solution",
    "unknown": "no solution was found, and none is ruled out",
}
_STOPS = {"finished": "", "time_limit": "; stopped at the time limit", "interrupted": "; interrupted"}


def number(value: float, digits: int = 6) -> str:
    """At least `digits` significant digits, with an exponent only for extreme sizes."""
    if not math.isfinite(value) or (value and not 1e-4 <= abs(value) < 1e15):
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value + 0.0:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def shown(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{100 * cell:.1f}%" if isinstance(cell, Share) else number(cell)


def gap_text(gap: float) -> str:
    return "<0.0001%" if 0 < gap < 1e-6 else f"{number(100 * gap, 3)}%"


def status_sentence(answer: Answer) -> str:
    checked = "; independently checked" if answer.verified else ""
    is_near = answer.status == "optimal" and (answer.gap or 0) > 1.01e-6
    meaning = "proved to be within the requested gap" if is_near else _STATUSES[answer.status]
    return meaning + _STOPS[answer.stopped] + checked


def alternative_sentence(answer: Answer, rank: int) -> str:
    meaning = "the best of the designs that remain" if answer.status == "optimal" else "not proved to be the next best"
    return f"Alternative {rank}: {meaning}; independently checked"


def figures(answer: Answer) -> dict[str, str]:
    """The headline numbers that the answer has."""
    found = {
        "objective": None if answer.objective is None else number(answer.objective, 9),
        "bound": None if answer.bound is None else number(answer.bound, 9),
        "gap": None if answer.gap is None else gap_text(answer.gap),
        "time": f"{total_seconds(answer):.2f} s",
    }
    return {name: text for name, text in found.items() if text is not None}


def total_seconds(answer: Answer) -> float:
    return answer.seconds.get("total", sum(answer.seconds.values()))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun[:-1] + 'ies' if noun.endswith('y') else noun + 's'}"


def more(count: int, noun: str) -> str:
    return f"and {counted(count, f'more {noun}')}"


def model_name(answer: Answer) -> str:
    """The user's own file, or else the library model and the data that it was given."""
    model = answer.model
    files = [PurePath(span.file).name for span in (model.objective.span, *(s.span for s in model.statements[::-1]))]
    if own := [file for file in files if not file.startswith("std.")]:
        return "model" if own[0].startswith("<") else own[0].removesuffix(".nd")
    sources = [PurePath(re.sub(r"\[\w+, \w+\]$", "", network.edges.span.file)) for network in model.networks.values()]
    names = [source.parent.name if source.stem == "edges" else source.name for source in sources]
    return f"{files[0]} on {names[0]}" if names and names[0] else files[0]


def plain(text: str, most: int | None = None) -> str:
    """Text that XML can hold, cut to `most` characters."""
    text = _NOT_XML.sub("\ufffd", text)
    return text if most is None or len(text) <= most else text[: most - 1] + "…"
