"""From a routing that splits commodities to one that gives each a single path."""

import math
from collections.abc import Iterator

import numpy as np

from netdsl.arrays import Bools, Floats, Ints, ranges
from netdsl.methods.capacitated.annealing.repacking import MOST_MOVED, STATE, Packing, repack
from netdsl.methods.capacitated.routing.router import Router

_TEMPERATURES = 0.02, 0.003  # the first and the last, in mean fixed costs
_STEPS = 600
_WORK_PER_COMMODITY, _MOST_WORK = 1.5e6, 5e9
_FIRST_PENALTY = 0.25  # for an overload of a mean demand, in mean fixed costs
_PENALTY_RISE, _PENALTY_FALL = 1.06, 0.998  # for a resource that ends a step overloaded, and for one that does not
_LEAST_EXCESS = 0.25  # in mean demands


class SinglePaths:
    """Starts from each commodity's largest path. It has the router's `design` and `flows` of the best that it found."""

    def __init__(self, router: Router, liked: Bools, random: np.random.Generator) -> None:
        """Beside the router's open edges the `liked` ones may be opened, unless a side row holds them."""
        self.problem, self._net = problem, net = router.problem, router.net
        is_settled = problem.lower | ~problem.upper | (problem.fixed <= 0)
        is_settled[problem.rows.indices] = True
        self._always = router.design & is_settled
        paths, count = router.largest_paths(), len(problem.demand)
        self._packing = Packing(
            paths=paths,
            best_paths=paths.copy(),
            load=np.zeros(len(net.capacity)),
            penalty=np.ones(len(net.capacity)),
            users=np.zeros(problem.edge_count, dtype=np.int64),
            charge=problem.fixed * ~is_settled,
            arcs=np.flatnonzero((router.design | (liked & ~is_settled))[problem.arc_edge]),
            state=np.array([(0.0, 0.0, math.inf, 0.0, _LEAST_EXCESS * problem.demand.mean())], STATE),
            random=random.integers(1, 2**63, 1).astype(np.uint64),
            moved=np.zeros(MOST_MOVED, dtype=np.int64),
            is_moved=np.zeros(count, dtype=bool),
            old_paths=np.zeros((MOST_MOVED, paths.shape[1]), dtype=np.uint32),
            lengths=np.full(len(problem.tail), np.inf),
            labels=np.zeros(problem.node_count),
            queue=np.zeros((3, problem.node_count), dtype=np.int64),
        )
        self._scale = float(np.abs(problem.fixed[router.design]).mean()) or router.cost / count or 1.0

    @property
    def is_found(self) -> bool:
        return bool(self._packing.state["best"][0] < math.inf)

    @property
    def design(self) -> Bools:
        design = self._always.copy()
        design[self.problem.arc_edge[self.flows()[1]]] = True
        return design

    def flows(self) -> tuple[Ints, Ints, Floats]:
        paths = self._packing.best_paths
        counts = paths[:, 0].astype(int)
        commodity = np.repeat(np.arange(len(paths)), counts)
        return (
            commodity,
            paths[commodity, ranges(np.full(len(paths), 2), counts)].astype(int),
            self.problem.demand[commodity],
        )

    def anneal(self) -> Iterator[float]:
        """Yields the nanoseconds of each step."""
        demand, packing = self.problem.demand, self._packing
        first, work = _FIRST_PENALTY * self._scale / demand.mean(), min(_WORK_PER_COMMODITY * len(demand), _MOST_WORK)
        packing.penalty[:] = first
        for temperature in np.geomspace(*_TEMPERATURES, _STEPS):
            repack(self._net, packing, temperature * self._scale, work / _STEPS)
            is_over = packing.load > self._net.capacity + 1e-10
            packing.penalty[:] = np.maximum(packing.penalty * np.where(is_over, _PENALTY_RISE, _PENALTY_FALL), first)
            yield work / _STEPS
