"""The whole result as flat tables, for a workbook or a folder of CSV files."""

from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.answer import Answer
from netdsl.network.fields import key_fields, own_name
from netdsl.network.model import NetworkModel
from netdsl.results.document import flow_keys, to_document
from netdsl.views.comparison import Change, compared, references_of
from netdsl.views.congestion import arc_table
from netdsl.views.listing import copy_columns
from netdsl.views.loads import Load
from netdsl.views.question_sheets import alternative_tables, baseline_tables
from netdsl.views.records import Records, flattened, from_entries
from netdsl.views.state import EdgeState, NetworkState, network_states

SUMMARY = "summary"
MOST_COPIES = 24  # that get columns of their own beside the edges


def result_tables(answer: Answer) -> dict[str, Records]:
    document = to_document(answer)
    summary = [[key, value] for key, value in document.items() if not isinstance(value, dict | list)]
    summary += [[f"seconds.{phase}", seconds] for phase, seconds in document.pop("seconds").items()]
    summary += [[key, sentence] for key in ("plan", "notes") for sentence in document.pop(key)]
    del document["warnings"]  # they are among the notes
    tables = {SUMMARY: Records(["name", "value"], summary)}
    del document["kinds"]  # for programs that compare results
    baseline, alternatives = document.pop("baseline", None), document.pop("alternatives", None)
    tables |= baseline_tables(baseline) if baseline else {}
    for state in network_states(answer) if answer.verified else ():
        columns = edge_columns(state)
        if answer.solution and answer.compared_with:
            classes = compared(answer.model, state.network, answer.solution, *references_of(answer))[0].classes
            columns["change"] = [Change(value).word for value in classes.tolist()]
        tables[f"edges.{state.network.name}"] = Records(list(columns), list(map(list, zip(*columns.values()))))
        tables |= {f"loads.{load.block}": _loads(answer.model, load) for load in state.loads if load.copies}
    for name, entry in document.pop("equilibria", {}).items():
        copies = entry if isinstance(entry, list) else [entry]
        tables[f"equilibria.{name}"] = from_entries([{k: v for k, v in own.items() if k != "arcs"} for own in copies])
        arcs = arc_table(answer, answer.model.equilibria[name])
        tables[f"loads.{name}"] = Records(list(arcs), list(map(list, zip(*arcs.values()))))
    tables |= flattened({key: value for key, value in document.items() if isinstance(value, dict | list)})
    for name, records in tables.items():
        if name.startswith(("angles.", "prices.")) and answer.model.kirchhoffs[name.partition(".")[2]].copies is None:
            records.columns[0] = "node"
        elif not records.rows and not name.startswith("loads."):
            records.columns[:] = _columns_without_rows(answer.model, name)
    return tables | ({} if alternatives is None else alternative_tables(alternatives))


def _loads(model: NetworkModel, load: Load) -> Records:
    """Of an indexed block: each copy's edges that carry something."""
    assert load.each is not None
    slots, block = np.flatnonzero(load.each.amount), (model.flows | model.kirchhoffs)[load.block]
    fields = key_fields(model, block.edge_keys(slots))
    figures = {own_name(fields, word): finite(values.ravel()[slots]) for word, values in _figures(load.each).items()}
    return Records([*fields, *figures], list(map(list, zip(*fields.values(), *figures.values()))))


def _figures(load: Load) -> dict[str, Floats]:
    return {
        "flow": load.amount,
        "net": load.forward - load.backward,
        "capacity": load.capacity,
        "loading": load.loading,
    }


def _columns_without_rows(model: NetworkModel, table: str) -> list[str]:
    """Programs that read a table find the same header when all its values are 0."""
    group, _, name = table.partition(".")
    nothing = np.zeros(0, dtype=int)
    block = (model.flows | model.kirchhoffs).get(name.split(".")[-1 if group == "shadow_prices" else 0])
    taken = key_fields(model, block.copy_keys(nothing) if block else ())
    if group == "routes":
        words = ("commodity", "origin", "destination", "amount", "nodes", "edges")
        return [*taken, *(own_name(taken, word) for word in words)]
    if group in ("angles", "prices") and block:
        return [*key_fields(model, block.node_keys(nothing)), "value"]
    if group == "ties":
        return ["follower", "commodity", "change"]
    if table.startswith("shadow_prices.constraints."):
        keys = next((row.keys for row in model.constraints if name == f"constraints.{row.name}"), ())
        return [*key_fields(model, tuple(key.take(nothing) for key in keys)), "value"]
    if group in ("circuits", "shadow_prices") or (group in ("values", "outages") and name in model.kirchhoffs):
        return [*taken, *(own_name(taken, word) for word in ("edge", "from", "to")), "value"]
    if group == "values" and name in model.flows:
        return [*key_fields(model, flow_keys(model.flows[name], nothing, nothing)), "value"]
    family = (model.decisions | model.lets).get(name) if group in ("values", "lets") else None
    return [*key_fields(model, tuple(key.take(nothing) for key in family.keys) if family else ()), "value"]


def edge_columns(state: NetworkState) -> dict[str, list[Any]]:
    """Every edge with its state, designs and loads. A `.` in a column's name keeps users' names apart from ours."""
    network = state.network
    columns = {
        "edge": network.edge_ids.tolist(),
        "from": network.node_ids[network.tail].tolist(),
        "to": network.node_ids[network.head].tolist(),
    }
    if state.designs or state.loads:
        columns["state"] = [EdgeState(value).word for value in state.states.tolist()]
    columns |= {f"{name}.value": finite(values) for name, values in state.designs.items()}
    for name, table in state.by_copy.items():
        if name in state.designs and len(table.copies) <= MOST_COPIES:
            columns |= {f"{name}{label}.value": finite(row) for label, row in zip(table.copies.labels, table.values)}
    for load in state.loads:
        columns |= {f"{load.block}.{word}": finite(values) for word, values in _figures(load).items()}
        if load.copies is None or load.each is None or load.peak is None:
            continue
        columns[f"{load.block}.peak"] = copy_columns(load.copies, load.peak)[0][1]
        for word in ("flow", "loading") if len(load.copies) <= MOST_COPIES else ():
            rows = zip(load.copies.labels, _figures(load.each)[word])
            columns |= {f"{load.block}{label}.{word}": finite(row) for label, row in rows}
    return columns


def finite(values: Floats) -> list[float | None]:
    return [value if known else None for value, known in zip((values + 0.0).tolist(), np.isfinite(values).tolist())]
