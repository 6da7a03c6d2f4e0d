"""The strategies of each kind of block.

A strategy's module has `apply(lowering, block, choice)`, and `declines(model, block, choice) -> str | None` unless it
fits every block of its kind. Each kind has a module `auto` with `choose(model, block) -> (Choice, reason)`.
"""

from importlib import import_module
from types import ModuleType
from typing import Any

from netdsl.network.model import Block, Follower, NetworkModel
from netdsl.strategies.offers import Offer, misfit
from netdsl.syntax.tree import Choice

_LOOP: dict[str, tuple[Any, ...]] = {"loop": ("callback", "iterative")}
_EQUAL: dict[str, tuple[Any, ...]] = {"equal_lengths": (True, False)}

STRATEGIES: dict[str, dict[str, Offer]] = {
    "flow": {
        "strong": Offer("netdsl.strategies.flows.strong", {"separate": (False, True)}),
        "weak": Offer("netdsl.strategies.flows.weak"),
        "unary": Offer("netdsl.strategies.transport.unary"),
        "node_hull": Offer("netdsl.strategies.transport.node_hull"),
        "tree_hull": Offer("netdsl.strategies.transport.tree_hull"),
    },
    "follower": {
        "bigm": Offer("netdsl.strategies.followers.bigm", {"form": ("slackness", "kvv"), **_EQUAL}),
        "bellman": Offer("netdsl.strategies.followers.bellman", _EQUAL),
        "duality": Offer("netdsl.strategies.followers.duality", _EQUAL),
        "lazy": Offer("netdsl.strategies.followers.lazy", {"cuts": ("path", "cycle", "cycle_vars"), **_LOOP, **_EQUAL}),
    },
    "kirchhoff": {
        "bigm": Offer("netdsl.strategies.grids.bigm"),
        "lazy": Offer("netdsl.strategies.grids.lazy", _LOOP),
    },
}
STRATEGIES["equilibrium"] = STRATEGIES["follower"]  # so that each of them can say that it does not fit
TAKE_COPIES = ("strong", "weak")  # the others get an indexed flow one copy at a time
_AUTO = {
    "flow": "netdsl.strategies.flows.auto",
    "follower": "netdsl.strategies.followers.auto",
    "kirchhoff": "netdsl.strategies.grids.auto",
}


def kind_of(block: Block) -> str:
    return type(block).__name__.lower()


def completed(block: Block, choice: Choice) -> Choice:
    return STRATEGIES[kind_of(block)][choice.name].complete(choice)


def module_of(block: Block, choice: Choice) -> ModuleType:
    if isinstance(block, Follower) and block.surcharges is not None:
        return import_module("netdsl.strategies.surcharges.formulations")
    return STRATEGIES[kind_of(block)][choice.name].load()


def declines(model: NetworkModel, block: Block, choice: Choice) -> str | None:
    if any(block.name in (each.name, each.flow.name) for each in model.equilibria.values()):
        return "no linear formulation can hold an equilibrium"
    module, choice = module_of(block, choice), completed(block, choice)
    if not hasattr(module, "declines"):
        return None
    if block.copies is None:
        return module.declines(model, block, choice)
    from netdsl.network.unfolding import unfold

    plain = unfold(model)
    return next(filter(None, (module.declines(plain.model, each, choice) for each in plain.pieces(block.name))), None)


def select(model: NetworkModel, block: Block, preferred: Choice | None = None) -> tuple[Choice, str]:
    """The block's strategy with all its arguments, and why. The user's choice goes before a method's preference."""
    kind, choice = kind_of(block), block.strategy
    if choice is None and preferred is not None:
        return completed(block, preferred), "the method's choice"
    if choice is None:
        chosen, reason = import_module(_AUTO[kind]).choose(model, block)
        return completed(block, chosen), reason
    if choice.name not in STRATEGIES[kind]:
        why = f"`{choice.name}` is not a strategy for a {kind} block"
    elif refusal := declines(model, block, choice):
        why = f"strategy `{choice}` does not fit `{block.name}`: {refusal}"
    else:
        return completed(block, choice), "as asked"
    raise misfit(choice, why, STRATEGIES[kind], lambda name: not declines(model, block, Choice(block.span, name)))
