"""Calls every kernel of this family."""

from netdsl.methods.samples import random_commodities, ring_edges, solve_sample


def warm_up() -> None:
    edges = ring_edges(20, (1, 2, 3, 5, 7, 11, 13, 17, 19), cost=(10, 50), capacity=(80, 160), fixed=(1000, 3000))
    solve_sample("capacitated", "use std.mcnd", edges=edges, commodities=random_commodities(20, 80))
