"""Each traveller's reactions to closures, as a tree that is grown where it is needed.

Its root is the route with everything open. A route stays the reaction until one of its own switches is closed, so it
has a child for each of them: the route with that one closed and those before it open. Every design thus leads to one
node. A floor bounds the costs below a node, and stands in for the children that are not grown yet.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.followers.graph import Graph
from netdsl.methods.followers.kernels.records import record
from netdsl.methods.followers.kernels.routing import REACTION, WEIGHT, Routing, find_path
from netdsl.methods.followers.row_table import RowTable
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import inner, kernel

UNKNOWN, IMPOSSIBLE = -2, -1  # in the place of a node
_MOST_DISJOINT = 12  # paths that are sought for a floor

NODE = record(first=np.int32, end=np.int32, cost=float, floor=float)  # its slots run from `first` to `end`
SLOT = record(switch=np.int32, child=np.int32)
SIZES = record(nodes=np.int64, slots=np.int64, visits=np.int64, most_closures=np.int64)
FRAME = record(node=np.int64, slot=np.int64, nodes_before=np.int64, is_entered=np.int64, paid=float)
CHOICE = record(
    root=np.int64,
    quota=np.int64,  # how many nodes the traveller may grow
    threshold=float,  # and only where their bound is no more than this
    value=float,  # the least cost with prices, floors included
    known=float,  # the least that was met without floors
)


class Reactions(NamedTuple):
    nodes: np.ndarray
    slots: np.ndarray
    sizes: np.ndarray  # one `SIZES`
    choices: np.ndarray  # by traveller
    cost: Floats
    positive_cost: Floats  # empty if there is none
    greatest_reward: Floats  # by traveller
    rewards_length: Bools  # by traveller: its costs are a negative multiple of its lengths
    root_state: Ints  # these two say which designs the tree is for
    root_room: Floats
    design: Ints  # the rest is working space
    room: Floats
    stack: np.ndarray
    chosen: np.ndarray
    routing: Routing


class Shares(NamedTuple):
    """By (switch, traveller): a number for needing the switch closed, and one for needing it open."""

    closed: Floats
    open: Floats


@kernel
def choose_reactions(
    graph: Graph, table: RowTable, tree: Reactions, state: Ints, room: Floats, prices: Shares, needs: Shares
) -> float:
    """Give each traveller its cheapest node that fits the state and the rows' room, at these prices for free switches.

    Returns their total, and marks with a 1 what they need.
    """
    total = 0.0
    for k in range(len(tree.choices)):
        choice = tree.choices[k]
        if choice.root == UNKNOWN:
            choice.root = _grow(graph, table, tree, k, np.int64(0))
        if choice.root == IMPOSSIBLE:
            return np.inf
        for switch in range(len(state)):
            needs.closed[switch, k] = needs.open[switch, k] = 0.0
        for depth in range(_search(graph, table, tree, k, state, room, prices)):
            frame = tree.chosen[depth]
            node = tree.nodes[frame.node]
            for slot in range(node.first, min(frame.slot + 1, node.end)):
                switch = tree.slots[slot].switch
                (needs.closed if slot == frame.slot else needs.open)[switch, k] = state[switch] == FREE
        total += choice.value
    return total


@inner
def _search(graph: Graph, table: RowTable, tree: Reactions, k: int, state: Ints, room: Floats, prices: Shares) -> int:
    """Depth first. Leaves the way to the best node in `chosen`, and returns its length."""
    nodes, slots, stack, choice, sizes = tree.nodes, tree.slots, tree.stack, tree.choices[k], tree.sizes[0]
    choice.value = choice.known = np.inf
    depth, length, child, paid, limit = -1, 0, choice.root, 0.0, sizes.nodes + choice.quota
    while True:
        if child >= 0:
            depth, node, sizes.visits = depth + 1, nodes[child], sizes.visits + 1
            frame, value = stack[depth], paid + node.cost
            for slot in range(node.first, node.end):
                switch = slots[slot].switch
                value += prices.open[switch, k] if state[switch] == FREE else 0.0 if state[switch] == OPEN else np.inf
            frame.node, frame.slot, frame.nodes_before, frame.is_entered = child, node.end, sizes.nodes, 0
            choice.known = min(choice.known, value)
            if value < choice.value:
                choice.value, length = value, _remember(stack, tree.chosen, depth)
            frame.slot, frame.paid, child = node.first, paid, IMPOSSIBLE
        frame = stack[depth]
        node = nodes[frame.node]
        if frame.slot == node.end or (not frame.is_entered and frame.paid + node.floor >= choice.value):
            if sizes.nodes > frame.nodes_before:
                _raise_floor(nodes, slots, frame.node)
            if depth == 0:
                return length
            depth -= 1
            continue
        slot = slots[frame.slot]
        switch = slot.switch
        if frame.is_entered:
            if state[switch] == FREE:
                _spend(table, switch, room, -1.0)
        elif state[switch] != OPEN and slot.child != IMPOSSIBLE:
            paid = frame.paid + (prices.closed[switch, k] if state[switch] == FREE else 0.0)
            least = paid + (node.floor if slot.child == UNKNOWN else nodes[slot.child].floor)
            if least < choice.value and (state[switch] == CLOSED or _fits(table, switch, room)):
                has_space = sizes.nodes < min(limit, len(nodes)) and sizes.slots + len(state) < len(slots)
                if slot.child == UNKNOWN and has_space and least <= choice.threshold:
                    slot.child = _grow(graph, table, tree, k, depth + 1)
                if slot.child == UNKNOWN:
                    choice.value, length = least, _remember(stack, tree.chosen, depth)
                elif slot.child >= 0:
                    if state[switch] == FREE:
                        _spend(table, switch, room, 1.0)
                    child, frame.is_entered = slot.child, 1
                    continue
        frame.paid += prices.open[switch, k] if state[switch] == FREE else 0.0
        frame.slot, frame.is_entered = node.end if state[switch] == CLOSED else frame.slot + 1, 0


@inner
def _grow(graph: Graph, table: RowTable, tree: Reactions, k: int, depth: int) -> int:
    """The node that the stack's first `depth` frames lead to."""
    design, room, routes, sizes = tree.design, tree.room, tree.routing.routes, tree.sizes[0]
    for switch in range(len(design)):
        design[switch] = tree.root_state[switch]
    for row in range(len(room)):
        room[row] = tree.root_room[row]
    floor = -np.inf
    for level in range(depth):
        frame = tree.stack[level]
        floor = max(floor, tree.nodes[frame.node].floor)
        for slot in range(tree.nodes[frame.node].first, frame.slot + 1):
            design[tree.slots[slot].switch] = CLOSED if slot == frame.slot else OPEN
        _spend(table, tree.slots[frame.slot].switch, room, 1.0)
    if not find_path(graph, k, design, tree.cost[k], REACTION, tree.routing):
        return IMPOSSIBLE
    node, has_children = tree.nodes[sizes.nodes], False
    node.first, node.cost = sizes.slots, routes.cost[k]
    for i in range(routes.size[k]):
        new = tree.slots[sizes.slots]
        new.switch = graph.switch[graph.view_of[k], routes.arcs[k, i]]
        if design[new.switch] == FREE:
            design[new.switch], sizes.slots = OPEN, sizes.slots + 1
            new.child = UNKNOWN if _fits(table, new.switch, room) else IMPOSSIBLE
            has_children |= new.child == UNKNOWN
    node.end, node.floor = sizes.slots, node.cost
    if has_children:
        node.floor = min(max(floor, _floor(graph, tree, k, sizes.nodes, sizes.most_closures - depth)), node.cost)
    sizes.nodes += 1
    return sizes.nodes - 1


@inner
def _floor(graph: Graph, tree: Reactions, k: int, node: int, closures: int) -> float:
    """With one path more than there are closures left, and no free switch on two of them, one stays open."""
    design, routes, floor = tree.design, tree.routing.routes, tree.greatest_reward[k]
    if len(tree.positive_cost):
        find_path(graph, k, design, tree.positive_cost[k], WEIGHT, tree.routing)
        floor += routes.cost[k]
    if not tree.rewards_length[k] or closures > _MOST_DISJOINT:
        return floor
    for slot in range(tree.nodes[node].first, tree.nodes[node].end):
        design[tree.slots[slot].switch] = CLOSED if tree.slots[slot].child == UNKNOWN else OPEN
    for _ in range(max(closures, 1)):
        if not find_path(graph, k, design, tree.cost[k], REACTION, tree.routing):
            return floor
        for i in range(routes.size[k]):
            switch = graph.switch[graph.view_of[k], routes.arcs[k, i]]
            design[switch] = CLOSED if design[switch] == FREE else design[switch]
    return max(floor, routes.cost[k] * (1 + 1e-10))  # lengths keep 12 digits, and costs all


@inner
def _raise_floor(nodes: np.ndarray, slots: np.ndarray, node: int) -> None:
    floor = nodes[node].cost
    for slot in range(nodes[node].first, nodes[node].end):
        child = slots[slot].child
        floor = min(floor, -np.inf if child == UNKNOWN else np.inf if child == IMPOSSIBLE else nodes[child].floor)
    nodes[node].floor = max(nodes[node].floor, floor)


@inner
def _remember(stack: np.ndarray, chosen: np.ndarray, depth: int) -> int:
    for level in range(depth + 1):
        chosen[level].node, chosen[level].slot = stack[level].node, stack[level].slot
    return depth + 1


@inner
def _fits(table: RowTable, switch: int, room: Floats) -> bool:
    """Whether the rows have room for closing the switch."""
    fits = True
    for entry in range(table.first[switch], table.first[switch + 1]):
        fits &= -table.value[entry] <= room[table.row[entry]]
    return fits


@inner
def _spend(table: RowTable, switch: int, room: Floats, times: float) -> None:
    for entry in range(table.first[switch], table.first[switch + 1]):
        room[table.row[entry]] += times * min(table.value[entry], 0.0)
