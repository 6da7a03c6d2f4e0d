"""Calls every kernel of this family."""

from collections import deque

from netdsl.methods.pricing.core import PricingSearch
from netdsl.methods.pricing.problem import pricing_problem
from netdsl.methods.samples import random_commodities, ring_edges, sample_model
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import read


def warm_up() -> None:
    edges = ring_edges(12, (1, 3, 11), cost=(1, 20))
    edges["tolled"] = (edges["to"] - edges["from"]) == 3
    search = Search(sample_model("use std.pricing", edges=edges, commodities=random_commodities(12, 10)))
    state = PricingSearch(search, pricing_problem(read(search.model)))
    deque(state.root(), maxlen=0)
    deque(state.tasks()[-1].steps, maxlen=0)
