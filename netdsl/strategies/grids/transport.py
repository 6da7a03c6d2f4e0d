"""The transport model of a grid: the current law and the ratings, without the voltage law.

Each level `k` of an edge has the flow `d[e, k]` of one of its circuits, which is 0 unless the level is chosen:

    L[e, k] w[e, k] <= d[e, k] <= U[e, k] w[e, k],    p[e] = sum of k d[e, k],    injection - outflow of p = 0.

This is the convex hull of the edge's choices. `L` and `U` hold the rating and the angle limits; see `ratings`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.diagnostics import Span
from netdsl.matrix.linear import Linear
from netdsl.network.grid_state import circuits
from netdsl.network.model import Kirchhoff
from netdsl.network.solution import Solution
from netdsl.strategies.grids.levels import Levels
from netdsl.strategies.grids.ratings import Ratings, derive_ratings, most_injected, unrated
from netdsl.strategies.lowering import Lowering
from netdsl.tables.keys import Key


@dataclass(frozen=True, eq=False)
class State:
    """The grid as built, or after an outage. Its expressions are by edge."""

    name: str
    grid: Kirchhoff
    levels: Levels
    ratings: Ratings
    each: Linear  # one circuit's flow; 0 without a circuit
    serving: Linear  # 1 while a circuit is in service
    known: Callable[[Solution], tuple[Floats, Floats]]  # a solution's circuits, and each one's flow, in this state

    @property
    def drop(self) -> Linear:
        """The tail's angle less the head's, in radians, while in service; otherwise 0."""
        return self.each * (self.grid.reactance / self.grid.base) + self.serving * self.grid.shift


_INTACT: WeakKeyDictionary[Lowering, list[State]] = WeakKeyDictionary()


def intact_states(lowering: Lowering) -> list[State]:
    """Each grid as it was lowered, for the methods that add cuts."""
    return _INTACT.setdefault(lowering, [])


def add_intact_state(lowering: Lowering, grid: Kirchhoff, levels: Levels) -> State:
    def known(solution: Solution) -> tuple[Floats, Floats]:
        count = circuits(grid, solution)
        return count, solution.values[grid.name] / np.maximum(count, 1)

    power = lowering.columns[grid.name]
    lowering.balance_rows[grid.name] = lowering.builder.add_rows(
        f"{grid.name}_balance",
        (grid.network.node_key(),),
        lowering.linear(grid.injection) - outflow(grid, power),
        lower=0,
        upper=0,
        span=grid.clause_spans.get("injection", grid.span),
        latex=r"g_i - \sum_{e \in \delta^+(i)} p_e + \sum_{e \in \delta^-(i)} p_e = 0 \quad \forall i \in V",
    )
    ratings = derive_ratings(grid, levels.most, injected(lowering, grid))
    intact_states(lowering).append(state := add_state(lowering, grid, grid.name, power, levels, ratings, known))
    return state


def injected(lowering: Lowering, grid: Kirchhoff) -> float:
    return most_injected(*lowering.builder.bounds(lowering.linear(grid.injection)))


def outflow(grid: Kirchhoff, power: Ints) -> Linear:
    network, flow = grid.network, Linear.of_columns(power)
    return flow.sum_by(network.tail, network.node_count) - flow.sum_by(network.head, network.node_count)


def add_state(
    lowering: Lowering,
    grid: Kirchhoff,
    name: str,
    power: Ints,
    levels: Levels,
    ratings: Ratings,
    known: Callable[[Solution], tuple[Floats, Floats]],
) -> State:
    """Tie the edges' total flows, the columns `power`, to their levels."""
    size, least, most, live = len(power), levels.least, levels.most, np.flatnonzero(levels.count > 0)
    edge, count, chosen = levels.edge[live], levels.count[live], levels.chosen[live]
    switched = (least < most)[edge]
    lower, upper = ratings.of_circuit(edge, count)
    if not np.isfinite([lower[switched], upper[switched]]).all():
        raise unrated(grid, ratings, least < most)
    shared = np.bincount(edge, minlength=size)[edge] > 1
    keys = grid.network.edge_key(edge), Key.counting("circuits", count)
    columns = power[edge]
    columns[shared] = own = lowering.builder.add_columns(
        f"{name}_each",
        tuple(key.take(shared) for key in keys),
        np.minimum(lower[shared], 0),
        np.maximum(upper[shared], 0),
        span=grid.span,
        latex=r"d_{ek} \in \mathbb{R}",
    )

    def complete(solution: Solution, point: Floats) -> None:
        built, flow = known(solution)
        point[power], point[own] = built * flow, np.where(built[edge] == count, flow[edge], 0.0)[shared]

    lowering.completers.append(complete)
    each = Linear.of_columns(columns) * np.where(shared, 1.0, 1 / count)
    _add_totals(lowering, grid, name, Linear.of_columns(power) - (each * count).sum_by(edge, size), edge[shared])
    keys = keys[0].take(switched), keys[1].take(switched)
    _add_ratings(lowering, grid, name, keys, each[switched], chosen[switched], lower[switched], upper[switched])
    _bound_fixed_edges(lowering, grid, name, power, levels, ratings)
    serving = 1.0 - levels.chosen[levels.count == 0].sum_by(levels.edge[levels.count == 0], size)
    return State(name, grid, levels, ratings, each.sum_by(edge, size), serving, known)


def _add_totals(lowering: Lowering, grid: Kirchhoff, name: str, excess: Linear, edges: Ints) -> None:
    edges, latex = np.unique(edges), r"p_e = \sum_k k \, d_{ek} \quad \forall e \in E"
    keys = (grid.network.edge_key(edges),)
    lowering.builder.add_rows(f"{name}_total", keys, excess[edges], lower=0, upper=0, span=grid.span, latex=latex)


def _limit_span(grid: Kirchhoff, name: str) -> Span:
    clauses = ("limit", "angle") if name == grid.name else ("outages",)
    return next((grid.clause_spans[clause] for clause in clauses if clause in grid.clause_spans), grid.span)


def _add_ratings(
    lowering: Lowering,
    grid: Kirchhoff,
    name: str,
    keys: tuple[Key, ...],
    each: Linear,
    chosen: Linear,
    lower: Floats,
    upper: Floats,
) -> None:
    builder, span = lowering.builder, _limit_span(grid, name)
    latex = r"d_{ek} %s_{ek} (z_{ek} - z_{e,k+1}) \quad \forall e \in E, k"
    builder.add_rows(f"{name}_most", keys, each - chosen * upper, upper=0, span=span, latex=latex % r"\le U")
    builder.add_rows(f"{name}_least", keys, each - chosen * lower, lower=0, span=span, latex=latex % r"\ge L")
    reason = "a circuit's rating, its angle limit or all that can be injected, whichever is least"
    builder.record_big_m(f"{name}_most", np.maximum(np.abs(lower), np.abs(upper)), reason)


def _bound_fixed_edges(
    lowering: Lowering, grid: Kirchhoff, name: str, power: Ints, levels: Levels, ratings: Ratings
) -> None:
    """Only by what the user stated: a derived bound that happened to bind would falsify the prices."""
    builder, least, most = lowering.builder, levels.least, levels.most
    builder.lower[power[most == 0]] = builder.upper[power[most == 0]] = 0.0
    edges = np.flatnonzero((least == most) & (most > 0) & (np.isfinite(ratings.lower) | np.isfinite(ratings.upper)))
    rows = builder.add_rows(
        f"{name}_limit",
        (grid.network.edge_key(edges),),
        Linear.of_columns(power[edges]),
        lower=most[edges] * ratings.lower[edges],
        upper=most[edges] * ratings.upper[edges],
        span=_limit_span(grid, name),
        latex=r"c_e L_e \le p_e \le c_e U_e \quad \forall e \in E \text{ with fixed circuits}",
    )
    lowering.limit_rows[name] = edges, rows
