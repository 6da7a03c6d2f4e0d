"""The periods, scenarios or failures of a model as steps, and what belongs to each step."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.network.copies import Copies
from netdsl.network.graph import Network
from netdsl.network.model import NetworkModel
from netdsl.tables.keys import Key
from netdsl.views.wording import number

_MOST_RUNS = 4


class ByCopy(NamedTuple):
    copies: Copies
    values: Floats  # by (copy, edge or node)

    @property
    def extreme(self) -> Floats:
        """For each edge or node, the value that is farthest from 0."""
        return np.take_along_axis(self.values, np.abs(self.values).argmax(axis=0)[None], axis=0)[0]

    @property
    def varies(self) -> bool:
        return bool((self.values != self.values[0]).any())

    def at(self, steps: Copies) -> Floats:
        """By (step, edge or node). What has an index that the steps lack stays at its extreme."""
        copy = copies_at(steps, self.copies)
        return self.extreme if copy is None else rows_or_zeros(self.values, copy)

    def runs(self, place: int, plain: float | None = None) -> str:
        """Such as `1 in 2026; 2 in 2027 to 2030`. The value `plain` goes without saying."""
        texts, names = [], names_of(self.copies)
        for value, run in groupby(enumerate(self.values[:, place].tolist()), key=lambda pair: pair[1]):
            ends = [names[copy] for copy, _ in run]
            span = "; ".join(ends) if len(ends) < 3 else f"{ends[0]} to {ends[-1]}"
            texts += [span if value == plain else f"{number(value)} in {span}"] * (value != 0)
        return "; ".join(texts[:_MOST_RUNS]) + "; ..." * (len(texts) > _MOST_RUNS)


def by_copy(copies: Copies | None, values: Floats) -> ByCopy | None:
    return ByCopy(copies, values.reshape(len(copies), len(values) // len(copies))) if copies else None


def rows_or_zeros(table: np.ndarray, rows: Ints) -> np.ndarray:
    return np.concatenate([table, np.zeros_like(table[:1])])[rows]


def names_of(copies: Copies) -> list[str]:
    return [label[1:-1] for label in copies.labels.tolist()]


def title_of(copies: Copies) -> str:
    return ", ".join(key.kind for key in copies.keys)


def steps_of(model: NetworkModel, network: Network) -> list[Copies]:
    """The ways to step through a network. `open[t]` needs none of its own beside `x[t, s]`."""
    indexed = [block.copies for block in model.blocks if block.network is network]
    indexed += [d.copies for d in model.decisions.values() if d.is_design and d.keys[-1].network == network.name]
    found: list[Copies] = []
    for copies in sorted(filter(None, indexed), key=lambda each: (-len(each.keys), -len(each))):
        if not any(_covers(steps, copies) for steps in found):
            found.append(copies)
    return found


def _covers(steps: Copies, copies: Copies) -> bool:
    copy = copies_at(steps, copies)
    return copy is not None and len(np.unique(copy[copy >= 0])) == len(copies)


def shared_keys(steps: Copies, keys: tuple[Key, ...]) -> dict[int, Key]:
    """For each place among `keys` that runs over an index of the steps, the steps' own key."""
    shared: dict[int, Key] = {}
    for own in steps.keys:
        fitting = (place for place, key in enumerate(keys) if place not in shared and _is_same_index(key, own))
        if (place := next(fitting, None)) is not None:
            shared[place] = own
    return shared


def _is_same_index(one: Key, other: Key) -> bool:
    return (one.kind, one.network) == (other.kind, other.network) and np.array_equal(one.ids, other.ids)


def copies_at(steps: Copies, copies: Copies) -> Ints | None:
    """By step its copy, or -1 where a filter left that out. None if the steps lack one of the indices."""
    shared = shared_keys(steps, copies.keys)
    if len(shared) < len(copies.keys):
        return None
    copy_of = {rows: copy for copy, rows in enumerate(zip(*(key.rows.tolist() for key in copies.keys)))}
    wanted = zip(*(shared[place].rows.tolist() for place in sorted(shared)))
    return np.array([copy_of.get(rows, -1) for rows in wanted], dtype=int)


def distinct(keys: list[Key], size: int) -> tuple[tuple[Key, ...], Ints]:
    """The combinations that the keys take, and each entry's place among them."""
    codes = np.zeros(size, dtype=int)
    for key in keys:
        codes = np.unique(codes * len(key.ids) + key.rows, return_inverse=True)[1]
    return tuple(key.take(np.unique(codes, return_index=True)[1]) for key in keys), codes
