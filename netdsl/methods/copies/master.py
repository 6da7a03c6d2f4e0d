"""The master as the solvers get it: in a unit of cost that suits them, with a column for each group of copies."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints, add_up
from netdsl.matrix.model import MatrixModel
from netdsl.matrix.reductions import with_costs_capped
from netdsl.methods.copies import settings
from netdsl.methods.copies.rows import Rows, without_dust
from netdsl.methods.copies.split import Split


@dataclass(frozen=True, eq=False)
class Master:
    """The groups' columns come last. Each is its copies' cost less the least that this can be, so never negative."""

    matrix: MatrixModel
    split: Split
    group: Ints  # by copy
    least: Floats  # by copy
    unit: float
    offset: float

    @staticmethod
    def of(split: Split, costs: Floats, least: Floats) -> "Master":
        """`costs` are the copies' at some point. Like copies have like cuts, so that a group's sum loses little."""
        own, count, has_costs = split.master, len(costs), split.weight.any()
        groups = min(count, max(settings.OWN_GROUPS, round(math.sqrt(count)))) if has_costs else 1
        rank = np.argsort(np.argsort(costs / np.where(split.weight > 0, split.weight, 1.0), kind="stable"))
        prices = np.abs(own.cost[own.cost != 0])
        usual = max(
            np.quantile(prices, 0.25) if len(prices) else 0.0, float((costs - split.least_costs).sum()) / groups
        )
        unit = 2.0 ** round(math.log2((usual or split.weight.max() or 1.0) / settings.USUAL_COST))
        own = with_costs_capped(own, settings.LARGEST_COST * unit)
        more = {"lower": 0.0, "upper": np.inf if has_costs else 0.0, "integer": False, "priority": 0, "square": 0.0}
        vectors = {name: np.append(getattr(own, name), [value] * groups) for name, value in more.items()}
        vectors["cost"] = np.append(own.cost / unit, np.ones(groups))
        rows = csr_array(
            (own.matrix.data, own.matrix.indices, own.matrix.indptr), (own.row_count, len(vectors["cost"]))
        )
        matrix = replace(own, offset=0.0, matrix=rows, **vectors)  # type: ignore[arg-type]
        return Master(matrix, split, rank * groups // count, least, unit, own.offset + float(least.sum()))

    @property
    def designs(self) -> int:
        """The number of columns before the groups'."""
        return self.split.master.column_count

    def bound(self, objective: float) -> float:
        """In the search's cost."""
        return (objective - settings.MARGIN) * self.unit + self.offset

    def limit(self, cost: float) -> float:
        """The objective whose `bound` is this cost."""
        return (cost - self.offset) / self.unit + settings.MARGIN

    def lenders(self) -> Ints:
        """By copy, one that stands for its group."""
        return np.unique(self.group, return_index=True)[1][self.group]

    def cost_cuts(self, constants: Floats, slopes: Floats, point: Floats, best: float) -> Rows:
        """One for each group, from its copies' cuts."""
        matrix, width, groups = self.matrix, len(point), len(point) - self.designs
        place = self.group[self.split.link_copy] * width + self.split.link_column
        values = add_up(place, -slopes / self.unit, groups * width).reshape(groups, width)
        sides = add_up(self.group, (constants - self.least) / self.unit, groups)
        rest = (values * np.where(values > 0, matrix.lower, np.where(values < 0, matrix.upper, 0.0))).sum(axis=1)
        is_step = matrix.integer & (matrix.lower == 0)  # one step of it need do no more than free the row
        rows = Rows(np.minimum(values, np.where(is_step, np.maximum(sides - rest, 0)[:, None], np.inf)), sides)
        # A group's column is never negative, so a part of a cut is a cut too.
        own = float(matrix.cost[: self.designs] @ point[: self.designs])
        needed = max(self.limit(best) if math.isfinite(best) else 0.0, point[self.designs :].max()) - min(own, 0.0)
        ceiling = max(settings.STEEPEST, 2 * needed)
        steepness = np.maximum(rows.shortfall(point), np.abs(rows.coefficients).max(axis=1) / 10)
        rows = rows.over(np.maximum(steepness / ceiling, 1.0))
        rows.coefficients[np.arange(groups), self.designs + np.arange(groups)] = 1.0
        return without_dust(rows, matrix)


def gives_most_room(split: Split, point: Floats) -> bool:
    """Whether no other point leaves any copy more room, so that none costs less anywhere."""
    own, way = split.master, split.lenient_way
    is_at_end = np.where(way > 0, point == own.upper, point == own.lower) & (np.abs(way) == 1)
    return bool(is_at_end[split.link_column].all())


def lenient_point(split: Split) -> Floats:
    """Each column at the bound that gives the copies room, or else in the middle. One without a bound is large."""
    p, own = split.programs, split.master
    (column, row), way, size = split.link_entries, split.lenient_way, np.zeros(own.column_count)
    sides = np.abs(np.where(np.isfinite(p.row_upper), p.row_upper, np.nan_to_num(p.row_lower, neginf=0.0)))
    amount = np.abs(p.upper[np.isfinite(p.upper)]).max(initial=sides.max()) * np.diff(p.by_row.start)[row] + sides[row]
    np.maximum.at(size, column, np.ceil(amount / np.abs(p.links.value)))
    lower = np.maximum(own.lower, np.minimum(own.upper, 0) - size)
    upper = np.minimum(own.upper, np.maximum(own.lower, 0) + size)
    return np.where(way > 0, upper, np.where(way < 0, lower, (lower + upper) / 2))
