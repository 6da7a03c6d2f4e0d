"""`std.energy` beside PyPSA, each as a whole process that reads a folder, solves on one thread and writes its result.

The instances are PyPSA's examples, and `year`: 8760 hours on a ring of five buses, generated here.
"""

import argparse
import csv
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import MORE_DATA, measure, print_row, solve

PYPSA = """
import logging, sys, warnings
warnings.simplefilter("ignore")
import pypsa
logging.disable(logging.WARNING)
pypsa.options.general.allow_network_requests = False
network = pypsa.Network(sys.argv[1])
options = {"output_flag": False, "threads": 1}
network.optimize(io_api="direct", include_objective_constant=False, solver_options=options)
network.export_to_csv_folder(sys.argv[2])
print(network.objective)
"""
BUSES = "ABCDE"


def write_year(folder: Path, hours: int = 8760) -> Path:
    """Wind, sun, gas and two batteries of given sizes."""
    random, time = np.random.default_rng(1), np.arange(hours)[:, None]
    day, season = np.sin(2 * np.pi * (time - 6) / 24), np.cos(2 * np.pi * time / 8760)
    gusts = [np.convolve(random.normal(size=hours + 47), np.ones(48) / 7, "valid") for _ in BUSES]
    wind = np.clip(0.35 + 0.1 * season + 0.25 * np.transpose(gusts), 0, 1)
    sun = np.clip(day - 0.25 * season, 0, 1) * random.uniform(0.5, 1, (hours, len(BUSES)))
    demand = 100 * (1 + 0.25 * day + 0.15 * season) * random.uniform(0.9, 1.1, (hours, len(BUSES)))
    kinds = {"wind": (150, 0.1), "sun": (120, 0.2), "gas": (160, 50)}
    units = [
        (f"{kind} {bus}", bus, size, cost * (1 + place / 5))
        for kind, (size, cost) in kinds.items()
        for place, bus in enumerate(BUSES)
    ]
    ends = [*zip(BUSES, BUSES[1:] + BUSES[0]), ("A", "C")]
    battery = ("name", "bus", "p_nom", "max_hours", "efficiency_store", "cyclic_state_of_charge")
    tables = {
        "buses": [("name", "v_nom"), *((bus, 380) for bus in BUSES)],
        "lines": [("name", "bus0", "bus1", "x", "s_nom"), *((a + b, a, b, 20, 50) for a, b in ends)],
        "generators": [("name", "bus", "p_nom", "marginal_cost"), *units],
        "loads": [("name", "bus"), *zip(BUSES, BUSES)],
        "storage_units": [battery, *((bus, bus, 60, 4, 0.9, True) for bus in "BD")],
        "snapshots": [("", "snapshot"), *enumerate(np.datetime64("2030-01-01T00:00") + 60 * time.ravel())],
        "loads-p_set": [("", *BUSES), *np.hstack([time, demand]).round(3).tolist()],
        "generators-p_max_pu": [("", *(u[0] for u in units[:10])), *np.hstack([time, wind, sun]).round(4).tolist()],
    }
    folder.mkdir()
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=["ac-dc-meshed", "storage-hvdc", "scigrid-de", "year"])
    print_row(["instance", "objective", "PyPSA's", "s", "PyPSA s", "MiB", "PyPSA MiB"], header=True)
    for name in parser.parse_args().instances:
        with tempfile.TemporaryDirectory() as scratch:
            folder = write_year(Path(scratch, name)) if name == "year" else MORE_DATA / "pypsa" / name
            runs = solve("std.energy", folder, "--threads=1"), measure("-c", PYPSA, folder, Path(scratch, "result"))
        objectives = runs[0].result["objective"], float(runs[1].output.split()[-1])  # after HiGHS's banner
        figures = [*(f"{value:.3f}" for value in objectives), *(f"{run.seconds:.1f}" for run in runs)]
        print_row([name, *figures, *(f"{run.mebibytes:.0f}" for run in runs)])


if __name__ == "__main__":
    main()
