"""Checks Kirchhoff's two laws, the limits, and a load flow after each outage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.checker.violations import TOLERANCE, Violation, allowance, allowance_in, each
from netdsl.network.grid_state import angles_and_islands, circuits
from netdsl.network.model import Kirchhoff, NetworkModel
from netdsl.network.slicing import grid_copies
from netdsl.network.solution import Solution


def check_grid(model: NetworkModel, grid: Kirchhoff, solution: Solution) -> list[Violation]:
    if grid.copies is None or not grid.outages.any():
        return _check_islands(model, grid.layered, solution, grid.copy_count) if grid.copy_count else []
    copies = zip(grid_copies(grid), np.split(solution.values[grid.name], grid.copy_count))
    return [
        violation
        for copy, power in copies
        for violation in _check_islands(model, copy, replace(solution, values=solution.values | {copy.name: power}), 1)
    ]


def _check_islands(model: NetworkModel, grid: Kirchhoff, solution: Solution, layers: int) -> list[Violation]:
    network, count = grid.network, circuits(grid, solution)
    if (count < 0).any():
        span = grid.clause_spans["circuits"]
        return list(each(count < 0, span, lambda e: f"{network.describe_edge(e)} has {count[e]:g} circuits"))
    angles, island = angles_and_islands(grid, solution)
    found = list(_check_balance(model, grid, solution))
    found += _check_lines(grid, solution.values[grid.name], count, angles, layers)
    if found or not (grid.outages & (count > 0)).any():
        return found
    return list(_check_outages(grid, solution.values[grid.name], count, island))


def _check_balance(model: NetworkModel, grid: Kirchhoff, solution: Solution) -> Iterator[Violation]:
    network, power = grid.network, solution.values[grid.name]
    ends, size = np.concatenate([network.tail, network.head]), network.node_count
    surplus = solution.evaluate(grid.injection) - add_up(ends, np.concatenate([power, -power]), size)
    slack = allowance(add_up(ends, np.abs(np.tile(power, 2)), size)) + allowance_in(model, solution, grid.injection)
    yield from each(
        np.abs(surplus) > slack,
        grid.clause_spans.get("injection", grid.span),
        lambda n: f"`{grid.name}` is out of balance by {surplus[n]:.6g} at node {network.node_ids[n]}",
    )


def _check_lines(grid: Kirchhoff, power: Floats, count: Floats, angles: Floats, layers: int) -> Iterator[Violation]:
    network = grid.network
    difference = angles[network.tail] - angles[network.head]
    susceptance = count * grid.base / grid.reactance
    implied = susceptance * (difference - grid.shift)

    def carries(edge: int) -> str:
        return f"{network.describe_edge(edge)} carries {power[edge]:.10g}"

    # A cycle adds up the errors of all its lines, so the scale is the grid's largest flow.
    largest = np.abs(power).reshape(layers, len(power) // layers).max(axis=1, initial=0.0)
    slack = np.repeat(allowance(largest), len(power) // layers) * (count > 0)
    yield from each(
        np.abs(power - implied) > slack, grid.span, lambda e: f"{carries(e)}, but the angles give {implied[e]:.10g}"
    )
    rating = count * np.where(count > 0, grid.limit, 0.0)
    yield from each(
        np.abs(power) > rating + allowance(rating),
        grid.clause_spans.get("limit", grid.span),
        lambda e: f"{carries(e)}, above its limit of {rating[e]:.10g}",
    )
    outside = (difference < grid.angle_lower - TOLERANCE) | (difference > grid.angle_upper + TOLERANCE)
    yield from each(
        outside & (count > 0),
        grid.clause_spans.get("angle", grid.span),
        lambda e: f"the angle across {network.describe_edge(e)} is {np.degrees(difference[e]):.6g} degrees",
    )


def _check_outages(grid: Kirchhoff, power: Floats, count: Floats, island: Ints) -> Iterator[Violation]:
    """Losing a circuit is a rank-one change of the susceptance matrix, so one factorisation serves all outages."""
    from scipy.sparse.linalg import splu

    network, span = grid.network, grid.clause_spans["outages"]
    edges = np.arange(network.edge_count)
    places = np.tile(edges, 2), np.concatenate([network.tail, network.head])
    incidence = csr_array((np.repeat([1.0, -1.0], len(edges)), places), shape=(len(edges), network.node_count))
    incidence = incidence[:, np.flatnonzero(island != np.arange(network.node_count))]
    susceptance, each_circuit = 1 / grid.reactance, power / np.maximum(count, 1)
    try:
        factors = splu((incidence.T @ diags_array(count * susceptance) @ incidence).tocsc())
        singular = np.abs(factors.U.diagonal()).min(initial=np.inf) < 1e-11 * np.abs(count * susceptance).max()
    except RuntimeError:
        singular = True
    if singular:
        yield from _check_undetermined_outages(grid, power, count, incidence)
        return
    slack = allowance(np.abs(power).max())
    for lost in np.flatnonzero(grid.outages & (count > 0)).tolist():
        share = susceptance * (incidence @ factors.solve(incidence[[lost]].toarray()[0]))
        after = f"after the loss of a circuit of {network.describe_edge(lost)}"
        if abs(1 - share[lost]) < 1e-9:
            if abs(each_circuit[lost]) > slack:
                yield Violation(f"{after} its {abs(each_circuit[lost]):.6g} has no way to flow", span)
            continue
        loading = np.abs(each_circuit + share * each_circuit[lost] / (1 - share[lost]))
        for e in np.flatnonzero((loading > grid.limit + slack) & (count - (edges == lost) > 0))[:1]:
            message = f"{after}, each of {network.describe_edge(e)} carries {loading[e]:.10g}, above {grid.limit[e]:g}"
            yield Violation(message, span)


def _check_undetermined_outages(
    grid: Kirchhoff, power: Floats, count: Floats, incidence: csr_array
) -> Iterator[Violation]:
    """Where reactances cancel, an outage leaves many load flows or none; one of them must be within the limits."""
    from scipy.optimize import linprog

    by_angles, shifted = diags_array(grid.base / grid.reactance) @ incidence, grid.base * grid.shift / grid.reactance
    for lost in np.flatnonzero(grid.outages & (count > 0)).tolist():
        left = count - (np.arange(len(count)) == lost)
        rated = np.flatnonzero((left > 0) & np.isfinite(grid.limit))
        room = grid.limit[rated] + allowance(np.abs(power).max())
        rows, sides = (
            vstack([by_angles[rated], -by_angles[rated]]),
            [*(room + shifted[rated]), *(room - shifted[rated])],
        )
        balance = incidence.T @ diags_array(left) @ by_angles, incidence.T @ (power + left * shifted)
        if linprog(np.zeros(by_angles.shape[1]), rows, sides, *balance, bounds=(None, None)).status != 0:
            message = (
                f"after the loss of a circuit of {grid.network.describe_edge(lost)}, no load flow is within the limits"
            )
            yield Violation(message, grid.clause_spans["outages"])
