"""What the tree does with a node's bound: fix switches, make a design of it, and pick a switch to branch on."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels.ascent import Tolls
from netdsl.methods.followers.kernels.candidates import Candidates
from netdsl.methods.followers.kernels.routing import Routes
from netdsl.methods.followers.problem import Graph
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import kernel


@kernel
def wanted_design(graph: Graph, state: Ints, fixed: Floats, found: Candidates, best: Ints, design: Ints) -> None:
    """The open switches, those that pay to open, and those on each traveller's best listed path."""
    for switch in range(len(state)):
        design[switch] = OPEN if state[switch] == OPEN or (state[switch] == FREE and fixed[switch] < 0) else CLOSED
    for k in range(len(best)):
        p = best[k] if found.size[k, best[k]] else 0
        for i in range(found.size[k, p]):
            design[graph.switch[graph.view_of[k], found.arcs[k, p, i]]] = OPEN


@kernel
def fix_switches(state: Ints, gap: float, tolls: Tolls) -> int:
    """Fix those whose other value would close the gap. Returns how many were opened, or -1 if one has no value left."""
    opened = 0
    for switch in range(len(state)):
        if state[switch] == FREE:
            must_open, must_close = tolls.if_closed[switch] >= gap, tolls.if_open[switch] >= gap
            if must_open and must_close:
                return -1
            state[switch] = OPEN if must_open else CLOSED if must_close else FREE
            opened += must_open
    return opened


@kernel
def pick_switch(
    graph: Graph, state: Ints, gap: float, found: Candidates, needs: Ints, tolls: Tolls, routes: Routes, blame: Floats
) -> int:
    """The free switch that travellers want most and that lures others off their best paths, or -1.

    Closing such a switch costs those who want it, and opening it costs those who were lured in `routes`.
    """
    for switch in range(len(state)):
        blame[switch] = 0.2 * gap
    for k in range(len(found.listed)):
        p, last, switches = tolls.best[k], found.listed[k] - 1, graph.switch[graph.view_of[k]]
        if routes.price[k] <= found.cost[k, p]:
            continue
        regret, lures = found.cost[k, min(p + 2, last)] - found.cost[k, p] if p < last else gap, 0
        for is_counted in range(2):
            for i in range(routes.size[k]):
                switch = switches[routes.arcs[k, i]]
                if state[switch] == FREE and not (needs[switch, k] >> p) & 1:
                    if is_counted:
                        blame[switch] += regret / (lures * lures)
                    else:
                        lures += 1
    chosen, highest = -1, -np.inf
    for switch in range(len(state)):
        if state[switch] == FREE:
            want = tolls.stake[switch]
            for k in range(len(found.listed)):
                want += 1e-6 * gap * ((needs[switch, k] != 0) + 100 * ((needs[switch, k] >> tolls.best[k]) & 1))
            if chosen < 0 or want * blame[switch] > highest:
                chosen, highest = switch, want * blame[switch]
    return chosen
