"""The formulation of a grid when none is named."""

from netdsl.network.model import Kirchhoff, NetworkModel
from netdsl.network.structure import value_range
from netdsl.syntax.tree import Choice


def choose(model: NetworkModel, grid: Kirchhoff) -> tuple[Choice, str]:
    least, most = value_range(model, grid.circuits)
    if (least == most).all():
        return Choice(grid.span, "bigm"), "the circuits are fixed, so the voltage law is linear and needs no big-M"
    return Choice(grid.span, "bigm"), "it writes the voltage law out, so the solver can use all its reductions"
