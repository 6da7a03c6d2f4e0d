"""The four strategies, where an arc's length `c` is linear in decisions.

Let `pi[k, i]` be the distance from `i` to the destination of `k`, capped at a bound `L[k]` on the route's length. It
lies between its values with all lengths least and all edges open, and with all lengths greatest and all edges shut that
can be. Each big-M is the widest gap that these bounds leave in its row.

    bellman    pi[i] - pi[j] <= c + M (1 - y)         c - pi[i] + pi[j] <= M' (1 - x)
    duality    pi[i] - pi[j] <= c + M (1 - y)         sum of c x <= pi[origin]
    bigm       pi[i] - pi[j] - lambda <= c            c + lambda - pi[i] + pi[j] <= M' (1 - x)      lambda <= M (1 - y)
    lazy       sum of c x <= c(p) + (L - least c(p)) (number of closed edges on p), for each path p that is too short

The sums of `c x` take the columns of `products`. The form `kvv` of `bigm` names the slack of its first row.
"""

from functools import partial

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.matrix.linear import Linear
from netdsl.matrix.model import Role, Separator
from netdsl.network.model import Follower, NetworkModel
from netdsl.network.reach import path_within
from netdsl.strategies.followers.detours import violated
from netdsl.strategies.followers.potentials import EACH_ARC
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.surcharges.guard import add_guard
from netdsl.strategies.surcharges.pairs import Pairs
from netdsl.syntax.tree import Choice
from netdsl.tables.keys import Key

_LONGEST = "no route is longer than a way that is always open, or else than a longest path, at the greatest lengths"
_PATH_LATEX = (
    r"\sum_{a \in A} c^k_a(t) x^k_a \le c^k_p(t) + (L^k - \underline c^k_p) \sum_{e \in p} (1 - y_e)"
    r" \quad \forall k \in K,\ p \text{ from } o(k) \text{ to } d(k)"
)


def declines(model: NetworkModel, follower: Follower, choice: Choice) -> str | None:
    if choice.name == "lazy" and choice.arguments["cuts"] != "path":
        return "its lengths hold decisions, so no path is always preferred to another; only `cuts=path` is valid"
    return None


def apply(lowering: Lowering, follower: Follower, choice: Choice) -> None:
    pairs = Pairs(lowering, follower)
    add_guard(lowering, follower)
    if choice.name == "lazy":
        _add_path_cuts(pairs, choice.arguments["loop"] == "callback")
        return
    potentials = _Potentials(pairs)
    if choice.name == "bigm":
        potentials.add_slackness(names_slack=choice.arguments["form"] == "kvv")
        return
    potentials.add_feasibility()
    if choice.name == "bellman":
        potentials.add_tightness(pairs.length - potentials.drop, r"c^k_a(t) - \pi^k_i + \pi^k_j")
    else:
        potentials.add_duality()


class _Potentials:
    def __init__(self, pairs: Pairs) -> None:
        self._pairs, self._builder, self._follower = pairs, pairs.lowering.builder, pairs.follower
        reach, network = pairs.reach, pairs.follower.network
        tail, head = ((pairs.commodity, end[pairs.arc]) for end in (network.arc_tail, network.arc_head))
        least, most = (
            np.minimum(end / pairs.unit[:, None], pairs.longest[:, None]) for end in (reach.least, reach.most)
        )
        is_needed = np.zeros(least.shape, dtype=bool)
        is_needed[tail] = is_needed[head] = True
        places, self._columns = np.nonzero(is_needed), np.full(least.shape, -1)
        self._columns[places] = self._builder.add_columns(
            f"{self._follower.name}_distance",
            (reach.goods.key(places[0]), network.node_key(places[1])),
            least[places],
            most[places],
            span=self._follower.span,
            latex=r"0 \le \pi^k_i \le L^k,\ \pi^k_{d(k)} = 0 \quad \forall k \in K,\ i \in N",
        )
        self.drop = Linear.of_columns(self._columns[tail]) - Linear.of_columns(self._columns[head])
        self._excess = pairs.room(most[tail] - least[head] - pairs.low)  # of the drop over the length, at most
        self._slack = pairs.room(pairs.high - least[tail] + most[head])  # of the length over the drop
        self._may_close = (self._builder.bounds(pairs.opened)[0] < 0.5) & (self._excess > 0)

    def _add_rows(
        self, name: str, body: Linear, latex: str, where: Bools, big_m: Floats, lower: float = -np.inf
    ) -> None:
        name, span = f"{self._follower.name}_{name}", self._follower.span
        keys, latex = self._keys(where), f"{latex} {EACH_ARC}"
        self._builder.add_rows(name, keys, body[where], lower=lower, upper=0, span=span, latex=latex)
        self._builder.record_big_m(name, big_m, f"the widest gap between a length and two potentials: {_LONGEST}")

    def _add_columns(self, name: str, upper: Floats, where: Bools, latex: str) -> Linear:
        name, span, columns = f"{self._follower.name}_{name}", self._follower.span, np.full(len(where), -1)
        keys, latex = self._keys(where), f"{latex} {EACH_ARC}"
        columns[where] = self._builder.add_columns(name, keys, 0, upper[where], span=span, latex=latex)
        return Linear.of_columns(columns)

    def _keys(self, where: Bools) -> tuple[Key, ...]:
        pairs = self._pairs
        return pairs.reach.goods.key(pairs.commodity[where]), self._follower.network.arc_key(pairs.arc[where])

    def add_feasibility(self) -> None:
        pairs, latex = self._pairs, r"\pi^k_i - \pi^k_j \le c^k_a(t) + M^k_a (1 - y_a)"
        body = self.drop - pairs.length - (1.0 - pairs.opened) * self._excess
        self._add_rows("bellman", body, latex, self._excess > 0, self._excess[self._may_close])

    def add_tightness(self, slack: Linear, latex: str) -> None:
        where, latex = self._slack > 0, rf"{latex} \le \bar M^k_a (1 - x^k_a)"
        self._add_rows("tight", slack - (1.0 - self._pairs.used) * self._slack, latex, where, self._slack[where])

    def add_duality(self) -> None:
        pairs, routed, goods = self._pairs, self._pairs.reach.routed, self._pairs.reach.goods
        self._builder.add_rows(
            f"{self._follower.name}_duality",
            (goods.key(routed),),
            pairs.route_length[routed] - Linear.of_columns(self._columns[routed, goods.origin[routed]]),
            upper=0,
            span=self._follower.span,
            latex=r"\sum_{a \in A} c^k_a(t) x^k_a \le \pi^k_{o(k)} \quad \forall k \in K",
        )

    def add_slackness(self, names_slack: bool) -> None:
        """The least multiplier that works is 0 on an open edge, and leaves no slack where it is not."""
        pairs, everywhere, nothing = self._pairs, np.ones(len(self._pairs), dtype=bool), np.zeros(0)
        multiplier = self._add_columns("multiplier", self._excess, self._may_close, r"\lambda^k_a \ge 0")
        body, latex = multiplier - (1.0 - pairs.opened) * self._excess, r"\lambda^k_a \le M^k_a (1 - y_a)"
        self._add_rows("multiplier", body, latex, self._may_close, self._excess[self._may_close])
        slack, latex = pairs.length + multiplier - self.drop, r"c^k_a(t) + \lambda^k_a - \pi^k_i + \pi^k_j"
        if names_slack:
            named = self._add_columns("slack", self._slack, everywhere, r"v^k_a \ge 0")
            self._add_rows("dual", slack - named, f"{latex} = v^k_a", everywhere, nothing, lower=0.0)
            self.add_tightness(named, "v^k_a")
        else:
            self._add_rows("dual", -slack, rf"{latex} \ge 0", everywhere, nothing)
            self.add_tightness(slack, latex)


def _add_path_cuts(pairs: Pairs, callback: bool) -> None:
    builder, name = pairs.lowering.builder, f"{pairs.follower.name}_path"
    columns = np.unique(np.concatenate([each.column for each in (pairs.route_length, pairs.length, pairs.opened)]))
    separate = partial(_separate_paths, pairs)
    builder.separators.append(Separator(name, Role.LAZY, columns, separate, callback, latex=_PATH_LATEX))
    if (builder.bounds(pairs.opened)[0] < 0.5).any():
        builder.record_big_m(name, pairs.longest[pairs.reach.routed], _LONGEST)


def _separate_paths(pairs: Pairs, point: Floats) -> Linear | None:
    reach, network = pairs.reach, pairs.follower.network
    closed = np.clip(1 - pairs.opened.at(point), 0, 1)
    weights = np.maximum(pairs.length.at(point), 0) + pairs.longest[pairs.commodity] * closed
    taken, starts = pairs.route_length.at(point), np.searchsorted(pairs.commodity, np.arange(len(pairs.unit) + 1))
    owners, steps = list[int](), list[int]()
    for k in reach.routed.tolist():
        own, lengths = slice(starts[k], starts[k + 1]), np.full(network.arc_count, np.inf)
        lengths[pairs.arc[own]] = weights[own]
        distance, ends = (
            reach.distances(k, lengths, backward=False),
            (reach.goods.origin[k], reach.goods.destination[k]),
        )
        if distance[ends[1]] < taken[k]:
            tight = (distance[network.arc_tail] + lengths == distance[network.arc_head]) & (lengths < np.inf)
            path = path_within(network, np.flatnonzero(tight), int(ends[0]), int(ends[1])) or []
            owners.append(k)
            steps += (starts[k] + np.searchsorted(pairs.arc[own], path)).tolist()
    if not owners:
        return None
    on_paths, cut = np.array(steps), np.searchsorted(owners, pairs.commodity[steps])
    big_m = np.maximum(pairs.longest[owners] - np.bincount(cut, pairs.low[on_paths]), 0)
    allowed = pairs.length[on_paths] + (1.0 - pairs.opened[on_paths]) * big_m[cut]
    return violated([pairs.route_length[np.array(owners)] - allowed.sum_by(cut, len(owners))], point)
