"""The listed paths as arrays for the tree. A set of paths is a row of bits, in which each commodity starts a word."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse import csr_array, vstack

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.kernels import inner, kernel
from netdsl.methods.pricing.paths import Paths
from netdsl.methods.pricing.problem import Problem

BITS = 64


class Choices(NamedTuple):
    """A path's number is its bit. The numbers between two commodities' paths are unused."""

    start: Ints  # this and the next two by commodity
    end: Ints
    weight: Floats
    cost: Floats  # this and the next five by path
    waived: Floats
    least_cost: Floats  # of this path and its commodity's later ones
    toll_bits: Ints  # by (path, word)
    signature: Ints  # all its words in one, for a quick test
    first_entry: Ints  # into the next two
    toll: Ints
    cap: Floats  # above it, a path with some of the other tolls is shorter
    users: Ints  # by toll, the set of paths that hold it


class Trie(NamedTuple):
    """Sums of tolls that paths share. Each but the first is an earlier one and one toll more."""

    parent: Ints
    toll: Ints
    of_path: Ints


def packed(bits: Bools) -> Ints:
    """Along the last axis."""
    padding = [(0, 0)] * (bits.ndim - 1) + [(0, -bits.shape[-1] % BITS)]
    return np.ascontiguousarray(np.packbits(np.pad(bits, padding), axis=-1, bitorder="little")).view(np.int64)


def new_choices(problem: Problem, lists: list[Paths]) -> Choices:
    """The caps are still those of the tolls' ranges."""
    counts, toll_count = np.array([len(each.cost) for each in lists]), len(problem.most)
    unused = (-counts % BITS).tolist()
    start = np.cumsum([0, *(counts + unused)])[:-1]

    def joined(parts: list[Floats]) -> Floats:
        return np.concatenate([np.pad(part, (0, gap)) for part, gap in zip(parts, unused)])

    blocks = [block for each, gap in zip(lists, unused) for block in (each.tolls, csr_array((gap, toll_count)))]
    tolls = csr_array(vstack(blocks, format="csr"))
    holds, toll = tolls.astype(bool).toarray(), tolls.indices.astype(np.int64)
    toll_bits = packed(holds)
    return Choices(
        start=start,
        end=start + counts,
        weight=problem.weight[[each.commodity for each in lists]],
        cost=joined([each.cost for each in lists]),
        waived=joined([each.waived for each in lists]),
        least_cost=joined([np.minimum.accumulate(each.cost[::-1])[::-1] for each in lists]),
        toll_bits=toll_bits,
        signature=np.bitwise_or.reduce(toll_bits, axis=1),
        first_entry=tolls.indptr.astype(np.int64),
        toll=toll,
        cap=problem.most[toll],
        users=packed(holds.T),
    )


def all_paths(choices: Choices) -> Ints:
    number = np.arange(len(choices.cost))
    return packed(number < choices.end[np.searchsorted(choices.start, number, side="right") - 1])


def new_trie(choices: Choices) -> Trie:
    lengths, count = np.diff(choices.first_entry), len(choices.users)
    keys, of_path = [np.zeros(1, dtype=np.int64)], np.zeros(len(lengths), dtype=np.int64)
    for depth in range(lengths.max()):
        longer = np.flatnonzero(lengths > depth)
        next_toll = choices.toll[choices.first_entry[longer] + depth]
        new, place = np.unique(of_path[longer] * count + next_toll, return_inverse=True)
        of_path[longer] = sum(map(len, keys)) + place
        keys.append(new)
    return Trie(*np.divmod(np.concatenate(keys), count), of_path)


@inner
def has(bits: Ints, number: int) -> bool:
    return (bits[number >> 6] >> (number & 63)) & 1 != 0


@inner
def following(paths: Ints, path: int, end: int) -> int:
    """The set's first path from this one on, or `end`, which is that of its commodity."""
    while path < end:
        word = paths[path >> 6] & (-1 << (path & 63))
        if word:
            return (path & -BITS) + trailing_zeros(word)
        path = (path | 63) + 1
    return end


@kernel
def lower_caps(choices: Choices, k: int) -> None:
    bits = choices.toll_bits
    for path in range(choices.start[k], choices.end[k]):
        outside = ~choices.signature[path]
        for other in range(choices.start[k], choices.end[k]):
            if choices.signature[other] & outside:
                continue
            foreign = 0
            for word in range(bits.shape[1]):
                foreign |= bits[other, word] & ~bits[path, word]
            for entry in range(choices.first_entry[path], choices.first_entry[path + 1]):
                if not foreign and not has(bits[other], choices.toll[entry]):
                    choices.cap[entry] = min(choices.cap[entry], max(choices.cost[other] - choices.cost[path], 0.0))
