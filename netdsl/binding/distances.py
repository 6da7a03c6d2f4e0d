"""`distance(a, b, "length")`: the shortest way between nodes, with every edge open."""

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.binding import values
from netdsl.binding.attributes import attribute
from netdsl.binding.ends import network_of
from netdsl.binding.evaluation import Evaluation
from netdsl.binding.families import Indices, rows_in
from netdsl.binding.frames import Frame, check_size
from netdsl.binding.values import Numbers, Text, kind_of
from netdsl.diagnostics import Span, error
from netdsl.network.graph import Network
from netdsl.syntax import tree

_MOST_AT_ONCE = 20_000_000  # distances held while the wanted ones are picked out


def distance(evaluator: Evaluation, arguments: Indices, frame: Frame, span: Span) -> Numbers:
    *ends, (column, place) = arguments
    if not isinstance(column, Text):
        hint = 'write `distance(a, b, "length")`; a column can be computed with `with (...)`'
        raise error("type", f"expected a column's name in quotes here, but this is {kind_of(column)}", place, hint)
    network = network_of(evaluator, ends, span)
    origin, destination = (rows_in(network.nodes, value, frame, where) for value, where in ends)
    check_size(span, origin.shape, destination.shape)
    if frame.untaken or not frame.size or not len(network.nodes):
        return Numbers(np.array(0.0))
    edges = Frame.over(edge=network.edges)
    cells = attribute(evaluator, edges.names["edge"], tree.Name(place, column.text), edges)
    lengths = values.numbers(cells, edges, place)
    values.reject(cells, edges, lengths < 0, place, "a length must not be negative")
    return Numbers(_shortest(network.network, edges.flat(lengths), origin, destination))


def _shortest(network: Network, lengths: Floats, origin: Ints, destination: Ints) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    count, tail, head, lengths = network.node_count, network.arc_tail, network.arc_head, lengths[network.arc_edge]
    if len(np.unique(destination)) < len(np.unique(origin)):
        origin, destination, tail, head = destination, origin, head, tail
    order = np.argsort(lengths, kind="stable")
    arcs = order[np.unique((tail.astype(np.int64) * count + head)[order], return_index=True)[1]]  # of parallel ones
    graph = csr_array((lengths[arcs], (tail[arcs], head[arcs])), shape=(count, count))
    sources = np.unique(origin)
    source, target = np.broadcast_arrays(np.searchsorted(sources, origin), destination)
    found, step = np.zeros(source.shape), max(_MOST_AT_ONCE // count, 1)
    for first in range(0, len(sources), step):
        own = (source >= first) & (source < first + step)
        found[own] = dijkstra(graph, indices=sources[first : first + step])[source[own] - first, target[own]]
    return found
