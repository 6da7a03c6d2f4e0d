"""Interdiction as one program without routes: the leader also maximises the potentials that prove their lengths.

    pi[o, head] - pi[o, tail] <= length + added @ y        for each origin `o` and each arc

The distances from `o`, cut off at the longest that any of its routes can be, satisfy these rows. They lie between
their values with `y` least and greatest, so no whole number needs a coefficient above the gap that those leave.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from netdsl.arrays import Floats
from netdsl.matrix.model import MatrixModel
from netdsl.methods.matrix_solver import MatrixSolver
from netdsl.methods.search import Search
from netdsl.methods.surcharges.reading import Reading

_ROUNDING = 1e-13  # of a distance


@dataclass(frozen=True)
class Potentials:
    search: Search
    reading: Reading
    longest: Floats  # by commodity

    def run(self) -> float:
        search, reading = self.search, self.reading
        search.say("solver highs: on potentials for each origin, which need no routes")
        matrix, count = self._matrix(), len(reading.free)

        def offer(point: Floats) -> None:
            y = np.clip(np.where(matrix.integer, np.round(point), point)[:count], 0, reading.most)
            reading.offer(search, y, matrix.objective_at(point))

        start = (
            np.append(reading.values_of(search.best), np.full(matrix.column_count - count, np.nan))
            if search.best
            else None
        )
        options = search.solver_options(start=start, on_solution=offer, on_bound=search.prove, gap=search.gap / 2)
        outcome = MatrixSolver("highs").solve(matrix, options)
        if outcome.point is not None:
            offer(outcome.point)
        if outcome.status == "infeasible" and not search.best:
            search.prove(np.inf)
        elif outcome.bound is not None:
            search.prove(outcome.bound)
        search.note(*filter(None, [outcome.caution]))
        return search.bound

    def _matrix(self) -> MatrixModel:
        reading, roads = self.reading, self.reading.roads
        origins, origin_of = np.unique(roads.origin, return_inverse=True)
        cap = np.zeros(len(origins))
        np.maximum.at(cap, origin_of, self.longest)
        ends = roads.length, roads.length + reading.added @ reading.most
        low, high = (np.minimum(roads.distances(lengths, origins), cap[:, None]) for lengths in ends)
        gap = high[:, roads.head] - low[:, roads.tail] - roads.length
        origin, arc = np.nonzero(gap > _ROUNDING * high[:, roads.head])
        # The columns are the potentials' rises above `low`, where they can rise.
        places = np.nonzero(high > low)
        column = np.full(low.shape, len(places[0]))
        column[places] = np.arange(len(places[0]))
        head, tail, rows = (origin, roads.head[arc]), (origin, roads.tail[arc]), np.arange(len(arc))
        signs = np.repeat([1.0, -1.0], len(arc)), (np.tile(rows, 2), np.append(column[head], column[tail]))
        rises = csr_array(signs, (len(arc), len(places[0]) + 1))[:, :-1]
        added, is_whole = reading.added[arc].tocoo(), reading.entries.integer[reading.free]
        added.data = np.where(is_whole[added.col], np.minimum(added.data, gap[origin, arc][added.row]), added.data)
        rules = hstack([reading.rules, csr_array((len(reading.room), rises.shape[1]))])
        matrix = csr_array(vstack([hstack([-added, rises]), rules], format="csr"))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        arrival, nothing = (origin_of, roads.destination), np.zeros(matrix.shape[1])
        weights = np.bincount(column[arrival], reading.weight, rises.shape[1] + 1)[:-1]
        slack = low[tail] + roads.length[arc] - low[head]
        return MatrixModel(
            lower=nothing,
            upper=np.append(reading.most, (high - low)[places]),
            integer=np.pad(is_whole, (0, rises.shape[1])),
            priority=nothing.astype(int),
            cost=-np.append(reading.slope, weights),
            square=nothing,
            offset=-reading.constant - float(reading.weight @ low[arrival]),
            maximize=False,
            matrix=matrix,
            row_lower=np.full(matrix.shape[0], -np.inf),
            row_upper=np.append(np.where(slack > _ROUNDING * low[head], slack, 0.0), reading.room),
        )
