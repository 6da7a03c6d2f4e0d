"""Traffic assignment by AequilibraE's bi-conjugate Frank-Wolfe method, on one thread.

python benchmarks/congestion_baseline.py NAME_net.tntp GAP TOLL_FACTOR DISTANCE_FACTOR
"""

import gzip
import json
import re
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.routing import Network
from aequilibrae.traffic import TrafficAssignment, TrafficClass
from aequilibrae.traffic.vdf import bpr

COLUMNS = ["a_node", "b_node", "capacity", "distance", "time", "b", "power", "speed", "toll"]
MOST_ITERATIONS = 3000
LEAST_TIME = 1e-9  # it refuses links that take none


def tag(text: str, name: str) -> int:
    return int(text.split(f"<{name}>")[1].split()[0])


def read_trips(network: Path, zones: int) -> np.ndarray:
    (path,) = network.parent.glob(network.name.replace("_net.tntp", "_trips.tntp*"))
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    trips = np.zeros((zones, zones))
    for block in text.split("Origin")[1:]:
        origin = int(block.split()[0])
        for destination, demand in re.findall(r"(\d+)\s*:\s*([^;\s]+)", block):
            trips[origin - 1, int(destination) - 1] = float(demand)
    return trips


def main() -> None:
    path, (gap, toll_factor, distance_factor) = Path(sys.argv[1]), map(float, sys.argv[2:])
    text = path.read_text()
    rows = [line.split()[: len(COLUMNS)] for line in text.splitlines() if line.strip()[:1].isdigit()]
    links = pd.DataFrame(np.array(rows, dtype=float), columns=COLUMNS).astype({"a_node": int, "b_node": int})
    links = links.assign(
        link_id=links.index + 1,
        direction=1,
        modes="c",
        time=links.time.clip(lower=LEAST_TIME),
        power=links.power.where(links.b > 0, 1.0),
        fixed=toll_factor * links.toll + distance_factor * links.distance,
    )
    zones = np.arange(1, tag(text, "NUMBER OF ZONES") + 1)
    demand = AequilibraeMatrix(index=zones)
    demand["trips"] = read_trips(path, len(zones))
    blocked = {"block_centroid_flows": tag(text, "FIRST THRU NODE") > 1}
    cars = TrafficClass(
        name="cars", mode="c", cost="time", demand=demand, fixed_cost_field="fixed", graph_options=blocked
    )
    assignment = TrafficAssignment(
        network=Network(links, centroids=zones),
        classes=[cars],
        time_field="time",
        capacity_field="capacity",
        vdf=bpr,
        name_mapping={"alpha": "b", "beta": "power"},
        algorithm="bfw",
    )
    began = time.perf_counter()
    assignment.execute(max_iterations=MOST_ITERATIONS, rgap=gap, cores=1, log_specification=False)
    print(json.dumps({"seconds": time.perf_counter() - began, "gap": assignment.assignment.rgap}))


if __name__ == "__main__":
    main()
