"""Decisions on nodes, such as depots, as outlines around those nodes."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.graph import Network
from netdsl.network.model import Decision, NetworkModel
from netdsl.views.state import is_nonzero

# Each decision has its own outline, so that colour is free to tell a change.
_SQUARE = np.exp(0.5j * np.pi * (np.arange(4) + 0.5))
_OUTLINES = [
    1.1 * _SQUARE,
    1.15 * _SQUARE * np.exp(0.25j * np.pi),
    -1.45j * np.exp(2j * np.pi * np.arange(3) / 3),
    np.exp(2j * np.pi * np.arange(6) / 6),
    1.45j * np.exp(2j * np.pi * np.arange(3) / 3),
]
_COLOURS = ("#0f766e", "#b45309", "#a21caf", "#4d7c0f", "#0369a1")


class Mark(NamedTuple):
    label: str
    colour: str
    outline: Floats  # corners around 0, about 1 away
    nodes: Ints
    dashed: bool = False
    is_change: bool = False


def node_decisions(model: NetworkModel, network: Network) -> list[Decision]:
    """Those with one index over the network's nodes; whole-number ones first, which may have further indices."""
    found = [
        d for d in model.decisions.values() if len(_node_rows(d, network)) == 1 and (d.integer or len(d.keys) == 1)
    ]
    return sorted(found, key=lambda decision: not decision.integer)


def by_node(decision: Decision, network: Network, values: Floats) -> Floats:
    return add_up(_node_rows(decision, network)[0], values, network.node_count)


def _node_rows(decision: Decision, network: Network) -> list[Ints]:
    return [key.rows for key in decision.keys if (key.kind, key.network) == ("node", network.name)]


def node_marks(model: NetworkModel, network: Network, values: Mapping[str, Floats]) -> Iterator[tuple[Decision, Mark]]:
    """Where each decision is not 0. An amount is left out if every node has it, or only nodes with another mark."""
    marked = np.zeros(network.node_count, bool)
    for index, decision in enumerate(node_decisions(model, network)):
        chosen = is_nonzero(by_node(decision, network, np.abs(values[decision.name])))
        if decision.integer or (not chosen.all() and np.any(chosen & ~marked)):
            marked |= chosen
            style = _COLOURS[index % len(_COLOURS)], _OUTLINES[index % len(_OUTLINES)]
            yield decision, Mark(decision.name, *style, np.flatnonzero(chosen))
