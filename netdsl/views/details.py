"""Tables for the keys that only some results have."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.methods.answer import Answer
from netdsl.network.fields import key_fields, own_name
from netdsl.network.model import Block
from netdsl.views.copies import title_of
from netdsl.views.listing import Listing, arc_columns, by_columns
from netdsl.views.state import NetworkState
from netdsl.views.wording import Cell, Share, number


def circuit_listings(answer: Answer, states: list[NetworkState], most: int) -> Iterator[Listing]:
    owners = {name: state for state in states for name in state.changes}
    for name in filter(owners.get, answer.details.get("circuits", {})):
        grid, change = answer.model.kirchhoffs[name], owners[name].changes[name].astype(int)
        changed = np.concatenate([np.flatnonzero(change > 0), np.flatnonzero(change < 0)])
        edges = changed[:most]
        words: list[Cell] = [f"{'build' if count > 0 else 'remove'} {abs(count)}" for count in change[edges].tolist()]
        columns = [*arc_columns(grid.network, edges), ("circuits", words)]
        if (table := owners[name].by_copy.get(name)) and table.varies:
            columns.append((title_of(table.copies), [table.runs(edge) for edge in edges.tolist()]))
        for design in (design for design in designs_of_circuits(answer, name) if design not in owners[name].by_copy):
            columns.append((design, owners[name].designs[design][edges].tolist()))
        title = f"Circuits of {name}: {change[change > 0].sum()} built, {-change[change < 0].sum()} removed"
        yield by_columns(title, columns, len(changed))


def designs_of_circuits(answer: Answer, name: str) -> list[str]:
    grid = answer.model.kirchhoffs[name]
    designs = {
        word: decision for word, decision in answer.model.decisions.items() if decision.is_design and len(decision)
    }
    return [w for w, d in designs.items() if w in grid.circuits.variables and d.keys[-1].network == grid.network.name]


def tie_listings(answer: Answer, most: int) -> Iterator[Listing]:
    if not (ties := answer.details.get("ties")):
        return
    if ties["objective"] is None:
        outcome = "not known, see the notes"
    else:
        outcome = f"objective {number(ties['objective'], 9)} ({'fragile' if ties['fragile'] else 'no change'})"
    worst = sorted(ties["commodities"], key=lambda entry: -abs(entry["change"]))
    columns = ["follower", "commodity", "change"]
    rows = [_tie_row(answer, entry) for entry in worst[:most]]
    yield Listing(f"With ties broken the other way: {outcome}", columns, rows, len(worst) - len(rows))


def _tie_row(answer: Answer, entry: dict[str, Any]) -> list[Cell]:
    """Its own fields are the last three, after those of its copy."""
    *_, name, commodity, change = entry.values()
    labels = _labels(answer, answer.model.followers[name], entry)
    return [f"{name}[{labels}]" if labels else name, commodity, change]


def _copy_fields(answer: Answer, block: Block) -> dict[str, list[str]]:
    return key_fields(answer.model, block.copy_keys(np.zeros(0, dtype=int)))


def _labels(answer: Answer, block: Block, entry: dict[str, Any]) -> str:
    return ", ".join(entry[field] for field in _copy_fields(answer, block))


def outage_listings(answer: Answer, most: int) -> Iterator[Listing]:
    for name, lines in answer.details.get("outages", {}).items():
        grid = answer.model.kirchhoffs[name]
        fields = _copy_fields(answer, grid)
        own = [own_name(fields, word) for word in ("edge", "from", "to", "outage", "value", "loading")]
        worst = sorted(lines, key=lambda line: (-(line[own[-1]] or 0), -abs(line["value"])))[:most]
        columns = ["edge", "from", "to", "worst outage", "flow then", "loading then"]
        rows = [_outage_row(*(line[word] for word in own)) for line in worst]
        if grid.copies is not None:
            columns.append(f"at {title_of(grid.copies)}")
            rows = [[*row, _labels(answer, grid, line)] for row, line in zip(rows, worst)]
        yield Listing(f"Outages in {name}, tightest first", columns, rows, len(lines) - len(worst))


def _outage_row(edge: str, tail: str, head: str, lost: dict[str, str], flow: float, share: float | None) -> list[Cell]:
    loading = None if share is None else Share(share)
    return [edge, tail, head, f"{lost['edge']} ({lost['from']} - {lost['to']})", flow, loading]
