"""Districts with so many designs that bounds decide, against the equilibrium of every design."""

import itertools
import math
import random
from functools import cache

import numpy as np
import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods.congestion import sieve
from netdsl.methods.congestion.designs import Designs
from netdsl.methods.congestion.floors import Floors
from netdsl.methods.congestion.kit import Kit
from netdsl.methods.congestion.local_search import LocalSearch
from netdsl.methods.search import Search
from tests.support import inline_table

# Each rule as the model has it, and its cost from the price of a design and the totals at two demands.
RULES = {
    "budget": (
        "constraint c: build <= 20\nminimize drivers[1].total",
        lambda build, low, high: low if build <= 20 else math.inf,
    ),
    "hours": (
        "minimize 9 * UNIT * build + drivers[1].total + drivers[2].total / 2",
        lambda build, low, high: 9 * build + low + high / 2,
    ),
    "worst": (
        "minimize 9 * UNIT * build + max(drivers[1].total, drivers[2].total / 2.2)",
        lambda build, low, high: 9 * build + max(low, high / 2.2),
    ),
    "overrun": (
        "var over\nconstraint c: build - over <= 12\nminimize drivers[2].total + 40 * UNIT * over",
        lambda build, low, high: high + 40 * max(build - 12, 0),
    ),
}


class District:
    """A grid of 3 by 3, in which a new road is often a short cut that draws too much traffic."""

    def __init__(self, seed: int, roads: int = 5) -> None:
        draw = random.Random(seed)
        self.unit, self.directed = draw.choice([1, 1e9, 1e-4]), draw.random() < 0.6
        ends = [(i, i + step) for i in range(9) for step in (1, 3) if i + step < 9 and (step == 3 or i % 3 < 2)]
        ends += [end[::-1] for end in ends if self.directed]
        ends += [draw.sample(range(9), 2) for _ in range(roads - 1)]
        new, wide = [draw.randrange(12), *range(len(ends) - roads + 1, len(ends))], draw.randrange(len(ends))
        self.edges = [
            [*end, draw.choice([0, 1, 3, 9]), self.unit * draw.randint(4, 20), draw.choice([0.5, 1, 2, 4])]
            + [draw.randint(2, 9), int(number in new), 2 * (number == wide)]
            for number, end in enumerate(ends)
        ]
        self.trips = [[*draw.sample(range(9), 2), self.unit * draw.randint(1, 12)] for _ in range(10)]
        self.barred = draw.randrange(18)
        self.hour = cache(self._hour)

    def text(self, rule: str, index: str = "[h in 1 .. 2]", hour: str = "h") -> str:
        edges = inline_table("from, to, t, c, p, price, new, most", self.edges)
        return f"""
network net {"directed" if self.directed else "undirected"} {{ edges = {edges} }}
commodities trips on net = {inline_table("origin, destination, demand", self.trips)}
design open on net in 1 - edge.new .. 1
design lanes on net in 0 .. edge.most
flow x{index} of trips on net {{
  requires open[edge]; through node.id != {self.barred}; allow commodity.id != 1 or edge.p != 4 or not edge.new
  demand commodity.demand * {hour}
}}
follower drivers{index} routes x{"[h]" * bool(index)} {{
  equilibrium edge.t + 3 * (load / (edge.c * (1 + lanes[edge])))^edge.p
}}
let build = sum(e.price * (e.new * open[e] + lanes[e]) for e in net.edges)
{rule.replace("UNIT", repr(self.unit))}
"""

    def _hour(self, hour: int) -> tuple[Designs, np.ndarray, np.ndarray]:
        """Every design, and its total."""
        search = Search(bind_model(netdsl.parse(self.text("minimize drivers.total", "", str(hour)))))
        designs = Designs(search, Kit(search, lambda: 1))
        (drivers,), columns = designs.drivers, designs.columns
        every = np.array(list(itertools.product(*(range(int(most) + 1) for most in columns.upper[columns.design]))))
        totals = [drivers.solve(outlook, 1e-12).total for outlook in drivers.choices.outlooks(every, every)]
        return designs, every, np.array(totals)

    def optimum(self, rule: str) -> float:
        prices = [edge[5] for column in (6, 7) for edge in self.edges if edge[column]]
        (_, every, low), (_, _, high) = self.hour(1), self.hour(2)
        return self.unit * min(map(RULES[rule][1], every @ prices, low / self.unit, high / self.unit))


district = cache(District)


@pytest.mark.parametrize("seed", range(4))
def test_a_floor_holds_for_every_design_and_is_close_at_its_own(seed):
    designs, every, totals = district(seed).hour(1)
    (drivers,), (widest,) = designs.drivers, designs.box(designs.columns.lower, designs.columns.upper).outlooks
    floors, states = Floors(drivers, widest), drivers.choices.states_under(every)
    for sample in range(0, len(every), 7):
        found = floors.under(states, sample, widest.demand)
        assert (found <= totals).all() and found[sample] >= 0.8 * totals[sample]


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
@pytest.mark.parametrize("most", [0, 12, 1024])
def test_the_tree_alone_finds_the_optimum(seed, rule, most, monkeypatch):
    monkeypatch.setattr(sieve, "_MOST_DESIGNS", most)
    monkeypatch.setattr(LocalSearch, "steps", lambda self: iter(()))
    result = netdsl.solve(netdsl.parse(district(seed).text(RULES[rule][0])))
    assert (result.status, result.objective) == ("optimal", pytest.approx(district(seed).optimum(rule), rel=2e-6))
