"""What the tree of paths does with a node's bound: make a design of it, fix switches, and pick one to branch on."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.graph import Graph
from netdsl.methods.followers.kernels.ascent import Multipliers
from netdsl.methods.followers.kernels.candidates import Candidates
from netdsl.methods.followers.kernels.routing import Routes, open_implied
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import kernel

_LEAST_HARM = 0.2  # of a switch that diverts nobody, as a share of the gap
_RUNNER_UP = 2  # a diverted traveller's regret is the step to the candidate this many places on
_IF_LISTED, _IF_BEST = 1e-6, 1e-4  # shares of the gap that break ties, for each traveller whose paths need the switch


@kernel
def best_routes(found: Candidates, best: Ints, routes: Routes) -> None:
    """Each traveller's best candidate; in the place of the one that stands for all others, its cheapest."""
    for k in range(len(best)):
        p = best[k] if found.size[k, best[k]] else 0
        routes.size[k] = found.size[k, p]
        for i in range(found.size[k, p]):
            routes.arcs[k, i] = found.arcs[k, p, i]


@kernel
def design_for(graph: Graph, state: Ints, fixed: Floats, routes: Routes, design: Ints) -> None:
    """The open switches, those that pay to open, those on the routes, and what they imply."""
    for switch in range(len(state)):
        design[switch] = OPEN if state[switch] == OPEN or (state[switch] == FREE and fixed[switch] < 0) else CLOSED
    for k in range(len(routes.size)):
        for i in range(routes.size[k]):
            design[graph.switch[graph.view_of[k], routes.arcs[k, i]]] = OPEN
    open_implied(graph, design)


@kernel
def fix_switches(state: Ints, gap: float, if_closed: Floats, if_open: Floats) -> int:
    """Fix those whose other value would close the gap. Returns how many were opened, or -1 if one has no value left."""
    opened = 0
    for switch in range(len(state)):
        if state[switch] == FREE:
            must_open, must_close = if_closed[switch] >= gap, if_open[switch] >= gap
            if must_open and must_close:
                return -1
            state[switch] = OPEN if must_open else CLOSED if must_close else FREE
            opened += must_open
    return opened


@kernel
def pick_switch(
    graph: Graph, state: Ints, gap: float, found: Candidates, needs: Ints, multipliers: Multipliers, actual: Routes
) -> int:
    """The free switch that benefits travellers most and diverts others from their best paths, or -1.

    Closing such a switch costs those who benefit, and opening it costs those whose `actual` routes it has diverted.
    """
    harm, best = multipliers.harm, multipliers.best
    for switch in range(len(state)):
        harm[switch] = _LEAST_HARM * gap
    for k in range(len(found.listed)):
        p, last, switches = best[k], found.listed[k] - 1, graph.switch[graph.view_of[k]]
        if actual.cost[k] <= found.cost[k, p]:
            continue
        regret, diverting = found.cost[k, min(p + _RUNNER_UP, last)] - found.cost[k, p] if p < last else gap, 0
        for is_counted in range(2):
            for i in range(actual.size[k]):
                switch = switches[actual.arcs[k, i]]
                if state[switch] == FREE and not (needs[switch, k] >> p) & 1:
                    if is_counted:
                        harm[switch] += regret / (diverting * diverting)
                    else:
                        diverting += 1
    chosen, highest = -1, -np.inf
    for switch in range(len(state)):
        if state[switch] == FREE:
            benefit = multipliers.benefit[switch]
            for k in range(len(found.listed)):
                benefit += gap * (_IF_LISTED * (needs[switch, k] != 0) + _IF_BEST * ((needs[switch, k] >> best[k]) & 1))
            if chosen < 0 or benefit * harm[switch] > highest:
                chosen, highest = switch, benefit * harm[switch]
    return chosen
