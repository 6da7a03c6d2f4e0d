"""Breaks the symmetry between parallel edges that nothing in the model tells apart."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.sparse import csc_array, vstack

from netdsl.network.affine import Affine
from netdsl.network.model import Kirchhoff, NetworkModel
from netdsl.network.structure import matrix_of
from netdsl.strategies.lowering import Lowering


def order_twins(lowering: Lowering, grid: Kirchhoff) -> int:
    """Of two such edges the first gets at least as many circuits. Returns the number of pairs."""
    families: dict[object, list[int]] = defaultdict(list)
    for edge, kind in _kinds(lowering.model, grid).items():
        families[kind].append(edge)
    pairs = np.array([pair for edges in families.values() for pair in zip(edges, edges[1:])], dtype=int).reshape(-1, 2)
    if len(pairs):
        count, keys = lowering.linear(grid.circuits), (grid.network.edge_key(pairs[:, 1]),)
        lowering.builder.add_rows(f"{grid.name}_twins", keys, count[pairs[:, 1]] - count[pairs[:, 0]], upper=0)
    return len(pairs)


def _kinds(model: NetworkModel, grid: Kirchhoff) -> dict[int, object]:
    """For the edges that have decisions all of their own, a key that two share only if they can trade places."""
    others = _other_expressions(model, grid)
    if not grid.circuits.variables <= model.decisions.keys() or any(grid.name in e.variables for e in others):
        return {}
    roles: dict[int, list[tuple[Any, ...]]] = defaultdict(list)
    for decision in (model.decisions[name] for name in sorted(grid.circuits.variables)):
        own, uses = (
            matrix_of(grid.circuits, decision).tocoo(),
            csc_array(vstack([matrix_of(e, decision) for e in others])),
        )
        uses.sort_indices()
        shared = np.bincount(own.col, minlength=len(decision)) > 1
        for edge, entry, weight in zip(own.row.tolist(), own.col.tolist(), own.data.tolist()):
            used = slice(uses.indptr[entry], uses.indptr[entry + 1])
            place = uses.indices[used].tobytes(), uses.data[used].tobytes(), edge if shared[entry] else -1
            roles[edge].append((decision.name, weight, decision.lower[entry], decision.upper[entry], *place))
    network = grid.network
    data = network.tail, network.head, grid.reactance, grid.limit, grid.shift, grid.angle_lower, grid.angle_upper
    physical = list(zip(*(column.tolist() for column in (*data, grid.outages, grid.circuits.constant))))
    return {
        edge: (physical[edge], *roles[edge]) for edge in sorted(roles) if any(role[2] < role[3] for role in roles[edge])
    }


def _other_expressions(model: NetworkModel, grid: Kirchhoff) -> list[Affine]:
    clauses, objective = list(model.clause_expressions()), model.objective.value
    clauses.remove(grid.circuits)
    return [objective.affine, *(s.base for s in objective.squares), *(c.body for c in model.constraints), *clauses]
