"""Local search over paths: most commodities keep theirs, and a short dive finds paths and tolls for the rest."""

import math
from collections.abc import Generator

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.pricing.choices import all_paths
from netdsl.methods.pricing.problem import Problem
from netdsl.methods.pricing.program import DISCOUNT
from netdsl.methods.pricing.worker import Catalogue, Open, Worker

_STEP = 0.3  # commodities
_SLICES = 2  # of a dive
_MOST_ROUNDS = 3  # times the patience, after which the tolls are handed back in any case
_LIKELY_PATHS = 30  # of each commodity, whose tolls tell which others are near it
BETTER = 1e-6  # of the revenue
_NOISE = 0.3  # added to the nearness of commodities


class Rerouting:
    """Its revenues are those of the listed commodities. It frees more of them while the dives end in time."""

    def __init__(self, problem: Problem, catalogue: Catalogue, random: np.random.Generator, free: float) -> None:
        self._problem, self._catalogue, self._worker = problem, catalogue, Worker(problem, catalogue, 0)
        self._random, self.free, self._all = random, free, all_paths(catalogue.choices)
        usage = np.array([each.tolls[:_LIKELY_PATHS].sum(axis=0) for each in catalogue.lists])
        self._usage = usage / np.maximum(np.linalg.norm(usage, axis=1, keepdims=True), 1.0)

    def _routes(self, tolls: Floats) -> tuple[Ints, float]:
        choices, paths, revenue = self._catalogue.choices, [], 0.0
        for start, weight, own in zip(choices.start, choices.weight, self._catalogue.lists):
            paid = own.cost + own.tolls @ tolls - own.waived
            path = int(np.argmin(own.waived + paid * (1 - DISCOUNT)))
            paths.append(start + path)
            revenue += weight * paid[path]
        return np.array(paths), float(revenue)

    def _neighbourhood(self, paths: Ints) -> Open:
        choices, count = self._catalogue.choices, len(paths)
        nearness = self._usage @ self._usage[self._random.integers(count)] + _NOISE * self._random.random(count)
        kept = np.argsort(-nearness)[round(self.free) :]
        left = self._all.copy()
        for k in kept:
            left[choices.start[k] >> 6 : (choices.end[k] + 63) >> 6] = 0
        left[paths[kept] >> 6] = 1 << (paths[kept] & 63)
        return Open(-math.inf, left, self._problem.ranges)

    def descend(self, tolls: Floats, patience: int) -> Generator[float, None, Floats]:
        """Better tolls, if any are found before so many dives in a row have found none."""
        worker, (paths, revenue), failures = self._worker, self._routes(tolls), 0
        for _ in range(_MOST_ROUNDS * patience):
            worker.take(self._neighbourhood(paths), _SLICES)
            before, unfinished = revenue, list[Open]()
            while worker.slices:
                work, unfinished = worker.advance(-revenue - BETTER * (1 + abs(revenue)))
                if worker.leaf is not None:
                    tolls, revenue = np.clip(worker.leaf[:-1], 0, self._problem.most), -float(worker.leaf[-1])
                yield work
            is_exhausted = round(self.free) >= len(paths) and not unfinished
            self.free = min(max(self.free + (-_STEP if unfinished else _STEP), 2.0), len(paths))
            if revenue > before:
                paths, found = self._routes(tolls)
                revenue = max(revenue, found)
            if (failures := (failures + 1) * (revenue == before)) == patience or is_exhausted:
                break
        return tolls
