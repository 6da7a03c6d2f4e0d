"""All that followers see, as one directed graph: an island for each view, which commodities that see alike share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.network.ways import distances


class Adjacency(NamedTuple):
    """For kernels: the arcs at each node, and where they lead."""

    start: Ints
    arc: Ints
    other: Ints


@dataclass(frozen=True, eq=False)
class Roads:
    """A node that may not be crossed is entered as a twin that no arc leaves."""

    node_count: int
    tail: Ints
    head: Ints
    length: Floats  # with all decisions at their least
    edge: Ints  # of its own network
    view: Ints
    origin: Ints  # this and the rest by commodity
    destination: Ints
    view_of: Ints

    def distances(self, lengths: Floats, sources: Ints, backward: bool = False) -> Floats:
        ends = (self.head, self.tail) if backward else (self.tail, self.head)
        return distances(*ends, lengths, self.node_count, sources)

    def route_lengths(self, lengths: Floats) -> Floats:
        """By commodity."""
        found = np.zeros(len(self.origin))
        for origin in np.unique(self.origin):
            own = self.origin == origin
            found[own] = self.distances(lengths, origin)[self.destination[own]]
        return found

    def adjacency(self, backward: bool = False) -> Adjacency:
        near, far = (self.head, self.tail) if backward else (self.tail, self.head)
        arcs = np.argsort(near, kind="stable")
        return Adjacency(np.searchsorted(near[arcs], np.arange(self.node_count + 1)), arcs, far[arcs])
