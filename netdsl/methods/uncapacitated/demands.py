"""`Demands`: the commodities as the searches see them."""

from typing import NamedTuple

from netdsl.arrays import Floats, Ints


class Demands(NamedTuple):
    """A group's commodities share their origin and their costs, so some best solution routes them along a tree."""

    origin: Ints
    destination: Ints
    amount: Floats
    group: Ints
    cost: Floats  # for one unit, by (group, arc), or with one row for all; inf where the arc is barred
    distance: Floats  # by (group, node): the least cost of one unit from the origin; or one row of zeros
