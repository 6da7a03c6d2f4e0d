"""The leader's side of a model: all but its equilibria, whose totals and loads are free variables there."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.engine.remainder import scaled
from netdsl.network.affine import Affine
from netdsl.network.loads import on_loads
from netdsl.network.model import Constraint, Decision, Equilibrium, NetworkModel
from netdsl.network.rewriting import with_expressions
from netdsl.network.road_states import inputs_of
from netdsl.network.structure import value_range


def load_name(block: Equilibrium) -> str:
    return f"{block.flow.name} load"  # no name of the user's has a space


def leader_model(model: NetworkModel) -> NetworkModel:
    """Without copies. It has a flow's loads only if something reads them."""
    blocks, loads = list(model.equilibria.values()), dict[str, Decision]()
    routed = {block.flow.name: block for block in blocks}

    def substitute(expression: Affine) -> Affine:
        for block in (routed[name] for name in sorted(expression.variables & routed.keys())):
            flow, name = block.flow, load_name(block)
            rewritten = on_loads(expression, flow, name)
            assert rewritten is not None and flow.commodities is not None, "binding refuses single commodities"
            most = np.full(flow.shape[1], flow.commodities.demand.sum())
            expression = rewritten
            loads[name] = Decision(name, flow.span, (flow.network.arc_key(),), 0 * most, most, False, False)
        return expression

    flows = {name: flow for name, flow in model.flows.items() if name not in routed}
    floors = [
        Constraint(f"{block.flow.name} {word}", block.flow.clause_spans[word], (), scaled(clause, -1), equation=False)
        for block in blocks
        for word, clause in (("requires", block.flow.requires), ("demand", block.flow.demand))
        if clause is not None and (value_range(model, clause)[0] < 0).any()
    ]
    rest = replace(model, flows=flows, equilibria={}, constraints=(*model.constraints, *floors))
    rest = with_expressions(rest, substitute)
    return replace(rest, decisions=rest.decisions | loads)


class Columns:
    """The entries of all the leader's decisions in one vector. `design` lists those that an equilibrium depends on."""

    def __init__(self, model: NetworkModel, leader: NetworkModel) -> None:
        decisions = leader.decisions.values()
        ends = np.cumsum([len(each) for each in decisions]).tolist()
        self.of = {each.name: slice(end - len(each), end) for each, end in zip(decisions, ends)}
        self.lower: Floats = np.concatenate([each.lower for each in decisions]).astype(float)
        self.upper: Floats = np.concatenate([each.upper for each in decisions]).astype(float)
        self.is_whole = np.concatenate([np.full(len(each), each.integer) for each in decisions])
        clauses = [c for each in model.equilibria.values() for c in (*inputs_of(each), each.flow.demand) if c]
        used = np.unique(np.concatenate([np.zeros(0, dtype=int), *(self.entries(each)[1] for each in clauses)]))
        self.design: Ints = used[self.lower[used] < self.upper[used]]

    def entries(self, expression: Affine) -> tuple[Ints, Ints, Floats]:
        parts = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))]
        for name in sorted(expression.variables):
            row, entry, weight = expression.entries(name)
            parts.append((row[weight != 0], self.of[name].start + entry[weight != 0], weight[weight != 0]))
        row, column, weight = map(np.concatenate, zip(*parts))
        return row, column, weight

    def named(self, vector: Floats) -> dict[str, Floats]:
        return {name: vector[own] for name, own in self.of.items()}

    def vector(self, values: dict[str, Floats]) -> Floats:
        """What the values lack is at its lower bound."""
        return np.concatenate([values.get(name, self.lower[own]) for name, own in self.of.items()])
