"""What the compiler recognises in a model, in sentences."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from netdsl.network.extremes import as_written
from netdsl.network.graph import Network
from netdsl.network.model import Block, Decision, Equilibrium, Flow, Follower, Kirchhoff, NetworkModel
from netdsl.network.structure import less_never_hurts, plain_switch, value_range
from netdsl.views.wording import counted


def structure_of(model: NetworkModel) -> list[str]:
    written = as_written(model)
    subjects = [
        *((f"network {name}", _network(network)) for name, network in model.networks.items()),
        *((f"{'design' if d.is_design else 'var'} {name}", _decision(d)) for name, d in written.decisions.items()),
        *((f"flow {name}", _flow(model, flow)) for name, flow in model.flows.items()),
        *((f"follower {name}", _follower(follower)) for name, follower in model.followers.items()),
        *((f"follower {name}", _equilibrium(each)) for name, each in model.equilibria.items()),
        *((f"kirchhoff {name}", _grid(model, grid)) for name, grid in model.kirchhoffs.items()),
        *(
            (f"constraint {name}", _constraint(model, name))
            for name in dict.fromkeys(c.name for c in written.constraints)
        ),
        *((name, _extreme(model, name)) for name in model.extremes if name in model.decisions),
        ("objective", _objective(model)),
    ]
    return [f"{subject}: {'; '.join(facts)}" for subject, facts in subjects]


def _network(network: Network) -> Iterator[str]:
    count, tail, head = network.node_count, network.tail, network.head
    yield f"{'directed' if network.directed else 'undirected'}, {counted(count, 'node')}, {counted(len(tail), 'edge')}"
    pieces = connected_components(csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count)), False)[0]
    if pieces > 1:
        yield f"in {pieces:,} pieces"
    if len(tail) == count - pieces:
        yield "a forest" if pieces > 1 else "a tree"
    ends = (tail, head) if network.directed else (np.minimum(tail, head), np.maximum(tail, head))
    if parallel := len(tail) - len(np.unique(ends[0].astype(np.int64) * count + ends[1])):
        yield f"{counted(parallel, 'edge')} parallel to another"


def _decision(decision: Decision) -> Iterator[str]:
    binary = decision.integer and np.all(decision.lower >= 0) and np.all(decision.upper <= 1)
    yield counted(len(decision), f"{'binary' if binary else 'whole' if decision.integer else 'continuous'} value")
    if fixed := int(np.sum(decision.lower == decision.upper)):
        yield f"{fixed:,} fixed by their bounds"


def _copies(block: Block) -> Iterator[str]:
    if block.copies is not None:
        yield f"{counted(len(block.copies), 'copy')} over {', '.join(f'`{key.kind}`' for key in block.copies.keys)}"


def _flow(model: NetworkModel, flow: Flow) -> Iterator[str]:
    yield from _copies(flow)
    if (goods := flow.commodities) is None:
        yield "one product"
    else:
        origins = counted(len(np.unique(goods.origin[goods.routed])), "origin")
        yield f"{counted(len(goods.table), 'commodity')} from {origins}"
        yield "one path each" if model.takes_paths(flow) else "splittable"
    if flow.demand is not None:
        yield f"what is sent depends on {_names(flow.demand.variables)}"
    if flow.hops is not None:
        yield "paths have a limit on their hops"
    if flow.whole:
        yield "whole amounts"
    if flow.requires is not None:
        switch = plain_switch(model, flow)
        yield f"each edge is switched by `{switch.name}`" if switch else "edges are opened by an expression"
    if flow.capacity is None:
        yield "no capacities"
    else:
        yield "fixed capacities" if flow.capacity.is_constant else "capacities depend on decisions"
    yield "a cycle never pays" if less_never_hurts(model, flow) else "a cycle may pay"


def _follower(follower: Follower) -> Iterator[str]:
    yield from _copies(follower)
    ties = "pessimistic" if follower.pessimistic else "optimistic"
    yield f"routes `{follower.flow.name}` on shortest paths, with {ties} ties"
    if follower.surcharges is not None:
        yield f"its lengths hold {_names(follower.surcharges.variables)}"
        return
    shared = np.all(follower.lengths == follower.lengths[:1])
    yield "all commodities have the same lengths" if shared else "lengths differ by commodity"
    if not follower.lengths.all():
        yield "some lengths are 0"


def _equilibrium(block: Equilibrium) -> Iterator[str]:
    yield f"routes `{block.flow.name}` in equilibrium"
    yield f"its times depend on {_names(set().union(*(each.variables for each in block.time.inputs)))}"


def _grid(model: NetworkModel, grid: Kirchhoff) -> Iterator[str]:
    yield from _copies(grid)
    least, most = value_range(model, grid.circuits)
    yield f"{counted(int(np.sum(least > 0.5)), 'edge')} always in service"
    yield f"{int(np.sum(most > np.maximum(least, 0) + 0.5)):,} with a choice of circuits"
    oddities = {"negative reactance": grid.reactance < 0, "phase shift": grid.shift != 0, "outage": grid.outages}
    yield from (counted(int(edges.sum()), noun) for noun, edges in oddities.items() if edges.any())


def _constraint(model: NetworkModel, name: str) -> Iterator[str]:
    bodies = [constraint.body for constraint in model.constraints if constraint.name == name]
    variables = set().union(*(body.variables for body in bodies))
    yield f"{counted(sum(map(len, bodies)), 'row')} on {_names(variables)}"


def _extreme(model: NetworkModel, name: str) -> Iterator[str]:
    extreme = model.extremes[name]
    side = "above" if extreme.sign > 0 else "below"
    yield f"{counted(len(extreme), 'variable')} held {side} {counted(len(extreme.options), 'option')}"
    yield f"those are linear in {_names(extreme.options.variables)}"


def _objective(model: NetworkModel) -> Iterator[str]:
    value = model.objective.value
    linear = {term.variable for term in value.affine.terms if not term.factor}
    has_products = any(term.factor for term in value.affine.terms)
    sense = "maximized" if model.objective.maximize else "minimized"
    yield sense if has_products and not linear else f"{sense}, linear in {_names(linear)}"
    yield from sorted({f"`{t.factor.name}` times `{t.variable}`" for t in value.affine.terms if t.factor})
    if value.squares:
        yield f"squares of {_names(set().union(*(squares.base.variables for squares in value.squares)))}"


def _names(variables: set[str]) -> str:
    return ", ".join(f"`{name}`" for name in sorted(variables)) or "no decision"
