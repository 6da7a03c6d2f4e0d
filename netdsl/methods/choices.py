"""Puts the annotations of a model's text, and then the call's options, on the bound model."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from netdsl.binding.program import Program
from netdsl.diagnostics import Span, all_of, error, suggestion
from netdsl.methods import registry as methods
from netdsl.methods.matrix_solver import named_solver
from netdsl.network.model import NetworkModel
from netdsl.strategies import registry as strategies
from netdsl.strategies.offers import Offer, misfit
from netdsl.syntax.parser import parse_choice
from netdsl.syntax.tree import Choice, Statement

Strategy = str | Iterable[str] | Mapping[str, str] | None


def annotated(
    model: NetworkModel,
    program: Program,
    strategy: Strategy = None,
    method: str | None = None,
    solver: str | None = None,
) -> NetworkModel:
    """Later choices win: a block's own, then those before a `use`, then the options, of which `BLOCK=` come last."""
    chosen = {block.name: _written(program.declarations[block.name]).get("strategy") for block in model.blocks}
    for choice, names in program.strategies:
        chosen |= _offering(model, choice, names)
    for block, choice in sorted(_parse_strategies(strategy), key=lambda pair: pair[0] is not None):
        if block is not None and block not in chosen:
            hint = suggestion(block, chosen, "its blocks are")
            raise error("option", f"the model has no block `{block}`", Span("--strategy"), hint)
        chosen |= _offering(model, choice, chosen) if block is None else {block: choice}
    assert program.objective is not None
    others = _written(program.objective) | program.choices
    others |= {
        kind: parse_choice(str(text), f"--{kind}") for kind, text in (("method", method), ("solver", solver)) if text
    }
    model = with_strategies(model, {name: _unless_auto(choice) for name, choice in chosen.items()})
    model = replace(model, method=_unless_auto(others.get("method")), solver=_unless_auto(others.get("solver")))
    _check(model)
    return model


def with_strategies(model: NetworkModel, chosen: Mapping[str, Choice | None]) -> NetworkModel:
    def choose(blocks: dict[str, Any]) -> dict[str, Any]:
        return {name: replace(block, strategy=chosen.get(name, block.strategy)) for name, block in blocks.items()}

    flows = choose(model.flows)
    followers = {name: replace(f, flow=flows[f.flow.name]) for name, f in choose(model.followers).items()}
    equilibria = {name: replace(e, flow=flows[e.flow.name]) for name, e in choose(model.equilibria).items()}
    return replace(model, flows=flows, followers=followers, equilibria=equilibria, kirchhoffs=choose(model.kirchhoffs))


def _written(statement: Statement) -> dict[str, Choice]:
    return {annotation.kind.name: annotation.choice for annotation in statement.annotations}


def _unless_auto(choice: Choice | None) -> Choice | None:
    if choice is None or choice.name != "auto":
        return choice
    Offer("").complete(choice)  # `auto` takes no arguments
    return None


def _parse_strategies(strategy: Strategy) -> list[tuple[str | None, Choice]]:
    if isinstance(strategy, Mapping):
        return [(block, parse_choice(str(text), "--strategy")) for block, text in strategy.items()]
    if strategy is None:
        return []
    texts = list(strategy) if isinstance(strategy, Iterable) and not isinstance(strategy, str) else [strategy]
    parts = [re.fullmatch(r"(?:\s*([^\s(=]+)\s*=)?(.*)", str(text), re.DOTALL) for text in texts]
    return [(part[1], parse_choice(part[2], "--strategy")) for part in parts if part]


def _offering(model: NetworkModel, choice: Choice, names: Collection[str]) -> dict[str, Choice | None]:
    """The choice for each of the named blocks whose kind has such a strategy."""
    offered = {b.name: strategies.STRATEGIES[strategies.kind_of(b)] for b in model.blocks if b.name in names}
    takers = [name for name, offers in offered.items() if choice.name in offers or choice.name == "auto"]
    if takers or choice.name == "auto":
        return dict.fromkeys(takers, choice)

    def fits(name: str) -> bool:
        blocks = (block for block in model.blocks if name in offered.get(block.name, ()))
        return not any(strategies.declines(model, block, Choice(block.span, name)) for block in blocks)

    known = dict.fromkeys(name for offers in offered.values() for name in offers)
    raise misfit(choice, f"no block of this model has a strategy `{choice.name}`", known, fits)


def _check(model: NetworkModel) -> None:
    checks: list[Any] = [
        lambda block=block: strategies.select(model, block) for block in model.blocks if block.strategy
    ]
    if method := model.method:
        checks.append(lambda: methods.checked(model, method))
    if solver := model.solver:
        checks.append(lambda: named_solver(solver))
    all_of(checks)
