"""The follower's optimality conditions as a linear program, with each complementary pair switched by a big-M.

`slackness` (Bouras et al., 3) has a toll `lambda >= 0`, the dual of `x <= y`, for each edge:

    pi[i] - pi[j] - lambda <= c             lambda <= M (1 - y + x[i, j] + x[j, i])
    c + lambda - pi[i] + pi[j] <= M' (1 - x[i, j])

`kvv` (Kara and Verter; Gonzalez, 3.22 to 3.24) has a toll for each arc, and names the first row's slack `v`:

    c - pi[i] + pi[j] - v + lambda = 0      lambda <= M (1 - y + x[i, j])      v <= M' (1 - x[i, j])

With the capped distances of `potentials`, the least toll that works is 0 on an open edge and at most the widest drop
less `c` on a closed one: that is `M`. `M'` is the most that the left side can be with such a toll.
"""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.matrix.linear import Linear
from netdsl.network.model import Follower
from netdsl.strategies.followers.potentials import EACH_ARC, Potentials
from netdsl.strategies.followers.scale import LONGEST_REASON
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice
from netdsl.tables.keys import Key

_TOLL = r"\lambda^k_e \ge 0 \quad \forall k \in K,\ e \in E"


def apply(lowering: Lowering, follower: Follower, choice: Choice) -> None:
    add = _add_kvv if choice.arguments["form"] == "kvv" else _add_slackness
    add(Potentials(lowering, follower, choice))


def _add_slackness(p: Potentials) -> None:
    network, builder, name = p.follower.network, p.lowering.builder, f"{p.follower.name}_toll"
    pairs, first, group = np.unique(
        p.commodity * network.edge_count + network.arc_edge[p.arc], return_index=True, return_inverse=True
    )
    keys = p.router.goods.key(p.commodity[first]), network.edge_key(network.arc_edge[p.arc[first]])
    toll, most = _add_tolls(p, keys, group, _TOLL)
    p.add_rows("dual", p.drop - toll[group] - p.high, r"\pi^k_i - \pi^k_j - \lambda^k_{e(a)} \le c_a")
    body = toll - (1.0 - p.opened[first] + p.used.sum_by(group, len(pairs))) * most
    latex = r"\lambda^k_e \le M^k_e (1 - y_e + x^k_e) \quad \forall k \in K,\ e \in E"
    builder.add_rows(name, keys, body, upper=0, span=p.follower.span, latex=latex)
    builder.record_big_m(name, most, f"the widest gap between two potentials: {LONGEST_REASON}")
    big_m = p.room(p.low + most[group] - p.least_drop)
    latex = r"c_a + \lambda^k_{e(a)} - \pi^k_i + \pi^k_j \le \bar M^k_a (1 - x^k_a)"
    p.add_rows("tight", toll[group] + p.low - p.drop - (1.0 - p.used) * big_m, latex, big_m, where=p.has_column)


def _add_kvv(p: Potentials) -> None:
    builder, name, everywhere = p.lowering.builder, p.follower.name, np.arange(len(p.arc))
    keys, span = p.keys(everywhere), p.follower.span
    toll, most = _add_tolls(p, keys, everywhere, rf"\lambda^k_a \ge 0 {EACH_ARC}")
    big_m = p.room(p.high - p.least_drop)
    columns = builder.add_columns(f"{name}_slack", keys, 0, big_m, span=span, latex=rf"v^k_a \ge 0 {EACH_ARC}")
    slack = Linear.of_columns(columns)
    latex = rf"c_a - \pi^k_i + \pi^k_j - v^k_a + \lambda^k_a = 0 {EACH_ARC}"
    builder.add_rows(f"{name}_dual", keys, p.drop + slack - toll, lower=p.low, upper=p.high, span=span, latex=latex)
    latex = r"\lambda^k_a \le M^k_a (1 - y_a + x^k_a)"
    p.add_rows("toll", toll - (1.0 - p.opened + p.used) * most, latex, most)
    latex = r"v^k_a \le \bar M^k_a (1 - x^k_a)"
    p.add_rows("tight", slack - (1.0 - p.used) * big_m, latex, big_m, where=p.has_column)
    p.lowering.completers.append(lambda _, point: point.put(columns, np.maximum(p.low - p.drop.at(point), 0)))


def _add_tolls(p: Potentials, keys: tuple[Key, ...], group: Ints, latex: str) -> tuple[Linear, Floats]:
    """A toll for each group of pairs, and its bound."""

    def largest(values: Floats) -> Floats:
        result = np.zeros(len(keys[0].rows))
        np.maximum.at(result, group, values)
        return result

    most = largest(p.room(p.most_drop - p.high))
    columns = p.lowering.builder.add_columns(
        f"{p.follower.name}_toll", keys, 0, most, span=p.follower.span, latex=latex
    )
    p.lowering.completers.append(lambda _, point: point.put(columns, largest(p.drop.at(point) - p.high)))
    return Linear.of_columns(columns), most
