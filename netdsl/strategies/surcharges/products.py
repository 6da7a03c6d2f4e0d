"""The product of a decision `t` in `l .. u` and a binary `x` is `l x + w`, by McCormick's rows:

    w <= M x        w <= t - l        w >= t - l - (u - l) (1 - x)        w >= 0

`M` is `u - l`, or less where a higher `t` would put the arc on no shortest route of that commodity.
"""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import error
from netdsl.matrix.linear import Linear
from netdsl.network.affine import Term
from netdsl.network.reach import is_acyclic
from netdsl.network.surcharges import values_at
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.surcharges.bounds import FROM_CONSTRAINTS, FROM_ROUTES, derive_bounds
from netdsl.tables.keys import Key

_EACH = r"\quad \forall k \in K,\ a \in A,\ t_j \text{ in } c^k_a"
_SHORT = 1e-4  # of a route's length
_SAFETY = 1e-9  # of a whole number


class Products:
    """Puts the derived bounds on a lowering's columns, and adds a product's column when it is first asked for."""

    def __init__(self, lowering: Lowering) -> None:
        self._lowering, builder = lowering, lowering.builder
        self.bounds = bounds = derive_bounds(lowering.model)
        if bounds.missing.any():
            raise bounds.refusal()
        self.entries, own = bounds.entries, np.flatnonzero(bounds.in_lengths)
        self.reaches = {reach.follower.flow.name: reach for reach in bounds.reaches}
        self._known: dict[tuple[int, int], int] = {}  # by the columns of the amount and the decision
        builder.upper[own] = bounds.upper[own]
        is_derived = bounds.in_lengths & (bounds.upper < self.entries.upper)
        for reason, chosen in ((FROM_ROUTES, bounds.is_from_routes), (FROM_CONSTRAINTS, ~bounds.is_from_routes)):
            for name, upper in self.entries.split(np.where(is_derived & chosen, bounds.upper, np.nan)).items():
                builder.record_big_m(f"upper bound of {name}", upper[~np.isnan(upper)], reason)
        for name, reach in self.reaches.items():
            x = lowering.flows[name]
            builder.upper[x.columns[(x.columns >= 0) & ~reach.matters]] = 0
        lowering.completers.append(lambda _, point: point.put(own, np.minimum(point[own], bounds.upper[own])))

    def bars_cycles(self, flow: str) -> bool:
        """Whether any cycle would make a route so much longer that the follower's rows rule it out."""
        if (reach := self.reaches.get(flow)) is None:
            return False
        is_short = reach.matters & (reach.low <= _SHORT * reach.longest[:, None])
        return all(is_acyclic(reach.network, np.flatnonzero(arcs)) for arcs in is_short if arcs.any())

    def of_term(self, term: Term) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and coefficients."""
        row, commodity, arc, entry, coefficient = self.entries.products(term)
        unit = self._lowering.flows[term.variable].unit[commodity]
        found = self.of(term.variable, commodity, arc, entry) * (coefficient * unit)
        kept = found.value != 0
        return row[found.row[kept]], found.column[kept], found.value[kept]

    def of(self, flow: str, commodity: Ints, arc: Ints, entry: Ints) -> Linear:
        """The entry's value where the commodity takes the arc, and otherwise 0."""
        builder, used = self._lowering.builder, self._lowering.flows[flow].columns[commodity, arc]
        used = np.where(np.append(builder.upper, 0.0)[used] > 0, used, -1)
        needed = np.flatnonzero((used >= 0) & (builder.upper[entry] > builder.lower[entry]))
        keys = list(zip(used[needed].tolist(), entry[needed].tolist()))
        new = {key: place for key, place in zip(keys, needed.tolist()) if key not in self._known}
        if new:
            places = np.array(list(new.values()))
            self._known |= zip(new, self._add(flow, commodity[places], arc[places], entry[places]).tolist())
        columns = np.full(len(entry), -1)
        columns[needed] = [self._known[key] for key in keys]
        return Linear.of_columns(columns) + Linear.of_columns(used) * builder.lower[entry]

    def _add(self, flow: str, commodity: Ints, arc: Ints, entry: Ints) -> Ints:
        builder, x = self._lowering.builder, self._lowering.flows[flow]
        span, name = x.flow.span, f"{flow}_pays"
        width = builder.upper[entry] - builder.lower[entry]
        if np.isinf(width).any() or not x.takes_paths:  # only where a conflict is sought without the follower
            raise error("big-m", "a product of decisions needs its follower", span)
        most = np.minimum(width, self._most_paid(flow, commodity, arc, entry))
        keys = (*x.keys(commodity, x.flow.network.arc_key(arc)), Key.counting("decision", entry + 1))
        columns = builder.add_columns(name, keys, 0, most, span=span, latex=rf"w^k_{{aj}} \ge 0 {_EACH}")
        paid, used = Linear.of_columns(columns), Linear.of_columns(x.columns[commodity, arc])
        above = Linear.of_columns(entry) - builder.lower[entry]
        rows = {
            "if_used": (paid - used * most, r"w^k_{aj} \le M^k_{aj} x^k_a"),
            "at_most": (paid - above, r"w^k_{aj} \le t_j - l_j"),
            "at_least": (above - paid - (1.0 - used) * width, r"w^k_{aj} \ge t_j - l_j - (u_j - l_j) (1 - x^k_a)"),
        }
        for suffix, (body, latex) in rows.items():
            builder.add_rows(f"{name}_{suffix}", keys, body, upper=0, span=span, latex=f"{latex} {_EACH}")
        builder.record_big_m(f"{name}_if_used", most, "the most that the commodity pays there before it turns away")
        builder.record_big_m(f"{name}_at_least", width, "the width of the decision's range")
        self._lowering.completers.append(lambda _, point: point.put(columns, above.at(point) * used.at(point)))
        return columns

    def _most_paid(self, flow: str, commodity: Ints, arc: Ints, entry: Ints) -> Floats:
        if (reach := self.reaches.get(flow)) is None:
            return np.full(len(entry), np.inf)
        weight = values_at(reach.matrix, reach.rows(commodity, arc), entry)
        room = np.maximum(reach.longest[commodity] - reach.over[commodity, arc], 0)
        most = np.divide(room, weight, out=np.full(len(entry), np.inf), where=weight > 0)
        return np.where(self.entries.integer[entry], np.floor(most * (1 + _SAFETY) + _SAFETY), most)
