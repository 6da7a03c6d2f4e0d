"""Reading large files, beside pandas: whole processes that end with ids as text and values as numbers."""

import gzip
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.harness import measure, print_row

ROWS = 1_000_000
NETDSL = """
import pathlib, sys
from netdsl.tables.load import load_table
table = load_table(pathlib.Path(sys.argv[1]), None, "edges")
for name, column in table.columns.items():
    column.labels if name in ("from", "to") else column.numbers
"""
PANDAS = """
import sys, pandas
pandas.read_csv(sys.argv[1], dtype={{"from": str, "to": str}}, {})
"""


def edge_list(generator: np.random.Generator) -> str:
    ends, whole = generator.integers(1, 200_000, (2, ROWS)).tolist(), generator.integers(1, 5000, (2, ROWS)).tolist()
    costs = generator.uniform(0, 100, ROWS).round(2).tolist()
    lines = ("n{},n{},{},{},{}\n".format(*row) for row in zip(*ends, costs, *whole))
    return "from,to,cost,capacity,fixed\n" + "".join(lines)


def dow(generator: np.random.Generator) -> str:
    rows = [[200, 12_000, 10_000], *generator.integers(1, 201, (12_000, 5)), *generator.integers(1, 201, (10_000, 3))]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def write_files(folder: Path) -> None:
    generator = np.random.default_rng(1)
    text = edge_list(generator)
    (folder / "plain.csv").write_text(text)
    (folder / "quoted.csv").write_text(text.replace(",n", '",n').replace("\nn", '\n"n'))
    (folder / "semicolons.csv").write_text(text.replace(",", ";").replace(".", ","))
    (folder / "packed.csv.gz").write_bytes(gzip.compress(text.encode(), 1))
    (folder / "large.dow").write_text(dow(generator))


def main() -> None:
    print_row(["file", "netdsl, s", "MiB", "pandas, s", "MiB"], header=True)
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_files, Path(folder)).result()
        for path in sorted(Path(folder).iterdir()):
            baseline = PANDAS.format("sep=';', decimal=','" if path.stem == "semicolons" else "")
            runs = [measure("-c", script, path) for script in (NETDSL, baseline)[: 1 if path.suffix == ".dow" else 2]]
            print_row([path.name, *(cell for run in runs for cell in (f"{run.seconds:.2f}", f"{run.mebibytes:.0f}"))])


if __name__ == "__main__":
    main()
