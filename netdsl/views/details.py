"""Tables for the keys that only some results have."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.methods.answer import Answer
from netdsl.views.listing import Listing, arc_columns, by_columns
from netdsl.views.state import circuit_changes
from netdsl.views.wording import Cell, Share, number


def circuit_listings(answer: Answer, most: int) -> Iterator[Listing]:
    for name in answer.details.get("circuits", {}):
        grid = answer.model.kirchhoffs[name]
        change = circuit_changes(answer, grid)
        changed = np.concatenate([np.flatnonzero(change > 0), np.flatnonzero(change < 0)])
        edges = changed[:most]
        words: list[Cell] = [f"{'build' if count > 0 else 'remove'} {abs(count)}" for count in change[edges].tolist()]
        columns = [*arc_columns(grid.network, edges), ("circuits", words)]
        for design in designs_of_circuits(answer, name) if answer.solution else ():
            columns.append((design, answer.solution.values[design][edges].tolist()))  # type: ignore[union-attr]
        title = f"Circuits of {name}: {change[change > 0].sum()} built, {-change[change < 0].sum()} removed"
        yield by_columns(title, columns, len(changed))


def designs_of_circuits(answer: Answer, name: str) -> list[str]:
    grid = answer.model.kirchhoffs[name]
    designs = {word: decision for word, decision in answer.model.decisions.items() if decision.is_design}
    return [w for w, d in designs.items() if w in grid.circuits.variables and d.keys[0].network == grid.network.name]


def tie_listings(answer: Answer, most: int) -> Iterator[Listing]:
    if not (ties := answer.details.get("ties")):
        return
    if ties["objective"] is None:
        outcome = "not known, see the notes"
    else:
        outcome = f"objective {number(ties['objective'], 9)} ({'fragile' if ties['fragile'] else 'no change'})"
    worst = sorted(ties["commodities"], key=lambda entry: -abs(entry["change"]))
    columns = ["follower", "commodity", "change"]
    rows = [[entry[column] for column in columns] for entry in worst[:most]]
    yield Listing(f"With ties broken the other way: {outcome}", columns, rows, len(worst) - len(rows))


def outage_listings(answer: Answer, most: int) -> Iterator[Listing]:
    for name, lines in answer.details.get("outages", {}).items():
        worst = sorted(lines, key=lambda line: (-(line["loading"] or 0), -abs(line["value"])))[:most]
        columns = ["edge", "from", "to", "worst outage", "flow then", "loading then"]
        yield Listing(
            f"Outages in {name}, tightest first", columns, list(map(_outage_row, worst)), len(lines) - len(worst)
        )


def _outage_row(line: dict[str, Any]) -> list[Cell]:
    lost, loading = line["outage"], None if line["loading"] is None else Share(line["loading"])
    return [
        line["edge"],
        line["from"],
        line["to"],
        f"{lost['edge']} ({lost['from']} - {lost['to']})",
        line["value"],
        loading,
    ]
