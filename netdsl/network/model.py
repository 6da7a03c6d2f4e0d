"""`NetworkModel`: what the user asked for, with no word on how to solve it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.diagnostics import Span
from netdsl.network.affine import Affine, Quadratic
from netdsl.network.copies import Copies
from netdsl.network.graph import Commodities, Network
from netdsl.network.timing import Timing
from netdsl.syntax.tree import Choice, Statement
from netdsl.tables.keys import Key


@dataclass(frozen=True, eq=False)
class Decision:
    """A `design` or a `var`, as a flat list of entries. Bounds of whole-number decisions are whole."""

    name: str
    span: Span
    keys: tuple[Key, ...]
    lower: Floats
    upper: Floats
    integer: bool
    is_design: bool  # then its last key is the edge, and each copy has an entry for each edge, in order
    copies: Copies | None = field(default=None, kw_only=True)  # of an indexed design

    def __len__(self) -> int:
        return len(self.lower)


@dataclass(frozen=True, eq=False)
class Block:
    """An indexed block has its copies' arrays one after another. Edge `e` of a copy is *slot* `copy * edges + e`."""

    name: str
    span: Span
    network: Network
    clause_spans: dict[str, Span]  # the clauses that the user wrote
    strategy: Choice | None  # None is `auto`; otherwise arguments are as written, see `strategies.registry.completed`
    copies: Copies | None = field(default=None, kw_only=True)

    @property
    def copy_count(self) -> int:
        return 1 if self.copies is None else len(self.copies)

    @property
    def slot_count(self) -> int:
        return self.copy_count * self.network.edge_count

    def copy_keys(self, copies: Ints) -> tuple[Key, ...]:
        return () if self.copies is None else self.copies.take(copies)

    def edge_keys(self, slots: Ints | None = None) -> tuple[Key, ...]:
        copy, edge = np.divmod(np.arange(self.slot_count) if slots is None else slots, max(self.network.edge_count, 1))
        return (*self.copy_keys(copy), self.network.edge_key(edge))

    def node_keys(self, places: Ints | None = None) -> tuple[Key, ...]:
        """Of places `copy * node_count + node`."""
        count = self.network.node_count
        copy, node = np.divmod(np.arange(self.copy_count * count) if places is None else places, max(count, 1))
        return (*self.copy_keys(copy), self.network.node_key(node))

    def copy_name(self, copy: int) -> str:
        return self.name if self.copies is None else self.name + self.copies.labels[copy]


@dataclass(frozen=True, eq=False)
class Flow(Block):
    """Amounts by commodity and arc. One product (`commodities` is None) counts as a single commodity.

    Data that may depend on the commodity has two axes, the first of length 1 where it does not.
    `requires`, `capacity` and `limit` hold for an edge, so for the sum of both directions.
    In an indexed flow, each copy has commodities of its own, and what is said to be by edge is by slot.
    """

    commodities: Commodities | None
    supply: tuple[Affine, Affine] | None  # least and most net outflow of each node; one object twice for a value
    requires: Affine | None  # by edge; whole at every whole point
    capacity: Affine | None  # by edge; a constant may be inf
    limit: Floats  # by (commodity, edge); inf without the clause
    allow: Bools  # by (commodity, edge)
    through: Bools  # by (commodity, node)
    unsplittable: bool
    whole: bool
    demand: Affine | None = None  # by commodity, if it holds decisions; `commodities.demand` is then its most
    hops: Floats | None = None  # by commodity; may be inf
    is_pooled: bool = False  # a large flow in equilibrium: its solutions are split by origin, see `bundles.py`

    @property
    def shape(self) -> tuple[int, int]:
        return (self.copy_count if self.commodities is None else len(self.commodities)), self.network.arc_count

    @cached_property
    def copy_of(self) -> Ints:
        """By commodity."""
        return np.repeat(np.arange(self.copy_count), self.shape[0] // max(self.copy_count, 1))

    def slots(self, commodities: Ints, edges: Ints) -> Ints:
        return edges if self.copies is None else self.copy_of[commodities] * self.network.edge_count + edges

    def by_commodity(self, by_slot: np.ndarray) -> np.ndarray:
        """By (commodity, edge), with a single row if all copies agree."""
        table = by_slot.reshape(self.copy_count, self.network.edge_count)
        return table[:1] if len(table) and (table == table[0]).all() else table[self.copy_of]

    def commodity_keys(self, commodities: Ints) -> tuple[Key, ...]:
        goods = self.commodities
        own = () if goods is None else (goods.origin_key(commodities) if self.is_pooled else goods.key(commodities),)
        return own if self.copies is None else (*self.copies.take(self.copy_of[commodities]), *own)

    def by_origin(self, apart: bool = False, across_copies: bool = False) -> Iterator[tuple[int, Ints]]:
        """Origins with routed commodities that `allow` and `through` treat alike; with `apart`, one at a time."""
        assert self.commodities is not None
        origin, routed = self.commodities.origin, np.flatnonzero(self.commodities.routed)
        group = origin if across_copies else self.copy_of * self.network.node_count + origin
        routed = routed[np.argsort(group[routed], kind="stable")]
        apart = apart or len(self.allow) > 1 or len(self.through) > 1
        for members in np.split(routed, np.flatnonzero(np.diff(routed if apart else group[routed])) + 1):
            if len(members):
                yield int(origin[members[0]]), members

    def permitted(self, commodities: Ints) -> Bools:
        """By (given commodity, arc): what `allow` and `through` leave to a routed commodity.

        A node that may not be crossed is only left if it is the origin, and only entered if it is the destination.
        """
        assert self.commodities is not None
        tail, head = self.network.arc_tail, self.network.arc_head
        through = rows_of(self.through, commodities)
        leaves = through[:, tail] | (tail == self.commodities.origin[commodities, None])
        enters = through[:, head] | (head == self.commodities.destination[commodities, None])
        allowed = rows_of(self.allow, commodities)[:, self.network.arc_edge]
        return allowed & leaves & enters & self.commodities.routed[commodities, None]


@dataclass(frozen=True, eq=False)
class Follower(Block):
    flow: Flow  # always has commodities; its copy `c` is routed by the follower's copy `c`
    lengths: Floats  # by (commodity, edge); finite, 0 or more, and rounded to 12 significant digits
    pessimistic: bool
    # The decisions' part of the lengths, by edge for each copy or else for each commodity. Then `lengths` is only the
    # rest, of any sign: see `network/surcharges.py`.
    surcharges: Affine | None = field(default=None, kw_only=True)
    tie: float = field(default=0.0, kw_only=True)  # routes that differ by at most this share are equally short


@dataclass(frozen=True, eq=False)
class Equilibrium(Block):
    """A follower whose times rise with the load. It is no `Follower`, and no matrix can hold it."""

    flow: Flow  # always has commodities
    time: Timing  # by slot
    total: str  # the decision that must equal its total, with an entry for each copy
    total_entry: int = 0  # the first of them


@dataclass(frozen=True, eq=False)
class Kirchhoff(Block):
    """Its variable is each edge's signed total from tail to head. Angles are in radians here."""

    reactance: Floats  # finite, not 0
    injection: Affine  # by node
    limit: Floats  # of one circuit; may be inf
    circuits: Affine  # by edge; whole at every whole point
    base: float
    shift: Floats
    angle_lower: Floats  # on the tail's angle less the head's; -inf and inf without the clause
    angle_upper: Floats
    outages: Bools

    @cached_property
    def layered(self) -> "Kirchhoff":
        """The same variable as one plain grid, with an island for each copy."""
        return self if self.copies is None else replace(self, network=self.copies.layered(self.network), copies=None)


@dataclass(frozen=True, eq=False)
class Constraint:
    """`body[i] <= 0`, or `== 0`, for each entry. A chained comparison gives several constraints of one name."""

    name: str
    span: Span
    keys: tuple[Key, ...]
    body: Affine
    equation: bool
    limit_sign: float = 1.0  # the body falls by this when the side without decisions, or else the right one, rises by 1
    written: tuple[tuple[Key, ...], Ints] | None = None  # if a `max` made several rows of one: its keys, and which one

    @property
    def sides(self) -> tuple[Affine, ...]:
        """The expressions that must stay at or below 0."""
        return (self.body, -self.body) if self.equation else (self.body,)


@dataclass(frozen=True, eq=False)
class Extreme:
    """A `max`, `min` or `abs` of decisions. Expressions hold it as a variable, each entry the extreme of its options.

    If the solution depends on it, the model has a decision and a constraint of its name: a bound on the options.
    """

    name: str
    span: Span
    function: str
    size: int
    keys: tuple[Key, ...]
    option_keys: tuple[Key, ...]
    options: Affine  # finite; at least one for each entry
    entry: Ints  # by option

    def __len__(self) -> int:
        return self.size

    @property
    def sign(self) -> float:
        return -1.0 if self.function == "min" else 1.0

    def with_options(self, kept: Ints) -> "Extreme":
        keys = tuple(key.take(kept) for key in self.option_keys)
        return replace(self, option_keys=keys, options=self.options.take(kept), entry=self.entry[kept])


@dataclass(frozen=True, eq=False)
class Let:
    name: str
    keys: tuple[Key, ...]
    value: Quadratic


@dataclass(frozen=True, eq=False)
class Objective:
    """A single expression. Its squares are convex when minimised and concave when maximised."""

    span: Span
    maximize: bool
    value: Quadratic

    @property
    def sign(self) -> float:
        """The factor that turns the user's objective into a cost, and back."""
        return -1.0 if self.maximize else 1.0


Variable: TypeAlias = Decision | Flow | Kirchhoff


@dataclass(frozen=True, eq=False)
class NetworkModel:
    networks: dict[str, Network]
    decisions: dict[str, Decision]
    flows: dict[str, Flow]
    followers: dict[str, Follower]
    kirchhoffs: dict[str, Kirchhoff]
    constraints: tuple[Constraint, ...]
    lets: dict[str, Let]
    objective: Objective
    method: Choice | None = None
    solver: Choice | None = None
    notes: tuple[str, ...] = ()
    statements: tuple[Statement, ...] = ()  # as written, includes resolved; for showing, never for solving
    extremes: dict[str, Extreme] = field(default_factory=dict)  # each after those that it holds
    equilibria: dict[str, Equilibrium] = field(default_factory=dict)

    @property
    def blocks(self) -> list[Block]:
        return [*self.flows.values(), *self.followers.values(), *self.equilibria.values(), *self.kirchhoffs.values()]

    @property
    def amount_count(self) -> int:
        """Pairs of a commodity and an arc, over all flows."""
        return sum(math.prod(flow.shape) for flow in self.flows.values())

    @property
    def variables(self) -> dict[str, Variable]:
        return {**self.decisions, **self.flows, **self.kirchhoffs}

    @property
    def has_copies(self) -> bool:
        return any(variable.copies is not None for variable in self.variables.values())

    @property
    def has_surcharges(self) -> bool:
        """Whether lengths hold decisions. Code that takes them for data, or knows no products, must not see it."""
        return any(follower.surcharges is not None for follower in self.followers.values())

    @property
    def is_plain(self) -> bool:
        """Whether no rewriting applies: it has no copies, and no `demand` with decisions on single paths."""
        return not self.has_copies and all(f.demand is None or not self.takes_paths(f) for f in self.flows.values())

    def follower_of(self, flow: Flow) -> Follower | None:
        return next((follower for follower in self.followers.values() if follower.flow.name == flow.name), None)

    def equilibrium_of(self, flow: Flow) -> Equilibrium | None:
        return next((each for each in self.equilibria.values() if each.flow.name == flow.name), None)

    def takes_paths(self, flow: Flow) -> bool:
        """Whether each commodity of the flow takes one simple path."""
        return flow.unsplittable or self.follower_of(flow) is not None

    def clause_expressions(self) -> Iterator[Affine]:
        """Every clause that may hold decisions."""
        for flow in self.flows.values():
            clauses = flow.requires, flow.capacity, flow.demand, *(flow.supply or ())
            yield from (clause for clause in clauses if clause is not None)
        for grid in self.kirchhoffs.values():
            yield from (grid.injection, grid.circuits)
        for equilibrium in self.equilibria.values():
            yield from equilibrium.time.inputs


def rows_of(data: np.ndarray, commodities: Ints) -> np.ndarray:
    """The given commodities' rows of data whose first axis may have length 1; that one row then broadcasts."""
    return data if len(data) == 1 else data[commodities]
