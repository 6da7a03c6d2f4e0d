"""Ids, which a model holds as text, back in the type that the user's table gave them."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.arrays import Labels
from netdsl.network.model import NetworkModel
from netdsl.tables.keys import Key
from netdsl.tables.table import Table

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


def field_types(model: NetworkModel, keys: tuple[Key, ...]) -> Iterator[Any]:
    """A NumPy type, or None for text, for each of `key_fields`."""
    for key in keys:
        if key.network is None:
            yield _type_of(key.ids, key.table, "id") if key.table else None
            continue
        network = model.networks[key.network]
        has_nodes = network.nodes.span != network.edges.span  # or else they were read off the edges
        nodes = _type_of(network.node_ids, *((network.nodes, "id") if has_nodes else (network.edges, "from")))
        yield from (
            [nodes]
            if key.kind in ("node", "origin")
            else [_type_of(network.edge_ids, network.edges, "id"), nodes, nodes]
        )


def _type_of(ids: Labels, table: Table, column: str) -> Any:
    """A file has no types, so there whole numbers count as such, as they do for `pandas.read_csv`."""
    given = table.columns[column].cells.dtype if column in table.columns else None
    is_python = table.span.file.startswith("<") and not table.span.source
    if given is not None and is_python and given.kind == "O":
        return None
    if all(map(_WHOLE.fullmatch, ids.tolist())):
        return given if given is not None and is_python and given.kind in "iuf" else np.int64
    return given if given is not None and given.kind == "f" and _are_numbers(ids) else None


def _are_numbers(ids: Labels) -> bool:
    try:
        ids.astype(float)
    except ValueError:
        return False
    return True
