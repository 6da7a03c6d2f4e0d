"""How a design differs from another one, as colours for the edges and marks for the nodes."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.answer import Answer
from netdsl.network.affine import Affine
from netdsl.network.graph import Network
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import edge_clauses
from netdsl.views.colourings import BLUE, PALE, RED, Colouring, Style
from netdsl.views.marks import Mark, by_node, node_marks

_SAME = 1e-6  # the relative difference below which a decision has not changed


class Reference(NamedTuple):
    """A design to compare with."""

    name: str  # of the view that shows the comparison
    values: Mapping[str, Floats]  # by decision; one that is absent counts as unchanged


class Change(IntEnum):
    STAYS_OUT = 0
    STAYS = 1
    REDUCED = 2
    ENLARGED = 3
    CLOSED = 4
    BUILT = 5

    @property
    def word(self) -> str:
        return "" if self <= Change.STAYS else self.name.lower()


_STYLES = {
    Change.STAYS_OUT: Style("still left out", "#c3cad5", dashed=True),
    Change.STAYS: Style("unchanged", PALE),
    Change.REDUCED: Style("reduced", "#f59e0b", least_width=3),
    Change.ENLARGED: Style("enlarged", "#06b6d4", least_width=3),
    Change.CLOSED: Style("closed or removed", RED, dashed=True, least_width=3),
    Change.BUILT: Style("built or opened", BLUE, least_width=3),
}


def references_of(answer: Answer) -> list[Reference]:
    return [Reference("Changes", answer.compared_with.values)] if answer.compared_with else []


def compared(
    model: NetworkModel, network: Network, solution: Solution, reference: Reference
) -> tuple[Colouring, list[Mark]]:
    before = Solution({**solution.values, **reference.values}, solution.flows)
    colouring = Colouring(reference.name, list(_STYLES.values()), _edge_changes(model, network, before, solution))
    return colouring, list(_node_changes(model, network, before, solution))


def _edge_changes(model: NetworkModel, network: Network, before: Solution, after: Solution) -> Ints:
    """An edge's service decides, since a design such as `closed` rises when the edge goes."""
    blocks = list(_service_clauses(model, network))
    designs = [d.name for d in model.decisions.values() if d.is_design and d.keys[-1].network == network.name]
    sizes = [(before.evaluate(clause), after.evaluate(clause)) for clauses in blocks for clause in clauses]
    for name, decision in model.decisions.items():
        rows = [key.rows for key in decision.keys if key.network == network.name and key.kind != "node"]
        if name in designs or (len(rows) == 1 and decision.integer and not decision.is_design):
            edges = network.arc_edge[rows[-1]]
            old, new = (add_up(edges, solution.values[name], network.edge_count) for solution in (before, after))
            sizes.append((old, new))
    growth = np.zeros(network.edge_count)
    for old, new in sizes:
        ways = _by_edge(_direction(old, new), network)
        growth = np.where(growth == 0, np.sign(ways.sum(axis=0)), growth)
    was, now = (_in_service(blocks, designs, solution, network) for solution in (before, after))
    cases = [now & ~was, was & ~now, growth > 0, growth < 0, now]
    return np.select(cases, [Change.BUILT, Change.CLOSED, Change.ENLARGED, Change.REDUCED, Change.STAYS])


def _service_clauses(model: NetworkModel, network: Network) -> Iterator[list[Affine]]:
    """For each block that decisions can shut, the clauses that must all be positive for an edge to serve it."""
    flows = [flow for flow in model.flows.values() if flow.network.name == network.name]
    blocks = [edge_clauses(flow) for flow in flows]
    blocks += [[grid.circuits] for grid in model.kirchhoffs.values() if grid.network.name == network.name]
    return (clauses for clauses in blocks if any(clause.variables for clause in clauses))


def _in_service(blocks: list[list[Affine]], designs: list[str], solution: Solution, network: Network) -> Bools:
    served = [np.all([solution.evaluate(clause) > 0 for clause in clauses], axis=0) for clauses in blocks]
    served = served or [solution.values[name] != 0 for name in designs]
    in_some_copy = [_by_edge(each, network).any(axis=0) for each in served]
    return np.any(in_some_copy, axis=0) if served else np.ones(network.edge_count, bool)


def _by_edge(by_slot: np.ndarray, network: Network) -> np.ndarray:
    return by_slot.reshape(len(by_slot) // max(network.edge_count, 1), network.edge_count)


def _direction(old: Floats, new: Floats) -> Ints:
    return np.where(np.isclose(old, new, rtol=_SAME, atol=1e-9), 0, np.where(new > old, 1, -1))


def _node_changes(model: NetworkModel, network: Network, before: Solution, after: Solution) -> Iterator[Mark]:
    for decision, mark in node_marks(model, network, after.values):
        if not decision.integer:
            yield mark
            continue
        old, new = (by_node(decision, network, np.abs(solution.values[decision.name])) for solution in (before, after))
        moved = by_node(decision, network, np.abs(after.values[decision.name] - before.values[decision.name])) > 0.5
        was, now = old > 0.5, new > 0.5
        for word, colour, nodes in (
            ("added", BLUE, now & ~was),
            ("closed", RED, was & ~now),
            ("changed", _STYLES[Change.ENLARGED].colour, was & now & moved),
            ("kept", mark.colour, now & ~moved),
        ):
            if nodes.any():
                label = f"{decision.name} {word}"
                yield Mark(label, colour, mark.outline, np.flatnonzero(nodes), word == "closed", word != "kept")
