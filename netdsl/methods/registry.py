"""The methods that `@method` may name.

A method's module has `run(search, choice)`, and `declines(model, choice) -> str | None` unless it fits every model.
Importing the module and asking `declines` must be cheap: kernels are imported inside `run`.
"""

from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.rewriting import Rewriting
from netdsl.strategies.offers import Offer, misfit
from netdsl.syntax.tree import Choice

METHODS: dict[str, Offer] = {
    "mip": Offer("netdsl.methods.mip"),
    "relax": Offer("netdsl.methods.relax"),
    "grasp": Offer("netdsl.methods.followers.gonzalez.grasp"),
    "vfhlb": Offer("netdsl.methods.followers.gonzalez.vfhlb"),
    "lbound": Offer("netdsl.methods.followers.gonzalez.lbound"),
    "column_generation": Offer("netdsl.methods.followers.gonzalez.column_generation"),
    "lagrangian": Offer(
        "netdsl.methods.capacitated.lagrangian",
        {"dual": ("volume", "bundle"), "iterations": 1000, "heuristic": (True, False)},
    ),
    "benders": Offer("netdsl.methods.grids.benders"),
    "ring_search": Offer("netdsl.methods.ring_search"),
    "tree_dp": Offer("netdsl.methods.transport.tree_dp"),
}
# A method of the same name for a model whose copies are linear programs.
_OVER_COPIES = {"benders": Offer("netdsl.methods.copies.method")}

# The other methods get copies one by one, and know neither `demand` nor `hops`.
_ON_ANY_MODEL = ("mip", "relax", "ring_search")


def declines(model: NetworkModel, choice: Choice) -> str | None:
    if model.equilibria:
        return "it cannot hold an equilibrium"
    if _runs_over_copies(model, choice):
        return _OVER_COPIES[choice.name].load().declines(model, choice)
    offer = METHODS[choice.name]
    module = offer.load()
    if model.has_surcharges and choice.name not in ("mip", "relax"):
        return "a follower's lengths hold decisions"
    if choice.name not in _ON_ANY_MODEL:
        for flow in model.flows.values():
            if flow.demand is not None or flow.hops is not None:
                return f"`{flow.name}` has {'`hops`' if flow.demand is None else 'a `demand` with decisions'}"
        model = _plain(model).model if model.has_copies else model
    return module.declines(model, offer.complete(choice)) if hasattr(module, "declines") else None


def run(search: Search, choice: Choice) -> None:
    is_over_copies = _runs_over_copies(search.model, choice)
    module = (_OVER_COPIES if is_over_copies else METHODS)[choice.name].load()
    if is_over_copies or choice.name in _ON_ANY_MODEL or not search.model.has_copies:
        module.run(search, choice)
    else:
        from netdsl.methods.rewritten import run_rewritten

        run_rewritten(search, _plain(search.model), lambda inner: module.run(inner, choice))


def _runs_over_copies(model: NetworkModel, choice: Choice) -> bool:
    """Where circuits are decided, `benders` is the method for grids."""
    has_circuits = any(not grid.circuits.is_constant for grid in model.kirchhoffs.values())
    return choice.name in _OVER_COPIES and model.has_copies and not has_circuits


def _plain(model: NetworkModel) -> Rewriting:
    from netdsl.network.unfolding import unfold

    return unfold(model)


def checked(model: NetworkModel, choice: Choice) -> Choice:
    """The choice with all its arguments, or an error that lists the methods that fit."""
    if choice.name not in METHODS:
        why = f"`{choice.name}` is not a method"
    elif refusal := declines(model, choice):
        why = f"method `{choice}` does not fit this model: {refusal}"
    else:
        return METHODS[choice.name].complete(choice)
    raise misfit(choice, why, METHODS, lambda name: not declines(model, Choice(choice.span, name)))
