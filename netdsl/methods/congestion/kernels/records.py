"""The arrays that the kernels share. Indices are unsigned where they can be, which spares a test at each use."""

from typing import Any, NamedTuple

BASE, WEIGHT, SCALE, POWER = range(4)  # of a curve: `base + weight * (scale * load) ^ power`
ADD, MULTIPLY, RAISE = range(3)  # the operations of a program


class Roads(NamedTuple):
    tail: Any
    head: Any
    out_start: Any
    out_arcs: Any
    in_start: Any
    in_arcs: Any


class Bushes(NamedTuple):
    """For each origin, acyclic arcs that reach all it can reach. They are listed by head, in topological order."""

    origin: Any
    demand: Any  # by (origin, node)
    permitted: Any  # by (origin, arc)
    size: Any  # 0 for a bush that is yet to be planted
    arcs: Any  # by (origin, position)
    flow: Any  # likewise


class Curves(NamedTuple):
    """Times as functions of the load, one for each row.

    With a program, a row's time is the program's last result. Its first registers hold the load times the row's
    scale, and the row's constants.
    """

    shape: Any  # by (row, BASE .. POWER); a base of inf closes the arc
    constants: Any  # by (row, register)
    program: Any  # by step: the operation and its two registers
    registers: Any


class Traffic(NamedTuple):
    load: Any
    cost: Any
    slope: Any


class Labels(NamedTuple):
    """One thread's scratch space."""

    near: Any  # by node, the least cost from the origin
    far: Any
    near_by: Any  # by node, the position of its arc on that way
    far_by: Any
    through: Any
    queue: Any
    waiting: Any
    held: Any  # by arc: the bush's flow, or -1 outside it


class Pairs(NamedTuple):
    """Two ways between the same nodes of a bush. Pair `i` has the steps from `ends[i, 0]` to `[i, 1]` to `[i, 2]`."""

    bush: Any
    ends: Any
    arc: Any  # by step
    position: Any


class Openings(NamedTuple):
    """Designs as the arcs that they open. One that shares its first arcs with the one before it is quick to value."""

    arc: Any  # by step
    is_open: Any  # by (design, step)
    shared: Any  # by design: the first step in which it differs from the one before it


class Layers(NamedTuple):
    """Scratch space for the shortest ways after each step of `Openings`. A step that shortens none adds no layer."""

    near: Any  # by (layer, node)
    worth: Any  # by layer, the cost of the demand
    after: Any  # by the number of steps taken, the layer
    queue: Any
    waiting: Any


class Rows(NamedTuple):
    """Compressed rows, each at most its limit."""

    start: Any
    column: Any
    weight: Any
    limit: Any
    tolerance: Any  # relative
    is_whole: Any  # by column
    may_shrink: Any


class Boxes(NamedTuple):
    """By (box, column)."""

    lower: Any
    upper: Any
