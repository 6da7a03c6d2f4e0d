"""N-1 security of a grid whose circuits are fixed, by one short row for each overload that a solution shows.

Losing a circuit of edge `o` moves a fixed share of its flow onto each other circuit, so the row is
`|d[e] + share[o, e] d[o]| <= limit[e]`. A circuit whose loss cuts off an island must carry nothing.
"""

from dataclasses import dataclass, field

import numpy as np

from netdsl.arrays import Floats
from netdsl.strategies.grids.load_flow import LoadFlow, in_batches
from netdsl.strategies.grids.transport import State
from netdsl.strategies.lowering import Lowering


@dataclass(eq=False)
class OutageRows:
    """A refiner: called with a point, it adds the row of each line's worst overload."""

    lowering: Lowering
    intact: State
    load_flow: LoadFlow
    added: set[tuple[int, int]] = field(default_factory=set)

    def __call__(self, point: Floats) -> bool:
        grid, each = self.intact.grid, self.intact.each
        found = [row for row in self._overloads(each.at(point)) if row[:2] not in self.added]
        if not found:
            return False
        self.added |= {row[:2] for row in found}
        lost, edge, share, limit = (np.array(column) for column in zip(*found))
        self.lowering.builder.add_rows(
            f"{grid.name}_after",
            (grid.network.edge_key(lost), grid.network.edge_key(edge)),
            each[edge] + each[lost] * share,
            lower=-limit,
            upper=limit,
            span=grid.clause_spans["outages"],
        )
        return True

    def _overloads(self, each: Floats) -> list[tuple[int, int, float, float]]:
        """As (lost edge, edge, share, limit)."""
        grid, found = self.intact.grid, []
        noise = 1e-7 * max(np.abs(each).max(initial=0.0), 1.0)
        for lost in in_batches(np.flatnonzero(grid.outages & (self.load_flow.count > 0)), len(each)):
            factors, cut = self.load_flow.outage_factors(lost)
            excess = np.abs(each + factors * each[lost, None]) - grid.limit
            worst = excess.argmax(axis=0)
            for e in np.flatnonzero(excess.max(axis=0) > noise).tolist():
                found.append((int(lost[worst[e]]), e, factors[worst[e], e], grid.limit[e]))
            found += [(o, o, 0.0, 0.0) for o in lost[cut & (np.abs(each[lost]) > noise)].tolist()]
        return found


def outage_rows(lowering: Lowering, intact: State) -> OutageRows | None:
    """None unless the circuits are fixed and their flows determined."""
    if (intact.levels.least < intact.levels.most).any():
        return None
    try:
        return OutageRows(lowering, intact, LoadFlow(intact.grid, intact.levels.most))
    except np.linalg.LinAlgError:
        return None
