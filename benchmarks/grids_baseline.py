"""The textbook disjunctive model of transmission expansion, written by hand for HiGHS and for SCIP.

Each circuit has a binary and a flow; those of a corridor are built in order. An idle circuit's M is the shortest path
over permanent circuits, and without one the widest `nodes - 1` corridors end to end. Under N-1 every outage has a copy.

    python -m benchmarks.grids_baseline highs|scip FOLDER SECONDS [redesign=true] [redispatch=false] [secure=true]
"""

import csv
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np


class Highs:
    def __init__(self) -> None:
        import highspy

        self.model = highspy.Highs()
        self.model.silent()
        self.add, self.binary, self.total = self.model.addConstr, self.model.addBinary, self.model.qsum
        self.real = self.model.addVariable

    def minimize(self, cost: Any, seconds: float) -> tuple[bool, float, float]:
        for name, value in {"time_limit": seconds, "threads": 1, "mip_rel_gap": 1e-6}.items():
            self.model.setOptionValue(name, value)
        self.model.minimize(cost)
        info = self.model.getInfo()
        return self.model.getModelStatus().name == "kOptimal", info.objective_function_value, info.mip_dual_bound


class Scip:
    def __init__(self) -> None:
        import pyscipopt

        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self.add, self.binary, self.total = self.model.addCons, lambda: self.model.addVar(vtype="B"), pyscipopt.quicksum
        self.real = lambda lower, upper: self.model.addVar(lb=lower, ub=upper)

    def minimize(self, cost: Any, seconds: float) -> tuple[bool, float, float]:
        self.model.setParams({"limits/time": seconds, "limits/gap": 1e-6})
        self.model.setObjective(cost)
        self.model.optimize()
        return self.model.getStatus() in ("optimal", "gaplimit"), self.model.getPrimalbound(), self.model.getDualbound()


def read(path: Path) -> list[dict[str, float]]:
    with path.open() as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def spreads(size: int, lines: list[dict[str, Any]], permanent: list[bool]) -> np.ndarray:
    widths = [line["capacity"] * line["reactance"] for line in lines]
    table = np.where(np.eye(size), 0.0, np.inf)
    for line, width, stays in zip(lines, widths, permanent):
        if stays:
            table[line["i"], line["j"]] = table[line["j"], line["i"]] = min(width, table[line["i"], line["j"]])
    for via in range(size):
        table = np.minimum(table, table[:, via, None] + table[via])
    return np.minimum(table, sum(sorted(widths)[1 - size :]))


def add_grid(solver: Any, lines: list[dict[str, Any]], surplus: list[Any], lost: int | None) -> None:
    """The lost circuit is its corridor's first, which is in service whenever any is."""
    switches = [line["switches"][number == lost :] for number, line in enumerate(lines)]
    spread = spreads(len(surplus), lines, [any(switch is None for switch in own) for own in switches])
    angle = [solver.real(-np.inf if node else 0, np.inf if node else 0) for node in range(len(surplus))]
    terms = [[term] for term in surplus]
    for line, own in zip(lines, switches):
        i, j, rating = line["i"], line["j"], line["capacity"]
        for switch in own:
            flow = solver.real(-rating, rating)
            terms[i].append(-1 * flow)
            terms[j].append(1 * flow)
            residual, big = (
                flow - (angle[i] - angle[j]) * (1 / line["reactance"]),
                float(spread[i, j] / line["reactance"]),
            )
            if switch is None:
                solver.add(residual == 0)
                continue
            for sign in (1, -1):
                solver.add(sign * flow - rating * switch <= 0)
                solver.add(sign * residual + big * switch <= big)
    for node in terms:
        solver.add(solver.total(node) == 0)


def main(name: str, folder: str, seconds: str, *settings: str) -> None:
    solver, costs = Highs() if name == "highs" else Scip(), []
    nodes, lines = read(Path(folder, "nodes.csv")), read(Path(folder, "edges.csv"))
    place = {node["id"]: number for number, node in enumerate(nodes)}
    fixed = "redispatch=false" in settings
    surplus = [solver.real(*((n["gen_fixed"],) * 2 if fixed else (0, n["gen_max"]))) - n["demand"] for n in nodes]
    for line in lines:
        kept = [solver.binary() if "redesign=true" in settings else None for _ in range(int(line["existing"]))]
        added = [solver.binary() for _ in range(int(line["max_new"]))]
        line |= {"i": place[line["from"]], "j": place[line["to"]], "switches": kept + added}
        costs += [line["cost"] * switch for switch in added]
        ordered = [switch for switch in kept + added if switch is not None]
        for earlier, later in zip(ordered, ordered[1:]):
            solver.add(later - earlier <= 0)
    for lost in [None, *range(len(lines) * ("secure=true" in settings))]:
        add_grid(solver, lines, surplus, lost)
    optimal, objective, bound = solver.minimize(solver.total(costs), float(seconds))
    objective, bound = (value if abs(value) < 1e19 else None for value in (objective, bound))
    print(json.dumps({"status": "optimal" if optimal else "feasible", "objective": objective, "bound": bound}))


if __name__ == "__main__":
    main(*sys.argv[1:])
