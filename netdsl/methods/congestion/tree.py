"""Branch and bound over the decisions that the equilibria depend on.

Nothing here assumes that more roads help. A box is dropped only for its rows, for a trip that none of its designs can
route, or for a bound that holds for every flow of the trips.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from netdsl.arrays import Floats
from netdsl.methods.congestion.cuts import Cutter
from netdsl.methods.congestion.designs import Box, Designs
from netdsl.methods.congestion.program import Cut, Relaxed
from netdsl.methods.congestion.sieve import Shortlist, Sieve

# Least and most rounds of cuts, the assignments' largest gap, and the share of the gap that a round must close.
_AT_THE_ROOT, _AT_A_NODE = (5, 40, 1e-5, 0.01), (1, 4, 1e-3, 0.3)
_ASSIGNMENT_ROUNDS = 8
_ACCURACY, _FINEST = 0.03, 1e-9  # an assignment's gap as a share of the node's, and its least
_SETTLED_GAP = 1e-6  # for the equilibria that an inner node has settled
_DAMPING = 0.5  # the share of the last blend in the next
_SOLVER_SECONDS, _SOLVER_GROWTH = 2.0, 4.0
_MOST_NUMBERS = 30_000_000  # in waiting nodes; beyond this the search goes depth first
_NODE_SECONDS = 2e-4
_EVEN_IF_WHOLE = 0.1  # counts as a fraction in the choice of a decision to branch on
_WIDE = 8  # a wider range is split within its middle half
_PLUNGE = 0.3  # the search stays with a child whose bound is within this share of the gap


@dataclass(order=True, frozen=True)
class _Node:
    bound: float
    lower: Floats = field(compare=False)  # of the design's columns
    upper: Floats = field(compare=False)
    cuts: tuple[Cut, ...] = field(default=(), compare=False)
    shortlist: Shortlist | None = field(default=None, compare=False)  # all that is left of its designs
    seconds: float = field(default=_SOLVER_SECONDS, compare=False)

    @property
    def size(self) -> int:
        """About how many numbers it holds."""
        listed = 0 if self.shortlist is None else self.shortlist.entries.size
        return len(self.lower) * (2 + 2 * len(self.cuts)) + listed + 100


class Tree:
    def __init__(self, designs: Designs) -> None:
        self._designs, self._search, self._design = designs, designs.search, designs.columns.design
        self._cutters = [Cutter(*pair) for pair in zip(designs.drivers, designs.master.weights)]
        self._sieve = Sieve(designs)
        self._waiting: list[_Node] = []
        self._next = [_Node(-math.inf, designs.columns.lower[self._design], designs.columns.upper[self._design])]
        self._floor = math.inf  # the least bound of all that was dropped
        self.root_point: Floats | None = None
        self._numbers, self.has_ended = 0, False

    def steps(self) -> Iterator[None]:
        while not self.has_ended:
            self.visit_next()
            yield

    def visit_next(self) -> None:
        search = self._search
        node = self._take()
        if self._drops(node.bound):
            pass
        elif node.shortlist is None:
            self._visit(node)
        else:
            self._screen(node, node.shortlist)
        open_bounds = (each.bound for each in (*self._next, *self._waiting[:1]))
        search.prove(min(self._floor, search.cost, *open_bounds))
        self.has_ended = not (self._next or self._waiting)
        self._designs.kit.meter.work += _NODE_SECONDS

    def _drops(self, bound: float) -> bool:
        if bound >= self._search.cutoff:
            self._floor = min(self._floor, bound)
        return bound >= self._search.cutoff

    def _visit(self, node: _Node) -> None:
        designs = self._designs
        lower, upper = designs.columns.lower.copy(), designs.columns.upper.copy()
        lower[self._design], upper[self._design] = node.lower, node.upper
        if not designs.kit.kernels.narrow(designs.master.rows, lower, upper):
            return
        box = designs.box(lower, upper)
        relaxed = designs.relax(box, node.cuts)
        if self._drops(relaxed.bound):
            return
        if box.is_settled:
            verdict = designs.judge(box, node.seconds)
            bound = max(node.bound, relaxed.bound, verdict.bound)
            if verdict.needs_time:
                heapq.heappush(self._waiting, replace(node, bound=bound, seconds=node.seconds * _SOLVER_GROWTH))
            else:
                self._floor = min(self._floor, bound)
        elif designs.learn(box, _SETTLED_GAP) is not None:
            tightened = self._tighten(box, node.cuts, relaxed)
            if tightened is not None and not self._drops(tightened.bound):
                node = replace(node, bound=max(node.bound, tightened.bound), cuts=tightened.binding)
                stakes = self._stakes(box, tightened)
                if (shortlist := self._sieve.shortlist(box, stakes)) is None:
                    self._branch(node, box, tightened, stakes)
                else:
                    self._keep(node, shortlist)

    def _screen(self, node: _Node, shortlist: Shortlist) -> None:
        passed, untried = self._sieve.screen(shortlist)
        self._keep(node, untried)
        self._next += [_Node(node.bound, design, design) for design in passed]

    def _keep(self, node: _Node, shortlist: Shortlist) -> None:
        self._floor = min(self._floor, self._sieve.ceiling)
        if len(shortlist):
            bound = max(node.bound, float(shortlist.bounds.min()))
            self._wait(_Node(bound, node.lower, node.upper, shortlist=shortlist))

    def _wait(self, node: _Node) -> None:
        if self._numbers > _MOST_NUMBERS:
            self._next.append(node)
        else:
            heapq.heappush(self._waiting, node)
            self._numbers += node.size

    def _take(self) -> _Node:
        if self._next:
            return self._next.pop()
        self._numbers -= self._waiting[0].size
        return heapq.heappop(self._waiting)

    def _stakes(self, box: Box, relaxed: Relaxed) -> Floats:
        """By design column, what the last cuts have riding on it."""
        stakes = np.zeros(len(self._design))
        for drivers, cutter, outlook in zip(self._designs.drivers, self._cutters, box.outlooks):
            weight = abs(relaxed.priced[drivers.total_column]) or 1.0
            stakes += drivers.choices.touches @ (outlook.undecided * (weight * cutter.stakes + 1e-100))
        return stakes

    def _tighten(self, box: Box, cuts: tuple[Cut, ...], relaxed: Relaxed) -> Relaxed | None:
        """Rounds of cuts. None if a trip has no route."""
        designs, search, is_root = self._designs, self._search, self.root_point is None
        unsettled = [pair for pair in zip(self._cutters, box.outlooks) if not pair[1].is_settled]
        blends: dict[Cutter, Floats] = {}
        least_rounds, most_rounds, roughest, stall = _AT_THE_ROOT if is_root else _AT_A_NODE
        for done in range(1, most_rounds + 1):
            distance = search.cutoff - relaxed.bound
            size = sum(abs(relaxed.priced[c] * relaxed.point[c]) for c in (d.total_column for d in designs.drivers))
            gap = min(max(_ACCURACY * distance / size, _FINEST), roughest) if size > 0 else roughest
            for cutter, outlook in unsettled:
                is_first = is_root and done == 1  # that cut alone gives the system optimum of the widest network
                blend = cutter.widest(outlook) if is_first else cutter.blend_at(relaxed.point, outlook)
                blends[cutter] = blend = blend + _DAMPING * (blends.get(cutter, blend) - blend)
                cut = cutter.cut(outlook, blend, relaxed, gap, _ASSIGNMENT_ROUNDS)
                if cut is None:
                    return None
                cuts = (*cuts, cut)
            before, relaxed = relaxed.bound, designs.relax(box, cuts)
            if is_root:
                search.prove(min(relaxed.bound, search.cost))
            left = search.cutoff - relaxed.bound
            has_stalled = not relaxed.bound - before > stall * min(left, abs(relaxed.bound))
            if left <= 0 or (has_stalled and done >= least_rounds):
                break
        if is_root:
            self.root_point = relaxed.point
        return relaxed

    def _branch(self, node: _Node, box: Box, relaxed: Relaxed, stakes: Floats) -> None:
        lower, upper = self._fixed_by_costs(box, relaxed)
        point = np.clip(relaxed.point[self._design], lower, upper)
        fraction = np.abs(point - np.round(point))
        score = stakes * (lower < upper) * (fraction + _EVEN_IF_WHOLE)
        if not score.any():
            self._next.append(replace(node, lower=lower, upper=upper))
            return
        place = int(np.argmax(score))
        last_below = min(math.floor(point[place] + 1e-9), upper[place] - 1)
        if upper[place] - lower[place] > _WIDE:
            quarter = (upper[place] - lower[place]) // 4
            last_below = min(max(last_below, lower[place] + quarter), upper[place] - quarter)
        below, above = upper.copy(), lower.copy()
        below[place], above[place] = last_below, last_below + 1
        children = [replace(node, lower=lower, upper=below), replace(node, lower=above, upper=upper)]
        far, near = children if point[place] > last_below + 0.5 else children[::-1]
        self._wait(far)
        least = self._waiting[0].bound if self._waiting else node.bound
        if node.bound - least <= _PLUNGE * (self._search.cutoff - least) or self._search.best is None:
            self._next.append(near)
        else:
            self._wait(near)

    def _fixed_by_costs(self, box: Box, relaxed: Relaxed) -> tuple[Floats, Floats]:
        """The design's ranges, less the values whose reduced costs take the bound beyond the best cost."""
        lower, upper, reduced = box.lower[self._design], box.upper[self._design], relaxed.reduced[self._design]
        room = self._search.cutoff - relaxed.bound
        for place in np.flatnonzero(np.abs(reduced) * (upper - lower) > room).tolist():
            steps = math.floor(room / abs(reduced[place]))
            self._floor = min(self._floor, relaxed.bound + (steps + 1) * abs(reduced[place]))
            if reduced[place] > 0:
                upper[place] = lower[place] + steps
            else:
                lower[place] = upper[place] - steps
        return lower, upper
