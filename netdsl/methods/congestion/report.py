"""The result's key `equilibria`."""

from typing import Any

import numpy as np

from netdsl.methods.search import Search
from netdsl.network.equilibrium_state import EquilibriumState
from netdsl.network.fields import key_fields, with_copies
from netdsl.network.model import NetworkModel


def describe(search: Search) -> dict[str, Any]:
    model, solution = search.model, search.best
    assert solution is not None
    for block in (block for block in model.equilibria.values() if block.flow.is_pooled):
        search.note(f"`{block.flow.name}` is large, so it is split by origin, and its routes are not listed")
    return {"equilibria": {name: _entry(model, EquilibriumState(b, solution)) for name, b in model.equilibria.items()}}


def _entry(model: NetworkModel, state: EquilibriumState) -> dict[str, Any] | list[dict[str, Any]]:
    """For an indexed follower, a list with an entry for each copy."""
    block, records = state.block, []
    for copy in range(block.copy_count):
        arcs = np.flatnonzero(state.is_open[copy])
        fields: dict[str, Any] = key_fields(model, (block.network.arc_key(arcs),))
        fields |= {"load": state.loads[copy, arcs].tolist(), "time": state.times[copy, arcs].tolist()}
        figures = {"total": state.totals, "potential": state.potentials, "relative_gap": state.gaps}
        record: dict[str, Any] = {name: float(values[copy]) for name, values in figures.items()}
        records.append(record | {"arcs": [dict(zip(fields, own)) for own in zip(*fields.values())]})
    return records[0] if block.copies is None else with_copies(model, block, np.arange(len(records)), records)
