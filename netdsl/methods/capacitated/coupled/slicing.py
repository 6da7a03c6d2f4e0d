"""The plain problem that is left of a coupled one when all but one design is settled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from netdsl.arrays import Bools, Floats, Ints, add_up
from netdsl.methods.capacitated.coupled.problem import SLACK, Coupled, Member
from netdsl.methods.capacitated.problem import Problem
from netdsl.network.solution import Solution

_MOST_PACKING_ROWS = 5000  # each move of the annealing copies their loads


@dataclass(frozen=True, eq=False)
class Setting:
    members: list[Member]  # on one network; their designs are tied
    values: Floats  # of all columns
    flows: dict[str, csr_array]  # routed before; the remaining flows count as 0
    wide_are_fixed: bool

    @cached_property
    def columns(self) -> Ints:
        """By (design, edge)."""
        return np.unique([member.switches for member in self.members], axis=0)


def slice_problem(coupled: Coupled, setting: Setting, multipliers: Floats) -> tuple[Problem, bool] | None:
    """The problem and whether it holds every row, or None if the settled values break one."""
    room, constant, is_open = _settled(coupled, setting)
    on_design = csr_array(sum(coupled.rows[:, columns] for columns in setting.columns))
    on_design.eliminate_zeros()
    merged, on_amounts = _merged(setting.members)
    has_design, has_amounts = np.diff(on_design.indptr) > 0, np.diff(on_amounts.indptr) > 0
    is_side, is_packing = ~is_open & ~has_amounts, ~is_open & has_amounts & ~has_design & ~coupled.equation
    is_packing &= np.diff(csr_array(on_amounts < 0).indptr) == 0
    is_missed = np.where(coupled.equation, np.abs(room), -room) > SLACK
    if (is_missed & (is_packing | (is_side & ~has_design))).any():
        return None
    is_barring = is_packing & (room <= SLACK)
    binds = is_packing & ~is_barring
    binds[binds] = _most_activity(merged, on_amounts[np.flatnonzero(binds)]) > room[binds] + SLACK
    is_priced = (has_amounts | has_design) & ~is_side & ~is_packing
    if binds.sum() > _MOST_PACKING_ROWS:
        is_priced, binds = is_priced | binds, binds & False
    prices = multipliers * is_priced
    problem = replace(merged, fixed=coupled.fixed[setting.columns].sum(axis=0) + prices @ on_design)
    problem = replace(problem, constant=coupled.to_search(constant - prices @ room))
    problem = _with_amount_rows(problem, on_amounts, prices, is_barring, (binds, room))
    sides = np.flatnonzero(is_side & has_design)
    narrowed = _with_side_rows(problem, on_design[sides], room[sides], coupled.equation[sides])
    return None if narrowed is None else (narrowed, not is_priced.any())


def _settled(coupled: Coupled, setting: Setting) -> tuple[Floats, float, Bools]:
    """By row, the room that is left; the cost so far; and by row, whether what is not settled might make more room."""
    values = setting.values.copy()
    values[setting.columns] = 0.0
    room, cost = coupled.sides - coupled.rows @ values, float(coupled.fixed @ values)
    is_open = abs(coupled.rows) @ (coupled.wide & (not setting.wide_are_fixed)) > 0
    for member in (each for each in coupled.members if each not in setting.members):
        problem = member.problem
        if problem.flow.name in setting.flows:
            amounts = member.amounts_in(Solution({}, setting.flows))
            room -= member.entries @ amounts
            cost += float((problem.cost * amounts.reshape(len(problem.tail), -1).T).sum())
        else:
            is_open |= (member.entries.minimum(0) @ member.most < 0) | (
                coupled.equation & (np.diff(member.entries.indptr) > 0)
            )
    return room, cost, is_open


def _merged(members: list[Member]) -> tuple[Problem, csr_array]:
    """All commodities as one flow, in which each member's capacities are packing rows; and the rows' entries on it."""
    first = members[0].problem
    if len(members) == 1:
        return first, members[0].entries
    problems, count = [member.problem for member in members], sum(len(member.problem.demand) for member in members)
    ratios = [problem.amount_unit / first.amount_unit for problem in problems]

    def joined(name: str, power: int) -> Floats:
        parts = [(getattr(each, name) * ratio**power, each) for each, ratio in zip(problems, ratios)]
        shapes = [(len(each.demand), *part.shape[1:]) for part, each in parts]
        return np.concatenate([np.broadcast_to(part, shape) for (part, _), shape in zip(parts, shapes)])

    entries, capacities, rooms, start = [], [], [], 0
    for member, problem, ratio in zip(members, problems, ratios):
        arc, commodity = np.divmod(np.arange(problem.pair_count), len(problem.demand))
        place, start, own = arc * count + start + commodity, start + len(problem.demand), member.entries
        entries.append(
            csr_array((own.data / ratio, place[own.indices], own.indptr), (own.shape[0], len(first.tail) * count))
        )
        binding = np.flatnonzero(problem.capacity < problem.demand.sum())
        loads = csr_array((np.ones(len(arc)), (problem.arc_edge[arc], place)), (first.edge_count, entries[0].shape[1]))
        capacities.append(loads[binding])
        rooms.append(problem.capacity[binding] * ratio)
    lower, upper = (
        np.max([p.design.lower for p in problems], axis=0),
        np.min([p.design.upper for p in problems], axis=0),
    )
    merged = replace(
        first,
        design=replace(first.design, lower=lower, upper=upper),
        origin=np.concatenate([problem.origin for problem in problems]),
        destination=np.concatenate([problem.destination for problem in problems]),
        demand=joined("demand", 1),
        cost=joined("cost", -1),
        limit=joined("limit", 1),
        capacity=np.sum([problem.capacity * ratio for problem, ratio in zip(problems, ratios)], axis=0),
        packing=csr_array(vstack(capacities)),
        packing_room=np.concatenate(rooms),
    )
    return merged, csr_array(sum(entries))


def _most_activity(problem: Problem, rows: csr_array) -> Floats:
    """On simple paths, which enter and leave each node once, so that a row on one node's arcs may always hold."""
    entries, count = rows.tocoo(), len(problem.demand)
    arc, commodity = np.divmod(entries.col, count)
    bounds = []
    for end in (problem.head, problem.tail):
        visits = (entries.row.astype(np.int64) * count + commodity) * problem.node_count + end[arc]
        visits, place = np.unique(visits, return_inverse=True)
        heaviest = np.zeros(len(visits))
        np.maximum.at(heaviest, place, entries.data * problem.demand[commodity])
        bounds.append(add_up(visits // (count * problem.node_count), heaviest, rows.shape[0]))
    return np.minimum(*bounds)


def _with_amount_rows(
    problem: Problem, rows: csr_array, prices: Floats, is_barring: Bools, packed: tuple[Bools, Floats]
) -> Problem:
    """Routing knows no cost below 0."""

    def by_commodity(weights: Floats) -> Floats:
        return (weights @ rows).reshape(len(problem.tail), -1).T

    if prices.any() and rows.nnz:
        problem = replace(problem, cost=np.maximum(problem.cost + by_commodity(prices), 0))
    if is_barring.any():
        problem = replace(problem, limit=np.where(by_commodity(1.0 * is_barring) > 0, 0.0, problem.limit))
    binds, room = packed
    if binds.any():
        packing = vstack([each for each in (problem.packing, rows[np.flatnonzero(binds)]) if each is not None])
        problem = replace(
            problem, packing=csr_array(packing), packing_room=np.append(problem.packing_room, room[binds])
        )
    return problem


def _with_side_rows(problem: Problem, rows: csr_array, room: Floats, equation: Bools) -> Problem | None:
    """A row on one edge is a bound. None if the bounds cross."""
    is_single = np.diff(rows.indptr) == 1
    edge, weight = rows.indices[rows.indptr[:-1][is_single]], rows.data[rows.indptr[:-1][is_single]]
    lower, upper = problem.design.lower.copy(), problem.design.upper.copy()
    for value, bound in ((0.0, lower), (1.0, upper)):
        excess = weight * value - room[is_single]
        bound[edge[np.where(equation[is_single], np.abs(excess), excess) > SLACK]] = 1 - value
    kept = np.flatnonzero(~is_single & (equation | (rows.maximum(0).sum(axis=1) > room + SLACK)))
    design, least = replace(problem.design, lower=lower, upper=upper), np.where(equation, room, -np.inf)
    narrowed = replace(problem, design=design, rows=rows[kept], row_lower=least[kept], row_upper=room[kept])
    return narrowed if np.all(lower <= upper) else None
