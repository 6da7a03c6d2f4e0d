"""One flow's part of the Lagrangian subproblem: the edges' knapsacks, and the imbalance that they leave."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.capacitated.dual.knapsacks import Knapsacks, add_outflows, solve_edges
from netdsl.methods.capacitated.problem import Problem
from netdsl.methods.kernels import side_by_side

_PAIRS_PER_THREAD = 400_000  # with fewer, handing work over takes longer than doing it


class Subproblem:
    """Potentials over `scale` are in a metric in which small and large commodities move alike."""

    def __init__(self, problem: Problem, threads: int) -> None:
        self.problem, self._threads, self._workers = problem, threads, 1
        self.sacks, count = _knapsacks(problem), len(problem.demand)
        self.scale = (problem.demand**-0.5).astype(np.float32)
        self._origins = problem.origin * count + np.arange(count)
        self._destinations = problem.destination * count + np.arange(count)
        self._items = [np.empty((2, 2 * count + 1), dtype=np.float32) for _ in range(threads)]

    def prepare(self, edge_count: int) -> int:
        """For calls on so many edges. About the nanoseconds that each will take."""
        problem, count = self.problem, len(self.scale)
        pairs = edge_count * count * len(problem.tail) // problem.edge_count
        self._workers = max(1, min(self._threads, pairs // _PAIRS_PER_THREAD))
        return 40_000 + 2 * pairs + 3 * problem.node_count * count

    def solve(self, potentials: Floats, edges: Ints, needed: Floats) -> None:
        def work(worker: int) -> None:
            solve_edges(self.sacks, potentials, edges[worker :: self._workers].copy(), needed, self._items[worker])

        side_by_side(work, range(self._workers))

    def revenue(self, potentials: Floats) -> float:
        """What the demands earn between their ends."""
        flat = potentials.ravel()
        return self.problem.demand @ (flat[self._destinations] - flat[self._origins])

    def slope(self, potentials: Floats, design: Floats) -> Floats:
        net, count, workers = np.zeros(potentials.shape, dtype=np.float32), len(self.scale), self._workers
        net.ravel()[self._origins], net.ravel()[self._destinations] = -self.problem.demand, self.problem.demand

        def work(worker: int) -> None:
            add_outflows(
                self.sacks, potentials, design, count * worker // workers, count * (worker + 1) // workers, net
            )

        side_by_side(work, range(workers))
        net *= self.scale
        return net


def _knapsacks(problem: Problem) -> Knapsacks:
    def single(values: Floats) -> Floats:
        return np.ascontiguousarray(np.minimum(values, 1e30), dtype=np.float32)

    cost, limit, demand, count = problem.cost, problem.limit, problem.demand, problem.edge_count
    return Knapsacks(
        tail=problem.tail.astype(np.int64),
        head=problem.head.astype(np.int64),
        cost=single(cost[0] if len(cost) == 1 else np.zeros(len(problem.tail))),
        own_cost=single(cost.T if len(cost) > 1 else np.zeros((1, len(demand)))),
        amount=single(np.minimum(limit.T, demand) if len(limit) > 1 else demand[None]),
        most=single(np.minimum(problem.capacity[problem.arc_edge], limit.max(axis=0))),
        capacity=problem.capacity,
        price=np.zeros(count),
        share=np.zeros(count),
        profit=np.zeros(count),
        exact=np.zeros(count, dtype=np.int64),
    )
