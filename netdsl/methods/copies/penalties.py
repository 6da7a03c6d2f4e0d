"""Narrows the decisions that cost so much, as a penalty of 1e9 does, that no better design can afford much of them.

The copies then turn infeasible where they would have been ruinous, so they give cutsets in the place of steep cuts.
"""

from dataclasses import replace

import numpy as np

from netdsl.methods.copies import settings
from netdsl.network.model import NetworkModel
from netdsl.network.structure import value_range


def affordable(model: NetworkModel, cost: float) -> NetworkModel | None:
    """It keeps every solution that costs no more. None if no range would shrink by much."""
    objective, decisions = model.objective, dict(model.decisions)
    least = min(objective.sign * end[0] for end in value_range(model, objective.value.affine))
    if not np.isfinite(room := settings.SPARE_COST * (cost - least)):
        return None
    demands = [flow.commodities.demand for flow in model.flows.values() if flow.commodities is not None]
    most_demand = max((each.max(initial=0.0) for each in demands), default=0.0)  # stands for a range without an end
    for name, each in model.decisions.items():
        price = objective.sign * objective.value.affine.coefficients(name, len(each))
        reach = np.divide(room, np.abs(price), np.full(len(each), np.inf), where=price != 0)
        width = each.upper - each.lower
        is_ruinous = reach < settings.RUINOUS_SHARE * np.where(np.isfinite(width), width, most_demand)
        if is_ruinous.any():
            reach = np.floor(reach) if each.integer else reach
            lower = np.where(is_ruinous & (price < 0), each.upper - reach, each.lower)
            upper = np.where(is_ruinous & (price > 0), each.lower + reach, each.upper)
            decisions[name] = replace(each, lower=lower, upper=upper)
    return None if decisions == model.decisions else replace(model, decisions=decisions)
