"""The open nodes of one search."""

import heapq
import math
from itertools import count

import numpy as np

from netdsl.arrays import Ints

ENDLESS = 1e200  # the kernels take no infinite costs
_MOST_BYTES, _NODE_BYTES = 500_000_000, 200  # of all nodes, and of one beside its ranges


class Frontier:
    """Hands out the node with the least bound; the newest while `diving`, and once the nodes fill their memory."""

    def __init__(self, least: Ints, most: Ints, diving: bool = False) -> None:
        self.diving = diving
        self._heap: list[tuple[float, int, bytes]] = []
        self._stack: list[tuple[float, int, bytes]] = []
        self._order, self._room = count(0, -1), 0 if diving else _MOST_BYTES // (2 * len(least) + _NODE_BYTES)
        self.push(-ENDLESS, np.column_stack([least, most]))

    @property
    def bound(self) -> float:
        return min([node[0] for node in (*self._heap[:1], *self._stack)], default=math.inf)

    def push(self, bound: float, span: Ints) -> None:
        node = float(bound), next(self._order), span.astype(np.int8).tobytes()
        if len(self._heap) < self._room:
            heapq.heappush(self._heap, node)
        else:
            self._stack.append(node)

    def pop(self) -> tuple[float, Ints]:
        bound, _, packed = self._stack.pop() if self._stack else heapq.heappop(self._heap)
        return bound, np.frombuffer(packed, np.int8).reshape(-1, 2)
