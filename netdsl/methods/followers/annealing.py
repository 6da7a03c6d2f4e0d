"""Runs of simulated annealing, each cooling from hot to cold."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import cycle

import numpy as np

from netdsl.arrays import add_up
from netdsl.methods.engine.core import Steps
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.kernels.candidates import Listing
from netdsl.methods.followers.kernels.moves import SCORE, Draw, Landscape, Walk, accept_or_reject, small_move
from netdsl.methods.followers.kernels.rebuilding import TURN, rebuild
from netdsl.methods.followers.kernels.routing import Routes, Routing
from netdsl.methods.followers.row_table import resources
from netdsl.methods.followers.switches import FREE, OPEN

_HOT, _WARM, _COLD = 0.5, 0.15, 0.02  # temperatures, as shares of what a traveller costs on average
_VERY_HOT = 3.0  # for every third run where costs are negative: closures then pay only in groups
_STAGES = 30  # temperatures in a run
_FIRST_RUN = 0.03  # seconds
_GROWTH, _SLOW_GROWTH = 2.0, 1.3  # of each further run; slow where costs are negative, as runs then differ widely
_BATCH = 200  # the most steps with the same noise
_LONGEST_STEP = 0.05  # seconds before the engine has a say
_OFFER_INTERVAL, _CHECKING_SHARE = 1.0, 0.1  # seconds between offers within a run, and their share of the time

_PENALTY_RISE, _PENALTY_FALL = 1.5, 1.2  # after a stage that ends outside the rows, and after any other
_PENALTY_RANGE = 1e-2, 1e6  # on a unit of violation, in the same shares as the temperatures
_ARC_NOISE = 0.1, 0.6  # the range of the deviation of the logarithm of an arc's weight
_WIDE_ARC_NOISE = 0.3, 2.5  # where costs are negative, so that paths stray far
_ORDER_NOISE = 0.5  # the deviation for a traveller's weight, which orders them
_SWAPS, _SWAPS_IN_BUDGET = 0.5, 0.93  # see `Landscape`; the second where rows limit closures
_MOST_EVICTED = 8  # travellers that a rebuild reroutes in any case, on average at most
_FREE_LEVEL = 0.8, 1.05  # the range of a shared slack's level that new paths aim at, as shares of the present one

_MOST_DISTANCES = 1_000_000  # for rebuilds
_DEAREST_REBUILD = 15  # in small moves; dearer ones are made less often
_MIXED_REBUILDS, _FEW_REBUILDS = 0.5, 0.05  # their share where small moves are needed, and where closures count
_PREFIXES_PER_NODE = 20  # for finding one path in a rebuild
_OPERATIONS = 15e6  # in a second, as the estimates of a move count them


class Annealing:
    def __init__(self, designs: Designs) -> None:
        self.designs, self.search, self.problem = designs, designs.search, designs.problem
        p = self.problem
        self.work, self.fruitless_runs = 0.0, 0  # those in a row
        self._random, self._land, self._walk = (
            np.random.default_rng(self.search.seed),
            _landscape(designs),
            _walk(designs),
        )
        self._score, self._penalty = self._walk.score[0], 1.0
        self._offered_at, self._offer_interval = 0.0, _OFFER_INTERVAL
        self._burden, self._weight = p.rows.on_switches.maximum(0).sum(axis=0), self._land.guide.mean(axis=1)
        self._is_shared = add_up(p.rows.slack, np.ones(len(p.rows)), len(p.slacks)) > 1
        trees, entries = np.count_nonzero(~p.graph.shares_tree), p.rows.on_arcs.nnz / p.cost.size if p.cost.size else 0
        # These two estimate the operations of a small move and of a rebuild.
        small = 400 + (trees + 4) * p.cost.shape[1] / 6 + len(p.cost) * 2
        large = 800 + p.cost.size * (1 + entries / 2) / 5 + p.distance_count * p.node_count / 80
        # Small moves take over where rebuilding is slow, and alone can flip a switch that no route needs.
        needs_flips = len(p.rows) or ((p.switches.state == FREE) & ~p.droppable).any()
        self._rebuilds = min(
            _FEW_REBUILDS if p.resists_closing else _MIXED_REBUILDS if needs_flips else 1.0,
            _DEAREST_REBUILD * small / large,
        )
        if p.distance_count > _MOST_DISTANCES or p.has_negative_costs:
            self._rebuilds = 0.0
        self._step_seconds = (self._rebuilds * large + (1 - self._rebuilds) * small) / _OPERATIONS

    def start(self) -> bool:
        """Stand at the best design, or at first at the paths that the leader would like. False if there is no route."""
        p, walk, score = self.problem, self._walk, self._score
        starts_open = p.resists_closing or p.has_negative_costs
        best = self.designs.best if score["cost"] < math.inf or starts_open else None
        walk.trial[:] = best if best is not None else OPEN if starts_open else p.switches.state == OPEN
        walk.allowed[:], score["cost"], score["violation"] = OPEN, math.inf, 0.0
        accept_or_reject(p.graph, self._land, walk, Draw._make([0.5] * len(Draw._fields)), 0.0)
        self._offer()
        return bool(score["cost"] < math.inf)

    def first_run(self) -> Steps:
        return self._run(_FIRST_RUN, _HOT)

    def later_runs(self) -> Steps:
        seconds, hottest = _FIRST_RUN, cycle([_WARM, _HOT, *[_VERY_HOT] * self.problem.has_negative_costs])
        while self.problem.travellers and self._score["cost"] < math.inf:
            growth = _SLOW_GROWTH if self.problem.has_negative_costs else _GROWTH
            seconds, before = max(growth * seconds, _STAGES * self._step_seconds), self.search.cost
            yield from self._run(seconds, next(hottest))
            self.fruitless_runs = 0 if self.search.cost < before else self.fruitless_runs + 1

    def _run(self, seconds: float, hottest: float) -> Steps:
        """It cools faster if it would otherwise take more than half of a long time that is left."""
        if not self.start() or not self.problem.travellers:
            return
        clock, score, fixed = self.search.clock, self._score, self.problem.fixed
        scale = abs(score["cost"] + (np.abs(fixed) - fixed) @ self._walk.design) / len(self._weight) or 1.0
        steps, longest = math.ceil(seconds / _STAGES / self._step_seconds), max(clock.remaining / 2, 1.0)
        began, longest = clock.elapsed, min(longest, clock.remaining)
        for stage, temperature in enumerate(np.geomspace(hottest, _COLD, _STAGES).tolist(), 1):
            score["penalty"] = self._penalty * scale
            for count in self._batches(steps):
                with clock.phase("heuristic"):
                    self._walk_on(count, temperature * scale, scale)
                self.work += count * self._step_seconds
                yield count * self._step_seconds
                if clock.elapsed > began + longest * stage / _STAGES:
                    break
            change = _PENALTY_RISE if score["violation"] else 1 / _PENALTY_FALL
            self._penalty = min(max(self._penalty * change, _PENALTY_RANGE[0]), _PENALTY_RANGE[1])
        self._offer()

    def _batches(self, steps: int) -> Iterator[int]:
        size = min(_BATCH, math.ceil(_LONGEST_STEP / self._step_seconds))
        return (min(size, steps - done) for done in range(0, steps, size))

    def _walk_on(self, steps: int, temperature: float, scale: float) -> None:
        graph, land, walk, clock = self.problem.graph, self._land, self._walk, self.search.clock
        self._perturb()
        draws = map(Draw._make, self._random.random((steps, len(Draw._fields))).tolist())
        for draw, turns in zip(draws, self._turns(steps, scale)):
            if draw.move < self._rebuilds:
                has_moved = rebuild(graph, land, walk, draw, turns, self._listing)
            else:
                has_moved = small_move(graph, land, walk, draw)
            if has_moved:
                accept_or_reject(graph, land, walk, draw, temperature)
        # A run may be left at any step, so the offers come ever closer together towards the time limit.
        if clock.elapsed - self._offered_at >= min(self._offer_interval, clock.remaining / 2):
            self._offer()

    def _perturb(self) -> None:
        land, random = self._land, self._random
        deviation = random.uniform(*_WIDE_ARC_NOISE if self.problem.has_negative_costs else _ARC_NOISE)
        land.noise[:] = np.exp(random.normal(0, deviation, len(land.noise)))
        land.opening[:] = np.maximum(land.fixed, 0) + random.random() * self._score["penalty"] * self._burden
        land.free_level[:] = self._is_shared * self._walk.levels * random.uniform(*_FREE_LEVEL)

    def _turns(self, steps: int, scale: float) -> np.ndarray:
        """For each step, an order with heavy travellers early. Some are evicted, by a tolerance below 0."""
        random, turns = self._random, np.zeros((steps, len(self._weight)), TURN)
        turns["traveller"] = np.argsort(-self._weight * np.exp(random.normal(0, _ORDER_NOISE, turns.shape)), axis=1)
        is_evicted = random.random(turns.shape) < random.random((steps, 1)) * _MOST_EVICTED / turns.shape[1]
        turns["tolerance"] = np.where(is_evicted, -1.0, random.exponential(_HOT * scale, turns.shape))
        return turns

    @cached_property
    def _listing(self) -> Listing:
        listing = Listing.of(self.problem, resources(self.problem, self.designs.table), 1, _PREFIXES_PER_NODE)
        return listing._replace(placed=np.zeros(len(self._weight), dtype=bool))

    def _offer(self) -> None:
        if self.problem.constant + self._score["best_cost"] < self.search.cost - self.search.resolution:
            began = self.search.clock.elapsed
            self.designs.try_design(self._walk.best.copy())
            self._offered_at = self.search.clock.elapsed
            self._offer_interval = max(_OFFER_INTERVAL, (self._offered_at - began) / _CHECKING_SHARE)


def _landscape(designs: Designs) -> Landscape:
    p = designs.problem
    guide = np.maximum(p.cost, 0) if p.has_negative_costs else p.cost
    if not guide.any():  # so that paths are short, and noise varies them
        others = np.abs(p.cost).max(initial=0.0) or np.abs(p.fixed).mean() or p.slack_cost @ p.highest_levels or 1.0
        guide = np.full(p.cost.shape, others / (p.cost.size or 1))
    return Landscape(
        cost=p.cost,
        fixed=p.fixed,
        state=p.switches.state,
        droppable=p.droppable,
        cleared=p.droppable | p.is_free_edge,
        reopened=p.reopened,
        table=designs.table,
        guide=guide,
        opening=np.maximum(p.fixed, 0),
        noise=np.ones(2 * p.cost.shape[1]),
        free_level=np.zeros(len(p.slacks)),
        swaps=_SWAPS_IN_BUDGET if p.closure_budget.most_closures < np.count_nonzero(p.is_free_edge) else _SWAPS,
    )


def _walk(designs: Designs) -> Walk:
    p = designs.problem
    design, best, trial, allowed = (np.zeros(len(p.switches), dtype=np.int8) for _ in range(4))
    return Walk(
        design=design,
        routes=Routes.of(p),
        levels=np.zeros(len(p.slacks)),
        score=np.array([(math.inf, 0.0, math.inf, 0.0)], SCORE),
        best=best,
        trial=trial,
        routing=Routing.of(p),
        loads=designs.new_loads(),
        allowed=allowed,
        weights=np.zeros(p.cost.shape[1]),
    )
