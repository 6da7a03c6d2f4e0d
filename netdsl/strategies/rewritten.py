"""Lowers what the strategies do not know by way of another model, while callers see only the user's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.linear import Linear
from netdsl.network.affine import Affine
from netdsl.network.demand_levels import has_levels, with_fixed_demands
from netdsl.network.model import Flow, Kirchhoff, NetworkModel
from netdsl.network.rewriting import Rewriting
from netdsl.network.slicing import rows_of_each_copy
from netdsl.network.solution import Solution
from netdsl.network.unfolding import unfold
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.registry import TAKE_COPIES


def for_strategies(model: NetworkModel) -> Rewriting:
    return in_few_blocks(model).then(with_fixed_demands)


def in_few_blocks(model: NetworkModel) -> Rewriting:
    """Flows stay stacked and grids become layered, wherever that loses nothing."""
    apart = [name for name, flow in model.flows.items() if not _stays_stacked(model, flow)]
    apart += [name for name, grid in model.kirchhoffs.items() if not _may_be_layered(grid)]
    return unfold(model, apart).then(_layered)


def _stays_stacked(model: NetworkModel, flow: Flow) -> bool:
    is_known = flow.strategy is None or flow.strategy.name in TAKE_COPIES
    return is_known and flow.copy_count > 0 and model.follower_of(flow) is None and not has_levels(model, flow)


def _may_be_layered(grid: Kirchhoff) -> bool:
    """An outage's state would hold all layers, and an unrated line's big-M all their injections."""
    is_tight = grid.circuits.is_constant or np.isfinite(grid.limit).all()
    return bool(is_tight and grid.copy_count > 0 and not grid.outages.any())


def _layered(model: NetworkModel) -> Rewriting:
    grids = {name: grid.layered for name, grid in model.kirchhoffs.items()}
    networks = model.networks | {grid.network.name: grid.network for grid in grids.values()}
    return Rewriting(replace(model, networks=networks, kirchhoffs=grids))


@dataclass(eq=False)
class RewrittenLowering(Lowering):
    """`flows`, `opened` and the grids' `columns` are those of the rewritten model; `linear` takes the user's."""

    inner: Lowering = field(kw_only=True)
    rewriting: Rewriting = field(kw_only=True)

    @staticmethod
    def of(model: NetworkModel, rewriting: Rewriting, inner: Lowering) -> "RewrittenLowering":
        def for_user(repair: Callable[[Solution], Solution | None]) -> Callable[[Solution], Solution | None]:
            return lambda solution: (found := repair(rewriting.forward(solution))) and rewriting.back(found)

        strategies = {rewriting.source_name(name): chosen for name, chosen in inner.strategies.items()}
        own: dict[str, Any] = {"model": model, "strategies": strategies, "repairs": list(map(for_user, inner.repairs))}
        return RewrittenLowering(**(vars(inner) | own), inner=inner, rewriting=rewriting)

    def linear(self, expression: Affine) -> Linear:
        return self.inner.linear(self.rewriting.expression(expression))

    def solution(self, point: Floats, duals: Floats | None = None) -> Solution:
        return self.rewriting.back(self.inner.solution(point, duals))

    def point(self, solution: Solution) -> Floats:
        return self.inner.point(self.rewriting.forward(solution))


def by_piece(model: NetworkModel, rewriting: Rewriting, named: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Tables by (commodity, arc), cut as their flows are. A flow that was rewritten in another way gets none."""
    found: dict[str, np.ndarray] = {}
    for name, table in named.items():
        if (pieces := rewriting.pieces(name)) and not has_levels(model, model.flows[name]):
            found |= {piece.name: own for piece, own in zip(pieces, rows_of_each_copy(table, len(pieces)))}
    return found
