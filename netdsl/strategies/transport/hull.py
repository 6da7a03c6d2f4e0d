"""What the two hulls share: each node's recursion as a path of one unit, tied to the columns of the amounts."""

from dataclasses import dataclass

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.matrix.linear import Linear
from netdsl.network.model import Flow
from netdsl.network.solution import Solution
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.transport.amounts import Amounts, add_amounts, list_amounts, too_large, too_many
from netdsl.strategies.transport.forest import narrowed, rooted
from netdsl.strategies.transport.paths import Recursions
from netdsl.strategies.transport.product import Product, Range
from netdsl.strategies.transport.sums import node_sums
from netdsl.tables.keys import Key


@dataclass(frozen=True, eq=False)
class _Paths:
    """The recursions of one kind of sum, and which amounts stand for each of their steps."""

    name: str
    recursions: Recursions
    edge: Ints  # by stage
    amount: Ints  # these two list the pairs
    step: Ints


def too_large_for_hull(product: Product, rank: Ints) -> str | None:
    least, most = _ranges(product)
    if refusal := too_many(least, most, product.both_ways):
        return refusal
    paths = _all_paths(product, list_amounts(least, most, product.both_ways), rank)
    return too_large(sum(kind.recursions.size for kind in paths))


def add_hull(lowering: Lowering, product: Product, rank: Ints, binary: bool) -> None:
    """Each node takes its edges in the order of their `rank`."""
    least, most = _ranges(product)
    amounts = list_amounts(least, most, product.both_ways)
    z = add_amounts(lowering, product.flow, amounts, binary)
    reason = "the most that the limits of the edge and of the nodes leave"
    lowering.builder.record_big_m(f"{product.flow.name}_amount", np.maximum(most, -least), reason)
    for paths in _all_paths(product, amounts, rank):
        _add_paths(lowering, product.flow, amounts, z, paths)


def _ranges(product: Product) -> tuple[Floats, Floats]:
    least, most, sums = product.least.copy(), product.most.copy(), node_sums(product)
    if not isinstance(sums, str) and (forest := rooted(sums.ends, sums.node_count)):
        tight = narrowed(sums, forest)  # without a solution, any amounts will do
        least[sums.edges], most[sums.edges] = (tight.least, tight.most) if tight else (0, 0)
    return least, most


def _all_paths(product: Product, amounts: Amounts, rank: Ints) -> list[_Paths]:
    signed, together = amounts.along - amounts.against, amounts.along + amounts.against
    kinds = [("net", product.net, (signed, -signed)), ("total", product.total, (together, together))]
    found = [_paths(name, product, limits, amounts, np.stack(weights), rank) for name, limits, weights in kinds]
    return [paths for paths in found if paths]


def _paths(name: str, product: Product, limits: Range, amounts: Amounts, weights: Ints, rank: Ints) -> _Paths | None:
    """`weights` says by (side, amount) what is added at the edge's tail and at its head."""
    network = product.flow.network
    ends = np.stack([network.tail, network.head])
    usable = (product.least < product.most) & (network.tail != network.head)
    loops = network.tail[(product.least < product.most) & ~usable]
    side, edge = np.nonzero(limits.binds[ends] & usable & ~np.isin(ends, loops if name == "total" else []))
    if not len(edge):
        return None
    order = np.lexsort((rank[edge], ends[side, edge]))
    side, edge, stages = side[order], edge[order], np.full(ends.shape, -1)
    stages[side, edge] = np.arange(len(edge))
    at, amount = np.nonzero(stages[:, amounts.edge] >= 0)
    pairs = np.stack([stages[at, amounts.edge[amount]], weights[at, amount]])
    (stage, weight), step = np.unique(pairs, axis=1, return_inverse=True)
    return _Paths(name, Recursions(ends[side, edge], *limits, stage, weight), edge, amount, step.ravel())


def _add_paths(lowering: Lowering, flow: Flow, amounts: Amounts, z: Linear, paths: _Paths) -> None:
    builder, network, recursions, name = lowering.builder, flow.network, paths.recursions, f"{flow.name}_{paths.name}"
    moves, span = recursions.transitions(), flow.span
    stage, first_state = recursions.stage[moves.step], recursions.first_state

    def keys(stages: Ints, *numbers: tuple[str, Ints]) -> tuple[Key, ...]:
        places = network.node_key(recursions.node[stages]), network.edge_key(paths.edge[stages])
        return *places, *(Key.counting(*pair) for pair in numbers)

    latex = r"w^i_{esk} \ge 0 \quad \forall i \in N,\ e \in \delta(i),\ \text{sums } s \text{ so far},\ k"
    named = keys(stage, ("sum", moves.before), ("amount", recursions.weight[moves.step]))
    columns = builder.add_columns(f"{name}_step", named, span=span, latex=latex)
    w, states, inner = Linear.of_columns(columns), int(first_state[-1]), ~recursions.windows.is_last[stage]
    state_stage = np.repeat(np.arange(len(recursions.node)), np.diff(first_state))
    begins = recursions.windows.is_first[state_stage].astype(float)
    body = w.sum_by(moves.source, states) - w[inner].sum_by(moves.target[inner], states) - begins
    latex = r"\sum_k w^i_{esk} = \sum_k w^i_{e-1,s-k,k} \ (1 \text{ at the first edge}) \quad \forall i, e, s"
    named = keys(state_stage, ("state", np.arange(states) - first_state[state_stage]))
    builder.add_rows(f"{name}_path", named, body, lower=0, upper=0, span=span, latex=latex)
    steps, latex = len(recursions.stage), r"\sum_s w^i_{esk} = z_{ek} \quad \forall i \in N,\ e \in \delta(i),\ k"
    body = w.sum_by(moves.step, steps) - z[paths.amount].sum_by(paths.step, steps)
    named = keys(recursions.stage, ("amount", recursions.weight))
    builder.add_rows(f"{name}_agree", named, body, lower=0, upper=0, span=span, latex=latex)

    def complete(solution: Solution, point: Floats) -> None:
        if (chosen := amounts.chosen_in(solution, flow)) is not None:
            taken = add_up(paths.step, chosen[paths.amount], steps) > 0
            point[columns] = taken[moves.step] & (
                recursions.windows.earlier(recursions.weight[taken])[stage] == moves.before
            )

    lowering.completers.append(complete)
