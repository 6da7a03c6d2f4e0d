"""Reads expressions in a flow's amounts as expressions in its arcs' loads, where all commodities count alike."""

import math

import numpy as np

from netdsl.arrays import add_up
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Flow

_ROUNDING = 1e-12


def on_loads(expression: Affine, flow: Flow, name: str) -> Affine | None:
    """With `name`, by `copy * arc_count + arc`, in the flow's place. None if commodities are told apart."""
    own = [term for term in expression.terms if term.variable == flow.name and 0 not in term.shape]
    factored = [_factored(term, flow, name) for term in own]
    terms = [term for term in factored if term is not None]
    if others := [term for term, done in zip(own, factored) if done is None]:
        if (listed := _listed(others, flow, name)) is None:
            return None
        terms.append(listed)
    return Affine(expression.constant, (*expression.without(flow.name).terms, *terms))


def _factored(term: Term, flow: Flow, name: str) -> Term | None:
    """The usual case, which needs no list of all pairs: some axes run over a copy's commodities, and nothing else."""
    (commodity, arc), count = term.index, flow.shape[0] // flow.copy_count
    rest = Term(name, (arc,), term.target, term.coefficient).shape
    axes = [axis for axis, (own, other) in enumerate(zip(commodity.shape, rest)) if own > 1 == other]
    if math.prod(commodity.shape[axis] for axis in axes) != count:
        return None
    groups = np.sort(np.moveaxis(commodity, axes, range(len(axes))).reshape(count, -1), axis=0)
    if (groups[0] % count).any() or (groups - groups[0] != np.arange(count)[:, None]).any():
        return None
    copy = commodity.min(axis=tuple(axes), keepdims=True) // count
    return Term(name, (copy * flow.shape[1] + arc,), term.target, term.coefficient)


def _listed(terms: list[Term], flow: Flow, name: str) -> Term | None:
    """Commodities without a route carry nothing, so their weights do not matter."""
    assert flow.commodities is not None
    parts = [(row, *index, weight) for row, index, weight in (term.entries() for term in terms)]
    row, commodity, arc, weight = map(np.concatenate, zip(*parts))
    kept, arcs = flow.commodities.routed[commodity], flow.copy_count * flow.shape[1]
    places, place = np.unique((row * arcs + flow.copy_of[commodity] * flow.shape[1] + arc)[kept], return_inverse=True)
    pairs, pair = np.unique(place * flow.shape[0] + commodity[kept], return_inverse=True)
    weight, place, (row, load) = add_up(pair, weight[kept], len(pairs)), pairs // flow.shape[0], np.divmod(places, arcs)
    routed = np.bincount(flow.copy_of[flow.commodities.routed], minlength=flow.copy_count)
    mean = add_up(place, weight, len(places)) / routed[load // flow.shape[1]]
    is_alike = np.all(np.abs(weight - mean[place]) <= _ROUNDING * np.abs(mean[place]))
    return Term(name, (load,), row, mean) if is_alike else None
