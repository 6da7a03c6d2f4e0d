"""Calls every kernel of this family."""

import numpy as np

from netdsl.methods.samples import random_columns, ring_edges, solve_sample


def warm_up() -> None:
    for steps, largest in ((tuple(range(1, 24, 2)), 12), (tuple(range(1, 24, 2)), 10**7)):  # the hull; local search
        _solve(ring_edges(24, steps), largest)
    _solve({"from": np.arange(23), "to": np.arange(1, 24)}, 2000, "tree_dp")


def _solve(edges: dict[str, np.ndarray], largest: int, method: str | None = None) -> None:
    """Even nodes supply, and odd ones demand."""
    tail, head = edges["from"], edges["to"]
    ends = {"from": np.where(tail % 2, head, tail), "to": np.where(tail % 2, tail, head)}
    amount, odd = random_columns(24, amount=(largest // 2, largest))["amount"], np.arange(24) % 2
    nodes = {"id": np.arange(24), "supply": 2 * amount * (1 - odd), "demand": amount * odd}
    costs = random_columns(len(tail), cost=(0, 0), fixed=(200, 800))
    solve_sample("transport", "use std.transport", method, nodes=nodes, edges=ends | costs)
