"""What the HTML report shows, for the best design and for each alternative."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netdsl.methods.answer import Answer
from netdsl.methods.grids.report import changed_circuits
from netdsl.results.changes import changes
from netdsl.results.document import to_document
from netdsl.views import wording
from netdsl.views.breakdown import objective_parts, weightiest_edges
from netdsl.views.changes import alternatives_listing, change_listings, shadow_price_listings
from netdsl.views.comparison import Reference, references_of
from netdsl.views.drawing import Drawing
from netdsl.views.headline import Move, moves
from netdsl.views.listing import Listing
from netdsl.views.listings import listings
from netdsl.views.map_data import drawing_data, scene_data
from netdsl.views.patches import patch_between
from netdsl.views.scene import Scene, drawing_in, scene_of
from netdsl.views.state import network_states

_ROWS, _ROWS_BESIDE_STEPS = 20_000, 500
_MOST_MOVES = 12  # with more lets than that, a table has them all
_MOST_WEIGHTIEST = 6


class Lead(NamedTuple):
    title: str
    counts: str
    figures: list[Move]


class Design(NamedTuple):
    name: str
    answer: Answer
    sentence: str
    figures: dict[str, str]
    lead: Lead | None
    changes: list[Listing]
    parts: dict[str, float]
    weightiest: dict[str, float]
    tables: list[Listing]
    scenes: list[Scene]


class Page(NamedTuple):
    designs: list[Design]
    data: dict[str, Any]  # for the script


def page_of(answer: Answer) -> Page:
    drawings = [drawing_in(answer.model, network) for network in answer.model.networks.values()]
    others = answer.runners_up or []
    document = (
        to_document(answer) if answer.solution and (answer.compared_with or answer.runners_up is not None) else {}
    )
    designs = [_design(answer, rank, drawings, document) for rank in range(1 + len(others))]
    if "alternatives" in document:
        overview = alternatives_listing(document["alternatives"], _ROWS)
        designs = [design._replace(changes=[*design.changes, overview]) for design in designs]
    share = 1 / (len(designs) * max(len(drawings), 1))
    best = _data(designs[0], share)
    patches = [patch_between(best, _data(design, share)) for design in designs[1:]]
    return Page(designs, {"drawings": list(map(drawing_data, drawings)), "best": best, "alternatives": patches})


def _design(best: Answer, rank: int, drawings: list[Drawing], document: dict[str, Any]) -> Design:
    answer, references = [best, *(best.runners_up or ())][rank], references_of(best)
    figures, sentence = wording.figures(answer), wording.status_sentence(answer).capitalize()
    if rank and best.solution and answer.solution:
        answer = replace(answer, details={"circuits": changed_circuits(answer.model, answer.solution)} | answer.details)
        references.append(Reference("Against the best", best.solution.values))
        figures["time"], sentence = wording.figures(best)["time"], wording.alternative_sentence(answer, rank)
    states = network_states(answer)
    scenes = [scene_of(answer, state, drawing, references) for state, drawing in zip(states, drawings)]
    rows = _rows(answer)
    lead, changed = _comparison(best, rank, document, scenes)
    return Design(
        name=f"Alternative {rank}" if rank else "Best",
        answer=answer,
        sentence=sentence,
        figures=figures,
        lead=lead,
        changes=changed,
        parts=objective_parts(answer),
        weightiest=weightiest_edges(answer, _MOST_WEIGHTIEST),
        tables=[*listings(answer, states, rows), *shadow_price_listings(answer, rows)],
        scenes=scenes,
    )


def _rows(answer: Answer) -> int:
    return _ROWS_BESIDE_STEPS if answer.model.has_copies else _ROWS


def _comparison(
    best: Answer, rank: int, document: dict[str, Any], scenes: list[Scene]
) -> tuple[Lead | None, list[Listing]]:
    """With the baseline; without one, an alternative is compared with the best design."""
    if not document or not (best.compared_with or rank):
        return None, []
    before = best.compared_with.answer if best.compared_with else best
    title = "From the baseline" if best.compared_with else "From the best design"
    title += "" if before.verified else ", which has no solution"
    own = [document, *document.get("alternatives", ())][rank]
    every_move, *tables = change_listings(changes(document.get("baseline", document), own), title, _rows(best))
    figures = moves(before, [best, *(best.runners_up or ())][rank])
    tables = [every_move] * (len(figures) > _MOST_MOVES) + [table for table in tables if table.rows]
    return Lead(title, _counts(scenes), figures[:_MOST_MOVES]), tables


def _counts(scenes: list[Scene]) -> str:
    """Of the changes that the maps draw."""
    counts = []
    for colouring, marks in (scene.comparisons[0] for scene in scenes):
        sizes = np.bincount(colouring.classes, minlength=len(colouring.styles)).tolist()
        drawn = [(size, style.label) for size, style in zip(sizes, colouring.styles) if size and style.least_width]
        counts += [f"{wording.counted(size, 'edge')} {label}" for size, label in reversed(drawn)]
        counts += [f"{mark.label} at {wording.counted(len(mark.nodes), 'node')}" for mark in marks if mark.is_change]
    return " · ".join(counts)


def _data(design: Design, share: float) -> dict[str, Any]:
    tables = [[[wording.shown(cell) for cell in row] for row in t.rows] for t in design.tables + design.changes]
    return {"scenes": [scene_data(design.answer, scene, share) for scene in design.scenes], "tables": tables}
