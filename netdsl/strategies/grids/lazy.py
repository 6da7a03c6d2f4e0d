"""The transport model, with the voltage law added around the cycles where a solution breaks it; see `cycles`."""

from functools import partial

import numpy as np

from netdsl.matrix.model import Role, Separator
from netdsl.network.model import Kirchhoff
from netdsl.strategies.grids.cycles import Cycles
from netdsl.strategies.grids.levels import add_levels
from netdsl.strategies.grids.outages import add_outages
from netdsl.strategies.grids.ratings import unrated
from netdsl.strategies.grids.topology import blocks
from netdsl.strategies.grids.transport import State, add_intact_state
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice

_LATEX = r"\sum_{e \in S} (U_e z_{e1} - \delta_e) \ge (U(S) + L(C \setminus S)) (1 - \sum_{e \in C} (1 - z_{e1}))"


def apply(lowering: Lowering, grid: Kirchhoff, choice: Choice) -> None:
    builder = lowering.builder
    intact = add_intact_state(lowering, grid, add_levels(lowering, grid))
    # A dispatch has no search to call back from, and its prices need the last rows in the matrix.
    searches = bool((builder.integer & (builder.lower < builder.upper)).any())
    add_law = partial(_add_cycle_law, callback=searches and choice.arguments["loop"] == "callback")
    add_law(lowering, intact)
    add_outages(lowering, intact, add_law)


def _add_cycle_law(lowering: Lowering, state: State, callback: bool) -> None:
    cycles, network, name = Cycles(state), state.grid.network, f"{state.name}_cycle"
    endless = cycles.possible & (np.isinf(cycles.lower) | np.isinf(cycles.upper))
    if endless.any():
        block = blocks(network.node_count, network.tail, network.head, cycles.possible)
        if np.isin(block[endless], block[cycles.possible & ~cycles.permanent]).any():
            raise unrated(state.grid, state.ratings, endless)
    if (cycles.possible & np.isinf([state.ratings.lower, state.ratings.upper]).any(axis=0)).any():
        # Without these rows the transport model might be unbounded, and leave no point to separate.
        latex = r"\sum_{e \in C} \pm \delta_e = 0 \quad \forall C \text{ in a basis of the permanent cycles}"
        lowering.builder.add_rows(
            name, (), cycles.permanent_laws(), lower=0, upper=0, span=state.grid.span, latex=latex
        )
    latex = _LATEX + r" \quad \forall \text{ cycles } C, S \subseteq C"
    lowering.builder.separators.append(
        Separator(name, Role.LAZY, cycles.columns, cycles, callback, fractional=True, latex=latex)
    )
