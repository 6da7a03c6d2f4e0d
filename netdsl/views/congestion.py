"""Loads and delays under the equilibria. A delay is an arc's time less its time when it is empty."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.methods.answer import Answer
from netdsl.network.equilibrium_state import EquilibriumState
from netdsl.network.fields import key_fields, own_name
from netdsl.network.graph import Network
from netdsl.network.model import Equilibrium
from netdsl.network.solution import Solution
from netdsl.views.listing import Listing, arc_columns, by_columns, copy_columns
from netdsl.views.wording import number


def _states(answer: Answer, network: Network | None = None) -> list[EquilibriumState]:
    blocks = [each for each in answer.model.equilibria.values() if network is None or each.network.name == network.name]
    return [EquilibriumState(each, answer.solution) for each in blocks if answer.solution and each.copy_count]


def _figures(state: EquilibriumState) -> dict[str, Floats]:
    return {"load": state.loads, "time": state.times, "delay": state.times - state.times_at(0 * state.loads)}


def delay_listings(answer: Answer, most: int) -> Iterator[Listing]:
    """Each arc in the copy in which it loses the most time."""
    for state in _states(answer):
        block, figures = state.block, _figures(state)
        lost = state.loads * figures["delay"]
        used = np.flatnonzero(state.loads.any(axis=0))
        arcs = used[np.lexsort((-state.loads.max(axis=0)[used], -lost.max(axis=0)[used]))][:most]
        copy = np.where(lost.any(axis=0), lost.argmax(axis=0), state.loads.argmax(axis=0))[arcs]
        columns = [(word, values[copy, arcs].tolist()) for word, values in figures.items()]
        columns = [*arc_columns(block.network, arcs), *columns, *copy_columns(block.copies, copy, "at {}")]
        total, delay = number(float(state.totals.sum())), number(float(lost.sum()))
        title = f"Equilibrium of {block.name}: {total} in all, of which {delay} is delay; most delay first"
        yield by_columns(title, columns, len(used))


def edge_figures(answer: Answer, network: Network) -> Iterator[tuple[str, str, Floats]]:
    """A follower's name, `time` or `delay`, and each edge's greatest; NaN where it is closed."""
    for state in _states(answer, network):
        for word, values in list(_figures(state).items())[1:]:
            by_edge = np.where(state.is_open, values, np.nan).reshape(-1, max(network.edge_count, 1))
            yield state.block.name, word, np.fmax.reduce(by_edge, axis=0, initial=np.nan)[: network.edge_count]


def objective_by_arc(answer: Answer, network: Network) -> Floats:
    """Each arc's part of the totals in the objective."""
    found, affine = np.zeros(network.arc_count), answer.model.objective.value.affine
    for state in _states(answer, network):
        _, copy, weight = affine.entries(state.block.total)
        found += add_up(copy, weight, state.block.copy_count) @ (state.loads * state.times)
    return found


def arc_table(answer: Answer, block: Equilibrium) -> dict[str, list[Any]]:
    """By column: each copy's open arcs, with their loads, times and delays."""
    state = EquilibriumState(block, answer.solution or Solution({}))
    copy, arc = np.nonzero(state.is_open if answer.solution else np.zeros((0, 0)))
    fields = key_fields(answer.model, (*block.copy_keys(copy), block.network.arc_key(arc)))
    figures = _figures(state) if answer.solution else dict.fromkeys(("load", "time", "delay"), np.zeros((0, 0)))
    return fields | {own_name(fields, word): values[copy, arc].tolist() for word, values in figures.items()}
