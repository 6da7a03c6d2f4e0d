import networkx as nx
import numpy as np
import pytest

import netdsl
from netdsl.generators.mcnd import GROUPS, generate


@pytest.mark.parametrize(("group", "variant"), [("A", 1), ("C", 2), ("H", 3)])
def test_sizes_and_ratios_are_the_groups(group, variant):
    edges, goods = generate(group=group, variant=variant).values()
    nodes, arcs, commodities, classes = GROUPS[group]
    graph, total = nx.DiGraph(zip(edges["from"], edges["to"])), goods["demand"].sum()
    assert (len(graph), graph.number_of_edges(), nx.number_of_selfloops(graph)) == (nodes, arcs, 0)
    assert nx.is_strongly_connected(graph)
    assert len({(a, b) for a, b in zip(goods["origin"], goods["destination"]) if a != b}) == commodities
    ratios = arcs * total / edges["capacity"].sum(), edges["fixed"].sum() / (total * edges["cost"].sum())
    assert ratios == pytest.approx(classes[variant - 1], rel=1e-3)


def test_the_seed_decides():
    first, again, other = (generate(seed=seed)["edges"]["fixed"] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    "options", [{"group": "Z"}, {"variant": 4}, {"nodes": 1}, {"nodes": 5}, {"arcs": 50}, {"fixed_ratio": -1.0}]
)
def test_impossible_options_are_refused(options):
    with pytest.raises(netdsl.ModelError):
        generate(**options)
