"""The ways to colour a network's edges: each sorts them into a few classes."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.methods.answer import Answer
from netdsl.network.graph import Network
from netdsl.tables.table import Column
from netdsl.views.breakdown import objective_by_edge
from netdsl.views.congestion import edge_figures
from netdsl.views.copies import copies_at, names_of
from netdsl.views.state import EdgeState, NetworkState, is_nonzero
from netdsl.views.surcharges import added_lengths
from netdsl.views.wording import number, plain


class Style(NamedTuple):
    label: str
    colour: str
    dashed: bool = False
    least_width: float = 0.0  # keeps what matters in sight in a large network

    @property
    def is_absent(self) -> bool:
        """Dashed and in the background."""
        return self.dashed and not self.least_width


class Colouring(NamedTuple):
    name: str
    styles: list[Style]  # later ones are drawn on top
    classes: Ints  # each edge's style
    values: Floats | None = None  # behind the classes, if the map does not tell them anyway
    titled: bool = False  # the styles' labels need the name to be understood

    @property
    def used(self) -> list[Style]:
        return [self.styles[index] for index in np.unique(self.classes)[::-1]]


PALE, GREY, BLUE, RED = "#aab3c0", "#64748b", "#2563eb", "#dc2626"
# The colours stay apart for the colour-blind, and what is absent is dashed too.
_STATE_STYLES = {
    EdgeState.LEFT_OUT: Style("left out", PALE, dashed=True),
    EdgeState.EXISTING: Style("existing", GREY),
    EdgeState.BUILT: Style("built or open", BLUE, least_width=0.8),
    EdgeState.REMOVED: Style("removed", RED, dashed=True, least_width=2),
    EdgeState.IN_CONFLICT: Style("in the conflict", RED, least_width=4),
    EdgeState.BARRED: Style("not allowed here", RED, dashed=True, least_width=2),
}
_LOADING_STYLES = [
    Style("out of service", PALE, dashed=True),
    Style("no limit", GREY),
    Style("under 50%", "#5aa9e6"),
    Style("50 to 80%", BLUE),
    Style("80% or more", "#f59e0b", least_width=1.5),
    Style("at capacity", RED, least_width=2.2),
]
_RISING = ("#eec643", "#f28e3b", "#e2504f", "#b5279a", "#6d28d9")
_DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7c3aed", "#a3a300")
_NOT_TO_COLOUR = {"id", "from", "to", "geometry"} | {
    f"{end}_{axis}" for end in ("from", "to") for axis in ("x", "y", "lon", "lat")
}


def solution_colourings(answer: Answer, state: NetworkState) -> Iterator[Colouring]:
    """The most telling one first."""
    for follower in answer.model.followers.values():
        if answer.solution and follower.surcharges is not None and follower.network.name == state.network.name:
            yield _by_size(f"Length added for {follower.name}", added_lengths(follower, answer.solution).mean(axis=0))
    yield from _stages(state)
    yield from state_colourings(state)
    if state.amount.any():
        yield _by_size("Flow", state.amount)._replace(values=None)
    for name, word, values in edge_figures(answer, state.network):
        yield _by_size(f"{word.capitalize()} of {name}", values)
    if answer.objective and (terms := objective_by_edge(answer, state.network)).any():
        shares = 100 * terms / abs(answer.objective)
        yield _by_size("Share of the objective", shares, "%")._replace(values=None)
    for name, values in _edge_families(answer, state.network):
        yield _by_size(name, values)
    for name in (name for name in state.designs if name in state.by_copy):
        yield _by_size(name, state.designs[name])


def state_colourings(state: NetworkState) -> Iterator[Colouring]:
    loading = state.loading
    if np.isnan(loading).all() or np.any(state.states != EdgeState.EXISTING):
        yield Colouring("Design", [_STATE_STYLES[edge_state] for edge_state in EdgeState], state.states)
    if not np.isnan(loading).all():
        classes = np.where(np.isnan(loading), state.in_service, 2 + np.digitize(loading, [0.5, 0.8, 1 - 1e-6]))
        yield Colouring("Loading", _LOADING_STYLES, classes)


def _stages(state: NetworkState) -> Iterator[Colouring]:
    """When each edge is first built, if the design has one index and what is built stays."""
    ways = [table.copies for name, table in state.by_copy.items() if name in state.designs]
    if not ways or len(ways[0].keys) > 1 or not all(copies_at(ways[0], other) is not None for other in ways):
        return
    built = np.broadcast_to(state.at(ways[0]).states == EdgeState.BUILT, (len(ways[0]), state.network.edge_count))
    if not built.any() or np.any(built[:-1] > built[1:]) or np.any(built[-1] != (state.states == EdgeState.BUILT)):
        return
    first, names, classes = built.argmax(axis=0), names_of(ways[0]), state.states.copy()
    stages, styles = np.unique(first[built[-1]]), [_STATE_STYLES[edge_state] for edge_state in EdgeState]
    for run, colour in zip(np.array_split(stages, min(len(stages), len(_DISTINCT))), _DISTINCT):
        classes[built[-1] & np.isin(first, run)] = len(styles)
        label = " to ".join(plain(names[stage], 20) for stage in np.unique(run[[0, -1]]))
        styles.append(Style(f"built in {label}", colour, least_width=0.8))
    classes[built[-1]] = len(styles) - 1 + len(EdgeState) - classes[built[-1]]  # so the legend starts with the first
    yield Colouring("Stages", styles[: len(EdgeState)] + styles[len(EdgeState) :][::-1], classes)


def column_colourings(network: Network) -> Iterator[Colouring]:
    for name, column in network.edges.columns.items():
        if name not in _NOT_TO_COLOUR and not column.missing.all():
            is_numeric = column.cells.dtype != bool and not np.isnan(column.numbers[~column.missing]).any()
            yield _by_size(name, column.numbers) if is_numeric else _by_label(name, column)


def _edge_families(answer: Answer, network: Network) -> Iterator[tuple[str, Floats]]:
    """Decisions and lets with a value for each edge; a value for each arc counts for its edge."""
    model, solution = answer.model, answer.solution
    for name, family in (model.decisions | model.lets).items():
        if solution and [key.network for key in family.keys if key.kind != "node"] == [network.name]:
            is_let = name in model.lets
            values = solution.evaluate_quadratic(model.lets[name].value) if is_let else solution.values[name]
            if len(family.keys) == 1:
                yield name, add_up(network.arc_edge[family.keys[0].rows], values, network.edge_count)


def _by_size(name: str, values: Floats, unit: str = "") -> Colouring:
    """Zero apart, a class for each value if they are few, and else classes of about equally many edges."""
    known = ~np.isnan(values)
    counted = known & (np.isinf(values) | is_nonzero(np.where(np.isfinite(values), values, 0)))
    labels, ranks = _ranges(values[counted], lambda value: number(value, 4) + unit)
    shades = np.linspace(len(_RISING) - 1, 0, len(labels)).round().astype(int)[::-1]
    styles = [Style("no value", PALE, dashed=True), Style("0", PALE)]
    styles += [Style(label, _RISING[shade], least_width=0.8) for label, shade in zip(labels, shades)]
    classes = known.astype(int)
    classes[counted] = 2 + ranks
    return Colouring(name, styles, classes, values, titled=True)


def _ranges(values: Floats, text: Callable[[float], str]) -> tuple[list[str], Ints]:
    distinct, ranks = np.unique(_rounded(values, 9), return_inverse=True)
    if len(distinct) <= len(_RISING):
        return [text(value) for value in distinct.tolist()], ranks
    values, shares = distinct[ranks], np.arange(1, len(_RISING)) / len(_RISING)
    exact = np.quantile(values, shares, method="lower")
    if len(np.unique(exact[exact > distinct[0]])) < len(exact):  # one value is very common
        exact = np.quantile(distinct, shares, method="lower")
    short = (_rounded(exact, digits) for digits in (2, 3, 4))
    cuts = next((cuts for cuts in short if np.all(np.diff([distinct[0], *cuts]) > 0)), exact)
    middle = [f"{text(low)} to {text(high)}" for low, high in pairwise(cuts.tolist())]
    return [f"under {text(cuts[0])}", *middle, f"{text(cuts[-1])} or more"], np.digitize(values, cuts)


def _rounded(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])


def _by_label(name: str, column: Column) -> Colouring:
    """The commonest labels get a colour each, and the rarer of those lie on top."""
    labels = column.labels.tolist()
    common = [label for label, _ in Counter(filter(None, labels)).most_common(len(_DISTINCT))]
    styles = [Style("no value", PALE, dashed=True), Style("others", PALE)]
    styles += [Style(plain(label, 30), colour, least_width=0.8) for label, colour in zip(common, _DISTINCT)]
    index = {"": 0} | {label: 2 + rank for rank, label in enumerate(common)}
    return Colouring(name, styles, np.array([index.get(label, 1) for label in labels], dtype=int), titled=True)
