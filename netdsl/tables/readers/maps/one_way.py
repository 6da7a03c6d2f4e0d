"""The ways in which GIS layers say that a line is one-way."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Ints
from netdsl.diagnostics.notes import warning
from netdsl.tables.directions import turned
from netdsl.tables.switches import truth_of
from netdsl.tables.table import Column, Table

_FORTH, _BOTH, _BACK = 1, 0, -1
_SIGNS = {"1": _FORTH, "0": _BOTH, "": _BOTH, "-1": _BACK}
_LETTERS = {"ft": _FORTH, "f": _FORTH, "b": _BOTH, "": _BOTH, "tf": _BACK, "t": _BACK}  # from-to, both, to-from
_COLUMNS = ("one_way", "oneway", "directed", "direction", "dir")


def with_directions(edges: Table, unsaid: bool | None) -> Table:
    """`unsaid` is whether lines are two-way where no column says, or None to leave that to the model."""
    name = next((name for name in _COLUMNS if name in edges.columns), None)
    ways = None if name is None else _ways(name, edges.columns[name])
    if ways is None and unsaid is None:
        return edges
    if ways is None:
        if name:
            edges = edges.noting(warning(f"{edges.span.file}: `{name}` is not understood, so all lines are two-way"))
        return replace(edges, two_way=~_drawn_both_ways(edges))
    edges = turned(edges, ways == _BACK).with_columns({"one_way": Column(ways != _BOTH)})
    edges = edges.noting(f"{edges.span.file}: by `{name}`, {np.count_nonzero(ways)} of {len(edges)} lines are one-way")
    return replace(edges, two_way=(ways == _BOTH) & ~_drawn_both_ways(edges))


def _ways(name: str, column: Column) -> Ints | None:
    labels = [label.lower() for label in column.labels.tolist()]
    words = set(labels)
    truths = {word: _BACK if word == "-1" else truth_of(word, False) for word in words}
    if words <= _SIGNS.keys():
        return np.array([_SIGNS[label] for label in labels])
    if words <= _LETTERS.keys():  # `T` and `F` alone could as well be true and false
        return np.array([_LETTERS[label] for label in labels]) if words & {"b", "ft", "tf"} else None
    if name in ("direction", "dir") or None in truths.values():
        return None
    return np.array([truths[label] for label in labels], dtype=int)


def _drawn_both_ways(edges: Table) -> np.ndarray:
    """The lines that the layer also has in reverse, so that each is one direction already."""
    courses = [text.partition("(")[2][:-1].split(", ") for text in edges.columns["geometry"].cells.tolist()]
    drawn = set(map(tuple, courses))
    return np.array([course != course[::-1] and tuple(course[::-1]) in drawn for course in courses], dtype=bool)
