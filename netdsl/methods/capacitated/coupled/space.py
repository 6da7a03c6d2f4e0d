"""Slices of a coupled model: the other binaries are fixed, and each row goes where the routing can hold it.

| a row that then holds        | becomes                                                    |
|------------------------------|------------------------------------------------------------|
| only the slice's design      | a bound on an edge, or a side row of the annealing         |
| only amounts, all adding up  | barred arcs if it has no room, and otherwise a packing row |
| anything else                | a price on edges and arcs, and the slice is not exact      |

Several designs are either tied into one, or annealed one after another beside the routes of those before.
"""

from dataclasses import dataclass, replace

import numpy as np

from netdsl.arrays import Bools, Floats
from netdsl.methods.capacitated.annealing.single_paths import SinglePaths
from netdsl.methods.capacitated.coupled.function import CoupledFunction
from netdsl.methods.capacitated.coupled.problem import Coupled, Member
from netdsl.methods.capacitated.coupled.slicing import Setting, slice_problem
from netdsl.methods.capacitated.diving import Dive
from netdsl.methods.capacitated.dual.ascent import Dual
from netdsl.methods.capacitated.routing.router import Router, fitting_net
from netdsl.methods.capacitated.space import Slice, Space
from netdsl.methods.engine.places import places
from netdsl.methods.search import Search
from netdsl.network.solution import Solution

_TIED_CHANCE = 0.5  # where several designs lie on one network
_FIXED_WIDE_CHANCE = 0.5  # that wide columns get values, rather than their rows prices


@dataclass(frozen=True, eq=False)
class CoupledSlice(Slice):
    space: "CoupledSpace"
    setting: Setting
    later: list[list[Member]]
    has_all_rows: bool

    @property
    def is_last(self) -> bool:
        return not self.later

    @property
    def takes_paths(self) -> bool:
        return any(member.problem.flow.name in self.space.unsplittable for member in self.setting.members)

    @property
    def is_exact(self) -> bool:
        return (
            self.has_all_rows and self.space.is_whole_model and (self.setting.wide_are_fixed or not self.space.has_wide)
        )

    def solution(self, router: Router | SinglePaths) -> Solution:
        """Without the decisions that have wide columns, unless those are fixed."""
        coupled, values, flows = self.space.binaries, self.setting.values.copy(), dict(self.setting.flows)
        values[self.columns] = router.design
        (commodity, arc, amount), first = router.flows(), 0
        for problem in (member.problem for member in self.setting.members):
            own = (first <= commodity) & (commodity < first + len(problem.demand))
            scaled = amount[own] * self.problem.amount_unit / problem.amount_unit
            flows[problem.flow.name] = problem.amounts(commodity[own] - first, arc[own], scaled)
            first += len(problem.demand)
        known = coupled.by_decision(~coupled.wide | self.setting.wide_are_fixed)
        return Solution({name: own for name, own in coupled.by_decision(values).items() if known[name].all()}, flows)

    def following(self, router: Router, random: np.random.Generator) -> Slice | None:
        values = self.setting.values.copy()
        values[self.columns] = router.design
        setting = replace(self.setting, members=self.later[0], values=values, flows=self.solution(router).flows)
        return self.space.slice_of(setting, self.later[1:], self.has_all_rows)


class CoupledSpace(Space):
    binaries: Coupled

    def __init__(self, search: Search, coupled: Coupled, multipliers: Floats, estimate: Floats) -> None:
        self.binaries, self._search, self._multipliers, self._estimate = coupled, search, multipliers, estimate
        model = search.model
        self.ends = places(model, list(model.decisions.values()))
        self.has_wide = bool(coupled.wide.any())
        self.unsplittable = {name for name, flow in model.flows.items() if flow.unsplittable}
        splits = not any(flow.unsplittable or flow.whole or flow.hops is not None for flow in model.flows.values())
        self.is_whole_model = splits and len(coupled.members) == len(model.blocks)

    def function(self) -> Dual:
        function = CoupledFunction(self.binaries)
        function.begin_at(self._estimate)
        return function

    def choice_of(self, solution: Solution) -> Bools:
        return ~self.binaries.wide & (self.binaries.values_in(solution) > 0.5)

    def bytes_per_explorer(self, point: Floats) -> int:
        return 20 * point.nbytes + sum(
            100 * each.problem.pair_count + 60 * each.entries.nnz for each in self.binaries.members
        )

    def slice_after(self, dive: Dive, random: np.random.Generator) -> Slice | None:
        coupled, groups = self.binaries, self._groups(random)
        wide_are_fixed = self.has_wide and random.random() < _FIXED_WIDE_CHANCE
        values = np.where(coupled.wide, self._wide_values(dive, random), dive.design)
        return self.slice_of(Setting(groups[0], values, {}, wide_are_fixed), groups[1:], True)

    def slice_of(self, setting: Setting, later: list[list[Member]], has_all_rows: bool) -> Slice | None:
        if (sliced := slice_problem(self.binaries, setting, self._multipliers)) is None:
            return None
        problem, is_exact = sliced
        net, choice = fitting_net(problem, lambda: self._search.done), ~self.binaries.wide & (setting.values > 0.5)
        return CoupledSlice(problem, net, setting.columns, choice, self, setting, later, has_all_rows and is_exact)

    def _groups(self, random: np.random.Generator) -> list[list[Member]]:
        """The members that share a design, or if designs are tied a network, in a random order."""
        groups: dict[str, list[Member]] = {}
        is_tied = random.random() < _TIED_CHANCE
        for member in self.binaries.members:
            groups.setdefault((member.problem.flow.network if is_tied else member.problem.design).name, []).append(
                member
            )
        listed = list(groups.values())
        return [listed[i] for i in random.permutation(len(listed))]

    def _wide_values(self, dive: Dive, random: np.random.Generator) -> Floats:
        """Between the dive's estimate and the best solution's values, mostly near the latter."""
        coupled, best, values = self.binaries, self._search.best, dive.estimate
        if best is not None:
            values = values + (1 - random.random() ** 2) * (coupled.values_in(best) - values)
        rounded = np.floor(values + random.uniform(0.5, 0.95, len(values)))
        return np.clip(np.where(coupled.integer, rounded, values), coupled.least, coupled.most)
