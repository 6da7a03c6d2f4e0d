"""The baseline: the Bellman model as Bouras et al. print it (4a to 4d, with their M), written straight for a solver.

python -m benchmarks.bellman_by_hand FOLDER scip|highs SECONDS
"""

import csv
import json
import sys
from pathlib import Path
from typing import Any


def read(folder: Path, name: str) -> list[dict[str, int]]:
    with (folder / f"{name}.csv").open() as file:
        return [{column: int(cell) for column, cell in row.items()} for row in csv.DictReader(file)]


def formulate(folder: Path, binary: Any, continuous: Any, require: Any, total: Any) -> Any:
    """Add the variables and rows through a solver's own four functions, and return the objective."""
    edges, commodities = read(folder, "edges"), read(folder, "commodities")
    cost = {(row["commodity"], row["edge"]): row["cost"] for row in read(folder, "costs")}
    arcs = [(e, e[i], e[j]) for e in edges for i, j in (("from", "to"), ("to", "from"))]
    nodes = sorted({i for _, i, _ in arcs})
    longest = sum(max(e["length"] for e, i, _ in arcs if i == node) for node in nodes)
    big_m = longest - min(e["length"] for e in edges)
    y = {e["id"]: binary() for e in edges}
    terms = [e["fixed"] * y[e["id"]] for e in edges]
    for k in commodities:
        x = {(e["id"], i): binary() for e, i, _ in arcs}
        pi = {node: continuous() for node in nodes}
        require(pi[k["destination"]] == 0)
        for node in nodes:
            net = total([x[e["id"], i] - x[e["id"], j] for e, i, j in arcs if i == node])
            require(net == (node == k["origin"]) - (node == k["destination"]))
        for e in edges:
            require(x[e["id"], e["from"]] + x[e["id"], e["to"]] <= y[e["id"]])
        for e, i, j in arcs:
            require(pi[i] - pi[j] + (big_m - e["length"]) * y[e["id"]] + 2 * e["length"] * x[e["id"], j] <= big_m)
            terms.append(k["demand"] * cost[k["id"], e["id"]] * x[e["id"], i])
    return total(terms)


def on_scip(folder: Path, seconds: float) -> tuple[bool, float | None]:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-6})
    model.setObjective(
        formulate(folder, lambda: model.addVar(vtype="B"), model.addVar, model.addCons, pyscipopt.quicksum)
    )
    model.optimize()
    return model.getStatus() in ("optimal", "gaplimit"), model.getObjVal() if model.getNSols() else None


def on_highs(folder: Path, seconds: float) -> tuple[bool, float | None]:
    import highspy

    model = highspy.Highs()
    model.silent()
    for option, value in {"time_limit": seconds, "mip_rel_gap": 1e-6, "threads": 1}.items():
        model.setOptionValue(option, value)
    model.minimize(formulate(folder, model.addBinary, model.addVariable, model.addConstr, model.qsum))
    found = model.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return model.getModelStatus() == highspy.HighsModelStatus.kOptimal, model.getObjectiveValue() if found else None


if __name__ == "__main__":
    proved, objective = {"scip": on_scip, "highs": on_highs}[sys.argv[2]](Path(sys.argv[1]), float(sys.argv[3]))
    status = "optimal" if proved else "unknown" if objective is None else "feasible"
    print(json.dumps({"status": status, "objective": objective}))
