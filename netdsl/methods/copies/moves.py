"""Local search on the design's binaries. The cuts found so far bound every neighbour, so that few are ever solved."""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.copies import settings
from netdsl.methods.copies.oracle import Oracle
from netdsl.methods.copies.rows import BROKEN, Rows

_MOST_ENTRIES = 3_000_000  # of the table of cuts by neighbours
_NEAREST_ROWS = 300


def improve(oracle: Oracle, point: Floats, cost: float) -> None:
    """From a solution's point, by changing one binary or exchanging two. The best point is offered."""
    _descend(oracle, point, cost)
    oracle.offer()


def _descend(oracle: Oracle, point: Floats, cost: float) -> None:
    master, search, failures = oracle.master.matrix, oracle.search, 0
    is_binary = master.integer & (master.upper - master.lower == 1)
    movable = np.intersect1d(np.flatnonzero(is_binary), oracle.problem.split.link_column)
    while len(movable) and not search.done:
        way = np.append(np.where(point > master.lower, -1.0, 1.0), 0.0)
        moves = _moves(movable[way[movable] < 0], movable[way[movable] > 0], way * np.append(master.cost, 0.0))
        bounds, seen = _Bounds(oracle, point, way, moves, oracle.master.limit(cost - search.tie(cost))), oracle.answers
        bounds.learn(_nearest(oracle.pool(), point, oracle.master.designs))
        while True:
            if (move := bounds.pop()) is None or failures >= settings.MOST_FAILURES or search.done:
                return
            trial = np.append(point, 0.0)
            trial[move] += way[move]
            trial[oracle.master.designs :] = 0.0
            value = oracle.judge(trial[:-1], cost)[1]
            if value < cost - search.tie(cost):
                point, cost, failures = trial[:-1], value, 0
                break
            failures += 1
            bounds.learn(oracle.pool(seen))
            seen = oracle.answers


def _moves(high: Ints, low: Ints, change: Floats) -> Ints:
    """Pairs of columns, with -1 for none. Of too many, those that save the most stay."""
    most = int((_MOST_ENTRIES / _NEAREST_ROWS) ** 0.5) * 4
    first, second = np.meshgrid(*(np.append(-1, each[np.argsort(change[each])[:most]]) for each in (high, low)))
    pairs = np.column_stack([first.ravel(), second.ravel()])[1:]
    order = np.argsort(np.where(pairs.min(axis=1) < 0, -np.inf, change[pairs].sum(axis=1)), kind="stable")
    return pairs[order[: _MOST_ENTRIES // _NEAREST_ROWS]]


def _nearest(rows: Rows, point: Floats, designs: int) -> Rows:
    """Of each kind, the rows that come closest to the point."""
    group = rows.coefficients[:, designs:] @ np.arange(1, len(point) - designs + 1)
    order = np.lexsort((-rows.shortfall(point), group))
    rank = np.arange(rows.size) - np.searchsorted(group[order], group[order])
    return rows.take(order[rank < np.where(group[order] == 0, _NEAREST_ROWS, _NEAREST_ROWS / (len(point) - designs))])


class _Bounds:
    """The moves that may still lead below a ceiling, with the least cost of each group after them."""

    def __init__(self, oracle: Oracle, point: Floats, way: Floats, moves: Ints, ceiling: float) -> None:
        master, self._designs = oracle.master.matrix, oracle.master.designs
        self._point, self._way, self._ceiling = point.copy(), way, ceiling
        self._point[self._designs :] = 0.0
        self._moves, self._groups = moves, np.zeros((len(point) - self._designs, len(moves)))
        self._own = master.cost @ self._point + (np.append(master.cost, 0.0) * way)[moves].sum(axis=1)
        self._keep(self._own < ceiling)
        rows, activity = master.matrix, master.matrix @ self._point
        reach = 2 * abs(rows).max(axis=1).toarray().ravel() if master.row_count else activity
        for sign, side in ((1, master.row_lower), (-1, master.row_upper)):
            near = np.flatnonzero(sign * (activity - side) < reach)[:_NEAREST_ROWS]
            self.learn(Rows(sign * rows[near].toarray(), sign * side[near]))

    def learn(self, rows: Rows) -> None:
        change = np.pad(rows.coefficients, ((0, 0), (0, 1))) * self._way
        short = rows.shortfall(self._point)[:, None] - change[:, self._moves[:, 0]] - change[:, self._moves[:, 1]]
        row, group = np.nonzero(rows.coefficients[:, self._designs :])
        for one, own in zip(row.tolist(), group.tolist()):
            np.maximum(self._groups[own], short[one], out=self._groups[own])
        short[row] = 0.0
        self._keep((short <= BROKEN).all(axis=0) & (self._own + self._groups.sum(axis=0) < self._ceiling))

    def pop(self) -> Ints | None:
        """The move with the least bound."""
        if not len(self._moves):
            return None
        best = np.argmin(self._own + self._groups.sum(axis=0))
        move = self._moves[best]
        self._keep(np.arange(len(self._moves)) != best)
        return move

    def _keep(self, kept: np.ndarray) -> None:
        self._moves, self._own, self._groups = self._moves[kept], self._own[kept], self._groups[:, kept]
