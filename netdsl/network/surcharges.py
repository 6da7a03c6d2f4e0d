"""Lengths that hold decisions, such as tolls and attacks, and what they come to once those are made."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from netdsl.arrays import Floats, Ints
from netdsl.network.affine import Affine, Term
from netdsl.network.model import Decision, Follower, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of, range_over

TIE = 1e-9  # of their length: with continuous lengths, routes that differ by less are equally short
_CANCELLED = 1e-12  # of its terms: a length that is less is 0


def twelve_digits(lengths: Floats) -> Floats:
    distinct, positions = np.unique(lengths, return_inverse=True)
    return np.array([float(f"{length:.11e}") for length in distinct.tolist()])[positions].reshape(lengths.shape)


def surcharge_rows(follower: Follower, commodities: Ints, edges: Ints) -> Ints:
    """The expressions of `follower.surcharges` that these pairs pay."""
    assert follower.surcharges is not None
    count = follower.network.edge_count
    return commodities // (follower.flow.shape[0] * count // len(follower.surcharges)) * count + edges


def by_commodity(follower: Follower, surcharges: Floats) -> Floats:
    """A value for each expression of `follower.surcharges` as a table like `follower.lengths`."""
    table = surcharges.reshape(-1, follower.network.edge_count)
    return table if len(table) == 1 else np.repeat(table, follower.flow.shape[0] // len(table), axis=0)


def _sum(follower: Follower, surcharges: Floats) -> Floats:
    lengths = follower.lengths + by_commodity(follower, surcharges)
    return np.where(np.abs(lengths) < _CANCELLED * np.abs(follower.lengths), 0.0, lengths)


def length_range(decisions: Mapping[str, Decision], follower: Follower) -> tuple[Floats, Floats]:
    """The least and the most, as tables like `follower.lengths`."""
    if follower.surcharges is None:
        return follower.lengths, follower.lengths
    least, most = range_over(decisions, {}, follower.surcharges)
    return _sum(follower, least), _sum(follower, most)


def is_continuous(model: NetworkModel, follower: Follower) -> bool:
    names = follower.surcharges.variables if follower.surcharges is not None else ()
    return not all(model.decisions[name].integer for name in names)


def frozen(model: NetworkModel, solution: Solution) -> NetworkModel:
    """The model that followers face under these decisions: their lengths are data, and so are the objective's tolls."""
    if not model.has_surcharges:
        return model
    followers = dict(model.followers)
    for name, each in model.followers.items():
        if each.surcharges is not None:
            lengths = twelve_digits(np.maximum(_sum(each, solution.evaluate(each.surcharges)), 0.0))
            followers[name] = replace(each, lengths=lengths, surcharges=None, tie=TIE * is_continuous(model, each))
    value = replace(model.objective.value, affine=with_factors_at(model.objective.value.affine, solution.values))
    return replace(model, followers=followers, objective=replace(model.objective, value=value))


def with_factors_at(expression: Affine, values: Mapping[str, Floats]) -> Affine:
    """Its products as terms in the amounts alone."""
    terms = (term if term.factor is None else term.at(values[term.factor.name]) for term in expression.terms)
    return replace(expression, terms=tuple(terms))


class Entries:
    """All entries of a model's decisions in one vector, in the order of a lowering's first columns."""

    def __init__(self, model: NetworkModel) -> None:
        self.decisions = decisions = list(model.decisions.values())
        self._ends = np.cumsum([0, *map(len, decisions)])
        self.start = dict(zip(model.decisions, self._ends.tolist()))
        self.lower, self.upper = (
            self.joined({d.name: getattr(d, end) for d in decisions}) for end in ("lower", "upper")
        )
        self.integer = np.repeat([each.integer for each in decisions], np.diff(self._ends))

    def __len__(self) -> int:
        return int(self._ends[-1])

    def joined(self, values: Mapping[str, Floats]) -> Floats:
        return np.concatenate([values[name] for name in self.start])

    def split(self, vector: Floats) -> dict[str, Floats]:
        return dict(zip(self.start, np.split(vector, self._ends[1:-1])))

    def owner(self, entry: int) -> tuple[Decision, int]:
        number = int(np.searchsorted(self._ends, entry, side="right")) - 1
        return self.decisions[number], entry - int(self._ends[number])

    def matrix(self, expression: Affine) -> csr_array:
        """The coefficients of its linear terms, by (expression, entry)."""
        return csr_array(hstack([matrix_of(expression, each) for each in self.decisions], format="csr"))

    def products(self, term: Term) -> tuple[Ints, Ints, Ints, Ints, Floats]:
        """Rows, commodities, arcs, entries and coefficients of a product, where those are not 0."""
        assert term.factor is not None
        row, (commodity, arc, entry), coefficient = term.entries()
        kept = coefficient != 0
        return row[kept], commodity[kept], arc[kept], entry[kept] + self.start[term.factor.name], coefficient[kept]

    def within(self, model: NetworkModel, lower: Floats, upper: Floats) -> NetworkModel:
        ends = zip(self.decisions, self.split(lower).values(), self.split(upper).values())
        return replace(model, decisions={d.name: replace(d, lower=low, upper=high) for d, low, high in ends})


def values_at(matrix: csr_array, rows: Ints, columns: Ints) -> Floats:
    """SciPy answers an empty question with a sparse array."""
    return np.asarray(matrix[rows, columns]) if len(rows) else np.zeros(0)
