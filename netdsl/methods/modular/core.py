"""The core for flows whose capacities hold decisions: a solver, on merged commodities, with rounded cuts.

It is always the whole model. Commodities that a rule singles out are not merged, and the cuts hold under any rule.
"""

from netdsl.matrix.linear import Linear
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.engine.core import Core, CoreSearch
from netdsl.methods.engine.parts import Part
from netdsl.methods.matrix_solver import select_solver
from netdsl.methods.modular.cuts import RoundedCuts
from netdsl.methods.modular.groups import Groups, find_groups
from netdsl.methods.modular.merged import lower_merged
from netdsl.methods.search import Search
from netdsl.network.model import Flow, NetworkModel
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.transport.amounts import capacity_switch

_MOST_FOR_CUTS = 10_000  # modules, edges or commodities: the separator holds thousands of dense rows of that length
_MOST_PAIRS = 20_000  # of a commodity and an arc that merging leaves apart; more are better left to other cores

_REASON = "the bound comes from rounding what crosses each cut, not from a column for each commodity"


def recognise(model: NetworkModel) -> list[Core] | str:
    flows, groups = _modular_flows(model), find_groups(model)
    if model.followers:
        return "followers choose the routes"
    if isinstance(groups, str) or groups.singled_out:
        apart = sum(
            flow.shape[1] * (flow.shape[0] if isinstance(groups, str) else groups.singled_out) for flow in flows
        )
        if apart > _MOST_PAIRS or all(capacity_switch(model, flow) for flow in flows):
            return groups if isinstance(groups, str) else "commodities have limits, routes or coefficients of their own"
    return [Core("modular", "modular capacity search", _REASON, Part(model), ModularSearch)]


def _modular_flows(model: NetworkModel) -> list[Flow]:
    flows = model.flows.values()
    return [
        flow for flow in flows if flow.commodities is not None and flow.capacity is not None and flow.capacity.terms
    ]


class ModularSearch(CoreSearch):
    needs_kernels = False

    def formulate(self, search: Search) -> BranchAndCut:
        if isinstance(groups := find_groups(search.model), Groups):
            return _merged(search, groups)
        search.say(f"commodities are not merged, as {groups}")
        lowering, solver = mip.prepare(search)
        for flow in _modular_flows(search.model):
            _add_cuts(search, lowering, flow, lowering.flows[flow.name].load())
        return BranchAndCut(search, lowering, solver)


def _merged(search: Search, groups: Groups) -> BranchAndCut:
    flow = groups.flow
    with search.clock.phase("lower"):
        lowering = lower_merged(search.model, groups)
        solver, why = select_solver(None, lowering.builder.build())
    search.say(f"{flow.shape[0]} commodities of {flow.name} are merged into {len(groups)} by origin")
    _add_cuts(search, lowering, flow, lowering.load())
    search.say(f"solver {solver}: {why}")
    return BranchAndCut(search, lowering, solver)


def _add_cuts(search: Search, lowering: Lowering, flow: Flow, load: Linear) -> None:
    if max(*flow.shape, sum(map(len, search.model.decisions.values()))) <= _MOST_FOR_CUTS:
        lowering.builder.separators.append(RoundedCuts(lowering, flow, load, search.seed).separator())
        search.say("rounded cut rows raise the bound before branching")
