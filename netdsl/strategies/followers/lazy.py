"""Starts from the design problem in which the leader routes, and cuts off routes that the follower would not take.

`path` (Bouras et al., 6b): while a path `p` is open, the route is no longer. No design's route exceeds `L`.

    sum of c[a] x[a] <= c(p) + (L - c(p)) (number of closed edges on p)

`cycle` (7): for two paths between the same nodes, the follower preferring `p'` to `p`,

    (number of unused arcs on p) + (number of closed edges on p') >= 1

`cycle_vars` (5c to 5e) says the same with a binary `z` that is 1 exactly if all of `p` is used.
"""

from functools import partial

import numpy as np

from netdsl.arrays import Floats
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.network.model import Follower
from netdsl.strategies.followers import common
from netdsl.strategies.followers.detours import CYCLE_LATEX, Detour, Detours, violated
from netdsl.strategies.followers.scale import LONGEST_REASON, Scale
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice
from netdsl.tables.keys import Key

_PATH_LATEX = (
    r"\sum_{a \in A} c_a x^k_a \le c(p) + (L^k - c(p)) \sum_{e \in p} (1 - y_e)"
    r" \quad \forall k \in K,\ p \text{ from } o(k) \text{ to } d(k)"
)


def apply(lowering: Lowering, follower: Follower, choice: Choice) -> None:
    detours, scale = common.start(lowering, follower, choice)
    cuts, callback = choice.arguments["cuts"], choice.arguments["loop"] == "callback"
    name = f"{follower.name}_{cuts}"
    if cuts == "cycle_vars":
        lowering.refiners.append(_CycleVariables(lowering, detours).refine)
        return
    separate, latex = detours.separate_cycles, CYCLE_LATEX
    if cuts == "path":
        lengths = common.route_lengths(lowering, follower, scale.low)
        separate, latex = partial(_separate_paths, detours, scale, lengths), _PATH_LATEX
        lowering.builder.record_big_m(name, scale.longest[detours.router.commodities], LONGEST_REASON)
    lowering.builder.separators.append(Separator(name, Role.LAZY, detours.columns, separate, callback, latex=latex))


def _separate_paths(detours: Detours, scale: Scale, lengths: Linear, point: Floats) -> Linear | None:
    """A path cut that a solver's tolerance would swallow, as between ties, is replaced by cycle cuts."""
    cuts: list[Linear] = []
    for detour in detours.whole_routes(point):
        k, edges = detour.commodity, detours.router.network.arc_edge[detour.preferred]
        shortest = scale.high[k, detour.preferred].sum()
        big_m = max(scale.longest[k] - shortest, 1e-4 * scale.longest[k])
        cut = lengths[np.array([k])] - shortest - (1.0 - detours.opened[edges]).sum() * big_m
        is_clear = cut.at(point)[0] > 1e-4 * scale.longest[k]
        cuts += [cut] if is_clear else map(detours.cycle_cut, detours.cycles_of(detour))
    return violated(cuts, point)


class _CycleVariables:
    def __init__(self, lowering: Lowering, detours: Detours) -> None:
        self._lowering, self._detours, self._name = lowering, detours, detours.router.follower.name
        self._columns: dict[tuple[int, ...], int] = {}
        self._known: set[tuple[int, tuple[int, ...]]] = set()

    def refine(self, point: Floats) -> bool:
        before = len(self._known)
        for cycle in list(self._detours.cycles(point)):
            column = self._column(cycle)
            if (column, tuple(cycle.preferred)) not in self._known:
                self._known.add((column, tuple(cycle.preferred)))
                self._add("cycle", Linear.of_columns(np.array([column])) - self._detours.closed(cycle))
        return len(self._known) > before

    def _column(self, cycle: Detour) -> int:
        if (key := (cycle.commodity, *cycle.taken)) in self._columns:
            return self._columns[key]
        keys, unused = (Key.counting("path", np.array([len(self._columns) + 1])),), self._detours.unused(cycle)
        column = self._lowering.builder.add_columns(f"{self._name}_takes", keys, 0, 1, integer=True)
        self._add("takes_all", 1.0 - unused.sum() - Linear.of_columns(column))
        self._add("takes_each", Linear.of_columns(np.repeat(column, len(unused))) + unused - 1.0)
        self._lowering.completers.append(lambda _, point: point.put(column, unused.at(point).sum() < 0.5))
        return self._columns.setdefault(key, int(column[0]))

    def _add(self, name: str, body: Linear) -> None:
        self._lowering.builder.add_rows(
            f"{self._name}_{name}", (), body, upper=0, span=self._detours.router.follower.span
        )
