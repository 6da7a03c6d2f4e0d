"""Plans for a grid with outages, by runs of annealing from the root's solution.

It knows only the circuits' costs and each node's range of injections, so what it finds are proposals for the tree.
"""

from collections.abc import Generator

import numpy as np

from netdsl.arrays import Floats, Ints, add_up
from netdsl.methods.grids.compiled.program import Program
from netdsl.methods.grids.compiled.rules import INTACT
from netdsl.methods.grids.compiled.walk import FAINT, LINE, MOVE, TOTALS, Walk, walk_on

_STAGES, _MOVES_PER_LINE = 100, 12  # temperatures in a run, and moves at each
_HOT, _COLD = 0.4, 0.05  # of the mean cost of the circuits that the root builds
_FIRST_PENALTY, _LAST_PENALTY = 2.0, 40.0  # for an overload of one typical rating, likewise
_TOLERANCE = 2e-3  # of a typical rating: a better dispatch may well remove so little overload
_ADDING, _REMOVING, _SHIFTING = 0.45, 0.5, 0.5  # the probabilities of a move's parts
_LEAST_SHIFT, _MOST_SHIFT = 1e-3, 1.0  # in typical ratings
_SECONDS_PER_LINE, _SECONDS_PER_STAGE = 7e-9, 1e-3  # in a load flow, and beside the load flows


def suits_annealing(program: Program) -> bool:
    laws = program.laws[INTACT, : len(program.corridors.edge)]
    return bool((laws["susceptance"] > 0).all() and not laws["shifted"].any() and (_lines(program)["cost"] > 0).any())


class Annealing:
    def __init__(self, program: Program, root: Floats, seed: int) -> None:
        """`root` is the program's solution."""
        corridors, self._lines, self._random = program.corridors, _lines(program), np.random.default_rng(seed)
        paid = program.variables.paid[: len(self._lines)]
        self._paid = np.where(paid >= 0, root[paid], 0.0).clip(0)
        cost = self._lines["cost"]
        self._scale = float(np.average(cost[cost > 0], weights=self._paid[cost > 0] + 1e-9))
        limits = corridors.lowering.builder.bounds(corridors.lowering.linear(corridors.grid.injection))
        self._least, self._most = (side / program.power_unit for side in limits)
        flows, size = root[program.variables.flow[: len(self._lines)]], len(self._least)
        self._injection = add_up(self._lines["tail"], flows, size) - add_up(self._lines["head"], flows, size)

    def run(self) -> Generator[float, None, Ints]:
        """The counts of its best plan without overloads, or of its last if that is cheaper."""
        walk = self._start()
        for progress in np.linspace(0, 1, _STAGES):
            walk.inverse[:] = _inverse(walk.lines, len(walk.injection))
            walk.totals["penalty"] = self._scale * _FIRST_PENALTY * (_LAST_PENALTY / _FIRST_PENALTY) ** progress
            load_flows = walk_on(walk, self._moves(walk, self._scale * _HOT * (_COLD / _HOT) ** progress))
            yield load_flows * len(walk.lines) * _SECONDS_PER_LINE + _SECONDS_PER_STAGE
        return walk.best if walk.totals["best_cost"][0] <= walk.totals["cost"][0] else walk.lines["count"].copy()

    def _start(self) -> Walk:
        lines, size = self._lines.copy(), len(self._least)
        lines["count"] = np.minimum(
            lines["free"] + np.floor(self._paid + self._random.random(len(lines))), lines["most"]
        )
        totals = np.zeros(1, TOTALS)
        totals["cost"], totals["tolerance"] = lines["cost"] @ (lines["count"] - lines["free"]), _TOLERANCE
        totals["overload"] = totals["best_cost"] = np.inf
        (inverse, trial), (spread, worst) = np.zeros((2, size, size)), np.zeros((2, len(lines)))
        limits, best = (self._least, self._most), lines["count"].copy()
        return Walk(lines, self._injection.copy(), *limits, inverse, totals, best, trial, np.zeros(size), spread, worst)

    def _moves(self, walk: Walk, temperature: float) -> np.ndarray:
        lines, random = walk.lines, self._random
        moves = np.zeros(_MOVES_PER_LINE * len(lines), MOVE)

        def some(candidates: Ints, probability: float, otherwise: int) -> Ints:
            drawn = random.choice(candidates if len(candidates) else [otherwise], len(moves))
            return np.where(random.random(len(moves)) < probability, drawn, otherwise)

        moves["added"] = some(np.flatnonzero(lines["least"] < lines["most"]), _ADDING, -1)
        moves["removed"] = some(np.flatnonzero(lines["count"] > lines["least"]), _REMOVING, -1)
        flexible = np.flatnonzero(self._least < self._most)
        moves["raised"], moves["lowered"] = some(flexible, 1.0, 0), some(flexible, 1.0, 0)
        moves["amount"] = np.exp(random.uniform(np.log(_LEAST_SHIFT), np.log(_MOST_SHIFT), len(moves))) * (
            random.random(len(moves)) < _SHIFTING
        )
        moves["threshold"] = temperature * random.standard_exponential(len(moves))
        return moves


def _lines(program: Program) -> np.ndarray:
    corridors, network, count = program.corridors, program.corridors.grid.network, len(program.corridors.edge)
    lines, laws, paid = np.zeros(count, LINE), program.laws[INTACT, :count], program.variables.paid[:count]
    lines["tail"], lines["head"] = network.tail[corridors.edge], network.head[corridors.edge]
    lines["least"], lines["free"], lines["most"] = (
        corridors.least[:count],
        corridors.free[:count],
        corridors.most[:count],
    )
    lines["can_fail"], lines["susceptance"] = corridors.grid.outages[corridors.edge], laws["susceptance"]
    lines["rating"], lines["cost"] = (
        np.maximum(-laws["least"], laws["most"]),
        np.where(paid >= 0, program.cost[paid], 0),
    )
    return lines


def _inverse(lines: np.ndarray, size: int) -> Floats:
    """Computed anew at each stage, as rounding errors pile up. The best-connected node is tied to the ground."""
    matrix, weight = np.zeros((size, size)), lines["susceptance"] * (lines["count"] + FAINT)
    np.add.at(matrix, (lines["tail"], lines["head"]), -weight)
    matrix += matrix.T
    degree = -matrix.sum(axis=1)
    return np.linalg.inv(matrix + np.diag(degree + FAINT**2 + (np.arange(size) == degree.argmax())))
