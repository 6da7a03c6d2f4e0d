"""Rewrites `demand` with decisions on split commodities for the searches that need a fixed amount.

A commodity sends its most, and what it does not really send takes a bypass. A decision that stands for just that, such
as `lost[k]`, is replaced by the bypass's amount. With others, a row keeps the bypass within what they leave unsent;
sending more than asked gains nothing, because this is done only where less flow never hurts.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from netdsl.arrays import Floats, Ints, add_up
from netdsl.network.affine import Affine, Term
from netdsl.network.bypasses import Bypasses
from netdsl.network.graph import Commodities
from netdsl.network.model import Constraint, Flow, NetworkModel
from netdsl.network.rewriting import Rewriting, with_expressions
from netdsl.network.routes import amounts_on, amounts_sent, within_demands
from netdsl.network.solution import Route, Solution
from netdsl.network.structure import less_never_hurts, matrix_of, plain_switch, value_range


def with_bypasses(model: NetworkModel) -> Rewriting:
    """The model must have no copies."""
    rewriting = Rewriting(model)
    for name in dict.fromkeys(flow.network.name for flow in model.flows.values() if flow.demand is not None):
        rewriting = rewriting.then(partial(_on_network, name))
    return rewriting


def _on_network(name: str, model: NetworkModel) -> Rewriting:
    """All split commodities on the network move to one wider network, so that they can still share a design."""
    split = [f for f in model.flows.values() if f.network.name == name and f.commodities and not model.takes_paths(f)]
    optional = [flow for flow in split if flow.demand is not None]
    if not optional or not all(less_never_hurts(model, flow) and not flow.whole for flow in optional):
        return Rewriting(model)
    tables = {flow.commodities.name: flow.commodities for flow in optional if flow.commodities}
    ids, origin, destination = (
        np.concatenate([getattr(goods, field) for goods in tables.values()])
        for field in ("ids", "origin", "destination")
    )
    bypasses = Bypasses(optional[0].network, name, ids, origin, destination)
    edges = dict(zip(tables, np.split(bypasses.edges, np.cumsum([len(goods) for goods in tables.values()]))))
    unsent = {f.name: _Unsent.of(model, f, edges[f.commodities.name]) for f in optional if f.commodities}
    rewriting = _Rewriter(model, bypasses, split, unsent, _stand_ins(model, unsent)).rewriting()
    if all(less_never_hurts(rewriting.model, rewriting.model.flows[name]) for name in unsent):
        return rewriting
    return _Rewriter(model, bypasses, split, unsent, {}).rewriting()


@dataclass(frozen=True, eq=False)
class _Unsent:
    """All by commodity."""

    goods: Commodities  # with the most that each can send
    demand: Affine
    least: Floats
    edge: Ints  # its bypass

    @staticmethod
    def of(model: NetworkModel, flow: Flow, edge: Ints) -> "_Unsent":
        """The capacity around its origin keeps a bound that stands for "no limit" out of the objective's constant."""
        goods, network = flow.commodities, flow.network
        assert goods is not None and flow.demand is not None
        least, most = np.maximum(value_range(model, flow.demand)[0], 0), goods.demand
        if flow.capacity is not None:
            room = np.maximum(value_range(model, flow.capacity)[1], 0)[network.arc_edge]
            reach = np.maximum(add_up(network.arc_tail, room, network.node_count)[goods.origin], least)
            most = np.where(goods.routed, np.minimum(most, reach), most)
        return _Unsent(replace(goods, demand=most), flow.demand, least, edge)


@dataclass(frozen=True, eq=False)
class _StandIn:
    """Entry `i` of a decision is `base[i] + slope[i]` times the bypass's amount of `commodity[i]` in `flow[i]`."""

    flow: np.ndarray
    commodity: Ints
    base: Floats
    slope: Floats


def _stand_ins(model: NetworkModel, unsent: dict[str, _Unsent]) -> dict[str, _StandIn]:
    """The continuous decisions of which each entry sets one commodity's demand, and does so alone."""
    found = {}
    for name, decision in model.decisions.items():
        users = {flow: each for flow, each in unsent.items() if name in each.demand.variables}
        if decision.integer or not users or any(len(each.demand.variables) > 1 for each in users.values()):
            continue
        rows = []
        for flow, each in users.items():
            matrix = matrix_of(each.demand, decision).tocoo()
            room = each.goods.demand - each.demand.constant
            rows += [
                (j, flow, k, room[k] / weight, -1 / weight) for k, j, weight in zip(matrix.row, matrix.col, matrix.data)
            ]
        is_one_to_one = sorted(row[0] for row in rows) == list(range(len(decision)))
        is_one_to_one &= max(Counter(row[1:3] for row in rows).values(), default=0) == 1
        if is_one_to_one and all(users[flow].goods.routed[k] for _, flow, k, _, _ in rows):
            found[name] = _StandIn(*map(np.array, list(zip(*sorted(rows)))[1:]))
    return found


@dataclass(frozen=True, eq=False)
class _Rewriter:
    model: NetworkModel
    bypasses: Bypasses
    flows: list[Flow]
    unsent: dict[str, _Unsent]
    stand_ins: dict[str, _StandIn]

    @cached_property
    def _switches(self) -> dict[str, str]:
        """By flow, its design. That gets an entry of 1 for each bypass, so that searches still recognise it."""
        return {flow.name: switch.name for flow in self.flows if (switch := plain_switch(self.model, flow))}

    def rewriting(self) -> Rewriting:
        model, network = with_expressions(self.model, self._substitute), self.bypasses.network
        decisions = {name: each for name, each in model.decisions.items() if name not in self.stand_ins}
        for name in set(self._switches.values()):
            lower, upper = (self._with_open_bypasses(bound) for bound in (decisions[name].lower, decisions[name].upper))
            decisions[name] = replace(decisions[name], keys=(network.edge_key(),), lower=lower, upper=upper)
        model = replace(
            model,
            networks=model.networks | {network.name: network},
            decisions=decisions,
            flows=model.flows | {flow.name: self._widened(model.flows[flow.name]) for flow in self.flows},
            constraints=(*model.constraints, *(row for name in self.unsent for row in self._rows(name))),
        )
        return Rewriting(model, self._substitute, self._forward, self._back)

    def _with_open_bypasses(self, by_edge: Floats) -> Floats:
        return np.append(by_edge, np.ones(len(self.bypasses)))

    def _widened(self, flow: Flow) -> Flow:
        bypasses, unsent = self.bypasses, self.unsent.get(flow.name)
        goods = unsent.goods if unsent else flow.commodities
        assert goods is not None
        is_own = unsent.edge[:, None] == bypasses.edges if unsent else np.zeros((1, 1), dtype=bool)
        room = np.maximum(goods.demand - unsent.least, 0)[:, None] if unsent else np.inf
        requires, every = flow.requires and bypasses.padded(flow.requires, 1.0), np.arange(bypasses.network.edge_count)
        if flow.name in self._switches:
            requires = Affine(np.zeros(len(every)), (Term(self._switches[flow.name], (every,), every, np.ones(1)),))
        return replace(
            flow,
            network=bypasses.network,
            commodities=replace(goods, network=bypasses.network),
            demand=None,
            requires=requires,
            capacity=flow.capacity and bypasses.padded(flow.capacity, np.inf),
            limit=bypasses.widened(flow.limit, room),
            allow=bypasses.widened(flow.allow if flow.hops is None else flow.allow & (flow.hops > 0)[:, None], is_own),
            hops=None if flow.hops is None else np.maximum(flow.hops, 1),
        )

    def _on_bypass(self, flow: str, commodity: Ints, row: Ints, weight: Floats) -> list[Term]:
        network, edge = self.bypasses.network, self.unsent[flow].edge[commodity]
        arcs = [edge] if network.directed else [edge, edge + network.edge_count]
        return [Term(flow, (commodity, arc), row, weight) for arc in arcs]

    def _rows(self, name: str) -> list[Constraint]:
        unsent, span = self.unsent[name], self.model.flows[name].clause_spans["demand"]
        if unsent.demand.variables <= self.stand_ins.keys():
            return []
        demand, each = self._substitute(unsent.demand), np.arange(len(unsent.goods))
        bypassed = self._on_bypass(name, each, each, np.ones(1))
        within = Affine(demand.constant - unsent.goods.demand, (*demand.terms, *bypassed))
        signed = np.flatnonzero(value_range(self.model, unsent.demand)[0] < 0)
        rows = [Constraint(f"{name} demand", span, (unsent.goods.key(),), within, equation=False)]
        if len(signed):
            rows.append(Constraint(f"{name} sign", span, (unsent.goods.key(signed),), -demand.take(signed), False))
        return rows

    def _substitute(self, expression: Affine) -> Affine:
        constant, terms, moved = expression.constant, [], {flow.name for flow in self.flows}
        for term in expression.terms:
            if (stand_in := self.stand_ins.get(term.variable)) is not None:
                row, (entry,), weight = term.entries()
                constant = constant + add_up(row, weight * stand_in.base[entry], len(constant))
                for flow in np.unique(stand_in.flow[entry]).tolist():
                    own = stand_in.flow[entry] == flow
                    slopes = (weight * stand_in.slope[entry])[own]
                    terms += self._on_bypass(flow, stand_in.commodity[entry[own]], row[own], slopes)
            elif term.variable in moved:
                terms.append(replace(term, index=(term.index[0], self.bypasses.arcs(term.index[1]))))
            else:
                terms.append(term)
        return Affine(constant, tuple(terms))

    def _forward(self, solution: Solution) -> Solution:
        values = {name: own for name, own in solution.values.items() if name not in self.stand_ins}
        values |= {name: self._with_open_bypasses(values[name]) for name in set(self._switches.values())}
        flows, routes = dict(solution.flows), dict(solution.routes)
        for flow in self.flows:
            old, bypassed = flows[flow.name], []
            wide = self._widened(flow)
            if unsent := self.unsent.get(flow.name):
                rest = unsent.goods.demand - amounts_sent(flow, solution)
                some = np.flatnonzero((rest > 0) & unsent.goods.routed).tolist()
                bypassed = [Route(k, float(rest[k]), [int(unsent.edge[k])]) for k in some]
            moved = csr_array((old.data, self.bypasses.arcs(old.indices), old.indptr), shape=wide.shape)
            flows[flow.name] = moved + amounts_on(wide, bypassed)
            if flow.name in routes:
                own = [
                    replace(each, arcs=self.bypasses.arcs(np.array(each.arcs)).tolist()) for each in routes[flow.name]
                ]
                routes[flow.name] = own + bypassed
        return Solution(values, flows, solution.prices, routes)

    def _back(self, solution: Solution) -> Solution:
        values, old = dict(solution.values), self.bypasses.old
        values |= {name: values[name][: old.edge_count] for name in set(self._switches.values())}
        for name in self.stand_ins:
            decision = self.model.decisions[name]
            each = np.arange(len(decision))
            own = self._substitute(Affine(np.zeros(len(each)), (Term(name, (each,), each, np.ones(1)),)))
            values[name] = np.clip(solution.evaluate(own), decision.lower, decision.upper) + 0.0
        kept = self.bypasses.arcs(np.arange(old.arc_count))
        found = Solution(values, dict(solution.flows), solution.prices, dict(solution.routes))
        for flow in self.flows:
            amounts, sent = solution.flows[flow.name][:, kept], amounts_sent(flow, found)
            if flow.name in solution.routes:
                found.routes[flow.name] = _real_routes(solution.routes[flow.name], kept, sent)
                amounts = amounts_on(flow, found.routes[flow.name])
            found.flows[flow.name] = within_demands(flow, amounts, sent)
        return found


def _real_routes(routes: list[Route], kept: Ints, sent: Floats) -> list[Route]:
    """Those on the old arcs, cut down to what each commodity sends."""
    old, left, found = {arc: number for number, arc in enumerate(kept.tolist())}, sent.copy(), []
    for route in routes:
        if route.arcs[0] in old and (amount := min(route.amount, left[route.commodity])) > 0:
            left[route.commodity] -= amount
            found.append(Route(route.commodity, float(amount), [old[arc] for arc in route.arcs]))
    return found
