"""Emitted files are read back by SCIP and HiGHS, and emitted scripts are run."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

from netdsl.diagnostics import ModelError, Span
from netdsl.emit import text
from netdsl.emit.names import Names
from netdsl.emit.registry import emit
from netdsl.matrix.model import Family
from netdsl.solvers.interface import SolveOptions
from netdsl.solvers.registry import SOLVERS
from netdsl.tables.keys import Key
from tests.readers import highs_with, read_by_highs, read_by_scip
from tests.solvers.models import INF, model_of, random_model

AWKWARD = [
    *("a b", "a_b", "a-b", "a_b#2", "", "Zürich", "Zurich", "北京", "x[1]", "1e5", "e1", "E", "inflow", "nan", "End"),
    *("free", "st", "Bounds", "RHS", "MARKER", "objective", "a\nEnd", '"); import os #', "\\", "$", "*", "{{ 1/0 }}"),
    *(
        "x" * 400,
        "x" * 401,
        "a,b",
        "a)(",
        "min",
        "s.t.",
        ".5",
        "bin",
        "name",
        "a:b",
        "<=",
        "integer",
        "right_hand_side",
    ),
    *("column_bounds", "a", "ab", "abc", "abcdefg", "abcdefgh", "abcdefghi", "abcdefghij"),
]


@pytest.fixture(params=["lp", "mps", "scip", "cvxpy"])
def answers(request, tmp_path, capsys):
    """The optimum or the status, by each way of reading the format."""

    def run(model):
        path = tmp_path / f"model.{request.param}"
        path.write_text("".join(emit(model, request.param)), encoding="ascii")
        if request.param in ("lp", "mps"):
            beyond_highs = model.is_quadratic and model.integer.any()
            return [read(path) for read in (read_by_scip, read_by_highs)[: 1 if beyond_highs else 2]]
        runpy.run_path(str(path), run_name="__main__")
        printed = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
        return [float(printed["objective"]) if printed["status"] == "optimal" else printed["status"]]

    return run


def assert_all(found, expected):
    assert found == [expected if isinstance(expected, str) else pytest.approx(expected, abs=2e-5)] * len(found)


@pytest.mark.parametrize("whole", [0, 3])
@pytest.mark.parametrize("squares", [False, True])
def test_random_models_keep_their_optimum(answers, whole, squares):
    for seed in range(6):
        model = random_model(seed, whole, 4, squares)
        known = SOLVERS["highs"].solve(model, SolveOptions())
        assert_all(answers(model), known.objective if known.status == "optimal" else known.status)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (model_of([], offset=-2.5), -2.5),
        (model_of([], [(1, [], INF)]), "infeasible"),
        (model_of([1], lower=2, upper=1), "infeasible"),
        (model_of([1], [(2, [1], 1)]), "infeasible"),
        (model_of([1, -1], lower=[1, 0], upper=[1, 0], integer=True), 1),
        (model_of([-1], [(-INF, [2], 15)], integer=True), -7),
        (model_of([-1], [(-INF, [2], 15)], lower=2, integer=True), -7),
        (model_of([1, 1], [(-7.5, [1, 0], INF), (-9, [0, 1], 4)], -INF, [-2, INF], [True, False]), -16),
        (model_of([1, 1], [(-7.5, [1, 0], INF), (-9.5, [0, 1], 4)], -INF, [-2, INF], [False, True]), -16.5),
        (model_of([0, 0, 0], [(-INF, [1, 1, 0], INF)], upper=[1, INF, 1], integer=True, offset=3, maximize=True), 3),
        (model_of([1], lower=-2.5, upper=-0.5, integer=True, maximize=True), -1),
        (model_of([0], lower=2, square=1.0), 4),
    ],
)
def test_corners(answers, model, expected):
    assert_all(answers(model), expected)


@pytest.mark.parametrize("as_ids", [False, True])
def test_any_text_is_safe_as_a_name(answers, as_ids):
    count, span = len(AWKWARD), Span('a\n"b\\.nd', 3)
    families = tuple(Family(name, j, 1, (), span) for j, name in enumerate(AWKWARD))
    if as_ids:
        families = (Family("x", 0, count, (Key("node", np.array(AWKWARD, dtype=object), np.arange(count)),) * 2),)
    rows = [(j + 0.5, np.eye(count)[j], 99) for j in range(count)]
    model = model_of([1] * count, rows, 0, 80, np.arange(count) % 2, column_families=families, row_families=families)
    assert_all(answers(model), sum(range(count)) + count * 0.75)


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_numbers_keep_every_digit(format, tmp_path):
    values = np.array([0.1 + 0.2, 1 / 3, 1e-7 / 7, 123456789012.34567])
    model = model_of(values, [(1 / 7, values, 1e9 / 7)], -values, values, offset=np.pi)
    (tmp_path / f"a.{format}").write_text("".join(emit(model, format)))
    read = highs_with(tmp_path / f"a.{format}").getLp()
    assert [list(part) for part in (read.col_cost_, read.col_upper_, read.a_matrix_.value_[::2])] == [list(values)] * 3
    assert (read.offset_, read.row_lower_[0], read.row_upper_[1]) == (np.pi, 1 / 7, 1e9 / 7)


def test_small_chunks_give_the_same_optimum(answers, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 3)
    model = random_model(1, 6, 9)
    assert_all(answers(model), SOLVERS["highs"].solve(model, SolveOptions()).objective)


def test_names_are_readable_and_distinct():
    places = Key("node", np.array(["Köln Süd", "7"], dtype=object), np.array([0, 1, 1]))
    families = [Family("x", 0, 3, (places,)), Family("x", 3, 2, ()), Family("spend", 6, 1, ())]
    expected = ["x(Koln_Sud)", "x(7)", "x(7)#2", "x#2(1)", "x#2(2)", "row", "spend"]
    assert Names(families, 7, "row").all().tolist() == expected


def test_the_listing():
    model = model_of([1, -2], [(1, [1, 1], 3), (0, [0, 4], INF)], upper=[1, INF], integer=[1, 0], square=[0, 0.5])
    model = replace(model, row_families=(Family("both", 0, 2, (), Span("plans/a.nd", 9)),))
    assert "".join(emit(model, "ir")).split("\n\n")[1:] == [
        "columns column\n  column(1) whole in 0 .. 1\n  column(2) in 0 .. inf",
        "minimize\n   + column(1) - 2 column(2)\n   + 0.5 column(2)^2",
        "rows both, from a.nd line 9\n  both(1): + column(1) + column(2) in 1 .. 3\n  both(2): + 4 column(2) >= 0\n",
    ]


def test_an_unknown_format_is_refused():
    with pytest.raises(ModelError, match="did you mean `mps`"):
        emit(model_of([1]), "mp")
