"""Simulated annealing on a tree, by key-path exchange, key-node elimination and relocation, and node insertion."""

import math

from netdsl.methods.kernels import inner, kernel, signed
from netdsl.methods.uncapacitated.graph import Graph
from netdsl.methods.uncapacitated.kernels.charges import Charges, price
from netdsl.methods.uncapacitated.kernels.frontier import Frontier, clear, pop, reach, uniform
from netdsl.methods.uncapacitated.kernels.tree import Tree, end_move, hang, holds, is_key, prune, set_parent

_INSERTIONS = 0.3  # of the moves
_CLIMB = 0.5  # the chance to start a move one key node further up from a random terminal
_ELIMINATIONS = 0.6  # the chance to cut the key paths below a node as well as the one above
_WIDER = 0.3  # the chance to do the same at the next key node above
_RELOCATIONS = 0.5  # the chance that the pieces must also join a node nearby
_WALK_ON = 0.6  # the chance of one more step on the way to that node
_BARRED = 0.7  # the chance that the edge that was cut first may not come back
_MOST_ORPHANS = 8
_NEAR_TOP = 24  # nodes of a piece from which it looks for the rest
_WHOLE_PIECE = 0.05  # the chance that it looks from all of them instead


@inner
def _child_arc(graph: Graph, tree: Tree, node: int) -> int:
    arc = graph.first_out[node]
    while tree.parent[graph.head[arc]] != arc:
        arc += 1
    return arc


@inner
def _key_above(graph: Graph, tree: Tree, node: int) -> int:
    while tree.parent[node] >= 0:
        node = graph.tail[tree.parent[node]]
        if is_key(tree, node):
            break
    return node


@inner
def _list_keys_below(graph: Graph, tree: Tree, node: int, count: int) -> int:
    """Add them to the `count` orphans-to-be, and return how many there are then."""
    for arc in range(graph.first_out[node], graph.first_out[node + 1]):
        below = graph.head[arc]
        if tree.parent[below] == arc and count < min(_MOST_ORPHANS, len(tree.parent)):
            while not is_key(tree, below):
                below = graph.head[_child_arc(graph, tree, below)]
            tree.orphans[count] = below
            count += 1
    return count


@inner
def _is_below_mark(graph: Graph, tree: Tree, node: int) -> bool:
    """Whether the node's piece is the one whose top has the mark `stamp + 1`. The nodes on the way keep the answer."""
    stamp, top = tree.stamp[0], node
    while tree.mark[top] < stamp and tree.parent[top] >= 0:
        top = graph.tail[tree.parent[top]]
    answer = max(tree.mark[top], stamp)
    while node != top:
        tree.mark[node] = answer
        node = graph.tail[tree.parent[node]]
    return bool(answer > stamp)


@inner
def _list_piece(graph: Graph, tree: Tree, top: int, most: int) -> int:
    """Mark and queue the nodes nearest to the top by which the piece could be entered, and count them."""
    tree.stamp[0] += 2
    tree.queue[0], tree.mark[top] = top, tree.stamp[0] + 1
    done, count = 0, 1
    while done < count < most:
        node = tree.queue[done]
        done += 1
        for arc in range(graph.first_out[node], graph.first_out[node + 1]):
            if tree.parent[graph.head[arc]] == arc and graph.back[arc] >= 0:
                tree.queue[count], tree.mark[graph.head[arc]] = graph.head[arc], tree.stamp[0] + 1
                count += 1
    return count


@inner
def _rejoin(graph: Graph, tree: Tree, charges: Charges, frontier: Frontier, top: int, barred: int, most: float) -> bool:
    """Hang a piece from any other by a shortest path, if that leaves the total at `most` or below."""
    sources = _list_piece(graph, tree, top, len(tree.parent) if uniform(frontier.random) < _WHOLE_PIECE else _NEAR_TOP)
    limit, found, done = most - charges.total[0], -1, 0
    while True:
        node, distance = tree.queue[min(done, sources - 1)], 0.0
        if done >= sources:
            node = pop(frontier)
            distance = frontier.distance[node] if node >= 0 else math.inf
        if distance >= limit:
            break
        done += 1
        frontier.work[0] += 2 * (graph.first_in[node + 1] - graph.first_in[node]) + 2
        for at in range(graph.first_in[node], graph.first_in[node + 1]):
            arc = graph.entering[at]
            edge, tail = graph.edge[arc], graph.tail[arc]
            if distance + charges.fixed[edge] >= limit or edge == barred or tree.mark[tail] > tree.stamp[0]:
                continue
            further = distance + price(charges, edge)
            if further >= min(limit, frontier.distance[tail]):
                continue
            if not holds(tree, tail):
                reach(frontier, tail, further, arc)
            elif not _is_below_mark(graph, tree, tail):
                limit, found = further, arc
    clear(frontier)
    arc = found
    if arc < 0:
        return False
    while tree.mark[graph.head[arc]] <= tree.stamp[0]:
        set_parent(graph, tree, charges, graph.head[arc], arc)
        arc = frontier.via[graph.head[arc]]
    hang(graph, tree, charges, arc)
    return True


@inner
def _node_near(graph: Graph, frontier: Frontier, node: int) -> int:
    while graph.first_out[node + 1] > graph.first_out[node]:
        degree = graph.first_out[node + 1] - graph.first_out[node]
        node = graph.head[graph.first_out[node] + int(uniform(frontier.random) * degree)]
        if uniform(frontier.random) > _WALK_ON:
            break
    return node


@inner
def _cut_orphans(graph: Graph, tree: Tree, charges: Charges, count: int) -> int:
    """Remove the key path above each listed node. List the tops of the pieces that are left, and count them."""
    for at in range(count):
        arc = tree.parent[tree.orphans[at]]
        if arc >= 0:
            set_parent(graph, tree, charges, tree.orphans[at], signed(-1))
            prune(graph, tree, charges, graph.tail[arc])
        else:
            tree.orphans[at] = -1  # listed twice, or gone with a path below it
    left = 0
    for at in range(count):
        top = tree.orphans[at]
        if top >= 0 and holds(tree, top):
            while not is_key(tree, top):
                top = graph.head[_child_arc(graph, tree, top)]
                set_parent(graph, tree, charges, top, signed(-1))
            tree.orphans[left] = top
            left += 1
    return left


@inner
def _cut_and_rejoin(graph: Graph, tree: Tree, charges: Charges, frontier: Frontier, node: int, most: float) -> bool:
    """False if the tree is left in pieces."""
    random, orphans = frontier.random, tree.orphans
    orphans[0], count, extra = node, signed(1), signed(-1)
    barred = graph.edge[tree.parent[node]] if uniform(random) < _BARRED else signed(-1)
    if uniform(random) < _ELIMINATIONS:
        count = _list_keys_below(graph, tree, node, count)
    if uniform(random) < _WIDER:
        orphans[count] = above = _key_above(graph, tree, node)
        count = _list_keys_below(graph, tree, above, count + 1)
    frontier.work[0] += 20 * count
    count = _cut_orphans(graph, tree, charges, count)
    near = _node_near(graph, frontier, node)
    if count > 1 and uniform(random) < _RELOCATIONS and not holds(tree, near):
        orphans[count] = extra = near
        tree.is_terminal[extra] = True
        count += 1
    while count:
        at = int(uniform(random) * count)
        if not _rejoin(graph, tree, charges, frontier, orphans[at], barred, most):
            break
        count -= 1
        orphans[at] = orphans[count]
    if extra >= 0:
        tree.is_terminal[extra] = False
        prune(graph, tree, charges, extra)
    return bool(count == 0)


@inner
def _exchange(graph: Graph, tree: Tree, charges: Charges, frontier: Frontier, arc: int) -> None:
    """Add an arc between two of the tree's nodes, if that frees a dearer key path above its head."""
    tree.stamp[0] += 2
    node, stamp = graph.tail[arc], tree.stamp[0]
    tree.mark[node] = stamp
    while tree.parent[node] >= 0:
        node = graph.tail[tree.parent[node]]
        tree.mark[node] = stamp
        frontier.work[0] += 1
    node = lower_end = graph.head[arc]
    dearest, freed, length, can_turn = price(charges, graph.edge[arc]), signed(-1), 0.0, True
    while tree.mark[node] != stamp:
        above = tree.parent[node]
        length += charges.fixed[graph.edge[above]]
        node = graph.tail[above]
        if length >= dearest:
            dearest, freed = length, lower_end
        can_turn &= graph.back[above] >= 0
        if is_key(tree, node):
            if not can_turn:
                break
            lower_end, length = node, 0.0
    if freed >= 0:
        above = tree.parent[freed]
        set_parent(graph, tree, charges, freed, signed(-1))
        hang(graph, tree, charges, arc)
        prune(graph, tree, charges, graph.tail[above])


@inner
def _insert(graph: Graph, tree: Tree, charges: Charges, frontier: Frontier, node: int) -> None:
    """Join the node to the tree if it is not yet there, and let each of its edges replace a dearer key path."""
    frontier.work[0] += 3 * (graph.first_in[node + 1] - graph.first_in[node])
    if not holds(tree, node):
        cheapest, chosen = math.inf, signed(-1)
        for at in range(graph.first_in[node], graph.first_in[node + 1]):
            arc = graph.entering[at]
            if holds(tree, graph.tail[arc]) and price(charges, graph.edge[arc]) < cheapest:
                cheapest, chosen = price(charges, graph.edge[arc]), arc
        if chosen < 0:
            return
        set_parent(graph, tree, charges, node, chosen)
    was_terminal, tree.is_terminal[node] = tree.is_terminal[node], True
    for out in range(graph.first_out[node], graph.first_out[node + 1]):
        other, back = graph.head[out], graph.back[out]
        for arc in (out, back):
            is_open = tree.parent[other] == out or tree.parent[node] == back >= 0
            if arc >= 0 and holds(tree, other) and not is_open:
                _exchange(graph, tree, charges, frontier, arc)
    tree.is_terminal[node] = was_terminal
    prune(graph, tree, charges, node)


@kernel
def anneal_tree(graph: Graph, tree: Tree, charges: Charges, frontier: Frontier, temperature: float, work: int) -> None:
    until, random = frontier.work[0] + work, frontier.random
    while True:
        if charges.exceeded[0] == 0 and charges.total[0] < tree.best_cost[0] * (1 - 1e-12):
            tree.best_cost[0] = charges.total[0]
            for node in range(len(tree.parent)):
                tree.best[node] = tree.parent[node]
        if frontier.work[0] >= until:
            return
        frontier.work[0] += 20
        node = tree.terminals[1 + int(uniform(random) * (len(tree.terminals) - 1))]
        while uniform(random) < _CLIMB:
            above = _key_above(graph, tree, node)
            node = above if tree.parent[above] >= 0 else node
        before, is_whole = charges.total[0], True
        most = before - temperature * math.log(uniform(random))
        if uniform(random) < _INSERTIONS:
            _insert(graph, tree, charges, frontier, _node_near(graph, frontier, node))
        else:
            is_whole = _cut_and_rejoin(graph, tree, charges, frontier, node, most)
        undo = not is_whole or charges.total[0] > most
        end_move(graph, tree, charges, undo)
        if undo:
            charges.total[0] = before  # without the rounding errors of a prohibitive edge
