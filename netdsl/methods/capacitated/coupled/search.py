"""The search of flows together with the remainder: one Lagrangian bound for all, dives on it, and annealed slices."""

import math
from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods import mip
from netdsl.methods.branch_and_cut import BranchAndCut
from netdsl.methods.capacitated import settings
from netdsl.methods.capacitated.annealing.single_paths import SinglePaths
from netdsl.methods.capacitated.bounding import NANOSECOND
from netdsl.methods.capacitated.coupled.function import CoupledFunction, priced_costs
from netdsl.methods.capacitated.coupled.problem import read_coupled
from netdsl.methods.capacitated.coupled.space import CoupledSlice, CoupledSpace
from netdsl.methods.capacitated.coupled.tree import Tree
from netdsl.methods.capacitated.diving import Root
from netdsl.methods.capacitated.dual.certificate import Certificate
from netdsl.methods.capacitated.dual.volume import Volume
from netdsl.methods.capacitated.first_design import shortest_potentials, spread_charges
from netdsl.methods.capacitated.routing.router import Router
from netdsl.methods.capacitated.searching import Team, climb
from netdsl.methods.engine.core import CoreSearch, Driver, Steps, Task
from netdsl.methods.search import Search
from netdsl.network.model import Flow

_BRANCHING = 0.5, 0.1  # its share of the work beside the designs', and what that falls to
_PROPOSED = 0.1  # of the gap: a design that is no further from the best is completed, which may save that much


class CoupledSearch(CoreSearch):
    """`search.model` is the user's whole model."""

    def __init__(self, search: Search, flows: list[Flow]) -> None:
        super().__init__(search)
        self._coupled = read_coupled(search.model, flows)
        self._root: tuple[Certificate, Floats] | None = None  # with the estimate
        self._tasks: list[Task] = []
        self._random = np.random.default_rng(search.seed)
        self._arc_costs: dict[str, Floats] = {}

    def root(self) -> Steps:
        search, coupled = self.search, self._coupled
        function, potentials = CoupledFunction(coupled, search.threads), []
        for member in coupled.members:
            charges = spread_charges(
                replace(member.problem, fixed=coupled.fixed[member.switches] / len(coupled.members))
            )
            potentials.append(shortest_potentials(member.problem, charges, lambda: search.done))
        volume = Volume(function, function.point_of(potentials))
        proving = search if coupled.part.is_bounding else search.child()
        certificate = yield from climb(proving, volume)
        search.say(f"Lagrangian bound with the remainder's rows priced: {volume.iterations} Volume iterations")
        if search.done or volume.hopeless:
            return
        multipliers, estimate = volume.best.multipliers.astype(float), volume.estimate
        self._root, space = (certificate, estimate), CoupledSpace(search, coupled, multipliers, estimate)
        root = Root(volume.best.point, volume.step_size, estimate, certificate.values)
        self._tasks = [Task(self._explore(Team(search, space, root)))]
        if coupled.part.is_bounding and math.isfinite(certificate.bound):
            self._tasks.append(Task(self._branch(Tree(search, function, volume, certificate.bound)), *_BRANCHING))
        for member in coupled.members:
            problem, costs = member.problem, np.zeros(member.problem.flow.shape)
            costs[problem.commodities] = priced_costs(member, multipliers) * problem.cost_unit / problem.amount_unit
            self._arc_costs[problem.flow.name] = costs

    def tasks(self) -> list[Task]:
        return self._tasks

    def _branch(self, tree: Tree) -> Steps:
        self.search.say("best-first branching on that bound")
        yield from self.search.clock.each_step_in("bound", tree.steps())

    def _explore(self, team: Team) -> Steps:
        search = self.search
        search.say("designs: dives on all binaries, then annealing with the rows on amounts in the routing")
        while True:
            for cost, design, piece in team.round(self.threads):
                assert isinstance(piece, CoupledSlice)
                is_close = not search.best or cost <= search.cost + _PROPOSED * (search.cost - search.bound)
                needs_more = not piece.is_exact or self._has_other_decisions
                if is_close and needs_more and (router := team.router(piece)).route(design):
                    yield from self._finish(piece, router)
                self.is_established = True
            yield settings.ROUND * NANOSECOND

    def _finish(self, piece: CoupledSlice, router: Router) -> Steps:
        """Give single paths where they are asked for, and leave to the engine what is still missing."""
        solution = piece.solution(router)
        if piece.takes_paths:
            assert self._root is not None
            self.search.say("split commodities get single paths by annealing with ejection chains")
            paths = SinglePaths(router, piece.by_edge(self._root[1]) > settings.LIKED, self._random)
            for work in self.search.clock.each_step_in("heuristic", paths.anneal()):
                yield work * NANOSECOND
            if paths.is_found:
                solution = piece.solution(paths)
                if self.search.model.variables.keys() == {*solution.values, *solution.flows} and piece.has_all_rows:
                    self.search.offer(solution)
                    if not self._has_other_decisions:
                        return
        self.proposals.append(solution)

    @property
    def _has_other_decisions(self) -> bool:
        return len(self._coupled.fixed) > len(self._coupled.members[0].switches)

    def estimate(self) -> dict[str, Floats]:
        return self._coupled.by_decision(self._root[1]) if self._root else {}

    def arc_costs(self) -> dict[str, Floats]:
        return self._arc_costs

    def formulate(self, search: Search) -> Driver | None:
        coupled = self._coupled
        if self._root is None or search.best is None or not coupled.part.is_bounding:
            return super().formulate(search)
        lower, upper = self._root[0].edges_within(coupled.from_search(search.cost + 1e-7 * abs(search.cost)))
        fixed = np.count_nonzero((lower == upper) & ~coupled.wide)
        search.say(f"branch and cut, with {fixed} of {np.count_nonzero(~coupled.wide)} binaries fixed by the bound")
        usable = {each.problem.flow.name: upper[each.switches][None, each.problem.arc_edge] for each in coupled.members}
        lowering, solver = mip.prepare(search, usable=usable)
        columns = np.concatenate([lowering.columns[name] for name in search.model.decisions])[~coupled.wide]
        lowering.builder.lower[columns], lowering.builder.upper[columns] = lower[~coupled.wide], upper[~coupled.wide]
        return BranchAndCut(search, lowering, solver, scope="improving")
