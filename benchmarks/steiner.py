"""Steiner trees: `auto` beside NetworkX's approximation, on public instances with known optima.

python -m benchmarks.steiner [NAME ...]    those whose names start so
"""

import json
import statistics
import sys
from pathlib import Path

from benchmarks.harness import MORE_DATA, measure, print_row, published, solve

OPTIONS = ("--time-limit", 20, "--threads", 1)


def approximate(path: str) -> None:
    """Mehlhorn's algorithm, as NetworkX has it."""
    import networkx as nx

    from netdsl.tables.load import load_instance

    tables = load_instance(Path(path), None)
    edges, pairs = (tables.get(name).columns for name in ("edges", "commodities"))
    links = sorted(zip(*(edges[name].numbers.tolist() for name in ("cost", "from", "to"))), reverse=True)
    graph = nx.Graph((tail, head, {"weight": cost}) for cost, tail, head in links)
    terminals = {*pairs["origin"].numbers.tolist(), *pairs["destination"].numbers.tolist()}
    tree = nx.approximation.steiner_tree(graph, terminals, method="mehlhorn")
    print(json.dumps({"objective": tree.size("weight"), "edges": len(links), "terminals": len(terminals)}))


def compare(*names: str) -> None:
    optima = {row["instance"]: float(row["value"]) for row in published("steiner")}
    print_row(["instance", "edges", "terminals", "above the optimum", "gap", "time", "memory", "NetworkX"], header=True)
    excesses = []
    for name, optimum in optima.items():
        if (path := MORE_DATA / name).name.startswith(names or ""):
            run = solve("std.steiner", path, *OPTIONS)
            result, baseline = run.result, measure("-m", "benchmarks.steiner", "--networkx", path).result
            if not result["bound"] <= optimum <= result["objective"]:
                raise SystemExit(f"the result for {name} contradicts its optimum")
            excesses.append([each["objective"] / optimum - 1 for each in (result, baseline)])
            sizes, (own, other) = (f"{baseline[key]:,}" for key in ("edges", "terminals")), excesses[-1]
            gap = "proved" if result["status"] == "optimal" else f"{result['gap']:.2%}"
            spent = f"{run.seconds:.1f} s", f"{run.mebibytes:.0f} MiB"
            print_row([path.name.split(".")[0], *sizes, f"{own:.2%}", gap, *spent, f"{other:.1%}"])
    own, other = map(statistics.mean, zip(*excesses))
    print_row(["mean", "", "", f"{own:.2%}", "", "", "", f"{other:.1%}"])


if __name__ == "__main__":
    if sys.argv[1:2] == ["--networkx"]:
        approximate(sys.argv[2])
    else:
        compare(*sys.argv[1:])
