"""Where a network's nodes and edges lie on the page, whatever the solution. Points are complex numbers in pixels."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.network.graph import Network
from netdsl.views.clearance import bowed_clear, moved_apart
from netdsl.views.layout import courses, map_coordinates, positions
from netdsl.views.wording import number

WIDTH = 900
MARK_SIZE = 1.8  # of the outline that shows a decision on a node, in radii of a node
_HEIGHT = 620
_MARGIN = 80 + 45j
_MOST_LABELS = 120
_PARALLEL_BOW = 22  # between two parallel edges, at most
_CURVE_PIECES = 24  # straight pieces in a long curve


class Scale(NamedTuple):
    per_pixel: float
    in_metres: bool  # or else in the unknown unit of `x` and `y`
    proviso: str

    def bar(self, longest: float) -> tuple[float, str]:
        """The pixels and the label of a round distance. `NetworkCanvas.drawScale` does the same in the report."""
        most = longest * self.per_pixel
        power = 10.0 ** np.floor(np.log10(most))
        length = power * max(step for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
        value, unit = (
            (length, "units") if not self.in_metres else (length, "m") if length < 1e3 else (length / 1e3, "km")
        )
        return length / self.per_pixel, f"{number(value)} {unit}{self.proviso}"


@dataclass(frozen=True, eq=False)
class Drawing:
    network: Network
    height: float
    places: Floats  # by node, with y downwards
    radius: float  # of a node
    weight: float  # of the lines: about 1 in a small network
    bows: Floats  # by (edge, inner point of its Bézier curve): how far that lies to the side
    courses: dict[int, Floats]  # the inner points of the edges whose geometry is given
    lanes: Floats  # by edge: where several share one course, or are loops at one node, which of them it is
    scale: Scale | None  # of a true map

    def lines(self, widths: Floats) -> list[Floats]:
        """Each edge's points from tail to head. `NetworkCanvas.curve` does the same in the report."""
        start, end = self.places[self.network.tail], self.places[self.network.head]
        along, lines = end - start, list(np.column_stack([start, end]))
        side = 1j * np.exp(1j * np.angle(along))[:, None] * self.bows
        loop = (self.network.tail == self.network.head) * self.radius * (5 + self.lanes % 5)
        inner = start + along / 3 + side[:, 0] - loop * (0.7 + 1j), end - along / 3 + side[:, 1] + loop * (0.7 - 1j)
        controls = np.column_stack([start, *inner, end])
        pieces = np.clip(np.abs(np.diff(controls)).sum(axis=1) // 8 * 2, 4, _CURVE_PIECES).astype(int)
        pieces *= self.bows.any(axis=1) | (loop > 0)
        for count in np.unique(pieces[pieces > 0]):
            t, edges = np.linspace(0, 1, count + 1), np.flatnonzero(pieces == count)
            bezier = np.array([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
            for edge, points in zip(edges.tolist(), controls[edges] @ bezier):
                lines[edge] = points
        for edge, course in self.courses.items():
            lines[edge] = np.concatenate([[start[edge]], course, [end[edge]]])
        for edge in np.flatnonzero(self.lanes).tolist():
            if not loop[edge] or edge in self.courses:
                normals = 1j * np.exp(1j * np.angle(np.gradient(lines[edge])))
                lines[edge] = lines[edge] + normals * self.lanes[edge] * (widths[edge] + self.weight)
        return lines

    @cached_property
    def label_sides(self) -> list[complex]:
        """By node, the middle of the widest gap among its edges and close nodes. Empty in a crowded picture."""
        count = self.network.node_count
        return [self._free_side(node) for node in range(count if count <= _MOST_LABELS else 0)]

    def _free_side(self, node: int) -> complex:
        network = self.network
        neighbours = np.concatenate([network.head[network.tail == node], network.tail[network.head == node]])
        away = self.places - self.places[node]
        angles = np.sort(np.angle([*away[neighbours], *away[(away != 0) & (np.abs(away) < 5 * self.radius)]]))
        if not len(angles):
            return -1j
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        return complex(np.exp(1j * (angles + gaps / 2)[np.argmax(gaps)]))


def drawing_of(network: Network, marked: bool = False) -> Drawing:
    """`marked` leaves room for the outlines of decisions on nodes."""
    weight = float(np.clip(9 / np.sqrt(max(network.node_count, network.edge_count / 3, 1)), 0.14, 1.15))
    radius = 6.5 * max(weight, min(0.7, 7 / max(network.node_count, 1) ** 0.5))
    clearance = radius * (MARK_SIZE if marked else 1) + 5 * weight
    places, given, lines = positions(network).conjugate(), map_coordinates(network), {}
    if given is None:
        places = _page_for(places).of(places)
        places = moved_apart(places, network.tail, network.head, 1.3 * clearance) if len(places) else places
    elif "geometry" in network.edges.columns:
        found = enumerate(courses(network, given.points))
        lines = {edge: given.projected(line[1:-1]).conjugate() for edge, line in found if len(line) > 2}
    page = _page_for(np.concatenate([places, *lines.values()]))
    places, lines = page.of(places), {edge: page.of(line) for edge, line in lines.items()}
    bows, lanes = _kept_apart(network, places, lines, 0.7 * radius + weight if lines else clearance)
    proviso = ", if x and y are degrees" if given and given.presumed else ""
    scale = Scale(given.unit / page.zoom, given.geographic, proviso) if given else None
    return Drawing(network, page.height, places, radius, weight, bows, lines, lanes, scale)


class _Page(NamedTuple):
    centre: complex
    zoom: float
    height: float

    def of(self, points: Floats) -> Floats:
        return (points - self.centre) * self.zoom + (WIDTH + 1j * self.height) / 2


def _page_for(points: Floats) -> _Page:
    if not len(points):
        return _Page(0, 1, 2 * _MARGIN.imag)
    extent = np.ptp(points.real) + 1j * np.ptp(points.imag)
    zoom = 1 / (max(extent.real / (WIDTH - 2 * _MARGIN.real), extent.imag / (_HEIGHT - 2 * _MARGIN.imag)) or 1)
    height = float(np.ceil(max(extent.imag * zoom, 60) + 2 * _MARGIN.imag))
    return _Page(points.real.min() + 1j * points.imag.min() + extent / 2, float(zoom), height)


def _kept_apart(network: Network, places: Floats, lines: dict[int, Floats], clearance: float) -> tuple[Floats, Floats]:
    """Bows and lanes. Among true courses a bow would mislead, so there parallel edges take lanes."""
    tail, head = network.tail, network.head
    middles = np.zeros(network.edge_count, complex)
    middles[list(lines)] = [line.mean() for line in lines.values()]
    alike = np.column_stack([np.minimum(tail, head), np.maximum(tail, head), middles.real, middles.imag]).round(2)
    spread = _spread(np.unique(alike, axis=0, return_inverse=True)[1].ravel()) * np.where(tail <= head, 1, -1)
    is_free, has_lane = tail != head, (tail == head) | bool(lines)
    is_free[list(lines)] = False
    bows = np.outer(spread * ~has_lane * np.minimum(0.2 * np.abs(places[head] - places[tail]), _PARALLEL_BOW), [1, 1])
    if is_free.any():
        bows[is_free] = bowed_clear(places, tail[is_free], head[is_free], bows[is_free], clearance)
    return bows, spread * has_lane


def _spread(group: Ints) -> Floats:
    """Numbers around 0 that differ within each group."""
    sizes, rank = np.bincount(group), np.empty(len(group))
    rank[np.argsort(group, kind="stable")] = np.arange(len(group)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return (rank - (sizes[group] - 1) / 2) * np.minimum(1, 5 / sizes[group])
