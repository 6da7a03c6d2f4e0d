"""The copied-out form of a model: a plain block `x[2026]` for each copy of an indexed block `x`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from netdsl.network.affine import Affine, Term
from netdsl.network.model import Flow, NetworkModel
from netdsl.network.rewriting import Rewriting, with_expressions
from netdsl.network.slicing import design_copies, equilibrium_copies, flow_copies, follower_copies, grid_copies, groups
from netdsl.network.solution import Solution


@dataclass(frozen=True)
class _Split:
    names: list[str]  # of the copies
    width: int  # each copy's part of the variable's first index


def unfold(model: NetworkModel, names: Collection[str] | None = None) -> Rewriting:
    """Copies out the named flows, grids and designs, by default all. A follower goes with its flow."""
    chosen = {name: each for name, each in model.variables.items() if names is None or name in names}
    splits = {
        name: _Split([name + label for label in each.copies.labels], _size(each) // max(len(each.copies), 1))
        for name, each in chosen.items()
        if each.copies is not None
    }
    if not splits:
        return Rewriting(model)
    flows = {name: flow_copies(each) for name, each in model.flows.items() if name in splits}
    pieces: dict[str, list[Any]] = {
        **flows,
        **{name: design_copies(each) for name, each in model.decisions.items() if name in splits},
        **{name: grid_copies(each) for name, each in model.kirchhoffs.items() if name in splits},
        **{n: follower_copies(f, flows[f.flow.name]) for n, f in model.followers.items() if f.flow.name in splits},
        **{n: equilibrium_copies(e, flows[e.flow.name]) for n, e in model.equilibria.items() if e.flow.name in splits},
    }

    def copied_out(named: dict[str, Any]) -> dict[str, Any]:
        return {piece.name: piece for name, whole in named.items() for piece in pieces.get(name, [whole])}

    def substitute(expression: Affine) -> Affine:
        if expression.variables.isdisjoint(splits):
            return expression
        terms = (piece for term in expression.terms for piece in _terms(term, splits))
        return replace(expression, terms=tuple(piece for term in terms for piece in _by_factor(term, splits)))

    kinds = {
        kind: copied_out(getattr(model, kind))
        for kind in ("decisions", "flows", "followers", "equilibria", "kirchhoffs")
    }
    return Rewriting(
        with_expressions(replace(model, **kinds), substitute),  # type: ignore[arg-type]
        substitute,
        lambda solution: _unfolded(solution, splits),
        lambda solution: _folded(solution, splits, model),
        {piece.name: (block, copy) for block in model.blocks for copy, piece in enumerate(pieces.get(block.name, ()))},
    )


def _size(variable: Any) -> int:
    return variable.shape[0] if isinstance(variable, Flow) else len(getattr(variable, "reactance", variable))


def _terms(term: Term, splits: dict[str, _Split]) -> Iterator[Term]:
    """A term stays factored if its copy changes along one axis alone."""
    if (split := splits.get(term.variable)) is None:
        yield term
        return
    if not split.names or not split.width or 0 in term.shape:
        return
    copy, own = (_without_constant_axes(part) for part in np.divmod(term.index[0], split.width))
    arrays = [term.row, term.coefficient, own, *term.index[1:]]
    if sum(size > 1 for size in copy.shape) > 1:
        copy, *arrays = (each.ravel() for each in np.broadcast_arrays(copy, *arrays))
    spelt = np.broadcast_shapes(copy.shape, *(each.shape for each in arrays))
    arrays[1] = arrays[1] * float(np.prod(term.shape) // np.prod(spelt))  # what was added again along a dropped axis
    axis = int(np.argmax(copy.shape))
    for number, places in groups(copy.ravel()):
        taken = arrays if copy.size == 1 else [a.take(places, axis) if a.shape[axis] > 1 else a for a in arrays]
        repeats = len(places) if all(each.shape[axis] == 1 for each in taken) else 1
        if taken[1].any():
            yield Term(split.names[number], tuple(taken[2:]), taken[0], taken[1] * float(repeats), term.factor)


def _by_factor(term: Term, splits: dict[str, _Split]) -> Iterator[Term]:
    """A product, cut by the copies of its decision."""
    if (factor := term.factor) is None or factor.name not in splits:
        yield term
        return
    for piece in _terms(Term(factor.name, term.index[::-1], term.target, term.coefficient), splits):
        yield replace(
            piece, variable=term.variable, index=piece.index[::-1], factor=replace(factor, name=piece.variable)
        )


def _without_constant_axes(array: np.ndarray) -> np.ndarray:
    for axis in range(array.ndim):
        first = array.take([0], axis)
        array = first if (array == first).all() else array
    return array


def _unfolded(solution: Solution, splits: dict[str, _Split]) -> Solution:
    def cut(named: dict[str, Any]) -> dict[str, Any]:
        found = {name: whole for name, whole in named.items() if name not in splits}
        for name in named.keys() & splits.keys():
            size = named[name].shape[0] // max(len(splits[name].names), 1)
            found |= {own: named[name][copy * size : (copy + 1) * size] for copy, own in enumerate(splits[name].names)}
        return found

    routes = {name: listed for name, listed in solution.routes.items() if name not in splits}
    for name in solution.routes.keys() & splits.keys():
        routes |= {own: [] for own in splits[name].names}
        for route in solution.routes[name]:
            copy, commodity = divmod(route.commodity, splits[name].width)
            routes[splits[name].names[copy]].append(replace(route, commodity=commodity))
    return Solution(cut(solution.values), cut(solution.flows), cut(solution.prices), routes)


def _folded(solution: Solution, splits: dict[str, _Split], model: NetworkModel) -> Solution:
    values, flows, prices, routes = map(dict, (solution.values, solution.flows, solution.prices, solution.routes))
    for name, split in splits.items():
        if name in model.flows:
            empty = csr_array((0, model.flows[name].shape[1]))
            flows[name] = csr_array(vstack([empty, *map(flows.pop, split.names)], format="csr"))
        else:
            values[name] = np.concatenate([np.zeros(0), *map(values.pop, split.names)])
        own_prices = [prices.pop(own) for own in split.names if own in prices]
        if own_prices and len(own_prices) == len(split.names):
            prices[name] = np.concatenate(own_prices)
        own_routes = [routes.pop(own) for own in split.names if own in routes]
        if own_routes and len(own_routes) == len(split.names):
            routes[name] = [
                replace(route, commodity=route.commodity + copy * split.width)
                for copy, listed in enumerate(own_routes)
                for route in listed
            ]
    return Solution(values, flows, prices, routes)
