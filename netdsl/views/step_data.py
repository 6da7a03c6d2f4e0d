"""What the report's script needs to step through periods and scenarios.

Each edge or entry has one text for all steps: its numbers between commas, or a digit for each step. A text with one
number or digit holds at every step. `steps.js` reads them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.answer import Answer
from netdsl.network.copies import Copies
from netdsl.network.fields import key_fields
from netdsl.network.graph import Network
from netdsl.network.model import NetworkModel
from netdsl.network.solution import Solution
from netdsl.tables.keys import Key
from netdsl.views.colourings import state_colourings
from netdsl.views.copies import copies_at, distinct, names_of, rows_or_zeros, shared_keys, steps_of, title_of
from netdsl.views.state import NetworkState, is_nonzero

_MAP_NUMBERS = 120_000  # in a report; where the edges need more, it has only some of the steps
_TABLE_NUMBERS = 160_000  # likewise; the largest families are left out
_FEWEST_STEPS = 12


def step_data(answer: Answer, state: NetworkState, share: float) -> list[dict[str, Any]]:
    """For each way to step through the network. It has this share of the report's room."""
    ways = steps_of(answer.model, state.network) if answer.solution else []
    return [_steps(answer, state, steps, share / len(ways)) for steps in ways]


def _steps(answer: Answer, overall: NetworkState, every: Copies, share: float) -> dict[str, Any]:
    model, solution, network = answer.model, answer.solution, overall.network
    assert solution is not None
    steps = Copies(every.take(_chosen(overall.at(every), len(every), share * _MAP_NUMBERS)))
    state = overall.at(steps)
    families, left_out = _families(model, solution, network, steps, share * _TABLE_NUMBERS)
    flows = [flow for flow in model.flows.values() if flow.network is network and flow.commodities and flow.copies]
    copies = {flow.name: copies_at(steps, flow.copies) for flow in flows if flow.copies}
    return {
        "name": title_of(steps),
        "count": len(every),
        "labels": _labels(model, steps),
        "colourings": [
            {"name": each.name, "styles": [style._asdict() for style in each.styles], "classes": _digits(each.classes)}
            for each in state_colourings(state)
        ],
        "direction": _digits(state.directions + 1),
        "largest": float(state.amount.max(initial=0)),
        "designs": [[name, _numbers(values)] for name, values in state.designs.items()],
        "loads": [
            {
                "name": load.block,
                "flow": _numbers(load.amount),
                "capacity": _numbers(np.where(np.isnan(load.loading), 0, load.capacity)),
            }
            for load in state.loads
        ],
        "copies": [[name, [] if copy is None else copy.tolist()] for name, copy in copies.items()],
        "families": families,
        "leftOut": left_out,
    }


def _chosen(state: NetworkState, count: int, room: float) -> Ints:
    """All steps, or as many as there is room for: the busiest, and others spread evenly."""
    tables = [*state.designs.values(), *(each for load in state.loads for each in (load.amount, load.capacity))]
    most = max(int(room / max(sum(int(_varying(table).sum()) for table in tables), 1)), _FEWEST_STEPS)
    if count <= most:
        return np.arange(count)
    busy = np.argsort(-np.broadcast_to(state.amount.sum(axis=-1), count), kind="stable")[: most // 4]
    return np.union1d(busy, np.linspace(0, count - 1, most - len(busy)).round().astype(int))


def _labels(model: NetworkModel, steps: Copies) -> list[str]:
    """An edge is told by its ends too, and an hour by its `time`."""
    (key, *others), names = steps.keys, names_of(steps)
    if not others and key.kind in ("edge", "arc"):
        return [f"{name} ({tail} – {head})" for name, tail, head in zip(*key_fields(model, (key,)).values())]
    if not others and key.table is not None and "time" in key.table.columns:
        return [f"{name} ({time})" for name, time in zip(names, key.table.columns["time"].labels[key.rows])]
    return names


def _families(
    model: NetworkModel, solution: Solution, network: Network, steps: Copies, room: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """The variables, lets and prices that have an index of the steps, and the names of those that find no room."""
    found, left_out = [], []
    for name, keys, values in sorted(_named(model, solution), key=lambda named: np.count_nonzero(named[2])):
        shared = shared_keys(steps, keys)
        is_plain = len(shared) == len(keys) and all(key.network or key.kind == "commodity" for key in keys)
        if not shared or is_plain or not (used := np.flatnonzero(is_nonzero(values) & np.isfinite(values))).size:
            continue
        keys = tuple(key.take(used) for key in keys)
        own, copy = distinct([keys[place] for place in shared], len(used))
        rest, row = distinct([key for place, key in enumerate(keys) if place not in shared], len(used))
        shape = int(copy.max()) + 1, int(row.max()) + 1
        if (size := len(steps) * shape[1]) > room:
            left_out.append(name)
            continue
        room -= size
        table, wanted = np.zeros(shape), copies_at(steps, Copies(own))
        table[copy, row] = values[used]
        assert wanted is not None
        fields, place = key_fields(model, rest), rest[0] if len(rest) == 1 and rest[0].network == network.name else None
        found.append(
            {
                "name": name,
                "isPrice": name not in model.decisions and name not in model.lets,
                "columns": list(fields),
                "labels": [list(labels) for labels in zip(*fields.values())] or [[]],
                "values": _numbers(rows_or_zeros(table, wanted)),
                "place": place.kind if place else None,
                "rows": place.rows.tolist() if place else None,
            }
        )
    return found, left_out


def _named(model: NetworkModel, solution: Solution) -> Iterator[tuple[str, tuple[Key, ...], Floats]]:
    yield from ((name, d.keys, solution.values[name]) for name, d in model.decisions.items() if not d.is_design)
    yield from (
        (name, let.keys, solution.evaluate_quadratic(let.value)) for name, let in model.lets.items() if let.keys
    )
    for name, prices in solution.prices.items():
        if model.kirchhoffs[name].copies is not None:
            yield f"price in {name}", model.kirchhoffs[name].node_keys(), prices


def _varying(table: np.ndarray) -> np.ndarray:
    rows = np.atleast_2d(table)
    return (rows != rows[0]).any(axis=0)


def _columns(table: np.ndarray) -> Iterator[np.ndarray]:
    return (column if varies else column[:1] for column, varies in zip(np.atleast_2d(table).T, _varying(table)))


def _numbers(table: Floats) -> list[str]:
    columns = _columns(np.where(is_nonzero(table), table, 0))
    return [",".join([f"{value:.5g}" if value else "" for value in column.tolist()]) for column in columns]


def _digits(table: Ints) -> list[str]:
    return [(column + ord("0")).astype(np.uint8).tobytes().decode() for column in _columns(table)]
