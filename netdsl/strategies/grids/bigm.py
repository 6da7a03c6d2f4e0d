"""The disjunctive formulation: the transport model, an angle for each node, and the voltage law on each edge.

    |drop[e] - (angle of tail - angle of head)| <= M[e] (1 - serving[e])

`drop` is the angle that one circuit's flow takes, and 0 on an idle edge. `spreads` derives each M. An edge that always
has a circuit needs none: its row is an equation, and its further circuits are tied to the first by their ratings.
"""

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.linear import Linear
from netdsl.network.model import Kirchhoff
from netdsl.network.solution import Solution
from netdsl.strategies.grids.levels import add_levels
from netdsl.strategies.grids.outages import add_outages
from netdsl.strategies.grids.ratings import drop_range, unrated
from netdsl.strategies.grids.spreads import idle_spreads, settled_angles
from netdsl.strategies.grids.topology import components
from netdsl.strategies.grids.transport import State, add_intact_state
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice

_LAW = r"\frac{x_e}{B} \sum_k d_{ek} + \sigma_e z_{e1} - (\theta_i - \theta_j)"


def apply(lowering: Lowering, grid: Kirchhoff, choice: Choice) -> None:
    intact = add_intact_state(lowering, grid, add_levels(lowering, grid))
    add_voltage_law(lowering, intact)
    add_outages(lowering, intact, add_voltage_law)


def add_voltage_law(lowering: Lowering, state: State) -> None:
    builder, grid, least, most = lowering.builder, state.grid, state.levels.least, state.levels.most
    network, name = grid.network, f"{state.name}_law"
    # Angles count in units that drive a flow of 1 through a typical line, so that both have the same tolerances.
    scale = grid.base / 2.0 ** np.round(np.log2(np.median(np.abs(grid.reactance)))) if network.edge_count else 1.0
    angle = _add_angles(lowering, state, scale)
    residual = state.drop * scale - angle[network.tail] + angle[network.head]
    always, optional = np.flatnonzero(least > 0), np.flatnonzero((least == 0) & (most > 0))
    latex = _LAW + r" = 0 \quad \forall e = (i, j) \text{ always in service}"
    builder.add_rows(name, (network.edge_key(always),), residual[always], lower=0, upper=0, span=grid.span, latex=latex)
    width = np.abs(drop_range(grid, state.ratings, least)).max(axis=0)
    spread = idle_spreads(network, least, most, width)[optional]
    if np.isinf(spread).any():
        raise unrated(grid, state.ratings, most > 0)
    keys, slack = (network.edge_key(optional),), (1.0 - state.serving[optional]) * (spread * scale)
    latex = _LAW + r" %s M_e (1 - z_{e1}) \quad \forall e = (i, j) \text{ that may be idle}"
    builder.add_rows(f"{name}_most", keys, residual[optional] - slack, upper=0, span=grid.span, latex=latex % r"\le")
    builder.add_rows(f"{name}_least", keys, residual[optional] + slack, lower=0, span=grid.span, latex=latex % r"\ge -")
    reason = "in radians, the shortest path between the line's ends over permanent lines, and the longest over others"
    builder.record_big_m(f"{name}_most", spread, reason)


def _add_angles(lowering: Lowering, state: State, scale: float) -> Linear:
    grid, network, possible = state.grid, state.grid.network, state.levels.most > 0
    first = components(network.node_count, network.tail[possible], network.head[possible])
    reach = np.where(first == np.arange(network.node_count), 0.0, np.inf)
    columns = lowering.builder.add_columns(
        f"{state.name}_angle", (network.node_key(),), -reach, reach, span=grid.span, latex=r"\theta_i \in \mathbb{R}"
    )

    def complete(solution: Solution, point: Floats) -> None:
        count, each = state.known(solution)
        point[columns] = scale * settled_angles(
            network, count, possible, each * grid.reactance / grid.base + grid.shift
        )

    lowering.completers.append(complete)
    return Linear.of_columns(columns)
