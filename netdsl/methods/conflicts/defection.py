"""Shows a follower at work: a design that would do if routes could be dictated, and what its shortest paths break."""

from dataclasses import dataclass, replace

import networkx
import numpy as np

from netdsl.methods.conflicts.trial import decide
from netdsl.methods.search import Clock
from netdsl.network.checker import Violation, check
from netdsl.network.model import Follower, NetworkModel, rows_of
from netdsl.network.routes import amounts_sent
from netdsl.network.solution import Solution, flow_on_paths
from netdsl.network.surcharges import frozen


@dataclass(frozen=True, eq=False)
class Defection:
    follower: Follower
    commodity: int
    nodes: list[int]  # of its shortest path
    broken: Violation


def defection(model: NetworkModel, follower: Follower, clock: Clock) -> Defection | None:
    """Commodities move to their shortest paths one by one, until one of them breaks something."""
    flow, goods = follower.flow, follower.flow.commodities
    assert goods is not None
    others = {name: each for name, each in model.followers.items() if name != follower.name}
    dictated = replace(model, followers=others, flows=model.flows | {flow.name: replace(flow, unsplittable=True)})
    solution = decide(dictated, clock).solution
    if solution is None:
        return None
    amounts, sent = solution.flows[flow.name], amounts_sent(flow, solution)
    routed = np.flatnonzero(np.diff(amounts.indptr)).tolist()
    paths = {k: amounts[[k]].indices.tolist() for k in routed}
    faced = frozen(model, solution).followers[follower.name]
    for k in routed:
        if clock.remaining <= 0:
            break
        paths[k] = _shortest_path(faced, solution, k)
        moved = flow_on_paths(flow.shape, [(each, sent[each], arcs) for each, arcs in paths.items()])
        if broken := check(dictated, replace(solution, flows=solution.flows | {flow.name: moved})):
            return Defection(follower, k, [goods.origin[k], *flow.network.arc_head[paths[k]]], broken[0])
    return None


def _shortest_path(follower: Follower, solution: Solution, k: int) -> list[int]:
    flow, network, goods = follower.flow, follower.network, follower.flow.commodities
    assert goods is not None
    usable = flow.permitted(np.array([k]))[0]
    if flow.requires is not None:
        usable = usable & (solution.evaluate(flow.requires) > 0.5)[network.arc_edge]
    lengths = rows_of(follower.lengths, np.array([k]))[0][network.arc_edge]
    graph = networkx.DiGraph()
    for arc in sorted(
        np.flatnonzero(usable).tolist(), key=lambda arc: -lengths[arc]
    ):  # the shortest parallel arc stays
        graph.add_edge(network.arc_tail[arc], network.arc_head[arc], weight=lengths[arc], arc=arc)
    nodes = networkx.dijkstra_path(graph, goods.origin[k], goods.destination[k])
    return [graph.edges[ends]["arc"] for ends in zip(nodes, nodes[1:])]
