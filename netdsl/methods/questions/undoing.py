"""No needless change: whole numbers go back to where they stood, wherever the solution is as good with them there."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from netdsl.methods import auto
from netdsl.methods.engine.restriction import RestrictedSolver, Restriction
from netdsl.methods.questions.given import GivenDesign
from netdsl.methods.questions.reaction import Reaction, routers_of
from netdsl.methods.questions.targets import Targets
from netdsl.methods.search import Clock, Search
from netdsl.network.model import Constraint, NetworkModel
from netdsl.network.rewriting import Rewriting
from netdsl.network.solution import Solution
from netdsl.network.structure import design_decisions, is_constrained

_TIME_RAN_OUT = "time ran out while needless changes were being undone; some may be left"
_GAP = 1e-8  # well within a tie

Keeps = Callable[[Solution], bool]  # a further test of a changed solution
Move = tuple[str, int, float]  # a decision, its entry, and by how much at most it goes towards its target


def undo_changes(
    search: Search, targets: Targets, reserve: float, ceiling: float | None = None, keeps: Keeps | None = None
) -> None:
    """Ctrl-C ends the search, and this step then gets the `reserve` that a time limit would have kept for it."""
    own, clock = search.child(), search.clock
    if clock.halted:
        own.clock = Clock(min(reserve, clock.time_limit - clock.elapsed))
    plain = _with_plain_followers(search.model)

    def undo(inner: Search) -> None:
        if not Undoing(inner, targets, ceiling, keeps and (lambda solution: keeps(plain.back(solution)))).run():
            search.note(_TIME_RAN_OUT)

    with clock.phase("restore"):
        if plain.model is search.model:
            undo(own)
        else:
            from netdsl.methods.rewritten import run_rewritten

            run_rewritten(own, plain, undo)
    search.adopt(own)


def _with_plain_followers(model: NetworkModel) -> Rewriting:
    if indexed := [follower.flow.name for follower in model.followers.values() if follower.copies is not None]:
        from netdsl.network.unfolding import unfold

        return unfold(model, indexed)
    return Rewriting(model)


class Undoing:
    """Afterwards no entry can go back, by one step or all the way, nor all of them at once, without a loss."""

    def __init__(self, search: Search, targets: Targets, ceiling: float | None, keeps: Keeps | None) -> None:
        assert search.best is not None
        self._search, self._targets, self._model = search, targets, search.model
        self._ceiling = search.cost + search.tie(search.cost) if ceiling is None else ceiling  # ties must not add up
        self._keeps = keeps
        self._held = {*targets, *design_decisions(self._model)}
        routers = [] if self._model.has_surcharges or self._model.equilibria else routers_of(self._model)
        self._routers = [router for router in routers if router.flow.demand is None]  # for the others, a solver
        self._stand_at(search.best)

    def run(self) -> bool:
        """False if time ran out first."""
        clock = self._search.clock
        if self._moves() and not self._try(self._moves()):
            waiting, failed = self._moves(), list[Move]()
            while waiting and clock.remaining > 0:
                name, entry, distance = move = waiting.pop(0)
                if self._try([move]):
                    waiting, failed = waiting + failed, []
                elif distance > 1 and self._try([(name, entry, 1.0)]):
                    waiting, failed = [(name, entry, distance - 1), *waiting, *failed], []
                else:
                    failed.append(move)
        if self._solution is not self._search.best:
            self._search.offer(self._solution, on_tie=True)
        return clock.remaining > 0 or not self._moves()

    def _stand_at(self, solution: Solution) -> None:
        self._solution, self._reactions = solution, [Reaction(router, solution) for router in self._routers]

    def _moves(self) -> list[Move]:
        moves: list[Move] = []
        for name, target in self._targets.items():
            decision = self._model.decisions[name]
            distance = np.abs(np.clip(target, decision.lower, decision.upper) - self._solution.values[name])
            moves += [(name, entry, distance[entry]) for entry in np.flatnonzero(distance > 0).tolist()]
        return moves

    def _try(self, moves: list[Move]) -> bool:
        values = dict(self._solution.values) | {name: self._solution.values[name].copy() for name, _, _ in moves}
        for name, entry, most in moves:
            values[name][entry] += np.clip(self._targets[name][entry] - values[name][entry], -most, most)
        found = self._completed(replace(self._solution, values=values, prices={}))
        if found is None or (self._keeps and not self._keeps(found)):
            return False
        self._stand_at(found)
        return True

    def _completed(self, changed: Solution) -> Solution | None:
        """A solution with these whole numbers and no loss. Cheap tests come first, and a solver only if need be."""
        model, search = self._model, self._search
        for row in (row for row in model.constraints if row.body.variables <= self._held):
            if _is_broken(changed, row):
                return None
        rerouted: Solution | None = changed
        for reaction in self._reactions:
            if rerouted is None or (rerouted := reaction.to(rerouted)) is None:
                return None
        assert rerouted is not None
        is_cheap = search.cost_of(rerouted) <= self._ceiling
        if self._is_settled_by_routes:
            if not is_cheap:
                return None
            if not self._has_limits:
                return rerouted  # the search checks it in the end
        trial = search.child(model)
        if is_cheap and trial.offer(rerouted):
            return rerouted
        if search.clock.remaining <= 0:
            return None
        held = {name: changed.values[name] for name in self._held}
        trial.gap = _GAP
        # The solver may stop as soon as it is known whether there is a loss.
        trial.clock = trial.clock.child(stop=lambda: trial.cost <= self._ceiling)
        if model.equilibria:
            trial = trial.child(GivenDesign("", held).held_in(model))
            auto.run(trial)
        else:
            RestrictedSolver(trial, np.random.default_rng(0), _GAP).solve(Restriction(held, held), math.inf)
        return replace(trial.best, prices={}) if trial.best and trial.cost <= self._ceiling else None

    @cached_property
    def _is_settled_by_routes(self) -> bool:
        """Whether the followers' cheapest reaction is the cheapest completion."""
        model = self._model
        has_all = len(self._routers) == len(model.flows) and not model.kirchhoffs
        return has_all and model.decisions.keys() <= self._held and not model.objective.value.squares

    @cached_property
    def _has_limits(self) -> bool:
        flows = self._model.flows.values()
        return any(
            f.capacity is not None or np.isfinite(f.limit).any() or is_constrained(self._model, f.name) for f in flows
        )


def _is_broken(solution: Solution, row: Constraint) -> bool:
    body, size = solution.evaluate(row.body), solution.magnitude(row.body)
    return bool(np.any((np.abs(body) if row.equation else body) > 1e-12 * size))
