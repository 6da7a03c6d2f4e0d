"""Binds the decisions in a follower's lengths, and the products of those decisions and its amounts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints
from netdsl.binding.clauses import FINITE
from netdsl.binding.forms import Form, Part, has_own_rows
from netdsl.binding.frames import Frame, axes, check_size
from netdsl.binding.indexed import ByCommodity
from netdsl.binding.values import reject
from netdsl.diagnostics import Span, error
from netdsl.network.affine import Affine, Factor, Term
from netdsl.network.graph import Network
from netdsl.network.model import Decision, Follower, NetworkModel
from netdsl.network.structure import matrix_of
from netdsl.network.surcharges import length_range
from netdsl.tables.keys import describe

_COMMODITY_AXIS = 1  # of a frame over copies, commodities and edges


def read_surcharges(
    form: Form, pairs: ByCommodity, decisions: Mapping[str, Decision], span: Span
) -> tuple[Floats, Affine | None]:
    """`Follower.lengths` and `Follower.surcharges`."""
    frame, parts = pairs.frame, form.parts
    reject(form, frame, FINITE[0](form.constant), span, f"`shortest` {FINITE[1]}")
    if all(_is_shared(part, frame) for part in parts):
        frame = Frame(tuple(min(size, 1) if axis == _COMMODITY_AXIS else size for axis, size in enumerate(frame.shape)))
        parts = tuple(replace(part, position=axes(frame.shape), shape=frame.shape) for part in parts)
    surcharges = Form(np.array(0.0), parts).to_affine(frame, span, "`shortest`")
    if others := sorted(surcharges.variables - decisions.keys()):
        hint = "use a `design` or a `var`; for times that grow with the traffic, write `equilibrium`"
        raise error("type", f"`shortest` may hold decisions, but not `{others[0]}`", span, hint)
    return pairs.table(form.constant), None if surcharges.is_constant else surcharges


def _is_shared(part: Part, frame: Frame) -> bool:
    """Whether it is the same for all commodities."""
    axis = _COMMODITY_AXIS - len(frame.shape)
    arrays = (part.coefficient, *part.index)
    return has_own_rows(part, frame) and all(each.ndim < -axis or each.shape[axis] == 1 for each in arrays)


def paid_parts(
    surcharges: Affine, flow: str, network: Network, shape: tuple[int, int], copy: Ints, frame: Frame, span: Span
) -> Iterator[Part]:
    """The sum of amount times surcharge, for the copy at each position. `shape` counts copies and commodities."""
    (copies, count), edges = shape, network.edge_count
    each_copy = len(surcharges) // copies
    for term in surcharges.terms:
        row, (entry,), weight = term.entries()
        row, entry, weight = (_by_copy(row // each_copy, each, copies) for each in (row % each_copy, entry, weight))
        sharing = count * edges // each_copy  # commodities with the same surcharges
        own = (sharing, network.arc_count // edges, row.shape[1], *frame.shape)
        check_size(span, own[2:3] + (1,) * len(frame.shape), copy.shape)
        member, direction, listed, *position = axes(own)
        first, edge = np.divmod(row[copy, listed], edges)
        index = copy * count + (member if sharing > 1 else first), edge + direction * edges, entry[copy, listed]
        yield Part(flow, index, weight[copy, listed], tuple(position), own, span, factor=Factor(term.variable, span))


def _by_copy(copy: Ints, values: np.ndarray, copies: int) -> np.ndarray:
    """A row for each copy, filled up with zeros."""
    order, counts = np.argsort(copy, kind="stable"), np.bincount(copy, minlength=copies)
    table = np.zeros((copies, counts.max()), dtype=values.dtype)
    table[np.arange(counts.max()) < counts[:, None]] = values[order]
    return table


def check_lengths(model: NetworkModel, follower: Follower) -> None:
    least, goods = length_range(model.decisions, follower)[0], follower.flow.commodities
    assert goods is not None
    for k, edge in np.argwhere(least < 0)[:1].tolist():
        whose = f" for {goods.describe(k)}" if len(least) > 1 else ""
        where = f"{least[k, edge]:g} on {follower.network.describe_edge(edge)}{whose}"
        hint = "narrow the range of its decisions; a constraint does not count here"
        message = f"`shortest` must not be negative, but can be {where}"
        raise error("data", message, follower.clause_spans["shortest"], hint)


def check_products(model: NetworkModel, options: list[Affine]) -> None:
    """`options` are those of `max`, `min` and `abs`."""
    value = model.objective.value
    linear = [
        value.affine,
        *(each.body for each in model.constraints),
        *(let.value.affine for let in model.lets.values()),
    ]
    for term in (term for expression in linear + options for term in expression.terms if term.factor):
        _check_product(model, term)
    squares = [each.base for own in (value, *(let.value for let in model.lets.values())) for each in own.squares]
    for factor in (t.factor for each in (*model.clause_expressions(), *squares) for t in each.terms if t.factor):
        hint = "name it by a `var` and a constraint that sets it, and use that here"
        raise error(
            "type", "a product of decisions is not linear, so no clause or square may hold it", factor.span, hint
        )


def _check_product(model: NetworkModel, term: Term) -> None:
    assert term.factor is not None
    name, span, flow = term.factor.name, term.factor.span, model.flows[term.variable]
    follower, network = model.follower_of(flow), flow.network
    hint = "the only product is that of a follower's amount and a decision in its `shortest` on the same edge"
    if follower is None or follower.surcharges is None or name not in follower.surcharges.variables:
        raise error("type", "a product of decisions is not linear", span, hint)
    decision = model.decisions[name]
    held = matrix_of(follower.surcharges, decision).tocoo()
    on_edge = csr_array(
        (np.ones(held.nnz), (held.row % network.edge_count, held.col)), (network.edge_count, len(decision))
    )
    _, arc, entry = term.index
    edge, entry, is_used = np.broadcast_arrays(network.arc_edge[arc], entry, term.coefficient != 0)
    is_used = is_used & (decision.lower != decision.upper)[entry]
    edge, entry = edge[is_used], entry[is_used]
    for i in np.flatnonzero(on_edge[edge, entry] == 0)[:1] if len(edge) else ():
        message = f"{describe(name, decision.keys, entry[i])} is not in the length of {network.describe_edge(edge[i])}"
        raise error("type", f"this product of decisions is not linear: {message}", span, hint)
