"""The fields by which a result says which entry is which."""

from typing import Any

from netdsl.arrays import Ints
from netdsl.network.graph import Network
from netdsl.network.model import Block, NetworkModel
from netdsl.tables.keys import Key


def key_fields(model: NetworkModel, keys: tuple[Key, ...]) -> dict[str, list[str]]:
    """The fields that say which entry is which. A name that is taken gets `_2`, `_3` and so on."""
    fields: dict[str, list[str]] = {}
    for key in keys:
        own = {key.kind: key.ids[key.rows]}
        if key.network is not None and key.kind in ("edge", "arc"):
            own = _arc_fields(model.networks[key.network], key.rows)
        suffixes = ("" if count == 1 else f"_{count}" for count in range(1, 2 * len(keys) + 2))
        suffix = next(s for s in suffixes if not {name + s for name in own} & {*fields, "value"})
        fields |= {name + suffix: labels.tolist() for name, labels in own.items()}
    return fields


def _arc_fields(network: Network, arcs: Ints) -> dict[str, Any]:
    tail, head = network.node_ids[network.arc_tail[arcs]], network.node_ids[network.arc_head[arcs]]
    return {"edge": network.edge_ids[network.arc_edge[arcs]], "from": tail, "to": head}


def with_copies(model: NetworkModel, block: Block, copies: Ints, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each record with its copy's fields first. As in `key_fields`, a later name gives way to an earlier one."""
    if block.copies is None or not records:
        return records
    fields = key_fields(model, block.copies.take(copies))
    names = [own_name(fields, name) for name in records[0]]
    return [dict(zip([*fields, *names], [*labels, *own.values()])) for own, *labels in zip(records, *fields.values())]


def own_name(taken: dict[str, Any], name: str) -> str:
    return next(each for each in (name, *(f"{name}_{n}" for n in range(2, len(taken) + 3))) if each not in taken)
