"""The tables that the summary, the report and a notebook all show."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.answer import Answer
from netdsl.network.fields import key_fields
from netdsl.network.graph import Network
from netdsl.network.model import Decision, Flow, Kirchhoff
from netdsl.network.routes import amounts_sent
from netdsl.network.solution import Route, Solution
from netdsl.tables.keys import Key
from netdsl.views.breakdown import objective_parts
from netdsl.views.congestion import delay_listings
from netdsl.views.copies import ByCopy, by_copy, title_of
from netdsl.views.details import circuit_listings, designs_of_circuits, outage_listings, tie_listings
from netdsl.views.listing import Listing, arc_columns, by_columns, copy_columns
from netdsl.views.loads import Load
from netdsl.views.state import NetworkState, is_nonzero, largest_routes
from netdsl.views.surcharges import surcharge_listings
from netdsl.views.wording import Cell, Share, number

_PRICE_FIGURES: list[tuple[str, Any]] = [("lowest", np.min), ("mean", np.mean), ("highest", np.max)]


def listings(answer: Answer, states: list[NetworkState], most: int) -> list[Listing]:
    """Each is cut to about `most` rows."""
    return [] if answer.solution is None else list(_of_solution(answer, answer.solution, states, most))


def _of_solution(answer: Answer, solution: Solution, states: list[NetworkState], most: int) -> Iterator[Listing]:
    model = answer.model
    yield from _named_values(answer, solution, most)
    yield from circuit_listings(answer, states, most)
    listed = {design for grid in answer.details.get("circuits", {}) for design in designs_of_circuits(answer, grid)}
    for name, decision in model.decisions.items():
        if (table := by_copy(decision.copies, solution.values[name])) and name not in listed:
            yield _staged(answer, decision, table, most)
        elif decision.keys and len(decision) and name not in listed:
            yield _family(
                answer, "Design" if decision.is_design else "Variable", name, decision.keys, solution.values[name], most
            )
    yield from surcharge_listings(model, solution, most)
    yield from delay_listings(answer, most)
    for flow in model.flows.values():
        if flow.commodities is not None and not flow.is_pooled and flow.commodities.routed.any():
            yield _routes(flow, solution, most)
    yield from tie_listings(answer, most)
    for state in states:
        for load in state.loads:
            is_routed = load.block in model.flows and model.flows[load.block].commodities is not None
            if load.amount.any() and not (is_routed and np.isnan(load.loading).all()):
                yield _loading(state.network, load, most)
    yield from outage_listings(answer, most)
    for name, prices in solution.prices.items():
        yield _prices(model.kirchhoffs[name], prices, most)


def _named_values(answer: Answer, solution: Solution, most: int) -> Iterator[Listing]:
    model, parts = answer.model, objective_parts(answer)
    values = {name: solution.evaluate_quadratic(let.value) for name, let in model.lets.items()}
    single = {name: values[name][0] for name, let in model.lets.items() if not let.keys}
    single |= {name: solution.values[name][0] for name, decision in model.decisions.items() if not decision.keys}
    others = [name for name in single if name not in parts]
    rows: list[list[Cell]] = [[name, float(single[name])] for name in others[: 3 * most]]
    if rows:
        yield Listing("Named values", ["name", "value"], rows, len(others) - len(rows))
    for name, let in model.lets.items():
        if let.keys and len(values[name]):
            yield _family(answer, "Expression", name, let.keys, values[name], most)


def _family(answer: Answer, kind: str, name: str, keys: tuple[Key, ...], values: Floats, most: int) -> Listing:
    entries = np.flatnonzero(is_nonzero(values))
    shown = entries[:most]
    fields: dict[str, Any] = key_fields(answer.model, tuple(key.take(shown) for key in keys))
    columns = [*fields.items(), (name, values[shown].tolist())]
    title = f"{kind} {name}: {len(entries):,} of {len(values):,} {'edges chosen' if kind == 'Design' else 'not zero'}"
    return by_columns(title, columns, len(entries))


def _staged(answer: Answer, design: Decision, table: ByCopy, most: int) -> Listing:
    """A row for each edge, those first that are chosen first."""
    is_chosen = table.values != 0
    chosen = np.flatnonzero(is_chosen.any(axis=0))
    edges = chosen[np.argsort(is_chosen.argmax(axis=0)[chosen], kind="stable")][:most]
    runs: list[Cell] = [table.runs(edge, 1 if design.upper.max() <= 1 else None) for edge in edges.tolist()]
    columns = [
        *arc_columns(answer.model.networks[design.keys[-1].network or ""], edges),
        (title_of(table.copies), runs),
    ]
    return by_columns(
        f"Design {design.name}: {len(chosen):,} of {is_chosen.shape[1]:,} edges chosen", columns, len(chosen)
    )


def _routes(flow: Flow, solution: Solution, most: int) -> Listing:
    goods = flow.commodities
    assert goods is not None
    listed: list[Route] = []
    shown: set[int] = set()
    for route in largest_routes(flow, solution, most):
        if len(listed) < most or route.commodity in shown:
            shown.add(route.commodity)
            listed.append(route)
    owners = np.array([route.commodity for route in listed], dtype=int)
    columns = [*copy_columns(flow.copies, flow.copy_of[owners]), ("commodity", goods.ids[owners].tolist())]
    columns += [("amount", [route.amount for route in listed])]
    columns += [("path", [_path_text(flow.network, route) for route in listed])]
    omitted = int((goods.routed & (amounts_sent(flow, solution) > 0)).sum()) - len(shown)
    return replace(by_columns(f"Routes of {flow.name}", columns, 0), omitted=max(omitted, 0), unit="commodity")


def _path_text(network: Network, route: Route) -> str:
    return " -> ".join(network.node_ids[[network.arc_tail[route.arcs[0]], *network.arc_head[route.arcs]]])


def _loading(network: Network, load: Load, most: int) -> Listing:
    amount, loading = load.amount, load.loading
    order = np.lexsort((-amount, -np.round(np.nan_to_num(loading, nan=-1), 9)))
    used = order[is_nonzero(amount)[order]]
    edges = used[:most]
    arcs = edges + network.edge_count * ((load.backward > load.forward)[edges] & (not network.directed))
    columns = [*arc_columns(network, arcs), ("flow", amount[edges].tolist())]
    if network.directed:  # power may run against a directed edge
        columns[-1] = ("flow", (load.forward - load.backward)[edges].tolist())
    peak = [] if load.peak is None else copy_columns(load.copies, load.peak[edges], "at {}")
    if np.isnan(loading).all():
        return by_columns(f"{'Peak flow' if peak else 'Flow'} {load.block}, largest first", columns + peak, len(used))
    columns += [
        ("capacity", [limit if limit < np.inf else None for limit in load.capacity[edges].tolist()]),
        ("loading", [None if np.isnan(share) else Share(share) for share in loading[edges].tolist()]),
    ]
    full = f"{int((loading > 1 - 1e-6).sum()):,} of {len(used):,} used edges at capacity"
    return by_columns(f"{'Peak loading' if peak else 'Loading'} of {load.block}: {full}", columns + peak, len(used))


def _prices(grid: Kirchhoff, prices: Floats, most: int) -> Listing:
    low, high = (number(value) for value in np.percentile(prices, [0, 100])) if len(prices) else ("", "")
    if low == high:
        return Listing(f"Prices in {grid.name}: {low} at every node", [], [])
    table = prices.reshape(grid.copy_count, grid.network.node_count)
    nodes = np.argsort(-table.max(axis=0), kind="stable")[:most]
    shown, columns = table[:, nodes], [("node", grid.network.node_ids[nodes].tolist())]
    if grid.copies is None:
        columns.append(("price", shown[0].tolist()))
    else:
        columns += [(word, find(shown, axis=0).tolist()) for word, find in _PRICE_FIGURES]
        columns += copy_columns(grid.copies, shown.argmax(axis=0), "at {}")
    return by_columns(f"Prices in {grid.name}: from {low} to {high}, highest first", columns, table.shape[1])
