"""Calls the kernels of this family."""

import numpy as np

from netdsl.methods.samples import random_columns, random_commodities, ring_edges, solve_sample


def warm_up() -> None:
    edges = ring_edges(6, (1, 2, 5), cost=(1, 9), capacity=(30, 60), fixed=(20, 90))
    scenario, commodity = np.indices((4, 5)).reshape(2, -1) + 1
    demands = {"scenario": scenario, "commodity": commodity} | random_columns(20, demand=(5, 25))
    tables = {"commodities": random_commodities(6, 5), "scenarios": {"probability": [0.25] * 4}, "demands": demands}
    solve_sample("copies", "use std.stochastic_mcnd", "benders", edges=edges, **tables)
