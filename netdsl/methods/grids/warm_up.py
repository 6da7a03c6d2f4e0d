"""Calls the kernels of this family. Those of the tree are compiled apart for grids with and without outages."""

import numpy as np

from netdsl.methods.samples import ring_edges, solve_sample


def warm_up() -> None:
    edges = ring_edges(9, (1, 2, 4), existing=(0, 1), reactance=(1, 4), capacity=(40, 90), cost=(9, 40), max_new=(3, 3))
    nodes = {"id": np.arange(9), "demand": np.tile([0, 120, 90], 3), "gen_max": np.tile([250, 0, 0], 3)}
    for secure in ("false", "true"):
        solve_sample("grids", f"use std.tep\nparam secure = {secure}", nodes=nodes, edges=edges)
