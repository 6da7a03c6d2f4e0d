"""A solved network as shapes on a page. The SVG, the PNG and the report all draw from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.answer import Answer
from netdsl.network.graph import Network
from netdsl.network.model import NetworkModel
from netdsl.views.colourings import Colouring, Style, solution_colourings
from netdsl.views.comparison import Reference, compared
from netdsl.views.drawing import Drawing, drawing_of
from netdsl.views.loads import NodeRole
from netdsl.views.marks import Mark, node_decisions, node_marks
from netdsl.views.state import NetworkState, is_nonzero

ROLE_STYLES = {
    NodeRole.TRANSIT: Style("", "#ffffff"),
    NodeRole.SOURCE: Style("source", "#10b981"),
    NodeRole.SINK: Style("sink", "#a78bfa"),
    NodeRole.BOTH: Style("source and sink", "#fcd34d"),
}


class View(NamedTuple):
    colouring: Colouring
    marks: list[Mark]


@dataclass(frozen=True, eq=False)
class Scene:
    state: NetworkState
    drawing: Drawing
    widths: Floats
    comparisons: list[View]  # with other designs
    colourings: list[Colouring]  # of the solution alone
    marks: list[Mark]

    @property
    def views(self) -> list[View]:
        """The most telling one first."""
        return [*self.comparisons, *(View(colouring, self.marks) for colouring in self.colourings)]


def drawing_in(model: NetworkModel, network: Network) -> Drawing:
    return drawing_of(network, marked=bool(node_decisions(model, network)))


def scene_of(answer: Answer, state: NetworkState, drawing: Drawing, references: Sequence[Reference]) -> Scene:
    model, network, solution = answer.model, state.network, answer.solution
    share = state.amount / (state.amount.max(initial=0) or 1)
    widths = np.maximum(drawing.weight * (1.4 + is_nonzero(share) * (0.8 + 4.5 * np.sqrt(np.abs(share)))), 0.4)
    comparisons, marks = [], []
    if solution is not None:
        comparisons = [View(*compared(model, network, solution, reference)) for reference in references]
        marks = [mark for _, mark in node_marks(model, network, solution.values)]
    return Scene(state, drawing, widths, comparisons, list(solution_colourings(answer, state)), marks)
