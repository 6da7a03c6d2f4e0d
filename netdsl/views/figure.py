"""A still picture as a list of strokes, dots and words, which SVG and PNG each only have to write out."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import error, suggestion
from netdsl.methods.answer import Answer
from netdsl.views.colourings import Colouring, Style, column_colourings
from netdsl.views.comparison import references_of
from netdsl.views.drawing import MARK_SIZE, WIDTH, Scale
from netdsl.views.headline import baseline_figures
from netdsl.views.loads import NodeRole
from netdsl.views.marks import Mark
from netdsl.views.scene import ROLE_STYLES, Scene, View, drawing_in, scene_of
from netdsl.views.state import NetworkState, is_nonzero
from netdsl.views.wording import figures, model_name, number, plain

INK, FAINT_INK, PAPER = "#1e293b", "#64748b", "#f8fafc"
_MOST_ARROWS = 400
_MOST_AMOUNTS = 20
_MOST_CHANGES = 12  # of the objective and the lets
_EDGE = 28
_LINE_HEIGHT = 22
_LEAST_MARK = 4.5
_LONGEST_SCALE = 140


class Strokes(NamedTuple):
    style: Style
    lines: list[Floats]
    widths: Floats

    @property
    def opacity(self) -> float:
        """Lines that would cover the page many times over are faint, so that their density shows."""
        ink = float(np.array([abs(line[-1] - line[0]) for line in self.lines]) @ self.widths)
        return min(1.0, max(0.05, (0.03 if self.style.is_absent else 0.3) * WIDTH**2 / (ink or 1)))


class Outlines(NamedTuple):
    mark: Mark
    corners: Floats  # by (outline, corner)


class Dots(NamedTuple):
    colour: str
    places: Floats
    radius: float


class Words(NamedTuple):
    text: str
    place: complex  # the middle of the line's height
    size: float = 13
    anchor: str = "start"
    colour: str = INK
    bold: bool = False


@dataclass
class Figure:
    title: str
    width: float = WIDTH
    height: float = 0
    strokes: list[Strokes] = field(default_factory=list)
    arrows: list[tuple[str, Floats]] = field(default_factory=list)  # a colour and, by (arrow, corner), triangles
    outlines: list[Outlines] = field(default_factory=list)
    dots: list[Dots] = field(default_factory=list)
    words: list[Words] = field(default_factory=list)


def figure_of(answer: Answer, states: list[NetworkState], colour: str | None = None) -> Figure:
    """`colour` names what the edges are coloured by."""
    figure = Figure(plain(model_name(answer), 40), height=48)
    facts = [f"{name} {text}" for name, text in figures(answer).items() if name != "time"]
    caption = "  ·  ".join([answer.status, *facts[: 1 if answer.status == "optimal" else 3]])
    figure.words.append(Words(figure.title, _EDGE + 32j, 17, bold=True))
    figure.words.append(Words(caption, WIDTH - _EDGE + 32j, 14, "end", FAINT_INK))
    _add_changes(figure, answer)
    scenes = [scene_of(answer, s, drawing_in(answer.model, s.network), references_of(answer)) for s in states]
    for scene, (colouring, marks) in zip(scenes, _views(scenes, colour)):
        if len(states) > 1:
            figure.words.append(Words(scene.state.network.name, _EDGE + 1j * (figure.height + 16), 14, bold=True))
        lines = [line + 1j * figure.height for line in scene.drawing.lines(scene.widths)]
        _add_edges(figure, scene, colouring, lines)
        _add_amounts(figure, scene, colouring, lines)
        _add_nodes(figure, scene, marks)
        figure.height += scene.drawing.height
        if scene.drawing.scale:
            _add_scale(figure, scene.drawing.scale)
        _add_legend(figure, scene, colouring, marks)
    figure.height += 12
    return figure


def _views(scenes: list[Scene], colour: str | None) -> list[View]:
    """A network that lacks `colour` keeps its usual colours."""
    if colour is None:
        return [scene.views[0] for scene in scenes]
    named = []
    for scene in scenes:
        columns = [View(colouring, scene.marks) for colouring in column_colourings(scene.state.network)]
        named.append({view.colouring.name.lower(): view for view in reversed(scene.views + columns)})
    if not any(colour.lower() in views for views in named):
        hint = suggestion(colour, [name for views in named for name in reversed(views)], "choose from")
        raise error("output", f"the edges cannot be coloured by `{colour}`", None, hint)
    return [views.get(colour.lower(), scene.views[0]) for scene, views in zip(scenes, named)]


def _next_place(figure: Figure, place: complex, width: float) -> complex:
    """`place`, or the start of a new line if what comes there would not fit."""
    if place.real + width <= WIDTH - _EDGE:
        return place
    figure.height += _LINE_HEIGHT
    return _EDGE + 1j * (place.imag + _LINE_HEIGHT)


def _add_changes(figure: Figure, answer: Answer) -> None:
    if not (moved := baseline_figures(answer)[:_MOST_CHANGES]):
        return
    place = _EDGE + 1j * (figure.height + 12)
    texts = [f"{plain(f.name, 30)} {f.before} → {f.after}" + f" ({f.by})" * bool(f.by) for f in moved]
    for index, text in enumerate(["From the baseline:", *texts]):
        place = _next_place(figure, place, _text_width(text, 13))
        figure.words.append(Words(text, place, colour=INK if index else FAINT_INK))
        place += _text_width(text, 13) + 18
    figure.height += _LINE_HEIGHT


def _add_edges(figure: Figure, scene: Scene, colouring: Colouring, lines: list[Floats]) -> None:
    directions = scene.state.directions
    for index, style in enumerate(colouring.styles):
        edges, widths = np.flatnonzero(colouring.classes == index), np.maximum(scene.widths, style.least_width)
        figure.strokes.append(Strokes(style, [lines[edge] for edge in edges], widths[edges]))
        if np.count_nonzero(directions) <= _MOST_ARROWS:
            arrows = [_arrow(lines[edge], directions[edge], widths[edge]) for edge in edges if directions[edge]]
            figure.arrows.append((style.colour, np.array(arrows).reshape(-1, 3)))


def _halfway(line: Floats) -> tuple[complex, complex]:
    """The middle of a line, and its direction there, as long as the line."""
    run = np.concatenate([[0], np.cumsum(np.abs(np.diff(line)))])
    before, middle, after = np.interp(run[-1] * np.array([0.48, 0.5, 0.52]), run, line)
    return middle, np.exp(1j * np.angle(after - before)) * run[-1]


def _add_amounts(figure: Figure, scene: Scene, colouring: Colouring, lines: list[Floats]) -> None:
    amount = scene.state.amount
    for edge in np.flatnonzero(is_nonzero(amount)) if len(amount) <= _MOST_AMOUNTS else ():
        text, (middle, along) = number(amount[edge], 4), _halfway(lines[edge])
        side = np.exp(1j * np.angle(1j * along))
        bulge = ((middle - lines[edge][0]) / side).real
        side *= 1 if bulge > 0.5 or (bulge > -0.5 and side.imag < 0) else -1
        place = middle + side * (15 + scene.widths[edge]) + side.real * _text_width(text, 14) / 2
        colour = FAINT_INK if colouring.titled else colouring.styles[colouring.classes[edge]].colour
        figure.words.append(Words(text, place, 14, "middle", colour, True))


def _arrow(line: Floats, direction: int, width: float) -> Floats:
    middle, along = _halfway(line)
    size = min(3 + 1.1 * width, abs(along) / 4.5)
    return middle + direction * np.exp(1j * np.angle(along)) * size * np.array([1.1, -0.7 + 0.9j, -0.7 - 0.9j])


def _add_nodes(figure: Figure, scene: Scene, marks: list[Mark]) -> None:
    network, radius, roles = scene.state.network, scene.drawing.radius, scene.state.roles
    places, reach = scene.drawing.places + 1j * figure.height, np.full(network.node_count, radius)
    for mark in marks:
        reach[mark.nodes] = max(MARK_SIZE * radius, _LEAST_MARK)
        figure.outlines.append(Outlines(mark, places[mark.nodes, None] + np.outer(reach[mark.nodes], mark.outline)))
    for role, style in ROLE_STYLES.items():
        figure.dots.append(Dots(style.colour, places[roles == role], radius * (1 if role else 0.7)))
    size = 16 if network.node_count <= 12 else 13 if network.node_count <= 30 else 10
    for node, (name, away) in enumerate(zip(network.node_ids, scene.drawing.label_sides)):
        anchor = "start" if away.real > 0.35 else "end" if away.real < -0.35 else "middle"
        place = places[node] + away * (reach[node] + 4) + 0.55j * size * away.imag
        text, room = plain(name, 24), min(place.real, WIDTH - place.real)
        if _text_width(text, size) > room and anchor == ("start" if place.real > WIDTH / 2 else "end"):
            anchor, place = "middle", places[node] + 1j * np.copysign(reach[node] + size, away.imag)
        if anchor == "middle":
            margin = 0.55 * _text_width(text, size) + 6
            place = min(max(place.real, margin), WIDTH - margin) + 1j * place.imag
        figure.words.append(Words(text, place, size, anchor))


def _add_scale(figure: Figure, scale: Scale) -> None:
    length, label = scale.bar(_LONGEST_SCALE)
    place = _EDGE + 1j * (figure.height - 12)
    bar = place + np.array([-5j, 0, length, length - 5j])
    figure.strokes.append(Strokes(Style(label, INK), [bar], np.array([1.2])))
    figure.words.append(Words(label, place + length + 8 - 3j, 12, colour=FAINT_INK))


def _add_legend(figure: Figure, scene: Scene, colouring: Colouring, marks: list[Mark]) -> None:
    end = _EDGE + 1j * (figure.height + 10)

    def entry(label: str, sample_width: float, bold: bool = False) -> complex:
        """Write a label, and tell where its sample goes."""
        nonlocal end
        width = sample_width + _text_width(label, 12)
        place = _next_place(figure, end, width)
        figure.words.append(Words(label, place + sample_width, 12, colour=FAINT_INK, bold=bold))
        end = place + width + 16
        return place

    if colouring.titled:
        entry(f"{plain(colouring.name, 40)}:", 0, bold=True)
    for style in colouring.used if scene.state.has_findings or colouring.titled else ():
        sample = entry(style.label, 32) + np.array([0, 24])
        figure.strokes.append(Strokes(style, [sample], np.array([1.6 if style.is_absent else 3.5])))
    for mark in marks:
        if len(mark.nodes):
            figure.outlines.append(Outlines(mark, entry(plain(mark.label, 40), 22) + 7 + 7 * mark.outline[None, :]))
    for role in sorted(set(scene.state.roles.tolist()) - {NodeRole.TRANSIT}):
        style = ROLE_STYLES[role]
        figure.dots.append(Dots(style.colour, np.array([entry(style.label, 17) + 5]), 5.5))
    if scene.state.amount.any() and end.real < WIDTH - 170:
        text = f"width shows {'peak ' * scene.state.is_peak}flow"
        figure.words.append(Words(text, WIDTH - _EDGE + 1j * end.imag, 12, "end", FAINT_INK))
    figure.height += 26


def _text_width(text: str, size: float) -> float:
    return 0.55 * size * len(text)
