"""The baseline for capacitated design: the strong model of a .dow file, written by hand, on HiGHS or SCIP."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse


def read_dow(path: Path) -> tuple[int, np.ndarray, np.ndarray]:
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()][1:]
    nodes, arcs, commodities = map(int, lines[0])
    rows = lines[1 : 1 + arcs], lines[1 + arcs : 1 + arcs + commodities]
    return nodes, np.array([row[:5] for row in rows[0]], dtype=float), np.array(rows[1], dtype=float)


def strong_model(path: Path, relaxed: bool) -> highspy.Highs:
    nodes, arcs, goods = read_dow(path)
    (tail, head, cost, capacity, fixed), (origin, destination, demand) = arcs.T, goods.T
    each_arc, ones = sparse.eye_array(len(arcs)), np.ones((len(goods), 1))
    ids = np.arange(1, nodes + 1)
    incidence = sparse.csr_array(1.0 * (ids[:, None] == tail) - (ids[:, None] == head))
    supply = (demand[:, None] * (1.0 * (ids == origin[:, None]) - (ids == destination[:, None]))).ravel()
    most = np.minimum(demand[:, None], capacity).ravel()
    blocks = [
        [None, sparse.kron(sparse.eye_array(len(goods)), incidence)],
        [-sparse.diags_array(capacity), sparse.kron(ones.T, each_arc)],
        [-sparse.diags_array(most) @ sparse.kron(ones, each_arc), sparse.eye_array(len(most))],
    ]
    matrix = sparse.block_array(blocks, format="csr")
    matrix.eliminate_zeros()
    rows, columns = matrix.shape
    lower, upper = (np.concatenate([supply, np.full(rows - len(supply), side)]) for side in (-np.inf, 0.0))
    highs, every = highspy.Highs(), np.arange(columns, dtype=np.int32)
    highs.setOptionValue("output_flag", False)
    highs.addVars(columns, np.zeros(columns), np.concatenate([np.ones(len(arcs)), most]))
    highs.changeColsCost(columns, every, np.concatenate([fixed, np.tile(cost, len(goods))]))
    highs.addRows(rows, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    if not relaxed:
        highs.changeColsIntegrality(len(arcs), every[: len(arcs)], np.ones(len(arcs), dtype=np.uint8))
    return highs


def strong_lp(path: Path, seconds: float) -> float | None:
    highs = strong_model(path, relaxed=True)
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def on_highs(highs: highspy.Highs, seconds: float) -> tuple[float, float]:
    for name, value in {"time_limit": seconds, "mip_rel_gap": 1e-6, "threads": 1}.items():
        highs.setOptionValue(name, value)
    highs.run()
    return highs.getInfo().objective_function_value, highs.getInfo().mip_dual_bound


def on_scip(highs: highspy.Highs, seconds: float) -> tuple[float, float]:
    from pyscipopt import Model

    scip = Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        highs.writeModel(f"{folder}/strong.mps")
        scip.readProblem(f"{folder}/strong.mps")
    scip.setParams({"limits/time": seconds, "limits/gap": 1e-6})
    scip.optimize()
    return scip.getPrimalbound(), scip.getDualbound()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("solver", choices=["highs", "scip"])
    parser.add_argument("seconds", type=float)
    arguments, started = parser.parse_args(), time.perf_counter()
    solve = on_highs if arguments.solver == "highs" else on_scip
    values = solve(strong_model(arguments.file, relaxed=False), arguments.seconds)
    objective, bound = (value if abs(value) < 1e19 else None for value in values)
    print(json.dumps({"objective": objective, "bound": bound, "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
