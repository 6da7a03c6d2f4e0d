"""The commodities that can be merged: those of one origin that nothing in the model tells apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Ints
from netdsl.network.affine import Term
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.structure import less_never_hurts

_LEAST_DEMAND, _LEAST_SHARE, _MOST_DEMAND = 1e-3, 1e-7, 1e6  # that a solver tells apart in the demands' own unit
_MOST_ENTRIES = 5_000_000  # of the commodities' own coefficients


@dataclass(frozen=True, eq=False)
class Groups:
    flow: Flow
    of_commodity: Ints  # -1 for one that is not routed
    first: Ints  # by group, a commodity that stands for it
    origin: Ints

    def __len__(self) -> int:
        return len(self.first)

    @property
    def singled_out(self) -> int:
        """How many more groups there are than origins."""
        return len(self) - len(np.unique(self.origin))


def find_groups(model: NetworkModel) -> Groups | str:
    """Or why the model's flow cannot be merged."""
    if len(model.blocks) > 1:
        return "the model has more than one block"
    (flow,) = model.flows.values()
    goods = flow.commodities
    assert goods is not None
    demand = goods.demand[goods.routed]
    if flow.unsplittable or flow.whole:
        return "the flow is `unsplittable` or `whole`"
    if flow.hops is not None:
        return "each has its own `hops` to count"
    if not less_never_hurts(model, flow):
        return "a cycle of flow could pay"
    if not len(demand) or demand.min() < max(_LEAST_DEMAND, _LEAST_SHARE * demand.sum()):
        return "a demand is too small to be told from a solver's tolerance"
    if demand.max() > _MOST_DEMAND:
        return "a demand is too large to be counted in its own unit"
    terms = _own_terms(model, flow)
    if sum(math.prod(term.shape) for term in terms) > _MOST_ENTRIES:
        return "commodities have too many coefficients of their own"
    is_limited = flow.limit.min(axis=1) < goods.demand  # a limit is on one commodity, so it stays alone
    alone = np.where(is_limited, np.arange(len(goods)), -1)
    routes = ([row.tobytes() for row in data] for data in (flow.allow, flow.through) if len(data) > 1)
    keys = list(zip(goods.origin.tolist(), alone.tolist(), *routes, *(_coefficients(term, flow) for term in terms)))
    number = {key: i for i, key in enumerate(sorted({keys[k] for k in np.flatnonzero(goods.routed)}))}
    group = np.where(goods.routed, [number.get(key, -1) for key in keys], -1)
    first = np.flatnonzero(goods.routed)[np.unique(group[goods.routed], return_index=True)[1]]
    return Groups(flow, group, first, goods.origin[first])


def _own_terms(model: NetworkModel, flow: Flow) -> list[Term]:
    expressions = [model.objective.value.affine, *(constraint.body for constraint in model.constraints)]
    terms = (term for expression in expressions for term in expression.terms if term.variable == flow.name)
    return [term for term in terms if term.on_totals(flow.shape[0]) is None]


def _coefficients(term: Term, flow: Flow) -> Iterator[bytes]:
    """By commodity, a key that two share only if the term treats them alike."""
    row, (commodity, arc), value = term.entries()
    place = np.unique(row * flow.shape[1] + arc, return_inverse=True)[1]
    matrix = csr_array((value, (commodity, place)), shape=(flow.shape[0], len(place) + 1))
    matrix.eliminate_zeros()
    return (
        matrix.indices[a:b].tobytes() + matrix.data[a:b].tobytes() for a, b in zip(matrix.indptr, matrix.indptr[1:])
    )
