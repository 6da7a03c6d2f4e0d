"""What one more unit of a constraint's limit, or of a capacity, is worth once no whole number is left to choose.

A formulation folds capacities into bounds and big-Ms, whose duals do not say that. So a model with flows is solved
once more, with the limits that are reached written as rows of their own.
"""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, add_up
from netdsl.methods.answer import ShadowPrices
from netdsl.methods.conflicts.trial import unannotated
from netdsl.methods.engine.remainder import over_capacity
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.network.affine import Affine, Term
from netdsl.network.grid_state import circuits
from netdsl.network.model import Constraint, Flow, Kirchhoff, NetworkModel
from netdsl.network.solution import Solution
from netdsl.network.structure import has_choices
from netdsl.strategies.lower import lower

_REACHED = 1e-6  # of a limit's size
_MOST_PAIRS = 3_000_000  # of a commodity and an arc


def shadow_prices(search: Search) -> ShadowPrices | None:
    model, solution = search.model, search.best
    is_discrete = has_choices(model) or any(flow.whole or model.takes_paths(flow) for flow in model.flows.values())
    if solution is None or model.equilibria or is_discrete or not search.proved or model.amount_count > _MOST_PAIRS:
        return None
    flows = {name: _without_capacity(flow, solution) for name, flow in model.flows.items()}
    grids = {name: _without_limits(grid, solution) for name, grid in model.kirchhoffs.items()}
    limits = [row for _, rows in (*flows.values(), *grids.values()) for row in rows]
    rows = [*model.constraints, *limits]
    if not rows:
        return None
    explicit = replace(
        unannotated(model),
        flows={name: replace(flow, strategy=None) for name, (flow, _) in flows.items()},
        kirchhoffs={name: replace(grid, strategy=None) for name, (grid, _) in grids.items()},
        constraints=tuple(rows),
    )
    if (duals := _known_duals(search, limits) or _duals(search, explicit, solution)) is None:
        return None
    prices = ShadowPrices({}, {})
    for number, (row, own) in enumerate(zip(rows, duals)):
        named = prices.constraints if number < len(model.constraints) else prices.capacities
        keys, entries = row.written or (row.keys, np.arange(len(own)))
        own = add_up(entries, own, len(keys[0].rows) if keys else 1)
        if row.name not in model.extremes:
            named[row.name] = keys, named.get(row.name, ((), 0.0))[1] + row.limit_sign * own
    return prices


def _known_duals(search: Search, limits: list[Constraint]) -> list[Floats] | None:
    """From the search's own last solve. A grid's limits are rows there already, unlike a flow's capacities."""
    model, known = search.model, search.duals
    if known is None or known.solution is not search.best or model.flows:
        return None
    if not model.kirchhoffs.keys() <= known.limits.keys():
        return None
    found = list(known.constraints)
    for row in limits:
        (edges, duals), count = known.limits[row.name], circuits(model.kirchhoffs[row.name], known.solution)
        gain = add_up(edges, np.abs(duals), len(count)) * count * np.isfinite(row.body.constant)
        found.append(-model.objective.sign * gain + 0.0)
    return found


def _duals(search: Search, model: NetworkModel, solution: Solution) -> list[Floats] | None:
    """By constraint, for a rise of the 0 that its body is compared with."""
    if not any(row.equation or _is_reached(solution, row.body).any() for row in model.constraints):
        return [np.zeros(len(row.body)) for row in model.constraints]
    lowering = lower(model, written_out=True)
    matrix = lowering.builder.build()
    outcome = MatrixSolver("highs").solve(matrix, search.solver_options())
    if outcome.duals is None or outcome.objective is None or not lowering.is_complete:
        return None
    if abs(model.objective.sign * outcome.objective - search.cost) > 1e-5 * abs(search.cost) + 1e3 * search.resolution:
        return None
    return [outcome.duals[rows] for rows in lowering.constraint_rows]


def _is_reached(solution: Solution, body: Affine) -> np.ndarray:
    return solution.evaluate(body) >= -_REACHED * np.maximum(solution.magnitude(body), 1e-300)


def _without_capacity(flow: Flow, solution: Solution) -> tuple[Flow, list[Constraint]]:
    """A closed edge is barred, so more capacity there is worth nothing."""
    is_open = True if flow.requires is None else flow.by_commodity(solution.evaluate(flow.requires) > 0.5)
    opened = replace(flow, requires=None, allow=flow.allow & is_open)
    if flow.capacity is None or not np.isfinite(flow.capacity.constant).any():
        return opened, []
    keys = flow.edge_keys()
    return replace(opened, capacity=None), [Constraint(flow.name, flow.span, keys, over_capacity(flow), equation=False)]


def _without_limits(grid: Kirchhoff, solution: Solution) -> tuple[Kirchhoff, list[Constraint]]:
    """The price is that of one more unit for each circuit. Under outages a limit holds in many states, and has none."""
    if grid.outages.any() or not np.isfinite(grid.limit).any():
        return grid, []
    count, power, edges = circuits(grid, solution), solution.values[grid.name], np.arange(len(grid.limit))
    each = np.where(power < 0, -1.0, 1.0) / np.maximum(count, 1)
    is_full = (count > 0) & (power * each >= grid.limit * (1 - _REACHED))
    body = Affine(np.where(is_full, -grid.limit, -np.inf), (Term(grid.name, (edges,), edges, each * is_full),))
    row = Constraint(grid.name, grid.span, grid.edge_keys(), body, equation=False)
    return replace(grid, limit=np.where(is_full, 2 * grid.limit, grid.limit)), [row]
