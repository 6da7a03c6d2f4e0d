"""Values for a `NetworkModel`'s variables, and what its expressions come to under them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.affine import Affine, Quadratic, Term

_DENSE_ENTRIES = 20_000_000
_DENSE_SHARE = 10  # a dense table pays if one entry in so many is read


@dataclass(frozen=True)
class Route:
    commodity: int
    amount: float
    arcs: list[int]


@dataclass(frozen=True, eq=False)
class Solution:
    values: dict[str, Floats]  # each decision by entry, each kirchhoff block by edge
    flows: dict[str, csr_array] = field(default_factory=dict)  # by (commodity, arc), in the demand's unit
    prices: dict[str, Floats] = field(default_factory=dict)  # by node: the objective's change for one more unit of load
    routes: dict[str, list[Route]] = field(default_factory=dict)  # under `hops`, where not every split will do

    def evaluate(self, expression: Affine) -> Floats:
        return expression.constant + self._total(expression, absolute=False)

    def magnitude(self, expression: Affine) -> Floats:
        """The sum of the terms' absolute values: the scale of the expression's rounding errors."""
        return self._total(expression, absolute=True)

    def evaluate_quadratic(self, expression: Quadratic) -> Floats:
        total = self.evaluate(expression.affine)
        for squares in expression.squares:
            total += add_up(squares.row, squares.weight * self.evaluate(squares.base) ** 2, len(total))
        return total

    def arc_totals(self, flow: str) -> Floats:
        amounts = self.flows[flow]
        return add_up(amounts.indices, amounts.data, amounts.shape[1])

    def _total(self, expression: Affine, absolute: bool) -> Floats:
        total = np.zeros(len(expression))
        for term in expression.terms:
            row, products = self._products(term)
            total += add_up(row, np.abs(products) if absolute else products, len(total))
        return total

    def _products(self, term: Term) -> tuple[Ints, Floats]:
        if term.factor:
            term = term.at(self.values[term.factor.name])
        if term.variable in self.values:
            row, (index,), coefficient = term.entries()
            return row, coefficient * self.values[term.variable][index]
        amounts = self.flows[term.variable]
        if (shared := term.on_totals(amounts.shape[0])) is not None:
            row, (arc,), coefficient = shared.entries()
            return row, coefficient * self.arc_totals(term.variable)[arc]
        term, amounts = _added_up_first(term, amounts)
        row, (commodity, arc), coefficient = term.entries()
        if not len(row):
            return row, coefficient
        is_small = amounts.shape[0] * amounts.shape[1] <= min(_DENSE_ENTRIES, _DENSE_SHARE * len(row))
        table = amounts.toarray() if is_small else amounts
        return row, coefficient * table[commodity, arc]


def _added_up_first(term: Term, amounts: csr_array) -> tuple[Term, csr_array]:
    """The same term over the totals of commodities that it treats alike, such as those of one scenario."""
    commodity, arc = term.index
    rest = Term(term.variable, (arc,), term.target, term.coefficient).shape
    alike = [axis for axis, (own, other) in enumerate(zip(commodity.shape, rest)) if own > 1 == other]
    if not alike or not commodity.size:
        return term, amounts
    shape = tuple(1 if axis in alike else size for axis, size in enumerate(commodity.shape))
    group = np.arange(math.prod(shape)).reshape(shape)
    places = np.broadcast_to(group, commodity.shape).ravel(), commodity.ravel()
    members = csr_array((np.ones(commodity.size), places), shape=(group.size, amounts.shape[0]))
    return replace(term, index=(group, arc)), members @ amounts


def flow_on_paths(shape: tuple[int, int], paths: list[tuple[int, float, list[int] | Ints]]) -> csr_array:
    """The amounts of `(commodity, amount, arcs)` triples."""
    counts = [len(arcs) for _, _, arcs in paths]
    commodity = np.repeat(np.array([k for k, _, _ in paths], dtype=int), counts)
    amount = np.repeat(np.array([amount for _, amount, _ in paths], dtype=float), counts)
    arc = np.concatenate([np.zeros(0, dtype=int), *(np.asarray(arcs, dtype=int) for _, _, arcs in paths)])
    return csr_array((amount, (commodity, arc)), shape=shape)
