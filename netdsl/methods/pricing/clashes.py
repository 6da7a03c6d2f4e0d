"""Pairs of paths that no tolls make the choices of their two commodities: strong bilevel feasibility, for pairs.

Let the two other paths `p'` and `q'` together cost no more than `p` and `q`, and hold no toll more often. If `p` and
`q` are shortest, so are they. If `p'` also earns more than `p`, an optimistic follower does not take `p`.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Ints
from netdsl.methods.kernels import inner
from netdsl.methods.pricing.choices import Choices, has

_COMPARED = 1024  # of each commodity's paths, those that waive least
_CALL = 40  # comparisons that a pair counts for at least
_MOST_WORDS = 8_000_000
_SAME_COST, _EARNS_MORE = 1e-14, 1e-11  # of the costs


class Clashes(NamedTuple):
    """A path's set is found when it is first asked for. Set 0 is empty, and stands for those that are unknown."""

    sets: Ints
    set_of: Ints  # by path
    used: Ints  # sets; this and the next have one entry
    allowance: Ints  # of comparisons; no set is begun once they are used up


def new_clashes(choices: Choices) -> Clashes:
    paths, words = len(choices.cost), choices.users.shape[1]
    sets = np.zeros((min(paths, _MOST_WORDS // words) + 1, words), dtype=np.int64)
    return Clashes(sets, np.zeros(paths, dtype=np.int64), np.ones(1, dtype=np.int64), np.zeros(1, dtype=np.int64))


@inner
def clashing(choices: Choices, clashes: Clashes, k: int, path: int) -> int:
    """The number of the set of paths that clash with this one of commodity `k`."""
    if clashes.set_of[path] or clashes.allowance[0] <= 0 or clashes.used[0] == len(clashes.sets):
        return clashes.set_of[path]
    own = clashes.set_of[path] = clashes.used[0]
    work, clashes.used[0] = clashes.allowance, own + 1
    for j in range(len(choices.start)):
        for other in range(choices.start[j], min(choices.end[j], choices.start[j] + _COMPARED * (j != k))):
            if clashes.set_of[other] and path - choices.start[k] < _COMPARED:
                found = has(clashes.sets[clashes.set_of[other]], path)
            else:
                found = _is_beaten(choices, work, k, path, j, other) or _is_beaten(choices, work, j, other, k, path)
            clashes.sets[own, other >> 6] |= np.int64(found) << (other & 63)
    return own


@inner
def _is_beaten(choices: Choices, allowance: Ints, k: int, p: int, j: int, q: int) -> bool:
    """Whether an exchange with `q` of commodity `j` makes `p` of commodity `k` earn more."""
    signature, cost, bits = choices.signature, choices.cost, choices.toll_bits
    outside, both = ~(signature[p] | signature[q]), (cost[p] + cost[q]) * (1 + _SAME_COST)
    allowance[0] -= min(p - choices.start[k], _COMPARED) + _CALL
    for new_p in range(np.uint64(choices.start[k]), np.uint64(min(p, choices.start[k] + _COMPARED))):
        if signature[new_p] & outside or choices.waived[new_p] >= choices.waived[p] - _EARNS_MORE * cost[p]:
            continue
        for new_q in range(np.uint64(choices.start[j]), np.uint64(min(choices.end[j], choices.start[j] + _COMPARED))):
            allowance[0] -= 1
            if choices.least_cost[new_q] > both - cost[new_p]:
                break
            if signature[new_q] & outside or cost[new_q] > both - cost[new_p]:
                continue
            more = 0
            for word in range(bits.shape[1]):
                more |= (bits[new_p, word] | bits[new_q, word]) & ~(bits[p, word] | bits[q, word])
                more |= bits[new_p, word] & bits[new_q, word] & ~(bits[p, word] & bits[q, word])
            if not more:
                return True
    return False
