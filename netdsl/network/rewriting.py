"""`Rewriting`: another model with the same solutions and costs, for code that does not know some construct."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from netdsl.network.affine import Affine, Quadratic
from netdsl.network.model import Block, NetworkModel
from netdsl.network.solution import Solution

Substitution: TypeAlias = Callable[[Affine], Affine]


@dataclass(frozen=True, eq=False)
class Rewriting:
    model: NetworkModel
    expression: Substitution = lambda expression: expression  # these two lead from the user's model to this one
    forward: Callable[[Solution], Solution] = lambda solution: solution
    back: Callable[[Solution], Solution] = lambda solution: solution
    sources: Mapping[str, tuple[Block, int]] = field(default_factory=dict)  # by name: the indexed block, and which copy

    def then(self, step: Callable[[NetworkModel], "Rewriting"]) -> "Rewriting":
        later = step(self.model)
        return Rewriting(
            later.model,
            lambda expression: later.expression(self.expression(expression)),
            lambda solution: later.forward(self.forward(solution)),
            lambda solution: self.back(later.back(solution)),
            {**self.sources, **later.sources},
        )

    def pieces(self, name: str) -> list[Block]:
        """The blocks that stand for the user's block of this name."""
        return [block for block in self.model.blocks if self.source_name(block.name) == name]

    def source_name(self, name: str) -> str:
        return self.sources[name][0].name if name in self.sources else name


def with_expressions(model: NetworkModel, substitute: Substitution) -> NetworkModel:
    """The model with each expression that may hold variables passed through `substitute`. It has no lets."""

    def optional(expression: Affine | None) -> Affine | None:
        return None if expression is None else substitute(expression)

    flows = {}
    for name, flow in model.flows.items():
        supply = flow.supply
        if supply is not None:
            least = substitute(supply[0])
            supply = least, least if supply[0] is supply[1] else substitute(supply[1])
        requires, capacity, demand = map(optional, (flow.requires, flow.capacity, flow.demand))
        flows[name] = replace(flow, supply=supply, requires=requires, capacity=capacity, demand=demand)
    value = model.objective.value
    squares = tuple(replace(each, base=substitute(each.base)) for each in value.squares)
    return replace(
        model,
        flows=flows,
        followers={
            name: replace(each, flow=flows[each.flow.name], surcharges=optional(each.surcharges))
            for name, each in model.followers.items()
        },
        equilibria={
            name: replace(each, flow=flows[each.flow.name], time=each.time.with_inputs(substitute))
            for name, each in model.equilibria.items()
        },
        kirchhoffs={
            name: replace(grid, injection=substitute(grid.injection), circuits=substitute(grid.circuits))
            for name, grid in model.kirchhoffs.items()
        },
        constraints=tuple(replace(each, body=substitute(each.body)) for each in model.constraints),
        objective=replace(model.objective, value=Quadratic(substitute(value.affine), squares)),
        lets={},
    )
