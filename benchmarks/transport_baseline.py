"""The standard fixed-charge transportation model, written by hand for SCIP or HiGHS.

python -m benchmarks.transport_baseline scip|highs FOLDER SECONDS
"""

import csv
import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

Edges = list[tuple[str, str, float, float]]


def read(folder: Path) -> tuple[dict[str, float], dict[str, float], Edges]:
    with (folder / "nodes.csv").open() as nodes_file, (folder / "edges.csv").open() as edges_file:
        nodes = list(csv.DictReader(nodes_file))
        edges = [(e["from"], e["to"], float(e["cost"]), float(e["fixed"])) for e in csv.DictReader(edges_file)]
    supply, demand = ({n["id"]: float(n[key]) for n in nodes if float(n[key])} for key in ("supply", "demand"))
    return supply, demand, edges


def write_model(folder: Path, add_amount: Any, add_switch: Any, add_row: Any) -> None:
    supply, demand, edges = read(folder)
    amounts = defaultdict(list)
    for tail, head, cost, fixed in edges:
        amount = add_amount(cost)
        add_row(amount <= min(supply[tail], demand[head]) * add_switch(fixed))
        amounts[tail].append(amount)
        amounts[head].append(amount)
    for node, most in supply.items():
        add_row(sum(amounts[node]) <= most)
    for node, needed in demand.items():
        add_row(sum(amounts[node]) == needed)


def on_scip(folder: Path, seconds: float) -> tuple[float, float]:
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-6})
    write_model(
        folder, lambda cost: model.addVar(obj=cost), lambda cost: model.addVar("", "B", obj=cost), model.addCons
    )
    model.optimize()
    return model.getPrimalbound(), model.getDualbound()


def on_highs(folder: Path, seconds: float) -> tuple[float, float]:
    from highspy import Highs

    model = Highs()
    for option, value in {"output_flag": False, "threads": 1, "time_limit": seconds, "mip_rel_gap": 1e-6}.items():
        model.setOptionValue(option, value)
    write_model(
        folder, lambda cost: model.addVariable(obj=cost), lambda cost: model.addBinary(obj=cost), model.addConstr
    )
    model.run()
    return model.getInfo().objective_function_value, model.getInfo().mip_dual_bound


if __name__ == "__main__":
    objective, bound = {"scip": on_scip, "highs": on_highs}[sys.argv[1]](Path(sys.argv[2]), float(sys.argv[3]))
    print(json.dumps({"objective": objective, "bound": bound}))
