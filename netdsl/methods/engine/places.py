"""Where decisions lie, so that a search can take them region by region."""

from collections.abc import Sequence

import numpy as np

from netdsl.arrays import Ints
from netdsl.network.model import Decision, NetworkModel


def first_nodes(model: NetworkModel) -> dict[str, int]:
    """The nodes of all networks are numbered through."""
    return dict(zip(model.networks, np.cumsum([0, *(network.node_count for network in model.networks.values())])))


def places(model: NetworkModel, decisions: Sequence[Decision]) -> Ints:
    """By (end, entry of the decisions in turn): the nodes of its edge, its node twice, or -1."""
    return np.hstack([np.zeros((2, 0), dtype=int), *(_ends(model, decision) for decision in decisions)])


def _ends(model: NetworkModel, decision: Decision) -> Ints:
    for key in decision.keys:
        if key.network is not None and key.kind in ("node", "edge", "arc"):
            network = model.networks[key.network]
            ends = (key.rows,) * 2 if key.kind == "node" else (network.arc_tail[key.rows], network.arc_head[key.rows])
            return first_nodes(model)[key.network] + np.stack(ends)
    return np.full((2, len(decision)), -1)
