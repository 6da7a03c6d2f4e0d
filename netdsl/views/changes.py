"""Tables for the questions about a design: what changes, the alternatives, and shadow prices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.methods.answer import Answer
from netdsl.results.document import entries, to_document
from netdsl.views.listing import Listing
from netdsl.views.wording import Cell, Share, counted, number

Entry = dict[str, Any]
_FIGURES = ("before", "after", "change")


def question_listings(answer: Answer, most: int) -> Iterator[Listing]:
    """The changes from the baseline, and then the alternatives."""
    if answer.solution is None or (answer.compared_with is None and answer.runners_up is None):
        return
    document = to_document(answer)
    if baseline := document.get("baseline"):
        title = "From the baseline" + (", which has no solution" if baseline["objective"] is None else "")
        yield from change_listings(baseline["changes"], title, most)
    if "alternatives" in document:
        yield alternatives_listing(document["alternatives"], most)


def change_listings(changes: dict[str, Any], title: str, most: int) -> Iterator[Listing]:
    """For the object that `results.changes` makes."""
    figures = {"objective": changes["objective"]} | {n: f for n, f in changes["lets"].items() if isinstance(f, dict)}
    rows: list[list[Cell]] = [[name, *(f[key] for key in _FIGURES), _relative(f)] for name, f in figures.items()]
    yield Listing(title, ["", *_FIGURES, "by"], rows)
    for name in changes["built"]:
        for word, key in (("built or opened", "built"), ("removed or closed", "removed")):
            edges = {label for entry in changes[key][name] for label in _edge_labels(entry)[-1:]}
            yield _entries(f"Design {name}: {counted(len(edges), 'edge')} {word}", changes[key][name], most)
    for name, moved in (changes["changed"] | changes["lets"]).items():
        if isinstance(moved, list) and moved:
            yield _entries(f"{name}: {counted(len(moved), 'change')}, largest first", moved, most)
    for name, moved in changes["rerouted"].items():
        if moved and isinstance(moved[0]["before"], list):
            index = [field for field in moved[0] if field not in ("origin", "destination", *_FIGURES)]
            rows = [[*map(each.get, index), _paths(each["before"]), _paths(each["after"])] for each in moved[:most]]
            heading = f"Flow {name}: {counted(len(moved), 'commodity')} rerouted"
            yield Listing(heading, [*index, "before", "after"], rows, len(moved) - len(rows), "commodity")
        elif moved:
            yield _entries(f"Flow {name}: {counted(len(moved), 'change')}, largest first", moved, most)


def shadow_price_listings(answer: Answer, most: int) -> Iterator[Listing]:
    """Of the limits that have a price."""
    prices, single = answer.marginals, list[list[Cell]]()
    for kind, named in (("constraint", prices.constraints), ("the capacities of", prices.capacities)) if prices else ():
        for name, (keys, values) in named.items():
            if not keys and values[0]:
                single.append([name, float(values[0])])
            elif keys and np.any(values):
                shown = np.argsort(-np.abs(values), kind="stable")[:most]
                priced = entries(answer.model, tuple(key.take(shown) for key in keys), values[shown])
                rows, columns = [list(entry.values()) for entry in priced], [*list(priced[0])[:-1], "price"]
                yield Listing(
                    f"Shadow prices of {kind} {name}", columns, rows, int(np.count_nonzero(values)) - len(rows)
                )
    if single:
        yield Listing("Shadow prices of constraints", ["name", "price"], single[:most], len(single[most:]))


def _edge_labels(entry: Entry) -> list[Any]:
    """An indexed design has an entry for each copy of an edge, which is its last index."""
    return [label for field, label in entry.items() if field.startswith("edge")]


def _relative(figure: Entry) -> Share | None:
    return Share(figure["change"] / abs(figure["before"])) if figure["change"] and figure["before"] else None


def _entries(title: str, moved: list[Entry], most: int) -> Listing:
    shown = sorted(moved, key=lambda entry: -abs(entry["change"] or 0))[:most]
    columns = [column for column in dict.fromkeys(key for entry in shown for key in entry) if column != "change"]
    return Listing(
        title, columns, [[entry.get(column) for column in columns] for entry in shown], len(moved) - len(shown)
    )


def _paths(routes: list[Entry]) -> str:
    amounts = [f"{number(route['amount'])} on " * (len(routes) > 1) for route in routes]
    return "; ".join(amount + " -> ".join(map(str, route["nodes"])) for amount, route in zip(amounts, routes))


def alternatives_listing(others: list[dict[str, Any]], most: int) -> Listing:
    rows: list[list[Cell]] = []
    for rank, other in enumerate(others[:most], 1):
        changes = other["changes"]
        moved = [_named(changes[key]) for key in ("built", "removed", "changed")]
        rows.append([rank, other["objective"], _relative(changes["objective"]), other["status"], *moved])
    columns = ["", "objective", "by", "status", "also builds", "does without", "other changes"]
    return Listing(f"Alternatives: {len(others) or 'none'}", columns, rows, len(others) - len(rows))


def _named(moved: dict[str, list[Entry]], most: int = 3) -> str:
    """The first few entries, as the user would write them."""
    names = [name + _index(entry) for name, own in moved.items() for entry in own]
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _index(entry: Entry) -> str:
    labels = [label for key, label in entry.items() if key not in _FIGURES and not key.startswith("edge")]
    return f"[{', '.join(labels)}]" if labels else ""
