"""The formulation of a follower when none is named."""

from netdsl.network.model import Follower, NetworkModel
from netdsl.syntax.tree import Choice


def choose(model: NetworkModel, follower: Follower) -> tuple[Choice, str]:
    return Choice(follower.span, "duality"), "it has the best bound of the compact formulations"
