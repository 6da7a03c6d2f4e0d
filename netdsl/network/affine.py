"""Vectors of affine expressions in a model's variables, kept in factored form."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Floats, Ints, add_up, matching_pairs
from netdsl.diagnostics import Span


@dataclass(frozen=True)
class OwnRows:
    """Each position of this shape is an expression of its own, with the first axis changing fastest."""

    shape: tuple[int, ...]


@dataclass(frozen=True)
class Factor:
    """A decision that multiplies a flow's amount, as a toll does."""

    name: str
    span: Span  # of the product


@dataclass(frozen=True, eq=False)
class Term:
    """Adds `coefficient * variable[index]` to expression `row`, for every position of the arrays' broadcast shape.

    All arrays have the same number of axes. A flow's index is (commodity, arc); any other variable has one index.
    So `sum(e.cost * x[k, e] ...)` takes one vector over the commodities and two over the arcs, not their product.
    """

    variable: str
    index: tuple[Ints, ...]
    target: Ints | OwnRows  # the rows; a constraint for each commodity and arc is too large to list them
    coefficient: Floats
    factor: Factor | None = None  # its entry is a third index. Only a model that `has_surcharges` has such products

    @property
    def row(self) -> Ints:
        if isinstance(self.target, OwnRows):
            return np.arange(math.prod(self.target.shape)).reshape(self.target.shape, order="F")
        return self.target

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.target.shape, self.coefficient.shape, *(part.shape for part in self.index))

    def entries(self) -> tuple[Ints, tuple[Ints, ...], Floats]:
        """Rows, indices and coefficients, spelt out as flat arrays."""
        row, coefficient, *index = (a.ravel() for a in np.broadcast_arrays(self.row, self.coefficient, *self.index))
        return row, tuple(index), coefficient

    def at(self, factors: Floats) -> "Term":
        """A product as a term in the amounts alone, with these values of its factor."""
        return Term(self.variable, self.index[:2], self.target, self.coefficient * factors[self.index[2]])

    def weighted(self, weights: Floats) -> "Term":
        """Its part of the one expression that adds up all rows with these weights."""
        row = self.row
        return replace(self, target=np.zeros_like(row), coefficient=self.coefficient * weights[row])

    def on_totals(self, commodity_count: int) -> "Term | None":
        """If this term of a flow treats all commodities alike, the same term over the arcs' total amounts."""
        commodity, arc = self.index
        if commodity.size != commodity_count or not np.array_equal(commodity.ravel(), np.arange(commodity_count)):
            return None
        rest = Term(self.variable, (arc,), self.target, self.coefficient)
        independent = all(mine == 1 or other == 1 for mine, other in zip(commodity.shape, rest.shape))
        return rest if independent else None


@dataclass(frozen=True, eq=False)
class Affine:
    """Expression `i` is `constant[i]` plus the terms' entries in row `i`. Only constants may be infinite."""

    constant: Floats
    terms: tuple[Term, ...] = ()

    @staticmethod
    def stack(parts: "list[Affine]") -> "Affine":
        starts = np.cumsum([0, *map(len, parts)]).tolist()
        terms = (replace(term, target=term.row + start) for part, start in zip(parts, starts) for term in part.terms)
        return Affine(np.concatenate([np.zeros(0), *(part.constant for part in parts)]), tuple(terms))

    def __len__(self) -> int:
        return len(self.constant)

    def __neg__(self) -> "Affine":
        return Affine(-self.constant, tuple(replace(term, coefficient=-term.coefficient) for term in self.terms))

    @property
    def variables(self) -> set[str]:
        return {term.variable for term in self.terms} | {term.factor.name for term in self.terms if term.factor}

    @property
    def is_constant(self) -> bool:
        return not self.terms

    @property
    def grid(self) -> tuple[int, ...] | None:
        """The shape over which all terms lie, if each has exactly one entry in each expression."""
        shapes = {term.target.shape if isinstance(term.target, OwnRows) else None for term in self.terms}
        return shapes.pop() if len(shapes) == 1 else None

    def without(self, variable: str) -> "Affine":
        return replace(self, terms=tuple(term for term in self.terms if term.variable != variable))

    def take(self, rows: Ints) -> "Affine":
        """The expressions at the given positions, which may repeat."""
        terms = []
        for term in self.terms:
            row, index, coefficient = term.entries()
            new_row, entry = matching_pairs(rows, row)
            taken = tuple(part[entry] for part in index)
            terms.append(replace(term, index=taken, target=new_row, coefficient=coefficient[entry]))
        return Affine(self.constant[rows], tuple(terms))

    def entries(self, variable: str) -> tuple[Ints, Ints, Floats]:
        """Rows, indices and coefficients of a variable with one index. Repeated entries add up."""
        parts = [term.entries() for term in self.terms if term.variable == variable]
        if not parts:
            return np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0)
        rows, indices, coefficients = zip(*parts)
        return np.concatenate(rows), np.concatenate([index[0] for index in indices]), np.concatenate(coefficients)

    def coefficients(self, variable: str, size: int) -> Floats:
        """In a single expression, the coefficient of each entry of a variable with one index."""
        _, index, coefficient = self.entries(variable)
        return add_up(index, coefficient, size)

    def flow_coefficients(self, flow: str, shape: tuple[int, int]) -> Floats:
        """In a single expression, a flow's coefficients: of shape (1, arcs) if all commodities share them."""
        commodity_count, arc_count = shape
        total = np.zeros((1, arc_count))
        for term in self.terms:
            if term.variable != flow:
                continue
            if (shared := term.on_totals(commodity_count)) is not None:
                _, (arc,), coefficient = shared.entries()
                total = total + add_up(arc, coefficient, arc_count)
            else:
                _, (commodity, arc), coefficient = term.entries()
                flat = add_up(commodity * arc_count + arc, coefficient, commodity_count * arc_count)
                total = total + flat.reshape(shape)
        return total


@dataclass(frozen=True, eq=False)
class Squares:
    """Adds `weight[i] * base[i] ^ 2` to expression `row[i]`."""

    base: Affine
    weight: Floats
    row: Ints


@dataclass(frozen=True, eq=False)
class Quadratic:
    affine: Affine
    squares: tuple[Squares, ...] = ()
