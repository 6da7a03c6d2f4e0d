"""Each finding as a sentence and as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from netdsl.arrays import Bools
from netdsl.diagnostics import Span
from netdsl.methods.conflicts.cuts import Cut
from netdsl.methods.conflicts.parts import Part
from netdsl.methods.conflicts.rays import Runaway
from netdsl.methods.conflicts.shrink import Conflict

if TYPE_CHECKING:
    from netdsl.methods.conflicts.defection import Defection

_NAMED = 6  # entries in a sentence; the JSON has all
_SOURCE_LENGTH = 120
_SUBJECTS = {
    "constraint": "constraint `{name}`",
    "follower": "the shortest paths of `{name}`",
    "equilibrium": "the equilibrium of `{name}`",
    "kirchhoff": "Kirchhoff's laws in `{name}`",
    "bounds": "the range of `{name}`",
    "demand": "the demand in `{name}`",
}


def conflict_sentences(conflict: Conflict) -> list[str]:
    sentences = [f"in conflict: {_part_sentence(part, kept)}" for part, kept in _by_line(conflict)]
    if conflict.given:
        given = ", ".join(f"{_subject(part)} ({_place(part.span)})" for part in conflict.given)
        sentences.append(f"{'taken as given' if conflict.kept else 'these allow no solution'}: {given}")
    if not conflict.minimal:
        return [*sentences, "these cannot all hold; it was not shown that each of them is needed for that"]
    if sum(kept.sum() for kept in conflict.kept.values()) > 1:
        sentences.append("these cannot all hold, but without any one of them the others can")
    elif conflict.kept:
        sentences.append("this alone cannot hold" + " with what is given" * bool(conflict.given))
    return sentences


def conflict_facts(conflict: Conflict) -> dict[str, Any]:
    return {
        "parts": [part_facts(part, kept) for part, kept in _by_line(conflict)],
        "given": [part_facts(part, np.zeros(0, dtype=bool)) for part in conflict.given],
        "minimal": conflict.minimal,
    }


def part_facts(part: Part, kept: Bools) -> dict[str, Any]:
    return {"kind": part.kind, "name": part.name, **_span_facts(part.span), "entries": _labels(part, kept)}


def cut_sentence(cut: Cut) -> str:
    network = cut.block.network
    nodes = f"node{'s' * (len(cut.nodes) > 1)} {_some(network.node_ids[cut.nodes].tolist())}"
    where = f"`{cut.block.name}` ({_place(cut.block.span)})"
    if len(cut.nodes) == network.node_count:
        lacking = "supplied than can be taken" if cut.direction == "leave" else "needed than can be supplied"
        return f"{where}: in the whole network, {cut.demand:.10g} more is {lacking}"
    edges = _some([network.describe_edge(edge) for edge in cut.edges.tolist()])
    carried = f"at most {cut.capacity:.10g} can, over {edges}" if len(cut.edges) else "no edge can carry it"
    return f"{where}: at least {cut.demand:.10g} must {cut.direction} {nodes}, but {carried}"


def cut_facts(cut: Cut) -> dict[str, Any]:
    network = cut.block.network
    return {
        "block": cut.block.name,
        "nodes": network.node_ids[cut.nodes].tolist(),
        "direction": cut.direction,
        "edges": network.edge_ids[cut.edges].tolist(),
        "capacity": cut.capacity,
        "demand": cut.demand,
    }


def defection_sentence(found: Defection) -> str:
    follower, goods = found.follower, found.follower.flow.commodities
    assert goods is not None
    path = " -> ".join(follower.network.node_ids[found.nodes])
    return (
        f"for example, in a design that would do if `{follower.name}` could be told their routes, "
        f"{goods.describe(found.commodity)} has the shortest path {path}; "
        f"then {found.broken.message} ({_place(found.broken.span)})"
    )


def defection_facts(found: Defection) -> dict[str, Any]:
    follower, goods = found.follower, found.follower.flow.commodities
    assert goods is not None
    return {
        "name": follower.name,
        "commodity": goods.ids[found.commodity],
        "path": follower.network.node_ids[found.nodes].tolist(),
        "breaks": {"message": found.broken.message, **_span_facts(found.broken.span)},
    }


def runaway_sentence(found: list[Runaway]) -> str:
    moves = [
        f"{_some([f'`{entry}`' for entry in runaway.entries])} ({_place(runaway.span)}) "
        f"may {'grow' if runaway.grows else 'fall'}"
        for runaway in found
    ]
    return f"{' while '.join(moves)} without limit, and the objective improves all the way"


def runaway_facts(runaway: Runaway) -> dict[str, Any]:
    direction = "up" if runaway.grows else "down"
    return {"name": runaway.name, **_span_facts(runaway.span), "direction": direction, "entries": runaway.entries}


def _by_line(conflict: Conflict) -> list[tuple[Part, Bools]]:
    return sorted(conflict.kept.items(), key=lambda item: (item[0].span.file, item[0].span.line))


def _part_sentence(part: Part, kept: Bools) -> str:
    labels, source = _labels(part, kept), _source(part.span)
    entries = f", for {_some(labels)}" if labels else ""
    return f"{_subject(part)}{entries} ({_place(part.span)}{': ' + source if source else ''})"


def _subject(part: Part) -> str:
    return _SUBJECTS.get(part.kind, "`{kind}` of `{name}`").format(name=part.name, kind=part.kind)


def _labels(part: Part, kept: Bools) -> list[str]:
    return [] if part.label is None else list(dict.fromkeys(map(part.label, np.flatnonzero(kept).tolist())))


def _some(labels: Sequence[str]) -> str:
    rest = f" and {len(labels) - _NAMED + 1:,} more" if len(labels) > _NAMED else ""
    return ", ".join(labels[: _NAMED - 1] if rest else labels) + rest


def _place(span: Span) -> str:
    return f"{span.file}:{span.line}"


def _source(span: Span) -> str:
    text = span.line_text
    text = text[span.column - 1 : span.end_column - 1 if span.end_line == span.line else None] if span.column else text
    text = text.strip().removesuffix("{").rstrip()
    return text if len(text) <= _SOURCE_LENGTH else text[:_SOURCE_LENGTH] + " ..."


def _span_facts(span: Span) -> dict[str, Any]:
    return {"file": span.file, "line": span.line, "source": _source(span)}
