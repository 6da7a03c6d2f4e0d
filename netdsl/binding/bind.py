"""Binds a whole program, and reports as many of its mistakes at once as it can."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from netdsl.binding import blocks, decisions
from netdsl.binding.epigraphs import with_extremes
from netdsl.binding.followers import check_pessimistic
from netdsl.binding.inputs import Given
from netdsl.binding.program import Program
from netdsl.binding.scope import Scope
from netdsl.binding.surcharges import check_lengths, check_products
from netdsl.diagnostics import Diagnostic, ModelError, Span, all_of, error, suggestion
from netdsl.network.model import Constraint, Equilibrium, Flow, Follower, Kirchhoff, NetworkModel, Objective
from netdsl.syntax import tree


def bind(program: Program, given: Given) -> NetworkModel:
    """The model without its annotations, which `methods.choices` applies."""
    binder = _Binder(Scope(program, given))
    try:
        with np.errstate(all="ignore"):
            return binder.model()
    except RecursionError:
        message, hint = (
            "definitions and expressions nest too deeply",
            "declare names before they are used, and nest less",
        )
        raise error("limit", message, program.span, hint) from None
    except ModelError as problem:
        files = list(dict.fromkeys(diagnostic.file for diagnostic in problem.diagnostics))
        raise ModelError(sorted(problem.diagnostics, key=lambda d: (files.index(d.file), d.line or 0))) from None


@dataclass
class _Binder:
    scope: Scope
    flows: dict[str, Flow] = field(default_factory=dict)
    followers: dict[str, Follower] = field(default_factory=dict)
    equilibria: dict[str, Equilibrium] = field(default_factory=dict)
    kirchhoffs: dict[str, Kirchhoff] = field(default_factory=dict)
    constraints: list[Constraint] = field(default_factory=list)

    def model(self) -> NetworkModel:
        scope, program = self.scope, self.scope.program
        tasks: list[Any] = [partial(self._check_param, name) for name in scope.given.params]
        tasks += [
            partial(self._declare, node) for node in (*program.declarations.values(), *program.constraints.values())
        ]
        objective = all_of([*tasks, self._objective])[-1]
        scope.inputs.check_instance_is_used()

        def in_order(bound: dict[str, Any]) -> dict[str, Any]:
            return {name: bound[name] for name in program.declarations if name in bound}

        declared = [node for node in program.declarations.values() if isinstance(node, tree.Network)]
        model = NetworkModel(
            networks={node.name.name: scope.network(node.name).network for node in declared},
            decisions=in_order(scope.decisions) | scope.decisions,  # and last the totals of equilibria
            flows=in_order(self.flows),
            followers=self.followers,
            kirchhoffs=self.kirchhoffs,
            constraints=tuple(self.constraints),
            lets=in_order(scope.lets),
            objective=objective,
            notes=tuple(dict.fromkeys([*scope.inputs.remarks(), *scope.evaluator.notes])),
            statements=program.statements,
            equilibria=self.equilibria,
        )
        all_of([partial(check_lengths, model, follower) for follower in self.followers.values()])
        check_products(model, [extreme.options for extreme in scope.evaluator.extremes.values()])
        model = with_extremes(model, scope.evaluator.extremes)
        all_of([partial(blocks.check_paths, model, flow) for flow in self.flows.values()])
        all_of([partial(check_pessimistic, model, f) for f in self.followers.values() if f.pessimistic])
        if self.equilibria:
            from netdsl.binding.equilibria import with_checked_equilibria

            return with_checked_equilibria(model)
        return model

    def _check_param(self, name: str) -> None:
        program = self.scope.program
        known = [word for word, node in program.declarations.items() if isinstance(node, tree.Param)]
        if name not in known:
            hint = suggestion(str(name), known, "it has") or "it has no params"
            raise error("option", f"the model has no param `{name}`", Span(program.span.file), hint)

    def _declare(self, node: tree.Declaration) -> None:
        scope = self.scope
        match node:
            case tree.Constraint():
                self.constraints += decisions.bind_constraint(scope.evaluator, node)
            case tree.Flow():
                self._flow(node.name)
            case tree.Follower():
                self._follower(node)
            case tree.Kirchhoff():
                grid = blocks.bind_kirchhoff(
                    scope.evaluator, node, scope.of_kind(node.name, tree.Kirchhoff), scope.decisions
                )
                self.kirchhoffs[grid.name] = grid
            case _:
                scope.resolve(node.name)

    def _flow(self, name: tree.Name) -> Flow:
        scope = self.scope
        variable, node = scope.of_kind(name, tree.Flow), scope.program.declarations[name.name]
        assert isinstance(node, tree.Flow)
        if name.name not in self.flows:
            goods = scope.commodities[node.commodities.name] if node.commodities else None
            self.flows[name.name] = blocks.bind_flow(scope.evaluator, node, variable, goods, scope.decisions)
        return self.flows[name.name]

    def _follower(self, node: tree.Follower) -> None:
        flow = self._flow(node.flow)
        for other in (self.followers | self.equilibria).values():
            if other.flow is flow:
                message = f"`{flow.name}` is already routed by `{other.name}`"
                raise error("name", message, node.flow.span, "give each follower a flow of its own")
        block = self.scope.of_kind(node.name, tree.Follower).block(node, flow)
        if isinstance(block, Equilibrium):
            self.equilibria[block.name] = block
        else:
            self.followers[block.name] = block

    def _objective(self) -> Objective:
        program = self.scope.program
        if program.objective is None:
            hint = "add `minimize ...` or `maximize ...`; `minimize 0` asks for any solution"
            raise error("objective", "the model has no objective", program.span, hint)
        try:
            return decisions.bind_objective(self.scope.evaluator, program.objective)
        except ModelError as problem:
            raise ModelError(map(self._at_the_data, problem.diagnostics)) from None

    def _at_the_data(self, fault: Diagnostic) -> Diagnostic:
        """The library's objectives are sound, so a fault in one that no single row explains is the instance's."""
        if fault.span is None or not fault.span.in_library or self.scope.has_met(fault):
            return fault
        message = f"with this data, {fault.message}: `{fault.span.line_text.strip()}`"
        return replace(fault, message=message, span=self.scope.inputs.place_of_instance())
