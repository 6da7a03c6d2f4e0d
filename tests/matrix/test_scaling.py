"""Scaling and its reductions change a matrix's numbers, and not its solutions."""

from dataclasses import replace

import numpy as np
import pytest

from netdsl.matrix.feasibility import satisfies
from netdsl.matrix.ranges import is_ordinary, wide_numbers
from netdsl.matrix.reductions import with_costs_capped, with_tight_big_ms, without_fixed_entries
from netdsl.matrix.scaling import Scaling
from tests.solvers.models import INF, model_of, random_model, whole_points


def with_big_ms(seed):
    random = np.random.default_rng(seed)
    rows = []
    for _ in range(3):
        coefficients = random.integers(-4, 5, 5) * random.choice([1, 1, 10**9], 5)
        side = coefficients @ random.integers(0, 2, 5) + random.integers(-1, 4)
        rows.append([(-INF, coefficients, side), (side - 3, coefficients, INF)][random.integers(2)])
    return model_of(random.normal(0, 1, 5), rows, [0, 0, 0, -1, 1], [1, 1, 2, 1, 1], integer=True)


def test_reductions_keep_every_solution_and_add_none():
    clipped = 0
    for seed in range(60):
        model = with_big_ms(seed)
        reduced = with_tight_big_ms(without_fixed_entries(model))
        assert np.array_equal(whole_points(reduced), whole_points(model)), seed
        assert all(reduced.objective_at(p) == pytest.approx(model.objective_at(p)) for p in whole_points(model))
        clipped += np.abs(reduced.matrix.data).max(initial=0) < 1e3
    assert clipped > 10


def test_a_clipped_step_still_breaks_its_row_clearly():
    model = model_of([0, 0], [(-INF, [-1, 1e9], -1)], upper=1, integer=True)
    assert not satisfies(with_tight_big_ms(model), np.array([1, 1]), tolerance=0.5)


def test_capped_costs_overrate_no_solution():
    for seed in range(10):
        model = random_model(seed, whole=4, continuous=0)
        capped, sign = with_costs_capped(model, 2.0), -1 if model.maximize else 1
        assert np.abs(capped.cost).max() <= 2
        assert all(sign * (capped.objective_at(p) - model.objective_at(p)) <= 1e-9 for p in whole_points(model))


def test_an_ordinary_model_is_left_alone():
    model = model_of([3, 500], [(-INF, [1, -80], 0), (25, [1, 0], 25)], upper=[INF, 1], integer=[False, True])
    scaling = Scaling.of(model)
    assert is_ordinary(model) and wide_numbers(model) is None
    assert (scaling.columns == 1).all() and (scaling.model.matrix != model.matrix).nnz == 0


@pytest.mark.parametrize("unit", [1e-9, 1e11])
def test_each_column_finds_its_unit(unit):
    """The first column is a share of the demand, and the second an amount."""
    rows = [(1, [1, 0, 0], 1), (-INF, [3 * unit, -1, 0], 0), (-INF, [0, 1, -5 * unit], 0)]
    model = model_of([0, 1 / unit, 7], rows, upper=[1, INF, 1], integer=[False, False, True])
    scaling, point = Scaling.of(model), np.array([1, 3 * unit, 1])
    sizes = np.abs(scaling.model.matrix.data)
    assert sizes.min() > 0.1 and sizes.max() < 100
    assert scaling.model.objective_at(point / scaling.columns) == model.objective_at(point)
    assert satisfies(scaling.model, point / scaling.columns)
    assert not satisfies(scaling.model, point * [1, 0.999, 1] / scaling.columns)


def test_what_a_point_must_satisfy():
    model = model_of([0, 0], [(1, [1, 1], 3)], upper=2, integer=[True, False])
    assert satisfies(model, np.array([1, 2 + 1e-7]))
    assert not any(satisfies(model, np.array(p)) for p in ([0, 0.9], [2, 1.1], [0, 2.1], [0.5, 1], [1, np.nan]))
    assert not satisfies(replace(model, row_upper=np.array([2.0])), np.array([1, 1 + 1e-7]), tolerance=1e-9)
