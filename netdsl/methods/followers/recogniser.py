"""Finds the followers' core: all followers on switches, with the flows, slacks and rows that go with them."""

from collections.abc import Sequence

from netdsl.methods.engine.core import Core
from netdsl.methods.engine.parts import Part, part_of
from netdsl.methods.followers.open_start import OpenStart
from netdsl.methods.followers.problem import check_flows, slacks_of
from netdsl.methods.followers.switches import Unfit, find_switches, is_switch
from netdsl.methods.followers.tasks import FollowerSearch
from netdsl.network.model import Flow, NetworkModel

_TINY = 250  # pairs of a commodity and an arc
_TITLE = "follower search"
_REASON = "solvers are slow to find designs that followers accept"


def recognise(model: NetworkModel) -> list[Core] | str:
    followed = [follower.flow for follower in model.followers.values()]
    if sum(f.commodities.routed.sum() * f.shape[1] for f in followed if f.commodities is not None) <= _TINY:
        return "the model is so small that a solver is done before compiled code has loaded"
    flows: list[Flow] = []
    refusals = []
    for flow in [*followed, *(flow for flow in model.flows.values() if not model.follower_of(flow))]:
        try:
            check_flows(model, [*flows, flow])
            find_switches(list(filter(is_switch, model.decisions.values())), [*flows, flow])
            flows.append(flow)
        except Unfit as refusal:
            refusals.append(str(refusal))
    if not any(map(model.follower_of, flows)):
        reason = f"{_REASON}, so one starts from everything open; no annealing or tree, as {refusals[0]}"
        return [Core("followers", _TITLE, reason, Part(model), OpenStart)]
    reason = f"{_REASON}, and their big-M bounds are weak"
    return [Core("followers", _TITLE, reason, _part(model, flows), FollowerSearch)]


def _part(model: NetworkModel, flows: Sequence[Flow]) -> Part:
    """A decision that is left out takes its rows along, which can change what the others are."""
    blocks = [*flows, *filter(None, map(model.follower_of, flows))]
    decisions = list(model.decisions.values())
    while True:
        part = part_of(model, [*blocks, *decisions])
        slacks = slacks_of(part.model).decisions
        kept = [decision for decision in decisions if decision in slacks or is_switch(decision)]
        if len(kept) == len(decisions):
            return part
        decisions = kept
