"""The baseline and the alternatives as flat tables: what differs, where the JSON result has each in full."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from netdsl.views.records import Records, from_entries

Entry = dict[str, Any]
_FIGURES = ["before", "after", "change"]


def baseline_tables(baseline: Entry) -> dict[str, Records]:
    summary = [[key, baseline[key]] for key in ("status", "objective")] + [
        ["notes", note] for note in baseline["notes"]
    ]
    moved = baseline["changes"]
    single = [("objective", moved["objective"]), *(item for item in moved["lets"].items() if isinstance(item[1], dict))]
    figures = Records(["name", *_FIGURES], [[name, *(figure[key] for key in _FIGURES)] for name, figure in single])
    tables = {f"changes.{name}": from_entries(entries) for name, entries in _families(moved)}
    return {"changes": figures, **tables, "baseline": Records(["name", "value"], summary)}


def alternative_tables(alternatives: list[Entry]) -> dict[str, Records]:
    """`before` is the best design."""
    rows, families = [], defaultdict[str, list[Entry]](list)
    for rank, other in enumerate(alternatives, 1):
        lets = {f"{name}.value": value for name, value in other["lets"].items() if not isinstance(value, list)}
        rows.append({"alternative": rank, "status": other["status"], "objective": other["objective"], **lets})
        for name, entries in _families(other["changes"]):
            families[name] += [{"alternative": rank, **entry} for entry in entries]
    summary = from_entries(rows) if rows else Records(["alternative", "status", "objective"], [])
    return {"alternatives": summary} | {f"alternatives.{name}": from_entries(own) for name, own in families.items()}


def _families(moved: Entry) -> Iterator[tuple[str, list[Entry]]]:
    """Each design, variable, indexed let and flow that changes."""
    designs = {name: built + moved["removed"][name] for name, built in moved["built"].items()}
    flows = {name: [_with_paths(entry) for entry in entries] for name, entries in moved["rerouted"].items()}
    for name, entries in (designs | moved["changed"] | moved["lets"] | flows).items():
        if entries and isinstance(entries, list):
            yield name, entries


def _with_paths(entry: Entry) -> Entry:
    sides = [side for side in ("before", "after") if isinstance(entry[side], list)]
    return entry | {s: [f"{route['amount']} on {' -> '.join(route['nodes'])}" for route in entry[s]] for s in sides}
