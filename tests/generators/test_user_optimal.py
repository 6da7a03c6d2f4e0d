import networkx
import numpy as np
import pytest

import netdsl
from netdsl.generators.user_optimal import generate


@pytest.mark.parametrize("angle", [5, 25, 45, 80])
def test_an_instance_has_the_shape_and_angle_asked_for(angle):
    tables = generate(nodes=20, density=0.3, commodities=7, angle=angle)
    edges, goods, costs = tables["edges"], tables["commodities"], tables["costs"]["cost"].reshape(7, -1)
    graph = networkx.Graph(zip(edges["from"], edges["to"]))
    assert (len(graph), graph.number_of_edges(), networkx.is_connected(graph)) == (20, 57, True)
    assert (goods["origin"] != goods["destination"]).all() and costs.min() >= 1
    cosines = costs @ edges["length"] / np.linalg.norm(costs, axis=1) / np.linalg.norm(edges["length"])
    assert np.degrees(np.arccos(cosines)) == pytest.approx(angle, abs=1)


def test_the_seed_decides():
    first, again, other = (generate(seed=seed)["costs"]["cost"].tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("options", [{"nodes": 1}, {"density": 0.01}, {"angle": 91}, {"commodities": 10**9}])
def test_impossible_options_are_refused(options):
    with pytest.raises(netdsl.ModelError):
        generate(**options)
