"""`Scope`: binds each declaration when it is first needed, so that they may come in any order."""

from typing import Any

from netdsl import limits
from netdsl.binding import decisions, networks, params
from netdsl.binding.evaluator import Evaluator
from netdsl.binding.families import FlowVariable, PowerVariable
from netdsl.binding.followers import bind_follower
from netdsl.binding.frames import Rows
from netdsl.binding.indexed import Indexing
from netdsl.binding.inputs import Given, Inputs
from netdsl.binding.program import Program
from netdsl.binding.relations import BoundNetwork
from netdsl.binding.values import Value
from netdsl.diagnostics import Diagnostic, ModelError, error, suggestion
from netdsl.network.graph import Commodities
from netdsl.network.model import Decision, Let
from netdsl.syntax import tree

_ROWS_AT_HAND = {
    "edge": "`edge` stands only in a design's range and in the clauses that are about an edge",
    "node": "`node` stands only in `supply`, `through` and `injection`; an edge's nodes are `edge.from` and `edge.to`",
    "commodity": "`commodity` stands only in `limit`, `allow`, `through`, `demand`, `hops` and `shortest`",
    "row": "`row` stands only in `with` and `where`",
}


class Scope:
    def __init__(self, program: Program, given: Given) -> None:
        self.program, self.given = program, given
        names = tuple(name for name, node in program.declarations.items() if isinstance(node, tree.Network))
        self.evaluator = Evaluator(self.resolve, column_names=program.column_names, network_names=names)
        self.inputs = Inputs(program, given, self.evaluator)
        self.decisions: dict[str, Decision] = {}
        self.commodities: dict[str, Commodities] = {}
        self.lets: dict[str, Let] = {}
        self._bound: dict[str, Value | ModelError] = {}
        self._open: list[str] = []

    def resolve(self, name: tree.Name, local_names: dict[str, Rows] | None = None) -> Value:
        word = name.name
        if word not in self.program.declarations:
            raise error("name", f"unknown name `{word}`", name.span, self._hint(word, local_names or {}))
        if word in self._open:
            cycle = " -> ".join([*self._open[self._open.index(word) :], word])
            raise error(
                "cycle", f"`{word}` is defined in a cycle: {cycle}", name.span, "define one of them without the others"
            )
        if word not in self._bound:
            self._bind_once(name)
        if isinstance(value := self._bound[word], ModelError):
            raise value  # the same diagnostics again, which are reported once
        return value

    def _hint(self, word: str, local_names: dict[str, Rows]) -> str | None:
        declarations = self.program.declarations
        owners = [name for name, rows in local_names.items() if word in rows.relation.column_names]
        if word in ("nodes", "edges", "arcs"):
            owners += [name for name, declaration in declarations.items() if isinstance(declaration, tree.Network)]
        if owners:
            return f"did you mean `{owners[0]}.{word}`?"
        return _ROWS_AT_HAND.get(word) or suggestion(word, [*local_names, *declarations], "there are")

    def _bind_once(self, name: tree.Name) -> None:
        if len(self._open) > limits.DEFINITION_DEPTH:
            message = f"more than {limits.DEFINITION_DEPTH} declarations each need a later one"
            raise error("limit", message, name.span, "declare them before they are used")
        self._open.append(name.name)
        try:
            self._bound[name.name] = self._bind(self.program.declarations[name.name])
        except ModelError as problem:
            self._bound[name.name] = problem
        finally:
            self._open.pop()

    def has_met(self, fault: Diagnostic) -> bool:
        """Whether binding a declaration has already failed with this."""
        return any(isinstance(value, ModelError) and fault in value.diagnostics for value in self._bound.values())

    def of_kind(self, name: tree.Name, kind: type[tree.Declaration]) -> Any:
        fitting = [word for word, declaration in self.program.declarations.items() if isinstance(declaration, kind)]
        if name.name not in fitting:
            noun = "a table of commodities" if kind is tree.Commodities else f"a {kind.__name__.lower()}"
            hint = suggestion(name.name, fitting, "the model has") or "declare one first"
            if kind is tree.Network and isinstance(self.program.declarations.get(name.name), tree.Data):
                hint = f"for a decision on each of its rows, write `var NAME[r in {name.name}] binary`"
            raise error("name", f"`{name.name}` is not {noun}", name.span, hint)
        return self.resolve(name)

    def network(self, name: tree.Name) -> BoundNetwork:
        return self.of_kind(name, tree.Network)

    def _bind(self, node: tree.Declaration) -> Value:
        evaluator, name = self.evaluator, node.name.name
        match node:
            case tree.Param():
                default = params.bind_param(evaluator, node)
                return (
                    params.overridden(node, default, self.given.params[name]) if name in self.given.params else default
                )
            case tree.Data():
                return networks.bind_data(self.inputs, node)
            case tree.Network():
                return networks.bind_network(evaluator, self.inputs, node)
            case tree.Commodities():
                goods, self.commodities[name] = networks.bind_commodities(
                    evaluator, self.inputs, node, self.network(node.network)
                )
                return goods
            case tree.Design():
                value, self.decisions[name] = decisions.bind_design(evaluator, node, self.network(node.network).edges)
                return value
            case tree.Var():
                frame = decisions.family_frame(evaluator, node)
                value, self.decisions[name] = decisions.bind_decision(evaluator, node, frame)
                return value
            case tree.Let():
                value, reported = decisions.bind_let(evaluator, node)
                self.lets |= {name: reported} if reported else {}
                return value
            case tree.Flow():
                return self._flow_variable(node)
            case tree.Kirchhoff():
                family = Indexing.of(evaluator, node.name, node.loops).family
                return PowerVariable(name, self.network(node.network), family)
        assert isinstance(node, tree.Follower)
        return bind_follower(evaluator, node, self.of_kind(node.flow, tree.Flow), self.decisions)

    def _flow_variable(self, node: tree.Flow) -> FlowVariable:
        network, family = self.network(node.network), Indexing.of(self.evaluator, node.name, node.loops).family
        if node.commodities is None:
            return FlowVariable(node.name.name, network, None, family)
        goods = self.of_kind(node.commodities, tree.Commodities)
        if (home := self.commodities[goods.name].network) is not network.network:
            message = f"`{goods.name}` is on network `{home.name}`, not on `{node.network.name}`"
            raise error("type", message, node.commodities.span, f"declare commodities on `{node.network.name}`")
        return FlowVariable(node.name.name, network, goods, family)
