"""Two-way edges as pairs of arcs, for a directed network."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools
from netdsl.tables.headers import AXES
from netdsl.tables.synonyms import spellings_of
from netdsl.tables.table import Column, Table


def both_ways(edges: Table, numbered: bool) -> tuple[Table, dict[str, list[str]]]:
    """The edges, then the way back along each two-way one; and for each of those, the ids of its two arcs."""
    assert edges.two_way is not None
    count, ids = len(edges), edges.columns["id"].labels
    twice = np.flatnonzero(edges.two_way & ~_loops(edges))
    arcs = turned(edges.take(np.concatenate([np.arange(count), twice])), np.arange(count + len(twice)) >= count)
    columns = {"id": Column(np.arange(1, len(arcs) + 1) if numbered else np.concatenate([ids, ids[twice] + "_back"]))}
    back = columns["id"].labels[count:].tolist()
    pairs = {forth: [forth, label] for forth, label in zip(ids[twice].tolist(), back)}
    return replace(arcs.with_columns(columns), two_way=np.zeros(len(arcs), dtype=bool)), pairs


def turned(edges: Table, which: Bools) -> Table:
    """With the ends of some edges swapped."""
    columns = {}
    for pair in _pairs_of_ends(edges) if which.any() else ():
        for name, other in (pair, pair[::-1]):
            labels = np.where(which, edges.columns[other].labels, edges.columns[name].labels)
            columns[name] = Column(labels, position=edges.columns[name].position)
    return edges.with_columns(columns)


def _pairs_of_ends(edges: Table) -> list[tuple[str, str]]:
    """Also under their other names, which a model's `with` may read, and their coordinates."""
    starts, ends = ([name for name in spellings_of(end) if name in edges.columns] for end in ("from", "to"))
    places = [(f"from_{axis}", f"to_{axis}") for axis in AXES if {f"from_{axis}", f"to_{axis}"} <= edges.columns.keys()]
    return [*zip(starts, ends), *places]


def _loops(edges: Table) -> Bools:
    for first, second in _pairs_of_ends(edges)[:1]:
        return edges.columns[first].labels == edges.columns[second].labels
    return np.zeros(len(edges), dtype=bool)
