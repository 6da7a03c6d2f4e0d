"""What tolls and attacks add to the followers' lengths, and who bears it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.network.fields import key_fields
from netdsl.network.model import Follower, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import slot_loads
from netdsl.network.surcharges import surcharge_rows
from netdsl.views.listing import Listing, by_columns


def added_lengths(follower: Follower, solution: Solution) -> Floats:
    """By (copy, edge). Where commodities differ, it is the most that any is charged."""
    assert follower.surcharges is not None
    table = solution.evaluate(follower.surcharges).reshape(follower.copy_count, -1, follower.network.edge_count)
    return np.take_along_axis(table, np.abs(table).argmax(axis=1)[:, None], axis=1)[:, 0]


def surcharge_listings(model: NetworkModel, solution: Solution, most: int) -> Iterator[Listing]:
    for follower in model.followers.values():
        if follower.surcharges is None or not (added := added_lengths(follower, solution).ravel()).any():
            continue
        flow, amounts = follower.flow, solution.flows[follower.flow.name].tocoo()
        edge = follower.network.arc_edge[amounts.col]
        each = solution.evaluate(follower.surcharges)[surcharge_rows(follower, amounts.row, edge)]
        borne, load = add_up(flow.slots(amounts.row, edge), each * amounts.data, len(added)), slot_loads(flow, solution)
        changed = np.flatnonzero(added)
        slots = changed[np.argsort(-np.abs(borne[changed]), kind="stable")][:most]
        columns: list[tuple[str, Any]] = [*key_fields(model, flow.edge_keys(slots)).items()]
        columns += [(name, own[slots].tolist()) for name, own in (("added", added), ("flow", load), ("borne", borne))]
        names, used = ", ".join(sorted(follower.surcharges.variables)), np.count_nonzero(load[changed])
        title = f"Lengths for {follower.name}: {len(changed):,} changed by {names}, {used:,} of them in use"
        yield by_columns(title, columns, len(changed))
