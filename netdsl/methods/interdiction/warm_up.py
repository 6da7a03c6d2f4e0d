"""Calls every kernel of this family."""

from netdsl.methods.interdiction.tree import Attacker
from netdsl.methods.samples import random_commodities, ring_edges, sample_model
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import read


def warm_up() -> None:
    edges = ring_edges(12, (1, 3), length=(1, 20), delay=(5, 30))
    model = sample_model("use std.interdiction", edges=edges, commodities=random_commodities(12, 10))
    Attacker(Search(model), read(model))
