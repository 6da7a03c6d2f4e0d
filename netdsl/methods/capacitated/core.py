"""Recognises flows of commodities over edges with fixed charges, whatever else the model holds."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from netdsl import limits
from netdsl.methods.capacitated import settings
from netdsl.methods.capacitated.plain import PlainSearch
from netdsl.methods.capacitated.reading import capacity_of, declines_numbers, switch_of
from netdsl.methods.engine.core import Core, CoreSearch
from netdsl.methods.engine.parts import part_of
from netdsl.methods.search import Search
from netdsl.network.affine import Affine
from netdsl.network.model import Decision, Flow, NetworkModel
from netdsl.network.structure import has_choices, value_range

_MOST_COUPLED_PAIRS = 5_000_000  # of a commodity and an arc: prices on amounts give each pair a cost of its own
_MOST_COUPLED_ENTRIES = 20_000_000


def recognise(model: NetworkModel) -> list[Core] | str:
    """The largest flow is the core. With the remainder, it and the other flows like it are searched together."""
    read = [_relaxed(model, flow) for flow in model.flows.values() if flow.commodities and not model.follower_of(flow)]
    members = [each for each in read if not isinstance(each, str)]
    if not members:
        return next((each for each in read if isinstance(each, str)), "no flow of commodities is without a follower")
    pairs = [flow.commodities.routed.sum() * flow.shape[1] if flow.commodities else 0 for flow, _ in members]
    if sum(pairs) <= settings.TINY_PAIRS:
        return "the model is small, so it goes straight to branch and cut"
    if (
        sum(pairs) <= settings.MOST_SOLVER_PAIRS
        and not has_choices(model)
        and not any(map(_is_discrete, model.flows.values()))
    ):
        return "its design is fixed, which leaves a linear program"
    part = part_of(model, members[int(np.argmax(pairs))], lambda row: row.body.variables <= model.decisions.keys())
    entries = sum(math.prod(term.shape) for row in model.constraints for term in row.body.terms)
    is_coupled = part.model is not model and sum(pairs) <= _MOST_COUPLED_PAIRS and entries <= _MOST_COUPLED_ENTRIES
    reason = "with many commodities, a Lagrangian bound and restricted searches get further than the full matrix"
    priced = partial(_coupled_search, [flow for flow, _ in members]) if is_coupled else None
    return [Core("capacitated", "capacitated design search", reason, part, PlainSearch, priced)]


def _is_discrete(flow: Flow) -> bool:
    return flow.unsplittable or flow.whole


def _coupled_search(flows: list[Flow], search: Search) -> CoreSearch:
    from netdsl.methods.capacitated.coupled.search import CoupledSearch

    return CoupledSearch(search, flows)


def _relaxed(model: NetworkModel, flow: Flow) -> tuple[Flow, Decision] | str:
    """The flow with amounts that may split and a capacity that is a number, and its design."""
    assert flow.commodities is not None
    if (design := switch_of(model, flow)) is None:
        return f"`{flow.name}` does not require a 0-or-1 decision of each edge"
    if not flow.commodities.routed.any():
        return f"no commodity of `{flow.name}` needs a route"
    if flow.capacity is not None and capacity_of(flow, design) is None:
        most = value_range(model, flow.capacity)[1]
        if flow.requires is None or (most < 0).any():
            return f"the capacity of `{flow.name}` is not a number, 0 or more, for each open edge"
        flow = replace(flow, capacity=Affine(most))
    if flow.unsplittable or flow.whole:
        flow = replace(flow, unsplittable=False, whole=False, allow=_fitting(flow, design))
    return declines_numbers(model, flow) or (flow, design)


def _fitting(flow: Flow, design: Decision) -> np.ndarray:
    """A commodity that cannot split keeps off the edges that cannot hold all of it."""
    capacity = capacity_of(flow, design)
    assert flow.commodities is not None and capacity is not None
    if not flow.unsplittable or math.prod(flow.shape) > limits.MATRIX_COLUMNS:
        return flow.allow
    fits = np.minimum(flow.limit, capacity) >= flow.commodities.demand[:, None] * (1 - 1e-12)
    return flow.allow if fits.all() else flow.allow & fits
