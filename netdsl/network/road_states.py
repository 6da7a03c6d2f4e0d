"""All that the decisions can make of each edge under an equilibrium: whether it is open, and the inputs of its time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.diagnostics import error
from netdsl.network.affine import Affine
from netdsl.network.curves import Curve, curve_of
from netdsl.network.model import Equilibrium, NetworkModel

MOST_STATES = 2_000_000


@dataclass(frozen=True, eq=False)
class RoadStates:
    """Sorted by edge, or by slot in an indexed block."""

    block: Equilibrium
    edge: Ints
    values: Floats  # by (state, expression of `inputs_of`)

    @property
    def is_open(self) -> Bools:
        return self.values[:, -1] > 0.5

    @property
    def inputs(self) -> list[Floats]:
        return list(self.values.T)

    @cached_property
    def curve(self) -> Curve:
        return curve_of(self.block.time.formula.take(self.edge), self.inputs, self.is_open)


def inputs_of(block: Equilibrium) -> tuple[Affine, ...]:
    """Those of the time, and last `requires`."""
    requires = block.flow.requires
    return (*block.time.inputs, Affine(np.ones(block.slot_count)) if requires is None else requires)


def road_states(model: NetworkModel, block: Equilibrium) -> RoadStates:
    """Each edge's decisions are taken one at a time, and combinations that come to the same values are one state."""
    inputs = inputs_of(block)
    edge, values = np.arange(block.slot_count), np.stack([each.constant for each in inputs], axis=1)
    owner, lower, upper, weights = _decisions_by_edge(model, inputs)
    turn = np.arange(len(owner)) - np.searchsorted(owner, owner)
    for number in range(turn.max(initial=-1) + 1):
        decision = np.full(block.slot_count, -1)
        decision[owner[turn == number]] = np.flatnonzero(turn == number)
        counts = np.where(decision[edge] < 0, 1, (upper - lower + 1)[decision[edge]])
        if counts.sum() > MOST_STATES:
            message = f"the decisions give the edges of `{block.name}` more than {MOST_STATES:,} different times"
            hint = "narrow their ranges, or let each edge depend on fewer of them"
            raise error("limit", message, block.clause_spans["equilibrium"], hint)
        old = np.repeat(np.arange(len(edge)), counts.astype(int))
        edge, own = edge[old], decision[edge[old]]
        level = np.where(own < 0, 0.0, lower[own] + np.arange(len(old)) - np.searchsorted(old, old))
        values = values[old] + level[:, None] * weights[own]
        if number:
            distinct = np.unique(np.column_stack([edge, values]), axis=0)
            edge, values = distinct[:, 0].astype(int), distinct[:, 1:]
    return RoadStates(block, edge, values)


def _decisions_by_edge(model: NetworkModel, inputs: tuple[Affine, ...]) -> tuple[Ints, Floats, Floats, Floats]:
    """For each pair of an edge and an entry that it depends on: the edge, the range, and the weight in each input."""
    found = [np.zeros((0, 3 + len(inputs)))]
    for name in sorted(set().union(*(each.variables for each in inputs))):
        decision, parts = model.decisions[name], [each.entries(name) for each in inputs]
        row, entry, weight = (np.concatenate(part) for part in zip(*parts))
        pairs, pair = np.unique(row * len(decision) + entry, return_inverse=True)
        weights = np.zeros((len(pairs), len(inputs)))
        np.add.at(weights, (pair, np.repeat(np.arange(len(inputs)), [len(part[0]) for part in parts])), weight)
        edge, entry = np.divmod(pairs, max(len(decision), 1))
        found.append(
            np.column_stack([edge, decision.lower[entry], decision.upper[entry], weights])[weights.any(axis=1)]
        )
    table = np.concatenate(found)
    table = table[np.argsort(table[:, 0], kind="stable")]
    return table[:, 0].astype(int), table[:, 1], table[:, 2], table[:, 3:]
