"""A network as shapes on a page. The SVG, the PNG and the report all draw from this."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.network.graph import Network
from netdsl.views.layout import positions
from netdsl.views.state import EdgeState, NetworkState, NodeRole, is_nonzero

WIDTH = 900
_HEIGHT = 620
_MARGIN = 80 + 45j
_MOST_LABELS = 120


class Style(NamedTuple):
    label: str
    colour: str
    dashed: bool = False
    least_width: float = 0.0  # keeps what matters in sight in a large network


# The colours stay apart for the colour-blind, and what is absent is dashed too.
STATE_STYLES = {
    EdgeState.LEFT_OUT: Style("left out", "#aab3c0", dashed=True),
    EdgeState.EXISTING: Style("existing", "#64748b"),
    EdgeState.BUILT: Style("built or open", "#2563eb", least_width=0.8),
    EdgeState.REMOVED: Style("removed", "#dc2626", dashed=True, least_width=2),
    EdgeState.IN_CONFLICT: Style("in the conflict", "#dc2626", least_width=4),
}
LOADING_STYLES = [
    Style("out of service", "#aab3c0", dashed=True),
    Style("no limit", "#64748b"),
    Style("under 50%", "#5aa9e6"),
    Style("50 to 80%", "#2563eb"),
    Style("80% or more", "#f59e0b", least_width=1.5),
    Style("at capacity", "#dc2626", least_width=2.2),
]
ROLE_STYLES = {
    NodeRole.TRANSIT: Style("", "#ffffff"),
    NodeRole.SOURCE: Style("source", "#10b981"),
    NodeRole.SINK: Style("sink", "#a78bfa"),
    NodeRole.BOTH: Style("source and sink", "#fcd34d"),
}


class Colouring(NamedTuple):
    name: str
    styles: list[Style]
    classes: Ints  # each edge's style

    @property
    def used(self) -> list[Style]:
        return [self.styles[index] for index in np.unique(self.classes)[::-1]]


@dataclass(frozen=True, eq=False)
class Scene:
    """Points are complex numbers in pixels, with y downwards."""

    state: NetworkState
    height: float
    places: Floats  # by node
    bends: Floats  # by edge: how far its middle lies to one side, in steps; parallel edges take different ones
    widths: Floats
    radius: float
    colourings: list[Colouring]  # the most telling one first

    def curves(self) -> Floats:
        """By (edge, point): the four points of a cubic Bézier curve."""
        start, end = self.places[self.state.network.tail], self.places[self.state.network.head]
        along = end - start
        length = np.abs(along)
        side = 1j * along / np.maximum(length, 1e-9) * self.bends * np.minimum(0.2 * length, 22)
        loop = (self.state.network.tail == self.state.network.head) * self.radius * (5 + self.bends % 5)
        return np.column_stack(
            [start, start + along / 3 + side - loop * (0.7 + 1j), end - along / 3 + side + loop * (0.7 - 1j), end]
        )

    def directions(self) -> Ints:
        """By edge: 1 or -1 where an arrow points along or against it, else 0."""
        state = self.state
        if not state.loads:
            return np.full(state.network.edge_count, int(state.network.directed))
        one_way = np.abs(state.net_forward) > (1 - 1e-6) * state.amount
        return (np.sign(state.net_forward) * (one_way & is_nonzero(state.amount))).astype(int)

    def label_sides(self) -> list[complex]:
        """By node, the middle of the widest gap between its edges. Empty where names would crowd the picture."""
        count = self.state.network.node_count
        return [self._free_side(node) for node in range(count if count <= _MOST_LABELS else 0)]

    def _free_side(self, node: int) -> complex:
        network = self.state.network
        neighbours = np.concatenate([network.head[network.tail == node], network.tail[network.head == node]])
        angles = np.sort(np.angle(self.places[neighbours] - self.places[node]))
        if not len(angles):
            return -1j
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        return complex(np.exp(1j * (angles + gaps / 2)[np.argmax(gaps)]))


def scene_of(state: NetworkState) -> Scene:
    network = state.network
    places, height = _fitted(positions(network).conjugate())
    size = float(np.clip(9 / np.sqrt(max(network.node_count, network.edge_count / 3, 1)), 0.14, 1.15))
    radius = 6.5 * max(size, min(0.7, 7 / max(network.node_count, 1) ** 0.5))
    share = state.amount / (state.amount.max(initial=0) or 1)
    widths = np.maximum(size * (1.4 + is_nonzero(share) * (0.8 + 4.5 * np.sqrt(np.abs(share)))), 0.4)
    return Scene(state, height, places, _bends(network), widths, radius, _colourings(state))


def _fitted(places: Floats) -> tuple[Floats, float]:
    if not len(places):
        return places, 2 * _MARGIN.imag
    extent = np.ptp(places.real) + 1j * np.ptp(places.imag)
    centre = places.real.min() + 1j * places.imag.min() + extent / 2
    scale = 1 / (max(extent.real / (WIDTH - 2 * _MARGIN.real), extent.imag / (_HEIGHT - 2 * _MARGIN.imag)) or 1)
    height = float(np.ceil(max(extent.imag * scale, 60) + 2 * _MARGIN.imag))
    return (places - centre) * scale + (WIDTH + 1j * height) / 2, height


def _bends(network: Network) -> Floats:
    low, high = np.minimum(network.tail, network.head), np.maximum(network.tail, network.head)
    _, group, sizes = np.unique(
        low.astype(np.int64) * network.node_count + high, return_inverse=True, return_counts=True
    )
    rank = np.empty(network.edge_count)
    rank[np.argsort(group, kind="stable")] = np.arange(network.edge_count) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    spread = (rank - (sizes[group] - 1) / 2) * np.minimum(1, 5 / sizes[group])
    return np.where(network.tail <= network.head, spread, -spread)


def _colourings(state: NetworkState) -> list[Colouring]:
    design = Colouring("Design", [STATE_STYLES[edge_state] for edge_state in EdgeState], state.states)
    loading = state.loading
    if np.isnan(loading).all():
        return [design]
    in_service = np.logical_or.reduce([load.in_service for load in state.loads])
    classes = np.where(np.isnan(loading), in_service, 2 + np.digitize(loading, [0.5, 0.8, 1 - 1e-6]))
    by_loading = Colouring("Loading", LOADING_STYLES, classes)
    return [design, by_loading] if np.any(state.states != EdgeState.EXISTING) else [by_loading]
