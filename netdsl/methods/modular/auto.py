"""`auto` for one splittable flow whose capacity holds decisions: merge it by origin, add rounded cuts, and branch."""

import numpy as np

from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.matrix_solver import select_solver
from netdsl.methods.modular.cuts import RoundedCuts
from netdsl.methods.modular.merged import lower_merged
from netdsl.methods.search import Search
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.structure import less_never_hurts

_MOST_FOR_CUTS = 10_000  # modules, edges or commodities: the separator holds thousands of dense rows of that length


def declines(model: NetworkModel) -> str | None:
    if len(model.blocks) > 1:
        return "the model has more than one block"
    (flow,) = model.flows.values()
    assert flow.commodities is not None
    demand = flow.commodities.demand[flow.commodities.routed]
    if flow.unsplittable or flow.whole:
        return "the flow is `unsplittable` or `whole`"
    if not _treats_commodities_alike(model, flow):
        return "commodities have limits, routes or coefficients of their own"
    if not less_never_hurts(model, flow):
        return "a cycle of flow could pay"
    if not len(demand) or demand.min() < max(1e-3, 1e-7 * demand.sum()):
        return "a demand is too small to be told from a solver's tolerance"
    if demand.max() > 1e6:
        return "a demand is too large to be counted in its own unit"
    return None


def _treats_commodities_alike(model: NetworkModel, flow: Flow) -> bool:
    expressions = [model.objective.value.affine, *(constraint.body for constraint in model.constraints)]
    terms = (term for expression in expressions for term in expression.terms if term.variable == flow.name)
    shared = len(flow.allow) == len(flow.through) == 1 and bool(np.isinf(flow.limit).all())
    return shared and all(term.on_totals(flow.shape[0]) is not None for term in terms)


def run(search: Search) -> None:
    (flow,) = search.model.flows.values()
    with search.clock.phase("lower"):
        lowering = lower_merged(search.model, flow)
        solver, why = select_solver(None, lowering.builder.build())
    search.plan.append(f"{flow.shape[0]} commodities of {flow.name} are merged into {len(lowering.origins)} by origin")
    if max(*flow.shape, sum(map(len, search.model.decisions.values()))) <= _MOST_FOR_CUTS:
        lowering.builder.separators.append(RoundedCuts(lowering, search.seed).separator())
        search.plan.append("rounded cut rows raise the bound before branching")
    search.plan.append(f"solver {solver}: {why}")
    BranchAndCut(search, lowering, solver).run()
