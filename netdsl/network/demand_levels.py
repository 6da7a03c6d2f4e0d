"""Rewrites `demand` with decisions on single paths, where an amount would be the product of a decision and a path.

Each amount that a commodity can have becomes a commodity of its own, with a binary that says whether it is the one.
While it is not, it takes a bypass: an edge of its own from origin to destination, which is shorter than any other and
counts for nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints, matching_pairs
from netdsl.diagnostics import error
from netdsl.network.affine import Affine, Term
from netdsl.network.bypasses import Bypasses
from netdsl.network.graph import Commodities
from netdsl.network.model import Constraint, Decision, Flow, Follower, NetworkModel, rows_of
from netdsl.network.rewriting import Rewriting, with_expressions
from netdsl.network.solution import Solution
from netdsl.network.structure import matrix_of, value_range
from netdsl.network.surcharges import length_range, surcharge_rows
from netdsl.tables.table import Table

_MOST_LEVELS = 64  # of one commodity
_ROUNDING = 1e-12  # of a commodity's largest amount


def has_levels(model: NetworkModel, flow: Flow) -> bool:
    return flow.demand is not None and model.takes_paths(flow)


def with_fixed_demands(model: NetworkModel) -> Rewriting:
    """The flows in question must not be indexed."""
    rewriting = Rewriting(model)
    for name in [name for name, flow in model.flows.items() if has_levels(model, flow)]:
        rewriting = rewriting.then(partial(_rewritten, name))
    return rewriting


def _rewritten(name: str, model: NetworkModel) -> Rewriting:
    return _levels(model, model.flows[name]).rewriting()


def _levels(model: NetworkModel, flow: Flow) -> "_Levels":
    assert flow.demand is not None and flow.commodities is not None
    least, most = value_range(model, flow.demand)
    steps: list[list[float]] = [[] for _ in least]
    for decision in (model.decisions[name] for name in sorted(flow.demand.variables)):
        entries = matrix_of(flow.demand, decision).tocoo()
        for k, step in zip(entries.row, np.abs(entries.data) * (decision.upper - decision.lower)[entries.col]):
            steps[k].append(step)
    parents, amounts = list[int](), list[float]()
    for k, own in enumerate(steps):
        found, noise = least[k : k + 1], _ROUNDING * max(abs(least[k]), abs(most[k]))
        for step in own:
            found = np.sort(np.concatenate([found, found + step]))
            found = found[np.diff(found, prepend=-np.inf) > noise]
            if len(found) > _MOST_LEVELS:
                message = f"{flow.commodities.describe(k)} can have more than {_MOST_LEVELS} different amounts"
                raise error("limit", message, flow.clause_spans["demand"], "split it into several commodities")
        found = np.where(found > noise, found, 0.0)[found >= -noise]
        parents += [k] * len(found)
        amounts += found.tolist()
    return _Levels(model, flow, np.array(parents, dtype=int), np.array(amounts, dtype=float))


@dataclass(frozen=True, eq=False)
class _Levels:
    """Level `j` is commodity `j` of the new flow, and its bypass is edge `edge_count + j`."""

    model: NetworkModel
    flow: Flow
    parent: Ints
    amount: Floats

    @property
    def _name(self) -> str:
        return f"{self.flow.name} level"  # no name of the user's has a space

    @property
    def _each(self) -> Ints:
        return np.arange(len(self.parent))

    @cached_property
    def _bypasses(self) -> Bypasses:
        goods, network, own = self.flow.commodities, self.flow.network, self.parent
        assert goods is not None
        ids = goods.ids[own] + np.array([f"={amount:g}" for amount in self.amount], dtype=object)
        return Bypasses(network, f"{network.name} of {self.flow.name}", ids, goods.origin[own], goods.destination[own])

    def rewriting(self) -> Rewriting:
        model = with_expressions(self.model, self._substitute)
        flow = self._bypassed(model.flows[self.flow.name])
        assert flow.commodities is not None
        keys, count = (flow.commodities.key(),), len(self.parent)
        chosen = Decision(self._name, flow.span, keys, np.zeros(count), np.ones(count), integer=True, is_design=False)
        followers, follower = dict(model.followers), model.follower_of(flow)
        if follower is not None:
            shortest = length_range(model.decisions, follower)[0].min(initial=1.0)
            bypass = 10.0 ** (np.floor(np.log10(shortest)) - 1) if shortest > 0 else 0.0
            lengths = self._widened(follower.lengths, bypass)
            own = {"lengths": lengths, "surcharges": self._surcharges(follower)}
            followers[follower.name] = replace(follower, flow=flow, network=flow.network, **own)  # type: ignore[arg-type]
        rows = self._choice_rows() + ([] if follower and follower.pessimistic else [self._idle_row(flow)])
        model = replace(
            model,
            networks=model.networks | {flow.network.name: flow.network},
            decisions=model.decisions | {self._name: chosen},
            flows=model.flows | {flow.name: flow},
            followers=followers,
            constraints=(*model.constraints, *rows),
        )
        return Rewriting(model, self._substitute, lambda solution: self._forward(solution, flow), self._back)

    def _surcharges(self, follower: Follower) -> Affine | None:
        """Each level pays as its commodity does, and nothing on a bypass."""
        if follower.surcharges is None:
            return None
        edges = self.flow.network.edge_count
        payers = self.parent[: 1 if len(follower.surcharges) == edges else None]
        rows = surcharge_rows(follower, payers[:, None], np.arange(edges))
        empty = replace(follower.surcharges, constant=np.zeros(len(follower.surcharges) + 1))  # one more, without terms
        return empty.take(np.pad(rows, ((0, 0), (0, len(self.parent))), constant_values=len(empty) - 1).ravel())

    def _widened(self, data: np.ndarray, on_bypass: float | np.ndarray) -> np.ndarray:
        return self._bypasses.widened(rows_of(data, self.parent), on_bypass)

    def _bypassed(self, flow: Flow) -> Flow:
        bypasses, goods, each = self._bypasses, flow.commodities, self._each
        assert goods is not None
        ends, table = (
            (bypasses.origin, bypasses.destination),
            Table({}, goods.table.span, goods.table.lines[self.parent]),
        )
        requires = bypasses.padded(flow.requires or Affine(np.ones(flow.network.edge_count)), 1.0)
        closing = Term(self._name, (each,), bypasses.edges, -np.ones(len(each)))
        allow = flow.allow if flow.hops is None else flow.allow & (flow.hops > 0)[:, None]
        return replace(
            flow,
            network=bypasses.network,
            clause_spans={"requires": flow.clause_spans["demand"]} | flow.clause_spans,
            commodities=Commodities(goods.name, bypasses.network, bypasses.ids, *ends, self.amount, table),
            demand=None,
            requires=replace(requires, terms=(*requires.terms, closing)),
            capacity=flow.capacity and bypasses.padded(flow.capacity, np.inf),
            limit=self._widened(flow.limit, np.inf),
            allow=self._widened(allow, np.eye(len(each), dtype=bool)),
            through=rows_of(flow.through, self.parent),
            hops=None if flow.hops is None else np.maximum(flow.hops, 1)[self.parent],
        )

    def _choice_rows(self) -> list[Constraint]:
        """Each commodity has one level, which is its demand."""
        flow, each = self.flow, self._each
        assert flow.demand is not None and flow.commodities is not None
        one = Affine(-np.ones(len(flow.demand)), (Term(self._name, (each,), self.parent, np.ones(len(each))),))
        same = replace(flow.demand, terms=(*flow.demand.terms, Term(self._name, (each,), self.parent, -self.amount)))
        span, keys = flow.clause_spans["demand"], (flow.commodities.key(),)
        return [Constraint(f"{flow.name} {n}", span, keys, row, True) for n, row in (("level", one), ("demand", same))]

    def _idle_row(self, flow: Flow) -> Constraint:
        """A level that is not chosen leaves its origin by no edge of the network."""
        assert flow.commodities is not None
        level, arc = matching_pairs(flow.commodities.origin, self.flow.network.arc_tail)
        leaving = Term(flow.name, (level, self._bypasses.arcs(arc)), level, np.ones(len(level)))
        body = Affine(np.zeros(len(self.parent)), (leaving, Term(self._name, (self._each,), self._each, -self.amount)))
        return Constraint(f"{flow.name} idle", flow.clause_spans["demand"], (flow.commodities.key(),), body, False)

    def _substitute(self, expression: Affine) -> Affine:
        terms = []
        for term in expression.terms:
            if term.variable == self.flow.name:
                row, (commodity, arc, *factor), coefficient = term.entries()
                entry, level = matching_pairs(commodity, self.parent)
                index = level, self._bypasses.arcs(arc[entry]), *(each[entry] for each in factor)
                term = replace(term, index=index, target=row[entry], coefficient=coefficient[entry])
            terms.append(term)
        return replace(expression, terms=tuple(terms))

    def _forward(self, solution: Solution, flow: Flow) -> Solution:
        assert self.flow.demand is not None and flow.commodities is not None
        miss = np.abs(solution.evaluate(self.flow.demand)[self.parent] - self.amount)
        order = np.lexsort((miss, self.parent))
        chosen = np.zeros(len(order))
        chosen[order[np.diff(self.parent[order], prepend=-1) > 0]] = 1
        taken, idle = np.flatnonzero(chosen), np.flatnonzero((chosen == 0) & flow.commodities.routed)
        own = solution.flows[flow.name][self.parent[taken]].tocoo()
        level = np.concatenate([taken[own.row], idle])
        arc = np.concatenate([self._bypasses.arcs(own.col), self.flow.network.edge_count + idle])
        amounts = csr_array((self.amount[level], (level, arc)), shape=flow.shape)
        values, flows = solution.values | {self._name: chosen}, solution.flows | {flow.name: amounts}
        return replace(solution, values=values, flows=flows)

    def _back(self, solution: Solution) -> Solution:
        name = self.flow.name
        own = solution.flows[name][:, self._bypasses.arcs(np.arange(self.flow.network.arc_count))].tocoo()
        amounts = csr_array((own.data, (self.parent[own.row], own.col)), shape=self.flow.shape)
        values = {each: entries for each, entries in solution.values.items() if each != self._name}
        return replace(solution, values=values, flows=solution.flows | {name: amounts})
