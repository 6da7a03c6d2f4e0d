"""A still picture as a list of strokes, dots and words, which SVG and PNG each only have to write out."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.answer import Answer
from netdsl.views.scene import ROLE_STYLES, WIDTH, Scene, Style, scene_of
from netdsl.views.state import NetworkState, NodeRole, is_nonzero
from netdsl.views.wording import figures, model_name, number, plain

INK, FAINT_INK, PAPER = "#1e293b", "#64748b", "#f8fafc"
_MOST_ARROWS = 400
_MOST_AMOUNTS = 20
_EDGE = 28
_MIDDLE = np.array([1, 3, 3, 1]) / 8  # of a cubic Bézier curve, from its four points


class Strokes(NamedTuple):
    style: Style
    curves: Floats
    widths: Floats

    @property
    def opacity(self) -> float:
        """Lines that would cover the page many times over are faint, so that their density shows."""
        ink = float(np.abs(self.curves[:, 3] - self.curves[:, 0]) @ self.widths)
        return min(1.0, max(0.05, (0.03 if self.style.dashed else 0.3) * WIDTH**2 / (ink or 1)))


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
    dots: list[Dots] = field(default_factory=list)
    words: list[Words] = field(default_factory=list)


def figure_of(answer: Answer, states: list[NetworkState]) -> Figure:
    figure = Figure(plain(model_name(answer), 40), height=48)
    facts = [f"{name} {text}" for name, text in figures(answer).items() if name != "time"]
    caption = "  ·  ".join([answer.status, *facts[: 1 if answer.status == "optimal" else 3]])
    figure.words.append(Words(figure.title, _EDGE + 32j, 17, bold=True))
    figure.words.append(Words(caption, WIDTH - _EDGE + 32j, 14, "end", FAINT_INK))
    for scene in map(scene_of, states):
        if len(states) > 1:
            figure.words.append(Words(scene.state.network.name, _EDGE + 1j * (figure.height + 16), 14, bold=True))
        _add_edges(figure, scene)
        _add_amounts(figure, scene)
        _add_nodes(figure, scene)
        figure.height += scene.height
        _add_legend(figure, scene)
    figure.height += 12
    return figure


def _add_edges(figure: Figure, scene: Scene) -> None:
    colouring, curves, directions = scene.colourings[0], scene.curves() + 1j * figure.height, scene.directions()
    for index, style in enumerate(colouring.styles):
        edges = colouring.classes == index
        figure.strokes.append(Strokes(style, curves[edges], np.maximum(scene.widths[edges], style.least_width)))
        if np.count_nonzero(directions) <= _MOST_ARROWS:
            edges &= directions != 0
            figure.arrows.append((style.colour, _arrows(curves[edges], directions[edges], scene.widths[edges])))


def _add_amounts(figure: Figure, scene: Scene) -> None:
    amount, curves, colouring = scene.state.amount, scene.curves() + 1j * figure.height, scene.colourings[0]
    for edge in np.flatnonzero(is_nonzero(amount)) if len(amount) <= _MOST_AMOUNTS else ():
        text, middle = number(amount[edge], 4), curves[edge] @ _MIDDLE
        side = np.exp(1j * np.angle(1j * (curves[edge, 3] - curves[edge, 0])))
        side *= 1 if ((middle - curves[edge, 0]) / side).real > 0.5 or (not scene.bends[edge] and side.imag < 0) else -1
        place = middle + side * (15 + scene.widths[edge]) + side.real * _text_width(text, 14) / 2
        figure.words.append(Words(text, place, 14, "middle", colouring.styles[colouring.classes[edge]].colour, True))


def _arrows(curves: Floats, directions: Floats, widths: Floats) -> Floats:
    middle = curves @ _MIDDLE
    along = (curves @ np.array([-1, -1, 1, 1])) * directions
    size = np.minimum(3 + 1.1 * widths, np.abs(along) / 6)
    return middle[:, None] + np.outer(np.exp(1j * np.angle(along)) * size, [1.1, -0.7 + 0.9j, -0.7 - 0.9j])


def _add_nodes(figure: Figure, scene: Scene) -> None:
    network, places, roles = scene.state.network, scene.places + 1j * figure.height, scene.state.roles
    for role, style in ROLE_STYLES.items():
        figure.dots.append(Dots(style.colour, places[roles == role], scene.radius * (1 if role else 0.7)))
    size = 16 if network.node_count <= 12 else 13 if network.node_count <= 30 else 10
    for node, (name, away) in enumerate(zip(network.node_ids, scene.label_sides())):
        anchor = "start" if away.real > 0.35 else "end" if away.real < -0.35 else "middle"
        place = places[node] + away * (scene.radius + 4) + 0.55j * size * away.imag
        text, room = plain(name, 24), min(place.real, WIDTH - place.real)
        if _text_width(text, size) > room and anchor == ("start" if place.real > WIDTH / 2 else "end"):
            anchor, place = "middle", places[node] + 1j * np.copysign(scene.radius + size, away.imag)
        if anchor == "middle":
            margin = 0.55 * _text_width(text, size) + 6
            place = min(max(place.real, margin), WIDTH - margin) + 1j * place.imag
        figure.words.append(Words(text, place, size, anchor))


def _add_legend(figure: Figure, scene: Scene) -> None:
    place = _EDGE + 1j * (figure.height + 10)
    for style in scene.colourings[0].used if scene.state.has_findings else ():
        sample = place + np.linspace(0, 24, 4)[None, :]
        figure.strokes.append(Strokes(style, sample, np.array([1.6 if style.dashed else 3.5])))
        figure.words.append(Words(style.label, place + 32, 12, colour=FAINT_INK))
        place += 48 + _text_width(style.label, 12)
    for role in sorted(set(scene.state.roles.tolist()) - {NodeRole.TRANSIT}):
        style = ROLE_STYLES[role]
        figure.dots.append(Dots(style.colour, np.array([place + 5]), 5.5))
        figure.words.append(Words(style.label, place + 17, 12, colour=FAINT_INK))
        place += 38 + _text_width(style.label, 12)
    if scene.state.amount.any() and place.real < WIDTH - 170:
        figure.words.append(Words("width shows flow", WIDTH - _EDGE + 1j * place.imag, 12, "end", FAINT_INK))
    figure.height += 26


def _text_width(text: str, size: float) -> float:
    return 0.55 * size * len(text)
