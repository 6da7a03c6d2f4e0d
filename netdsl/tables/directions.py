"""Two-way edges as pairs of arcs, for a directed network."""

from dataclasses import replace

import numpy as np

from netdsl.tables.headers import AXES, SYNONYMS
from netdsl.tables.table import Column, Table


def both_ways(edges: Table, numbered: bool) -> tuple[Table, dict[str, list[str]]]:
    """The edges, then the way back along each two-way one; and for each of those, the ids of its two arcs."""
    assert edges.two_way is not None
    count, ids = len(edges), edges.columns["id"].labels
    twice = np.flatnonzero(edges.two_way & ~_loops(edges))
    arcs = edges.take(np.concatenate([np.arange(count), twice]))
    columns = {"id": Column(np.arange(1, len(arcs) + 1) if numbered else np.concatenate([ids, ids[twice] + "_back"]))}
    for first, second in _pairs_of_ends(edges):
        for name, other in ((first, second), (second, first)):
            labels = np.concatenate([edges.columns[name].labels, edges.columns[other].labels[twice]])
            columns[name] = Column(labels, position=edges.columns[name].position)
    back = columns["id"].labels[count:].tolist()
    pairs = {forth: [forth, label] for forth, label in zip(ids[twice].tolist(), back)}
    return replace(arcs.with_columns(columns), two_way=np.zeros(len(arcs), dtype=bool)), pairs


def _pairs_of_ends(edges: Table) -> list[tuple[str, str]]:
    """Also under their other names, which a model's `with` may read, and their coordinates."""
    starts, ends = ([name for name in SYNONYMS[end] if name in edges.columns] for end in ("from", "to"))
    places = [(f"from_{axis}", f"to_{axis}") for axis in AXES if {f"from_{axis}", f"to_{axis}"} <= edges.columns.keys()]
    return [*zip(starts, ends), *places]


def _loops(edges: Table) -> np.ndarray:
    for first, second in _pairs_of_ends(edges)[:1]:
        return edges.columns[first].labels == edges.columns[second].labels
    return np.zeros(len(edges), dtype=bool)
