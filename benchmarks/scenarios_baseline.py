"""The extensive form of two-stage network design, written for HiGHS: every scenario's flows in one matrix.

python benchmarks/scenarios_baseline.py NETWORK.dow SCENARIOS [--gap 0.01] [--time-limit 120] [--penalty inf]
"""

import argparse
import json
import math
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse


def extensive_form(network: Path, scenarios: Path, penalty: float) -> highspy.Highs:
    """Columns: the arcs' switches, the amounts by (scenario, commodity, arc), and what is lost."""
    header, *lines = [line.split() for line in network.read_text().splitlines()[1:] if line.strip()]
    nodes, arcs, goods = map(int, header)
    tail, head, cost, capacity, fixed = np.array(lines[:arcs], dtype=float).T[:5]
    origin, destination, _ = np.array(lines[arcs:], dtype=float).T
    table = np.loadtxt(scenarios, skiprows=1)
    weight, demand, count = np.repeat(table[:, 0], goods), table[:, 1:].ravel(), len(table)
    place = np.arange(1, nodes + 1)[:, None]
    incidence = sparse.csr_array(1.0 * (place == tail) - (place == head))
    ends = sparse.block_diag([1.0 * (place == o) - (place == d) for o, d in zip(origin, destination)] * count)
    most, one = np.minimum(demand[:, None], capacity).ravel(), sparse.eye_array
    loads = sparse.kron(one(count), sparse.hstack([one(arcs)] * goods))
    rows = [
        [None, sparse.kron(one(len(demand)), incidence), ends],
        [-sparse.vstack([sparse.diags_array(capacity)] * count), loads, None],
        [-sparse.diags_array(most) @ sparse.vstack([one(arcs)] * len(demand)), one(len(most)), None],
    ]
    matrix, balance = sparse.block_array(rows, format="csr"), ends @ demand
    matrix.eliminate_zeros()
    may_lose, limits = math.isfinite(penalty), matrix.shape[0] - len(balance)
    costs = np.concatenate([fixed, np.outer(weight, cost).ravel(), weight * (penalty if may_lose else 0)])
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(
        *(len(costs), matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0),
        *(costs, np.zeros(len(costs)), np.concatenate([np.ones(arcs), most, demand * may_lose])),
        *(np.append(balance, np.full(limits, -np.inf)), np.append(balance, np.zeros(limits))),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        (np.arange(len(costs)) < arcs).astype(np.int32),
    )
    return highs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("scenarios", type=Path)
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--penalty", type=float, default=math.inf)
    given = parser.parse_args()
    highs = extensive_form(given.network, given.scenarios, given.penalty)
    for name, value in {"threads": 1, "mip_rel_gap": given.gap, "time_limit": given.time_limit}.items():
        highs.setOptionValue(name, value)
    highs.run()
    info, status = highs.getInfo(), highs.modelStatusToString(highs.getModelStatus()).lower()
    found = {"objective": info.objective_function_value, "bound": info.mip_dual_bound, "gap": info.mip_gap}
    print(json.dumps({"status": status} | {name: v if math.isfinite(v) else None for name, v in found.items()}))


if __name__ == "__main__":
    main()
