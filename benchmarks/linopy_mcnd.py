"""The strong formulation of a .dow instance in linopy, as an LP file: python -m benchmarks.linopy_mcnd IN OUT."""

import sys
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import xarray as xr


def main(instance: str, output: str) -> None:
    lines = [line.split() for line in Path(instance).read_text().splitlines()[1:]]
    node_count, arc_count, commodity_count = map(int, lines[0])
    arcs = pd.RangeIndex(arc_count, name="arc")
    commodities = pd.RangeIndex(commodity_count, name="commodity")
    nodes = pd.RangeIndex(1, node_count + 1, name="node")
    by_arc = np.array([line[:5] for line in lines[1 : 1 + arc_count]], dtype=int).T
    by_commodity = np.array([line[:3] for line in lines[1 + arc_count :][:commodity_count]], dtype=int).T
    tail, head, cost, capacity, fixed = (xr.DataArray(column, [arcs], name="node") for column in by_arc)
    origin, destination, demand = (xr.DataArray(column, [commodities]) for column in by_commodity)
    node, most = xr.DataArray(nodes, [nodes]), np.minimum(demand, capacity)

    model = linopy.Model()
    opened = model.add_variables(coords=[arcs], binary=True, name="open")
    x = model.add_variables(0, most, name="x")
    net_outflow = x.groupby(tail).sum() - x.groupby(head).sum()
    model.add_constraints(net_outflow == demand * (node == origin) - demand * (node == destination), name="balance")
    model.add_constraints(x.sum("commodity") - capacity * opened <= 0, name="capacity")
    model.add_constraints(x - most * opened <= 0, name="link")
    model.add_objective((fixed * opened).sum() + (cost * x).sum())
    model.to_file(Path(output), progress=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
