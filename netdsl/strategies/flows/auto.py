"""The formulation of a flow when none is named."""

from netdsl.network.model import Flow, NetworkModel
from netdsl.syntax.tree import Choice


def choose(model: NetworkModel, flow: Flow) -> tuple[Choice, str]:
    return Choice(flow.span, "strong"), "its bound is never worse than that of `weak`"
