"""A tree from a root to the terminals, changes to it that can be undone, and the shortest-path heuristic."""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.kernels import inner, kernel, signed
from netdsl.methods.uncapacitated.graph import Graph
from netdsl.methods.uncapacitated.kernels.charges import Charges, switch
from netdsl.methods.uncapacitated.kernels.frontier import Frontier, clear, pop, reach


class Tree(NamedTuple):
    """A key node is a terminal or has several children. A key path leads from one key node to the next."""

    parent: Ints  # by node: the arc that enters it, or -1
    children: Ints  # by node: how many
    is_terminal: Bools
    terminals: Ints  # the root first
    best: Ints  # the parents of the best tree that keeps the rows
    best_cost: Floats  # one entry
    saved: Ints  # by node: its parent before the move, or -2 if the move has not changed it
    changed: Ints
    change_count: Ints  # one entry
    mark: Ints  # by node; a mark is current if it is at least `stamp`
    stamp: Ints  # one entry
    queue: Ints
    orphans: Ints  # the tops of the pieces that a move has cut off


def new_tree(nodes: int, terminals: Ints) -> Tree:
    def filled(value: int, size: int = nodes) -> Ints:
        return np.full(size, value, dtype=np.int64)

    is_terminal = np.zeros(nodes, dtype=bool)
    is_terminal[terminals] = True
    return Tree(
        *(filled(-1), filled(0), is_terminal, terminals, filled(-1), np.array([np.inf])),
        *(filled(-2), filled(0), filled(0, 1), filled(0), filled(0, 1), filled(0), filled(0, nodes + 1)),
    )


@inner
def holds(tree: Tree, node: int) -> bool:
    return bool((tree.parent[node] >= 0) | (tree.children[node] > 0) | tree.is_terminal[node])


@inner
def is_key(tree: Tree, node: int) -> bool:
    return bool(tree.is_terminal[node] | (tree.children[node] > 1))


@inner
def set_parent(graph: Graph, tree: Tree, charges: Charges, node: int, arc: int) -> None:
    old = tree.parent[node]
    if tree.saved[node] == -2:
        tree.saved[node], tree.changed[tree.change_count[0]] = old, node
        tree.change_count[0] += 1
    if old >= 0:
        tree.children[graph.tail[old]] -= 1
        switch(charges, graph.edge[old], -1.0)
    if arc >= 0:
        tree.children[graph.tail[arc]] += 1
        switch(charges, graph.edge[arc], 1.0)
    tree.parent[node] = arc


@inner
def end_move(graph: Graph, tree: Tree, charges: Charges, undo: bool) -> None:
    for at in range(tree.change_count[0]):
        node = tree.changed[at]
        if undo:
            set_parent(graph, tree, charges, node, tree.saved[node])
        tree.saved[node] = -2
    tree.change_count[0] = 0


@inner
def prune(graph: Graph, tree: Tree, charges: Charges, node: int) -> None:
    """Drop the node and those above it as far as they lead to no terminal."""
    while not tree.is_terminal[node] and tree.children[node] == 0 and tree.parent[node] >= 0:
        arc = tree.parent[node]
        set_parent(graph, tree, charges, node, signed(-1))
        node = graph.tail[arc]


@inner
def hang(graph: Graph, tree: Tree, charges: Charges, arc: int) -> None:
    """Hang a cut-off piece from the arc, which enters it anywhere, by turning the path to its top around."""
    while arc >= 0:
        above = tree.parent[graph.head[arc]]
        set_parent(graph, tree, charges, graph.head[arc], arc)
        arc = graph.back[above] if above >= 0 else -1


@kernel
def grow(graph: Graph, tree: Tree, charges: Charges, frontier: Frontier, length: Floats) -> bool:
    """Takahashi and Matsuyama: from an empty tree, join the nearest terminal again and again. False if one is left."""
    root, missing = tree.terminals[0], len(tree.terminals) - 1
    reach(frontier, root, 0.0, signed(-1))
    while missing and frontier.heap_size[0]:
        node = pop(frontier)
        if tree.is_terminal[node] and node != root and tree.parent[node] < 0:
            while node != root and tree.parent[node] < 0:
                arc = frontier.via[node]
                set_parent(graph, tree, charges, node, arc)
                reach(frontier, node, 0.0, arc)
                missing -= int(tree.is_terminal[node])
                node = graph.tail[arc]
            continue
        frontier.work[0] += graph.first_out[node + 1] - graph.first_out[node]
        for arc in range(graph.first_out[node], graph.first_out[node + 1]):
            distance = frontier.distance[node] + length[arc]
            if distance < frontier.distance[graph.head[arc]]:
                reach(frontier, graph.head[arc], distance, arc)
    clear(frontier)
    end_move(graph, tree, charges, missing > 0)
    return missing == 0
