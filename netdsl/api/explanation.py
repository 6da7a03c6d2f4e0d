"""`netdsl explain`: what the compiler found in a model and what it would do with it. Nothing is solved."""

import math
from typing import Any

import numpy as np

from netdsl.api.alternatives import alternatives, sentences
from netdsl.api.structure import structure_of
from netdsl.diagnostics import ModelError
from netdsl.matrix.model import Family, MatrixModel
from netdsl.methods import auto
from netdsl.methods.matrix_solver import select_solver
from netdsl.network.model import NetworkModel
from netdsl.strategies.lower import lower
from netdsl.strategies.registry import select
from netdsl.views.listings import Listing
from netdsl.views.wording import counted

_MOST_FLOW_VARIABLES = 5_000_000  # the matrix is built only to be measured


def explain(model: NetworkModel) -> dict[str, Any]:
    selected = {block.name: select(model, block) for block in model.blocks if not model.equilibria}
    document = {
        "format": 1,
        "structure": structure_of(model),
        **auto.describe(model),
        "strategies": [
            {"block": name, "strategy": str(choice), "why": why} for name, (choice, why) in selected.items()
        ],
        "alternatives": [each.as_json() for each in alternatives(model)],
        "solver": None,
        "matrix": None,
        "big_ms": [],
        "notes": list(model.notes),
    }
    return document | _lowered(model)


def _lowered(model: NetworkModel) -> dict[str, Any]:
    if model.equilibria:
        return {"notes": [*model.notes, "there is no matrix: no linear formulation can hold an equilibrium"]}
    if (count := model.amount_count) > _MOST_FLOW_VARIABLES:
        return {"notes": [*model.notes, f"the matrix was not built: it would have about {count:,} flow columns"]}
    try:
        lowering = lower(model)
    except ModelError as mistake:
        if mistake.diagnostics[0].code != "limit":
            raise
        return {"notes": [*model.notes, f"the matrix was not built: {mistake.diagnostics[0].message}"]}
    matrix = lowering.builder.build()
    solver, why = select_solver(model.solver, matrix)
    big_ms = [
        {"rows": each.family, "smallest": _finite(each.smallest), "largest": _finite(each.largest), "why": each.reason}
        for each in lowering.builder.big_ms
    ]
    sizes = _sizes(matrix) | {"complete": lowering.is_complete}
    return {"solver": {"solver": str(solver), "why": why}, "matrix": sizes, "big_ms": big_ms}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _sizes(matrix: MatrixModel) -> dict[str, Any]:
    starts = matrix.matrix.indptr
    return {
        "columns": matrix.column_count,
        "whole_columns": int(matrix.integer.sum()),
        "rows": matrix.row_count,
        "coefficients": matrix.matrix.nnz,
        "column_families": [
            _family(each) | {"whole": int(np.sum(matrix.integer[each.start : each.start + each.size]))}
            for each in matrix.column_families
            if each.size
        ],
        "row_families": [
            _family(each) | {"coefficients": int(starts[each.start + each.size] - starts[each.start])}
            for each in matrix.row_families
            if each.size
        ],
        "generated": [{"name": each.name, "role": each.role.value} for each in matrix.separators],
    }


def _family(family: Family) -> dict[str, Any]:
    span = family.span
    return {"name": family.name, "size": family.size, "file": span and span.file, "line": span and span.line}


def sections(document: dict[str, Any]) -> dict[str, list[str]]:
    """The sentences that go before the tables."""
    plan = [document["method"], *("strategy {strategy} for {block}: {why}".format(**s) for s in document["strategies"])]
    if document["solver"]:
        plan.append("solver {solver}: {why}".format(**document["solver"]))
    if document["strategies"] and not document["method"].startswith(("method mip", "method relax")):
        plan.append("strategies, solver and sizes are those of `mip`; this method may pick others, or build no matrix")
    return {"Structure": document["structure"], "Plan": plan, "Alternatives": sentences(document["alternatives"])}


def listings(document: dict[str, Any]) -> list[Listing]:
    if (matrix := document["matrix"]) is None:
        return []
    columns = [[each["name"], each["size"], each["whole"], _place(each)] for each in matrix["column_families"]]
    rows = [[each["name"], each["size"], each["coefficients"], _place(each)] for each in matrix["row_families"]]
    rows += [[each["name"], None, None, f"{each['role']}: generated when violated"] for each in matrix["generated"]]
    big_ms = [list(each.values()) for each in document["big_ms"]]
    return [
        Listing(
            f"{counted(matrix['columns'], 'column')}, {matrix['whole_columns']:,} whole",
            ["name", "columns", "whole", "from"],
            columns,
        ),
        Listing(
            f"{counted(matrix['rows'], 'row')}, {counted(matrix['coefficients'], 'coefficient')}",
            ["name", "rows", "coefficients", "from"],
            rows,
        ),
        Listing("Big-M" if big_ms else "No big-M", ["rows", "smallest", "largest", "where it comes from"], big_ms),
    ]


def _place(family: dict[str, Any]) -> str:
    return f"{family['file']}:{family['line']}" if family["file"] else ""
