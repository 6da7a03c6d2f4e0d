"""Where the nodes are: at their coordinates, or else placed so that distances follow the graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.graph import Network
from netdsl.tables.geometry import line_in

_GEOGRAPHIC = (("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat"))
_PAIRS = 160_000  # of pivot and node, in each sweep of the stress model
_SWEEPS = 120
_METRES_PER_DEGREE = 111_195


@dataclass(frozen=True, eq=False)
class Coordinates:
    points: Floats  # by (node, axis); NaN where a node has none
    geographic: bool
    presumed: bool = False  # geographic by the look of `x` and `y`

    @property
    def unit(self) -> float:
        """Of projected points: metres if they are geographic."""
        return _METRES_PER_DEGREE if self.geographic else 1.0

    def projected(self, points: Floats) -> Floats:
        """As complex numbers. Degrees are true to scale at the middle latitude, and may cross the date line."""
        x, y = points.T
        if not self.geographic:
            return x + 1j * y
        longitude, stretch = self.centre
        return ((x - longitude + 180) % 360 - 180) * stretch + 1j * y

    @cached_property
    def centre(self) -> tuple[float, float]:
        """The longitude opposite the widest gap between nodes, and the length of a degree of longitude."""
        x, y = self.points[~np.isnan(self.points[:, 0])].T
        around = np.sort(x % 360)
        gaps = np.diff(around, append=around[0] + 360)
        return (around + gaps / 2)[np.argmax(gaps)] + 180, np.cos(np.radians((y.min() + y.max()) / 2))


def coordinates(network: Network) -> Coordinates | None:
    columns = network.nodes.columns
    for pair in (*_GEOGRAPHIC, ("x", "y")):
        if all(name in columns for name in pair):
            points = np.column_stack([columns[name].numbers for name in pair]).astype(float)
            known = np.isfinite(points).all(axis=1)
            points[~known] = np.nan
            if known.any() and np.abs(points[known]).max() < 1e100 and np.ptp(points[known], axis=0).any():
                return Coordinates(points, pair in _GEOGRAPHIC and bool((np.abs(points[known]) <= (360, 90)).all()))
    return None


def courses(network: Network, points: Floats) -> list[Floats]:
    """Each edge's points from tail to head: its `geometry` if that fits its nodes' `points`, else just those."""
    straight = list(np.stack([points[network.tail], points[network.head]], axis=1))
    if "geometry" not in network.edges.columns:
        return straight
    reach = np.nanmax(np.abs(points - np.nanmean(points, axis=0))) if np.isfinite(points).any() else 0.0
    found = []
    for ends, line in zip(straight, map(line_in, network.edges.columns["geometry"].labels.tolist())):
        ways = [] if line is None else [(np.abs(way[[0, -1]] - ends).max(), way) for way in (line, line[::-1])]
        miss, way = min(ways, key=lambda each: each[0], default=(np.inf, ends))
        found.append(way if miss <= reach else ends)  # farther off, it is in another coordinate system
    return found


def positions(network: Network) -> Floats:
    """Each node's place as a complex number, north up, in no particular unit."""
    if given := map_coordinates(network):
        return _completed(network, given.projected(given.points))
    if network.node_count < 3 or not network.edge_count:
        return np.exp(2j * np.pi * (np.arange(network.node_count) / max(network.node_count, 1) + 0.5))
    if network.directed and network.edge_count > network.node_count and not np.isin(network.tail, network.head).any():
        return _two_rows(network)
    return _levelled(_by_stress(network))


def map_coordinates(network: Network) -> Coordinates | None:
    """The coordinates, if enough nodes have them for a true map."""
    given = coordinates(network)
    if given is None or np.isnan(given.points[:, 0]).mean() > 0.5:
        return None
    is_presumed = not given.geographic and _look_like_degrees(given.points[~np.isnan(given.points[:, 0])])
    return Coordinates(given.points, geographic=True, presumed=True) if is_presumed else given


def _look_like_degrees(points: Floats) -> bool:
    """In range, fractional, and far from 0 for their extent, as made-up and projected coordinates seldom are."""
    is_far = np.hypot(*points.mean(axis=0)) > max(2 * np.hypot(*np.ptp(points, axis=0)), 10)
    return bool(is_far and (np.abs(points) <= (180, 85)).all() and np.mean(points % 0.5 != 0) > 0.5)


def _completed(network: Network, places: Floats) -> Floats:
    """Put the nodes that lack coordinates among their neighbours."""
    missing = np.isnan(places)
    if not missing.any():
        return places
    ends, others = _both_ways(network)
    offsets = 0.03 * np.nanstd(places) * np.exp(2.4j * np.arange(len(places)))
    places = np.where(missing, np.nanmean(places), places)
    for _ in range(30):
        mean = (places + _add_up_complex(ends, places[others], len(places))) / (1 + _degrees(ends, len(places)))
        places = np.where(missing, mean, places)
    return places + missing * offsets


def _two_rows(network: Network) -> Floats:
    places = np.zeros(network.node_count, dtype=complex)
    sends = np.isin(np.arange(network.node_count), network.tail)
    for row, height in ((sends, 0.5j), (~sends, 0j)):
        places[row] = (np.arange(row.sum()) + 0.5) / row.sum() + height
    return places


def _by_stress(network: Network) -> Floats:
    """Stress majorisation on the edges and on the distances to a sample of pivots, started from their scaling.

    NetworkX's layouts of this quality compare all pairs of nodes, which takes minutes at 10,000 edges.
    """
    count, chance = network.node_count, np.random.default_rng(0)
    pivots = chance.permutation(count)[: max(_PAIRS // count, 12)]
    lengths = _edge_lengths(network)
    distances = _distances(network, lengths, pivots)
    places = _classical_scaling(distances) + 0.1 * np.exp(2j * np.pi * chance.random(count))
    # A sampled pivot stands for the nodes around it, the more of them the farther away it is.
    weights = np.where(distances > 0, np.clip(distances, 1, count / len(pivots)) / np.maximum(distances, 0.1) ** 2, 0)
    ends, others = _both_ways(network)
    lengths = np.tile(lengths, 2)
    total = weights.sum(axis=0) + add_up(ends, lengths**-2, count)
    for _ in range(min(_SWEEPS, max(10, _SWEEPS * _PAIRS // (distances.size + len(ends))))):
        pull = (weights * _at_distance(places[pivots, None], places, distances)).sum(axis=0)
        pull += _add_up_complex(ends, _at_distance(places[others], places[ends], lengths) / lengths**2, count)
        places = 0.2 * places + 0.8 * pull / total
    return places


def _edge_lengths(network: Network) -> Floats:
    """Near 1. A `length` column is followed, but not so far that short edges vanish."""
    lengths = network.edges.columns["length"].numbers if "length" in network.edges.columns else np.zeros(0)
    if len(lengths) != network.edge_count or not np.all(np.isfinite(lengths)) or np.median(lengths) <= 0:
        return np.ones(network.edge_count)
    return np.clip(lengths / np.median(lengths), 0.6, 2.5)


def _distances(network: Network, lengths: Floats, pivots: Ints) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    count = network.node_count
    _, single = np.unique(network.tail.astype(np.int64) * count + network.head, return_index=True)
    ends = network.tail[single].astype(np.int32), network.head[single].astype(np.int32)
    graph = csr_array((lengths[single], ends), shape=(count, count))
    distances = dijkstra(graph, directed=False, indices=pivots)
    reached = np.isfinite(distances)
    return np.where(reached, distances, 0.7 * distances[reached].max() + 1)


def _classical_scaling(distances: Floats) -> Floats:
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(centred @ centred.T)
    axes = centred.T @ vectors[:, -2:] / np.maximum(values[-2:], 1e-9) ** 0.25
    places = axes[:, 1] + 1j * axes[:, 0]
    return places * np.sqrt(squares.mean() / 2) / (places.std() or 1)


def _at_distance(anchor: Floats, place: Floats, distance: Floats) -> Floats:
    away = place - anchor
    return anchor + away * (distance / np.maximum(np.abs(away), 1e-9))


def _levelled(places: Floats) -> Floats:
    """Turn and stretch a drawing towards a wide page, with the first node on the left."""
    turns = ((places - places.mean()) * np.exp(1j * angle) for angle in np.linspace(0, np.pi, 36, endpoint=False))
    turned = min(turns, key=lambda turn: np.ptp(turn.imag) - 0.5 * np.ptp(turn.real))
    aspect, most = (2.6, 2.0) if len(places) <= 12 else (1.6, 1.4)
    stretch = np.clip(aspect * np.ptp(turned.imag) / (np.ptp(turned.real) or 1), 1, most)
    return turned.real * np.copysign(stretch, -turned[0].real) + 1j * turned.imag


def _both_ways(network: Network) -> tuple[Ints, Ints]:
    return np.concatenate([network.tail, network.head]), np.concatenate([network.head, network.tail])


def _degrees(ends: Ints, count: int) -> Ints:
    return np.bincount(ends, minlength=count)


def _add_up_complex(groups: Ints, values: Floats, size: int) -> Floats:
    return add_up(groups, values.real, size) + 1j * add_up(groups, values.imag, size)
