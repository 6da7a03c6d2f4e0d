"""Small grids in other units and with options that change nothing. Enumeration sees only the plain grid."""

import math
import random
from dataclasses import dataclass, replace

from tests.methods.grids.enumeration import Case, optimum, random_case

CONSTANT = 7  # in the objective of every `Case`


@dataclass(frozen=True)
class Grid:
    plain: Case
    written: Case
    money: float = 1.0

    choices = (
        {},
        {"strategy": "bigm"},
        {"strategy": "lazy"},
        {"strategy": "bigm", "solver": "scip"},
        {"method": "benders"},
        {"method": "benders", "solver": "highs"},
        {"method": "ring_search"},
    )

    @property
    def source(self):
        return self.written.source.replace(f"removals + {CONSTANT}", f"removals + {CONSTANT * self.money}")

    @property
    def optimum(self):
        return None if optimum(self.plain) is None else optimum(self.plain) * self.money

    def in_units(self, amounts=0, costs=0, lengths=0):
        """Reactances follow the unit of power, so that the angles stay. A grid has no lengths."""
        power, money, case = 10.0**amounts, 10.0**costs, self.written
        written = replace(
            case,
            buses=tuple((demand * power, most * power, price * money / power) for demand, most, price in case.buses),
            lines=tuple(
                replace(e, reactance=e.reactance / power, limit=e.limit * power, cost=e.cost * money)
                for e in case.lines
            ),
            removal_cost=case.removal_cost * money,
            budget=case.budget * money,
        )
        return Grid(self.plain, written, self.money * money)

    def with_prohibitive_option(self, rng):
        """One more candidate line, which a grid that has a plan without it never builds."""
        if optimum(self.plain) is None:
            return self
        line = replace(rng.choice(self.plain.lines), existing=0, new=1, cost=10.0 ** rng.choice([6, 9, 9, 12]))
        return replace(self, written=replace(self.written, lines=(*self.written.lines, line)))


def plain_grid(rng):
    case = random_case(rng.randrange(10**9))
    return Grid(case, case)


def extreme_grid(seed):
    rng = random.Random(seed)
    grid = plain_grid(rng)
    case = grid.written
    if rng.random() < 0.5:  # a huge number for "no limit"; the first generator can serve all load already
        lines = [replace(e, limit=1e9) if e.limit == math.inf else e for e in case.lines]
        buses = [(case.buses[0][0], 1e9, case.buses[0][2]), *case.buses[1:]]
        grid = replace(grid, written=replace(case, buses=tuple(buses), lines=tuple(lines)))
    if rng.random() < 0.5:
        grid = grid.with_prohibitive_option(rng)
    return grid.in_units(rng.choice([-3, 0, 0, 3, 6, 8]), rng.choice([-9, -4, 0, 0, 0, 3, 6]))
