"""`strong(separate = true)`: the weak formulation, and each row `x[k, e] <= M[k, e] y[e]` once a point breaks it.

The weak rows alone are exact at whole points, so these only raise the bound, in the end to that of `strong`.
`M` is the least of the demand, the limit and the capacity, as there.
"""

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.network.model import Flow
from netdsl.strategies.flows import weak
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice

_VIOLATION = 1e-6  # as a share of M


def apply(lowering: Lowering, flow: Flow, choice: Choice) -> None:
    weak.apply(lowering, flow, choice)
    if flow.requires is None:
        return
    x, name = lowering.flows[flow.name], f"{flow.name}_strong"
    commodity, edge, both = x.by_edge
    most = x.most[commodity, edge] / x.unit[commodity]
    bounded = np.isfinite(most)  # the weak rows have refused any other edge that can be closed
    most = most[bounded]
    links = both[bounded] - lowering.opened[flow.name][flow.slots(commodity, edge)[bounded]] * most

    def separate(point: Floats) -> Linear | None:
        broken = links.at(point) > _VIOLATION * np.maximum(most, 1.0)
        return links[broken] if broken.any() else None

    latex = r"x^k_e \le M^k_e y_e \quad \forall k \in K,\ e \in E"
    lowering.builder.separators.append(
        Separator(name, Role.TIGHTENING, np.unique(links.column), separate, fractional=True, latex=latex)
    )
    lowering.builder.record_big_m(name, most, "the least of what is sent, the limit and the capacity")
