"""A Lagrangian bound over the candidate paths, by ascent on one connection at a time.

For a connection `y` and a traveller, `needs <= y` is relaxed with a multiplier `mu`, and `undercut <= 1 - y` with `nu`:

    bound = sum over travellers of the least (cost + mu on what the path needs + nu on what undercuts it)
          + sum over connections of min(-sum of nu, fixed - sum of mu)

Any multipliers of 0 or more give a bound. Let `a` be what a traveller would lose without the connection and `b` what it
would lose with it. The best are `mu = max(a - t, 0)` and `nu = max(b + t, 0)`, for the `t` that makes the two sides of
the minimum equal. As `a + b <= 0`, only one of them is positive, and `signed` holds `mu - nu`.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels.candidates import Candidates
from netdsl.methods.followers.kernels.cardinality import Cardinalities, least_cost, set_prices, total_price
from netdsl.methods.followers.kernels.conflicts import Conflicts
from netdsl.methods.followers.switches import FREE, OPEN
from netdsl.methods.kernels import inner, kernel

_MOST_SWEEPS = 10  # over all connections, at one node
_STALLED = 0.05  # the share of the gap that a sweep must close for another to follow


class Multipliers(NamedTuple):
    signed: Floats  # by (connection, traveller)
    reduced: Floats  # by (traveller, candidate): its cost with multipliers
    least: Floats  # by traveller: the least of those
    best: Ints  # and the candidate that has it
    if_closed: Floats  # by switch: how far the bound would rise
    if_open: Floats
    benefit: Floats  # by switch: what the travellers gain by it
    harm: Floats  # by switch: what others lose by it, for `pick_switch`
    who: Ints  # these three list the travellers that the connection at hand concerns
    without: Floats
    against: Floats

    @staticmethod
    def of(switch_count: int, found: Candidates, conflicts: Conflicts) -> "Multipliers":
        count = len(found.listed)
        return Multipliers(
            signed=np.zeros(conflicts.needs.shape),
            reduced=np.zeros(found.cost.shape),
            least=np.zeros(count),
            best=np.zeros(count, np.int64),
            if_closed=np.zeros(switch_count),
            if_open=np.zeros(switch_count),
            benefit=np.zeros(switch_count),
            harm=np.zeros(switch_count),
            who=np.zeros(count, np.uint32),
            without=np.zeros(count),
            against=np.zeros(count),
        )


@kernel
def ascend(
    state: Ints,
    fixed: Floats,
    target: float,
    found: Candidates,
    conflicts: Conflicts,
    rows: Cardinalities,
    multipliers: Multipliers,
) -> float:
    """Return the bound. If it stays below `target`, also say for each free switch what fixing it would add."""
    signed, reduced, least, best, if_closed, if_open, benefit, _, who, without, against = multipliers
    needs, undercut, count, switches = conflicts.needs, conflicts.undercut, found.listed, len(state)
    built, bound, link_count = 0.0, 0.0, conflicts.link_count[0]
    for c in range(switches + link_count):
        if c < switches:
            built += fixed[c] if state[c] == OPEN else 0.0
            bound += min(fixed[c], 0.0) if state[c] == FREE else 0.0
        for k in range(len(count)):
            signed[c, k] = 0.0
    for k in range(len(count)):
        bound += found.cost[k, 0]
        for p in range(count[k]):
            reduced[k, p] = found.cost[k, p]
    bound += built
    for entry in range(len(rows.price)):
        rows.price[entry] = 0.0
    enough = 2 * (target - bound)  # no larger loss matters, and an infinite one would ruin the sums
    sweep, is_probe = 0, False  # the last sweep only probes
    while bound < target:
        total, size = built, 0.0
        for c in range(switches if is_probe else switches + link_count):
            if c < switches and state[c] != FREE:
                continue
            charge = fixed[c] + total_price(rows, c) if c < switches else 0.0
            concerned, all_without, all_against, wanted, all_mu, all_nu = np.int64(0), 0.0, 0.0, 0.0, 0.0, 0.0
            for k in range(len(count)):
                needing, harmed = needs[c, k], undercut[c, k]
                if needing | harmed == 0:
                    continue
                with_it = against_it = neutral = np.inf
                for p in range(count[k]):
                    with_it = min(with_it, reduced[k, p] if (needing >> p) & 1 else np.inf)
                    against_it = min(against_it, reduced[k, p] if (harmed >> p) & 1 else np.inf)
                    neutral = min(neutral, np.inf if ((needing | harmed) >> p) & 1 else reduced[k, p])
                now, mu, nu = min(with_it, against_it, neutral), max(signed[c, k], 0.0), max(-signed[c, k], 0.0)
                with_it, against_it, all_mu, all_nu = with_it - mu, against_it - nu, all_mu + mu, all_nu + nu
                all_without += min(against_it, neutral) - now
                all_against += min(with_it, neutral) - now
                who[concerned] = k
                without[concerned] = min(min(against_it, neutral) - with_it, enough + mu + abs(charge))
                against[concerned] = min(min(with_it, neutral) - against_it, enough + nu + abs(charge))
                wanted += max(without[concerned], 0.0)
                concerned += 1
            if is_probe:
                term = min(-all_nu, charge - all_mu)
                if_closed[c], if_open[c], benefit[c] = all_without - term, charge + all_against - term, wanted + all_mu
                continue
            if c < switches and rows.first[c] < rows.first[c + 1]:
                set_prices(rows, c, _surplus(fixed[c], without, against, concerned))
                charge = fixed[c] + total_price(rows, c)
            level, all_mu, all_nu = _balance(charge, without, against, concerned), 0.0, 0.0
            for i in range(concerned):
                k = who[i]
                mu, nu = max(without[i] - level, 0.0), max(against[i] + level, 0.0)
                nu = 0.0 if mu > 0 else nu
                mu_change, nu_change = mu - max(signed[c, k], 0.0), nu - max(-signed[c, k], 0.0)
                signed[c, k], all_mu, all_nu = mu - nu, all_mu + mu, all_nu + nu
                if mu_change != 0 or nu_change != 0:
                    needing, harmed = needs[c, k], undercut[c, k]
                    for p in range(count[k]):
                        reduced[k, p] += mu_change * ((needing >> p) & 1) + nu_change * ((harmed >> p) & 1)
            total, size = total + min(-all_nu, charge - all_mu), size + all_mu + all_nu
        if is_probe:
            break
        for k in range(len(count)):
            best[k] = 0
            for p in range(count[k]):
                if reduced[k, p] < reduced[k, best[k]]:
                    best[k] = p
            least[k] = reduced[k, best[k]]
            total += least[k]
        for group in range(len(rows.row)):
            total += least_cost(rows, group, np.int64(-1), np.int64(0))
        sweep += 1
        is_probe = sweep == _MOST_SWEEPS or (sweep > 1 and total - bound < _STALLED * (target - total))
        bound = total - 1e-13 * size  # what rounding may have added
    return bound


@inner
def _surplus(charge: float, without: Floats, against: Floats, count: int) -> float:
    """What the connection is worth to all together."""
    surplus = -charge
    for i in range(count):
        surplus += max(without[i], 0.0) - max(against[i], 0.0)
    return surplus


@inner
def _balance(charge: float, without: Floats, against: Floats, count: int) -> float:
    """The root of the falling, piecewise linear `sum of mu - sum of nu - charge`, or else its last breakpoint."""
    excess = _surplus(charge, without, against, count)
    way, walked = 1.0 if excess > 0 else -1.0, 0.0
    excess *= way
    while excess > 0:
        slope, corner = 0, np.inf
        for i in range(count):
            shrinking, growing = (without[i], -against[i]) if way > 0 else (against[i], -without[i])
            slope += (shrinking > walked) + (growing <= walked)
            corner = min(corner, shrinking if shrinking > walked else np.inf, growing if growing > walked else np.inf)
        if slope and excess <= slope * (corner - walked):
            return way * (walked + excess / slope)
        if corner == np.inf:
            break
        excess, walked = excess - slope * (corner - walked), corner
    return way * walked
