"""The `for` and `if` parts of a comprehension. An equality filter is a join, not a cross product."""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from netdsl.arrays import Floats, Ints, matching_pairs, ranges
from netdsl.binding.comparisons import equality_codes
from netdsl.binding.counting import range_table, whole_ends
from netdsl.binding.evaluation import Evaluation
from netdsl.binding.families import KeyedTable
from netdsl.binding.frames import Absent, Frame, Rows, check_size
from netdsl.binding.relations import BoundNetwork, Relation
from netdsl.binding.values import Neighbours, kind_of
from netdsl.diagnostics import Span, error
from netdsl.syntax import tree

_MOST_AXES = 24  # NumPy broadcasts at most 32


def enter(evaluator: Evaluation, loops: tree.Loops, outer: Frame) -> Frame:
    """The frame of all the combinations that the loops run through."""
    frame, own = outer.opened(), set()
    for place, loop in enumerate(loops):
        if isinstance(loop, tree.For):
            if loop.variable.name in own:
                raise error("name", f"`{loop.variable.name}` is already a loop's name here", loop.span, "pick another")
            own.add(loop.variable.name)
            frame = _loop(evaluator, loop, list(_conditions(loops[place + 1 :])), frame)
        else:
            for condition in _conditions((loop,)):
                keep = evaluator.truths(condition, frame)
                frame = frame if keep.all() else frame.regrouped(keep.shape, np.flatnonzero(keep))
        if len(frame.shape) > _MOST_AXES:
            raise error("limit", "too many loops and filters inside one another", loop.span, "split it up with `let`")
    return frame


def _conditions(loops: tree.Loops) -> Iterator[tree.Expression]:
    """The conditions up to the next `for`, split at `and`."""
    for loop in loops:
        if isinstance(loop, tree.For):
            return
        is_and = isinstance(loop.condition, tree.Logic) and loop.condition.operators[0] == "and"
        yield from loop.condition.operands if is_and and isinstance(loop.condition, tree.Logic) else [loop.condition]


def _loop(evaluator: Evaluation, loop: tree.For, conditions: list[tree.Expression], frame: Frame) -> Frame:
    if isinstance(loop.source, tree.Range):
        return _count(evaluator, loop.variable.name, loop.source, frame)
    name, source = loop.variable.name, evaluator.evaluate(loop.source, frame)
    if isinstance(source, Neighbours):
        return _join(frame, name, source.relation, source.nodes, source.owners, source.members, loop.span)
    relation = source.relation if isinstance(source, KeyedTable) else source
    if not isinstance(relation, Relation):
        hint = (
            f"write `{relation.network.name}.edges`, `.arcs` or `.nodes`"
            if isinstance(relation, BoundNetwork)
            else None
        )
        raise error("type", f"a loop needs a table, but this is {kind_of(source)}", loop.source.span, hint)
    for condition in conditions:
        if codes := _join_codes(evaluator, condition, name, relation, frame):
            return _join(frame, name, relation, *codes, np.arange(len(relation)), loop.span)
    return frame.extended(name, relation)


def _count(evaluator: Evaluation, name: str, node: tree.Range, frame: Frame) -> Frame:
    """Ends that depend on outer rows, as in `for s in 1 .. t`, give each of those its own stretch of one table."""
    low, high = whole_ends(evaluator, node, frame)
    if low.ndim or high.ndim:
        low, high = np.broadcast_arrays(low, np.where(frame.live, high, low - 1))
    counts = np.maximum(high - low + 1, 0)
    first, last = (int(low[counts > 0].min()), int(high[counts > 0].max())) if counts.any() else (1, 0)
    relation = Relation(f"{first} .. {last}", "row", range_table(first, last, node.span), own_ids=True, counter=name)
    if np.all(counts == len(relation)):
        return frame.extended(name, relation)
    check_size(node.span, (int(counts.sum()),))
    entries = np.repeat(np.arange(counts.size), counts.ravel())
    return _paired(frame, name, relation, counts.shape, entries, ranges(low.ravel() - first, counts.ravel()))


def _join_codes(
    evaluator: Evaluation, condition: tree.Expression, name: str, relation: Relation, frame: Frame
) -> tuple[Floats, Floats] | None:
    """For `f(outer rows) == g(new row)` with nothing missing, both sides' codes."""
    if not isinstance(condition, tree.Comparison) or condition.operators != ("==",):
        return None
    for old, new in (condition.operands, condition.operands[::-1]):
        if _names(new) & {name, *frame.names} == {name} and name not in _names(old) and _names(old) & set(frame.names):
            absent = Absent(), Absent()
            outer, inner = replace(frame, absent=absent[0]), replace(Frame.over(**{name: relation}), absent=absent[1])
            with evaluator.quietly():
                left, right = evaluator.evaluate(old, outer), evaluator.evaluate(new, inner)
                codes = equality_codes(left, right, outer, inner, condition.span)
                if not any(side.mask.any() for side in absent):
                    return codes[0], inner.flat(codes[1])
    return None


def _names(node: object) -> set[str]:
    if isinstance(node, tree.Name):
        return {node.name}
    if isinstance(node, tree.Attribute):
        return _names(node.target)
    if isinstance(node, tree.Node):
        node = tuple(getattr(node, part.name) for part in fields(node))
    return set().union(*map(_names, node)) if isinstance(node, tuple) else set()


def _join(frame: Frame, name: str, relation: Relation, left: Floats, right: Floats, members: Ints, span: Span) -> Frame:
    ordered = np.sort(right)
    check_size(span, (int((np.searchsorted(ordered, left, "right") - np.searchsorted(ordered, left)).sum()),))
    entries, matches = matching_pairs(left.ravel(), right)
    return _paired(frame, name, relation, left.shape, entries, members[matches])


def _paired(frame: Frame, name: str, relation: Relation, shape: tuple[int, ...], entries: Ints, rows: Ints) -> Frame:
    """The given entries of an array of this shape, each with its row of the relation."""
    joined, rows = frame.regrouped(shape, entries), rows.reshape(-1, *(1,) * len(frame.shape))
    return replace(joined, names=joined.names | {name: Rows(relation, rows)})
