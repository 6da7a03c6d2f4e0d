"""The tables that the summary, the report and a notebook all show."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.answer import Answer
from netdsl.network.fields import key_fields
from netdsl.network.graph import Network
from netdsl.network.model import Flow
from netdsl.network.solution import Route, Solution
from netdsl.tables.keys import Key
from netdsl.views.breakdown import objective_parts
from netdsl.views.details import circuit_listings, designs_of_circuits, outage_listings, tie_listings
from netdsl.views.listing import Listing, arc_columns, by_columns
from netdsl.views.state import Load, NetworkState, is_nonzero, largest_routes
from netdsl.views.wording import Cell, Share, number


def listings(answer: Answer, states: list[NetworkState], most: int) -> list[Listing]:
    """Each is cut to about `most` rows."""
    return [] if answer.solution is None else list(_of_solution(answer, answer.solution, states, most))


def _of_solution(answer: Answer, solution: Solution, states: list[NetworkState], most: int) -> Iterator[Listing]:
    model = answer.model
    yield from _named_values(answer, solution, most)
    yield from circuit_listings(answer, most)
    listed = {design for grid in answer.details.get("circuits", {}) for design in designs_of_circuits(answer, grid)}
    for name, decision in model.decisions.items():
        if decision.keys and name not in listed:
            yield _family(
                answer, "Design" if decision.is_design else "Variable", name, decision.keys, solution.values[name], most
            )
    for flow in model.flows.values():
        if flow.commodities is not None and flow.commodities.routed.any():
            yield _routes(flow, solution, most)
    yield from tie_listings(answer, most)
    for state in states:
        for load in state.loads:
            is_routed = load.block in model.flows and model.flows[load.block].commodities is not None
            if load.amount.any() and not (is_routed and np.isnan(load.loading).all()):
                yield _loading(state.network, load, most)
    yield from outage_listings(answer, most)
    for name, prices in solution.prices.items():
        yield _prices(name, model.kirchhoffs[name].network, prices, most)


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
        if let.keys:
            yield _family(answer, "Expression", name, let.keys, values[name], most)


def _family(answer: Answer, kind: str, name: str, keys: tuple[Key, ...], values: Floats, most: int) -> Listing:
    entries = np.flatnonzero(is_nonzero(values))
    shown = entries[:most]
    fields: dict[str, Any] = key_fields(answer.model, tuple(key.take(shown) for key in keys))
    columns = [*fields.items(), (name, values[shown].tolist())]
    title = f"{kind} {name}: {len(entries):,} of {len(values):,} {'edges chosen' if kind == 'Design' else 'not zero'}"
    return by_columns(title, columns, len(entries))


def _routes(flow: Flow, solution: Solution, most: int) -> Listing:
    goods = flow.commodities
    assert goods is not None
    rows: list[list[Cell]] = []
    shown: set[int] = set()
    for route in largest_routes(flow, solution, most):
        if len(rows) < most or route.commodity in shown:
            shown.add(route.commodity)
            rows.append([goods.ids[route.commodity], route.amount, _path_text(flow.network, route)])
    omitted = int(goods.routed.sum()) - len(shown)
    return Listing(f"Routes of {flow.name}", ["commodity", "amount", "path"], rows, omitted, "commodity")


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
    if np.isnan(loading).all():
        return by_columns(f"Flow {load.block}, largest first", columns, len(used))
    columns += [
        ("capacity", [limit if limit < np.inf else None for limit in load.capacity[edges].tolist()]),
        ("loading", [None if np.isnan(share) else Share(share) for share in loading[edges].tolist()]),
    ]
    title = f"Loading of {load.block}: {int((loading > 1 - 1e-6).sum()):,} of {len(used):,} used edges at capacity"
    return by_columns(title, columns, len(used))


def _prices(name: str, network: Network, prices: Floats, most: int) -> Listing:
    nodes = np.argsort(-prices, kind="stable")[:most]
    low, high = (number(value) for value in np.percentile(prices, [0, 100])) if len(prices) else ("", "")
    if low == high:
        return Listing(f"Prices in {name}: {low} at every node", [], [])
    columns = [("node", network.node_ids[nodes].tolist()), ("price", prices[nodes].tolist())]
    return by_columns(f"Prices in {name}: from {low} to {high}, highest first", columns, len(prices))
