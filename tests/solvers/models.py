"""Small matrix models, and their optima by enumeration."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.matrix.linear import Linear
from netdsl.matrix.model import MatrixModel, Role, Separator

INF = np.inf


def model_of(cost, rows=(), lower=0.0, upper=INF, integer=False, square=0.0, offset=0.0, maximize=False, **others):
    """`rows` holds (least, coefficients, most)."""
    count = len(cost)

    def spread(values, kind=float):
        return np.broadcast_to(values, count).astype(kind)

    return MatrixModel(
        lower=spread(lower),
        upper=spread(upper),
        integer=spread(integer, bool),
        priority=spread(0, int),
        cost=spread(cost),
        square=spread(square),
        offset=offset,
        maximize=maximize,
        matrix=csr_array(np.array([row[1] for row in rows], dtype=float).reshape(len(rows), count)),
        row_lower=np.array([row[0] for row in rows], dtype=float),
        row_upper=np.array([row[2] for row in rows], dtype=float),
        **others,
    )


def random_model(seed, whole=3, continuous=3, squares=False):
    """Bounded, mostly feasible, with every kind of row."""
    random = np.random.default_rng(seed)
    count, maximize = whole + continuous, bool(random.integers(2))
    lower = random.integers(-2, 2, count)
    upper = lower + random.integers(0, 4, count)
    inside, rows = random.integers(lower, upper + 1), []
    for _ in range(random.integers(1, 6)):
        coefficients = random.integers(-4, 5, count) * (random.random(count) < 0.7) / random.choice([1, 3])
        middle = coefficients @ inside + (random.random() < 0.1) * 4.5
        below, above = [(0, 0), (INF, 1.5), (0.5, INF), (1, 2), (INF, INF)][random.integers(5)]
        rows.append((middle - below, coefficients, middle + above))
    square = squares * random.integers(0, 4, count) * (-0.7 if maximize else 0.7)
    cost, offset = random.normal(0, 5, count), random.normal(0, 20)
    return model_of(cost, rows, lower, upper, np.arange(count) < whole, square, offset, maximize)


def market_split(rows=5, seed=0):
    """Solutions are easy to find, and the optimum takes hours to prove."""
    count = 10 * rows
    weights = np.random.default_rng(seed).integers(0, 100, (rows, count))
    matrix, halves = np.hstack([weights, np.eye(rows), -np.eye(rows)]), weights.sum(axis=1) // 2
    whole = np.arange(count + 2 * rows) < count
    return model_of(1.0 * ~whole, list(zip(halves, matrix, halves)), 0, np.where(whole, 1, INF), whole, offset=7.0)


def is_feasible(model, point, tolerance=1e-5):
    values = np.concatenate([point, model.matrix @ point])
    lower, upper = np.concatenate([model.lower, model.row_lower]), np.concatenate([model.upper, model.row_upper])
    whole = np.abs(point - np.round(point))[model.integer] <= tolerance
    return bool(np.all(values >= lower - tolerance) and np.all(values <= upper + tolerance) and whole.all())


def whole_points(model):
    spans = [range(int(low), int(high) + 1) for low, high in zip(model.lower, model.upper)]
    return [point for point in map(np.array, itertools.product(*spans)) if is_feasible(model, point, 1e-9)]


def enumerated_optimum(model):
    """Of a model whose columns are all whole; None if it is infeasible."""
    return (max if model.maximize else min)(map(model.objective_at, whole_points(model)), default=None)


def lagrangian_bound(model, duals):
    """What the duals prove, column by column, for a model with finite column bounds."""
    if model.maximize:
        flipped = replace(model, cost=-model.cost, square=-model.square, offset=-model.offset, maximize=False)
        return -lagrangian_bound(flipped, -duals)
    duals = np.where(np.abs(duals) < 1e-7, 0.0, duals)
    reduced = model.cost - model.matrix.T @ duals
    free = np.where(model.square > 0, -reduced / np.maximum(2 * model.square, 1e-300), -np.copysign(INF, reduced))
    point = np.clip(free, model.lower, model.upper)
    sides = np.where(duals > 0, model.row_lower, np.where(duals < 0, model.row_upper, 0.0))
    return model.offset + reduced @ point + model.square @ point**2 + duals @ sides


def separator_of(model, role=Role.LAZY, calls=None, **flags):
    """Hands out the model's rows, one at a time."""
    dense = model.matrix.toarray()
    rows, limits = np.vstack([dense, -dense]), np.concatenate([model.row_upper, -model.row_lower])

    def separate(point):
        if calls is not None:
            calls.append(point)
        worst = np.argmax(rows @ point - limits)
        if rows[worst] @ point <= limits[worst] + 1e-6:
            return None
        return Linear(np.zeros(len(point), dtype=int), np.arange(len(point)), rows[worst], -limits[[worst]])

    return Separator("hidden", role, np.arange(model.column_count), separate, **flags)


def hidden(model, **flags):
    nothing = {"matrix": model.matrix[:0], "row_lower": np.zeros(0), "row_upper": np.zeros(0)}
    return replace(model, **nothing, separators=(separator_of(model, **flags),))
