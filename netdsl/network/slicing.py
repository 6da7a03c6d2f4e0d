"""The copies of an indexed block or design, each as a plain one. Expressions still name the model's own variables."""

from dataclasses import replace
from typing import Any

import numpy as np

from netdsl.arrays import Ints
from netdsl.network.affine import Affine, Term
from netdsl.network.graph import Commodities
from netdsl.network.model import Decision, Equilibrium, Flow, Follower, Kirchhoff
from netdsl.network.surcharges import twelve_digits
from netdsl.network.timing import Timing


def flow_copies(flow: Flow) -> list[Flow]:
    assert flow.copies is not None
    count, supply = len(flow.copies), flow.supply
    supplies: list[Any] = [None] * count
    if supply is not None:
        least = in_parts(supply[0], count)
        supplies = list(zip(least, least if supply[0] is supply[1] else in_parts(supply[1], count)))
    goods = [None] * count if flow.commodities is None else _commodity_copies(flow.commodities, count)
    demands = [None if each is None or each.is_constant else each for each in _each_copy(flow.demand, count)]
    parts = {name: _each_copy(getattr(flow, name), count) for name in ("requires", "capacity", "hops")}
    parts |= {name: rows_of_each_copy(getattr(flow, name), count) for name in ("limit", "allow", "through")}
    return _named_copies(flow, parts | {"supply": supplies, "commodities": list(goods), "demand": demands})


def follower_copies(follower: Follower, flows: list[Flow]) -> list[Follower]:
    surcharges = [
        None if own is None or own.is_constant else own for own in _each_copy(follower.surcharges, len(flows))
    ]
    lengths = rows_of_each_copy(follower.lengths, len(flows))
    lengths = [
        twelve_digits(own) if follower.surcharges and not paid else own for own, paid in zip(lengths, surcharges)
    ]
    return _named_copies(follower, {"flow": flows, "lengths": lengths, "surcharges": surcharges})


def equilibrium_copies(block: Equilibrium, flows: list[Flow]) -> list[Equilibrium]:
    count, inputs = len(flows), [in_parts(each, len(flows)) for each in block.time.inputs]
    slots = _each_copy(np.arange(block.slot_count), count)
    times = [Timing(block.time.formula.take(own), tuple(parts)) for own, *parts in zip(slots, *inputs)]
    return _named_copies(block, {"flow": flows, "time": times, "total_entry": list(range(count))})


def grid_copies(grid: Kirchhoff) -> list[Kirchhoff]:
    names = ("reactance", "injection", "limit", "circuits", "shift", "angle_lower", "angle_upper", "outages")
    return _named_copies(grid, {name: _each_copy(getattr(grid, name), grid.copy_count) for name in names})


def design_copies(design: Decision) -> list[Decision]:
    assert design.copies is not None
    count, edges = len(design.copies), replace(design.keys[-1], rows=np.arange(len(design.keys[-1].ids)))
    parts = {name: _each_copy(getattr(design, name), count) for name in ("lower", "upper")}
    return _named_copies(design, parts | {"keys": [(edges,)] * count})


def _named_copies(whole: Any, parts: dict[str, list[Any]]) -> list[Any]:
    return [
        replace(whole, name=whole.name + label, copies=None, **{name: each[copy] for name, each in parts.items()})
        for copy, label in enumerate(whole.copies.labels)
    ]


def _commodity_copies(goods: Commodities, count: int) -> list[Commodities]:
    arrays = zip(*(_each_copy(each, count) for each in (goods.ids, goods.origin, goods.destination, goods.demand)))
    return [Commodities(goods.name, goods.network, *own, goods.table) for own in arrays]  # type: ignore[call-arg]


def _each_copy(stacked: Affine | np.ndarray | None, count: int) -> list[Any]:
    if stacked is None or not count:
        return [None] * count
    return in_parts(stacked, count) if isinstance(stacked, Affine) else np.split(stacked, count)


def rows_of_each_copy(data: np.ndarray, count: int) -> list[np.ndarray]:
    """Data by commodity, with one row where a copy's commodities all have the same."""
    if len(data) == 1:
        return [data] * count
    return [own[:1] if (own == own[:1]).all() and len(own) else own for own in _each_copy(data, count)]


def in_parts(expression: Affine, count: int) -> list[Affine]:
    """The expressions cut into so many runs of equal length."""
    size = len(expression) // max(count, 1)
    terms: list[list[Term]] = [[] for _ in range(count)]
    for term in expression.terms:
        row, index, coefficient = term.entries()
        for part, own in groups(row // max(size, 1)):
            if (own := own[coefficient[own] != 0]).size:
                taken = tuple(i[own] for i in index)
                terms[part].append(replace(term, index=taken, target=row[own] % size, coefficient=coefficient[own]))
    return [Affine(expression.constant[part * size : (part + 1) * size], tuple(own)) for part, own in enumerate(terms)]


def groups(labels: Ints) -> list[tuple[int, Ints]]:
    """Each label, with the positions that have it."""
    order = np.argsort(labels, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [(int(labels[run[0]]), run) for run in runs if len(run)]
