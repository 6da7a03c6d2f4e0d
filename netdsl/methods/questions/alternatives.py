"""The next best designs, each the optimum of the model with a row that rules out each one before it.

Two designs differ if a whole number that costs money does, or if an edge that costs nothing carries flow in only one.
So a further design changes a number that costs money, or closes a free edge that was in use, or opens a free edge that
followers then take. Where the leader routes, more free edges change nothing: that optimum came before.
"""

import math
from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.questions.given import GivenDesign
from netdsl.methods.questions.starting import Solve, valued
from netdsl.methods.questions.targets import Targets, costs_money, opening_way
from netdsl.methods.questions.undoing import undo_changes
from netdsl.methods.search import Search
from netdsl.network.affine import Affine, Term
from netdsl.network.extremes import as_written
from netdsl.network.model import Constraint, Decision, Flow, NetworkModel, rows_of
from netdsl.network.solution import Solution
from netdsl.network.structure import edge_clauses, matrix_of, slot_loads

_SEARCH_SHARE = 0.85  # of an alternative's time; the rest is for undoing its needless changes
_REACH = 1000.0  # how far a whole number without a bound is taken to move


def signature(model: NetworkModel, solution: Solution) -> bytes:
    """Equal for designs that do not differ."""
    parts = []
    for decision in _choices(model):
        is_costly, carries = costs_money(model, decision), _carries(model, decision, solution)
        parts += [np.where(is_costly | carries, solution.values[decision.name] + 0.0, np.inf)]
    return b"".join(part.tobytes() for part in parts)


def next_best(search: Search, count: int, solve: Solve, targets: Targets) -> list[Search]:
    """Searches of the model itself, each with a design and a bound on those that differ from all before it."""
    assert search.best is not None
    model, last, found = search.model, search.best, list[Search]()
    known, restricted, bound = {signature(model, last)}, model, min(search.bound, search.cost)
    while len(found) < count and search.clock.remaining > 0:
        restricted, is_exact = _without(restricted, model, last)
        inner = search.child(restricted, _SEARCH_SHARE * search.clock.remaining / (count - len(found)))
        inner.prove(bound)
        solve(inner)
        if inner.best is None:
            if inner.bound < math.inf:
                search.notes.append(f"time ran out after {len(found)} of {count} alternatives")
            break
        values = {name: inner.best.values[name] for name in (*model.decisions, *model.kirchhoffs)}
        last, bound = replace(inner.best, values=values, prices={}), min(inner.bound, inner.cost) if is_exact else bound
        own = search.child(model)
        if (key := signature(model, last)) not in known and own.offer(last) and _is_reaction(own, solve):
            own.prove(bound)
            known.add(key)
            found.append(own)
            _undo_idle_changes(own, targets)
            search.note(*own.notes)
    return found


def _undo_idle_changes(search: Search, targets: Targets) -> None:
    """Only those that leave it the same design."""
    assert search.best is not None
    model, solution, tidied = search.model, search.best, search.child()
    tidied.notes = search.notes
    idle = {
        name: np.where(
            costs_money(model, model.decisions[name]) | _carries(model, model.decisions[name], solution), np.nan, own
        )
        for name, own in targets.items()
    }
    undo_changes(tidied, idle, 0.0, keeps=lambda other: signature(model, other) == signature(model, solution))
    search.adopt(tidied)


def _is_reaction(search: Search, solve: Solve) -> bool:
    """The new row may have had followers break a tie against the leader, which they do not do in the model."""
    model, best = search.model, search.best
    assert best is not None
    if not model.followers:
        return True
    values = {}
    for decision in _choices(model):
        way, own = opening_way(model, decision), best.values[decision.name]
        is_idle = (way != 0) & ~costs_money(model, decision) & ~_carries(model, decision, best)
        values[decision.name] = np.where(is_idle, np.where(way > 0, decision.lower, decision.upper), own)
    for design in (values, {name: best.values[name] for name in values}):
        if (held := valued(search, model, GivenDesign("", design), solve)).best is not None:
            return held.cost >= search.cutoff
    return True


def _choices(model: NetworkModel) -> list[Decision]:
    return [each for each in as_written(model).decisions.values() if each.integer and np.any(each.lower < each.upper)]


def _carries(model: NetworkModel, decision: Decision, solution: Solution) -> Bools:
    """By entry: whether it opens an edge that carries something, or adds to the circuits of one."""
    way, values = opening_way(model, decision), solution.values[decision.name]
    carried = np.zeros(len(decision))
    for flow in model.flows.values():
        load = slot_loads(flow, solution)
        equilibrium = model.equilibrium_of(flow)
        for clause in (*edge_clauses(flow), *(equilibrium.time.inputs if equilibrium else ())):
            carried += (load > 0) @ abs(matrix_of(clause, decision))
    carries = (carried > 0) & (values != np.where(way < 0, decision.upper, decision.lower))
    for grid in model.kirchhoffs.values():
        power = np.abs(solution.values[grid.name])
        carries |= (power > 1e-6 * power.max(initial=0.0)) @ abs(matrix_of(grid.circuits, decision)) > 0
    return carries


def _without(restricted: NetworkModel, model: NetworkModel, solution: Solution) -> tuple[NetworkModel, bool]:
    """With one more row, `1 - changes <= 0`. False if a number had no bound, so that far designs may be lost."""
    row = _Changes(restricted)
    for decision in _choices(model):
        way, carries = opening_way(model, decision), _carries(model, decision, solution)
        either = costs_money(model, decision) | (carries & (way == 0))
        for grid in model.kirchhoffs.values():
            either[matrix_of(grid.circuits, decision).indices] = True
        lures = np.zeros(len(decision), dtype=bool)  # opening it may change an equilibrium; `signature` then tells
        for block in model.equilibria.values():
            for clause in filter(None, (*block.time.inputs, block.flow.demand)):
                either[matrix_of(clause, decision).indices] = True
            if block.flow.requires:
                lures[matrix_of(block.flow.requires, decision).indices] = True
        for direction in (1.0, -1.0):
            counted = either | (carries & (way == -direction)) | (lures & (way != -direction))
            row.add_moves(decision, solution.values[decision.name], direction, counted)
    for follower in model.followers.values():
        row.add_amounts(follower.flow, _unused_free_edges(model, follower.flow, solution))
    return row.model(), row.is_exact


def _unused_free_edges(model: NetworkModel, flow: Flow, solution: Solution) -> Bools:
    is_free = np.zeros(flow.slot_count, dtype=bool)
    if flow.requires is None:
        return is_free
    for decision in _choices(model):
        is_idle = (
            (decision.lower < decision.upper) & ~costs_money(model, decision) & ~_carries(model, decision, solution)
        )
        is_free |= abs(matrix_of(flow.requires, decision)) @ is_idle > 0
    return is_free


class _Changes:
    """A sum that is at least 1 exactly if something has changed. Its names cannot be a user's."""

    def __init__(self, model: NetworkModel) -> None:
        self._model, self._terms, self._constant = model, list[Term](), 1.0
        self._name, self.is_exact = f"alternative {len(model.constraints)}", True

    def add_moves(self, decision: Decision, values: Floats, direction: float, counted: Bools) -> None:
        """Moves in that direction. An entry at its other bound counts by itself, and any other through a binary."""
        behind, ahead = (decision.lower, decision.upper)[:: int(direction)]
        counted = counted & (values != ahead)
        entries = np.flatnonzero(counted & (values == behind))
        self._terms.append(Term(decision.name, (entries,), 0 * entries, np.full(len(entries), -direction)))
        self._constant += direction * values[entries].sum()
        if len(entries := np.flatnonzero(counted & (values != behind))):
            self._add_binaries(decision, entries, values[entries], direction, np.abs(behind - values)[entries])

    def _add_binaries(self, decision: Decision, entries: Ints, values: Floats, direction: float, back: Floats) -> None:
        """`direction * (y - value) >= (back + 1) z - back`: with `z` it has moved, and without it is free."""
        name, own, count = f"{self._name} {decision.name} {direction:+}", np.arange(len(entries)), len(entries)
        self.is_exact &= bool(np.isfinite(back).all())
        back, keys = np.where(np.isfinite(back), back, _REACH), tuple(key.take(entries) for key in decision.keys)
        moved = Decision(name, decision.span, keys, np.zeros(count), np.ones(count), integer=True, is_design=False)
        terms = Term(decision.name, (entries,), own, np.full(count, -direction)), Term(name, (own,), own, back + 1)
        link = Constraint(name, decision.span, keys, Affine(direction * values - back, terms), equation=False)
        model = self._model
        self._model = replace(model, decisions=model.decisions | {name: moved}, constraints=(*model.constraints, link))
        self._terms.append(Term(name, (own,), 0 * own, -np.ones(count)))

    def add_amounts(self, flow: Flow, edges: Bools) -> None:
        """Each commodity that takes one of the edges counts for 1."""
        assert flow.commodities is not None
        counted = flow.by_commodity(edges)[:, flow.network.arc_edge]
        commodity, arc = np.flatnonzero(flow.commodities.routed)[:, None], np.flatnonzero(counted.any(axis=0))
        if commodity.size and arc.size:
            weight = -1 / flow.commodities.demand[commodity] * rows_of(counted, commodity[:, 0])[:, arc]
            self._terms.append(Term(flow.name, (commodity, arc[None]), np.zeros((1, 1), dtype=int), weight))

    def model(self) -> NetworkModel:
        body = Affine(np.array([self._constant]), tuple(term for term in self._terms if math.prod(term.shape)))
        row = Constraint(self._name, self._model.objective.span, (), body, equation=False)
        return replace(self._model, constraints=(*self._model.constraints, row))
