"""A figure as a PNG picture, drawn by Matplotlib."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.views.figure import INK, PAPER, Figure, Words

_PIXELS_PER_UNIT = 2
_ANCHORS = {"start": "left", "middle": "center", "end": "right"}


def write_png(figure: Figure, path: Path) -> None:
    import matplotlib.figure
    import matplotlib.style

    # At 72 units an inch a unit is a point. The user's settings are set aside, since they may send names to TeX.
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = matplotlib.figure.Figure(figsize=(figure.width / 72, figure.height / 72), facecolor=PAPER)
        axes = canvas.add_axes((0, 0, 1, 1), xlim=(0, figure.width), ylim=(figure.height, 0))
        axes.set_axis_off()
        _draw_shapes(axes, figure)
        for words in figure.words:
            _draw_words(axes, words)
        canvas.savefig(path, format="png", dpi=72 * _PIXELS_PER_UNIT)


def _draw_shapes(axes: Any, figure: Figure) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    for strokes in figure.strokes:
        style, lines, widths = strokes
        if lines:
            dashes, cap = ((0, (2.2, 1.4)), "butt") if style.dashed else ("solid", "round")
            settings: dict[str, Any] = {"linewidths": widths, "linestyles": [dashes], "capstyle": cap, "zorder": 1}
            axes.add_collection(LineCollection(_pairs(lines), colors=style.colour, alpha=strokes.opacity, **settings))
    for mark, corners in figure.outlines:
        settings = {"facecolors": "none" if mark.dashed else [(mark.colour, 0.3)], "edgecolors": mark.colour}
        dashes = (0, (1.7, 1.1)) if mark.dashed else "solid"
        axes.add_collection(
            PolyCollection(_pairs(corners), linewidths=1.8, linestyles=[dashes], zorder=2.5, **settings)
        )
    for colour, triangles in figure.arrows:
        axes.add_collection(PolyCollection(_pairs(triangles), facecolors=colour, edgecolors=PAPER, zorder=2))
    for colour, places, radius in figure.dots:
        axes.scatter(
            places.real, places.imag, (2 * radius) ** 2, colour, edgecolors=INK, linewidths=radius / 5, zorder=3
        )


def _draw_words(axes: Any, words: Words) -> None:
    from matplotlib.patheffects import withStroke

    font = {"size": 0.93 * words.size, "color": words.colour, "weight": "bold" if words.bold else "normal"}
    text = axes.text(words.place.real, words.place.imag, words.text, font, ha=_ANCHORS[words.anchor], va="center")
    text.set(parse_math=False, zorder=4, path_effects=[withStroke(linewidth=3, foreground=PAPER)])


def _pairs(lines: Iterable[Floats]) -> list[Floats]:
    return [np.column_stack([line.real, line.imag]) for line in lines]
