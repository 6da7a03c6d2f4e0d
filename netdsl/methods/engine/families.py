"""Asks the families for their cores, and says what is left to the remainder."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from netdsl.methods.engine.core import Core
from netdsl.network.model import NetworkModel
from netdsl.network.rewriting import Rewriting

MOST_COPIES = 100  # of all blocks together, to be searched one by one


@dataclass(frozen=True)
class Family:
    module: str
    title: str
    concerns: Callable[[NetworkModel], bool]  # spares other models the import
    takes_any_flow: bool = False  # it is asked about a model as written: with copies, `demand` and `hops`
    keeps_hops: bool = False  # its core holds that clause, which the others leave to the remainder
    takes_surcharges: bool = False  # no other family is asked about a model whose lengths hold decisions


# A block goes to the first family that makes a core of it.
FAMILIES: tuple[Family, ...] = (
    Family("netdsl.methods.copies.core", "Benders search", lambda model: model.has_copies, takes_any_flow=True),
    Family("netdsl.methods.followers.recogniser", "follower search", lambda model: bool(model.followers)),
    Family("netdsl.methods.grids.core", "grid search", lambda model: bool(model.kirchhoffs)),
    Family(
        "netdsl.methods.modular.core",
        "modular capacity search",
        lambda model: any(
            flow.commodities is not None and flow.capacity is not None and not flow.capacity.is_constant
            for flow in model.flows.values()
        ),
        keeps_hops=True,
    ),
    Family(
        "netdsl.methods.uncapacitated.recognition",
        "uncapacitated design search",
        lambda model: any(model.follower_of(flow) is None for flow in model.flows.values()),
    ),
    Family(
        "netdsl.methods.capacitated.core",
        "capacitated design search",
        lambda model: any(f.commodities is not None and not model.follower_of(f) for f in model.flows.values()),
    ),
    Family(
        "netdsl.methods.transport.core",
        "transportation search",
        lambda model: any(flow.commodities is None for flow in model.flows.values()),
    ),
    Family("netdsl.methods.interdiction.core", "interdiction search", lambda model: True, takes_surcharges=True),
    Family("netdsl.methods.pricing.core", "pricing search", lambda model: True, takes_surcharges=True),
)


@dataclass(frozen=True)
class Decomposition:
    model: NetworkModel
    cores: list[Core]
    refusals: list[str]
    rewriting: Rewriting | None = None  # from the user's model to `model`, if they differ

    @property
    def is_one_core(self) -> bool:
        return len(self.cores) == 1 and self.cores[0].part.model is self.model

    def remainder(self) -> list[str]:
        """What no core holds as the user wrote it."""
        model, parts = self.model, [core.part.model for core in self.cores]
        held = {id(each) for part in parts for each in (*part.decisions.values(), *part.blocks, *part.constraints)}
        relaxed = {name for part in parts for name in part.variables}
        left = [
            f"{'some clauses of ' * (block.name in relaxed)}`{block.name}`"
            for block in model.blocks
            if id(block) not in held and not any(block.name in part.followers for part in parts)
        ]
        left += [f"`{name}`" for name, decision in model.decisions.items() if id(decision) not in held]
        left += [f"constraint `{c.name}`" for c in model.constraints if id(c) not in held]
        if all(part.objective.value.squares != model.objective.value.squares for part in parts):
            left.append("the objective's squares")
        return list(dict.fromkeys(left))

    def as_json(self) -> dict[str, Any]:
        def plain(names: list[str]) -> list[str]:
            return [name.replace("`", "") for name in names]

        cores = [{"search": core.title, "holds": plain(_contents(core.part.model))} for core in self.cores]
        return {"cores": cores, "remainder": plain(self.remainder()) if cores else []}

    def sentences(self) -> list[str]:
        said = [f"method auto, {core.title}: {core.reason}" for core in self.cores]
        if not self.is_one_core:
            said += [f"core for the {core.title}: {', '.join(_contents(core.part.model))}" for core in self.cores]
            said.append(f"remainder: {', '.join(self.remainder()) or 'what the cores share'}")
        return list(dict.fromkeys(said))


def _contents(part: NetworkModel) -> list[str]:
    names = [f"`{name}`" for name in (*(block.name for block in part.blocks), *part.decisions)]
    return list(dict.fromkeys([*names, *(f"constraint `{c.name}`" for c in part.constraints)]))


def module_of(family: str) -> str:
    return next(each.module for each in FAMILIES if each.module.split(".")[2] == family)


def decompose(model: NetworkModel) -> Decomposition:
    """A model with copies, `demand` or `hops` that no family takes as it is gets rewritten for the others."""
    if model.equilibria:
        return _around_equilibria(model)
    if not model.has_copies and all(flow.demand is None and flow.hops is None for flow in model.flows.values()):
        return _ask(FAMILIES, model)
    found = _ask([family for family in FAMILIES if family.takes_any_flow], model)
    if found.cores:
        return found
    if sum(block.copy_count for block in (*model.flows.values(), *model.kirchhoffs.values())) > MOST_COPIES:
        return replace(found, refusals=[*found.refusals, "there are too many copies to search them one by one"])
    from netdsl.methods.rewritten import for_searches

    rewriting = for_searches(model)
    flows = rewriting.model.flows
    if left := [name for name, flow in flows.items() if flow.demand is not None]:
        why = f"no search takes the `demand` of `{left[0]}`, as its amounts are whole or a cycle may pay"
        return replace(found, refusals=[*found.refusals, why])
    plain = _ask([family for family in FAMILIES if not family.takes_any_flow], rewriting.model)
    if plain.cores:
        return replace(plain, rewriting=rewriting)
    return replace(found, refusals=found.refusals + plain.refusals)


def _around_equilibria(model: NetworkModel) -> Decomposition:
    """No other family is asked, as each would take the flow for one that the leader routes."""
    from netdsl.network.unfolding import unfold

    plain = unfold(model, [each.flow.name for each in model.equilibria.values()])
    if not plain.model.equilibria:  # there are no copies
        return replace(decompose(plain.model), rewriting=plain)
    cores = import_module("netdsl.methods.congestion.core").recognise(plain.model)
    return Decomposition(plain.model, cores, [], None if plain.model is model else plain)


def _ask(families: Iterable[Family], model: NetworkModel) -> Decomposition:
    cores: list[Core] = []
    refusals: dict[str, list[str]] = {}  # by reason, the titles
    limited = {name: replace(flow, hops=None) for name, flow in model.flows.items() if flow.hops is not None}
    unlimited = replace(model, flows=model.flows | limited) if limited else model
    for family in families:
        taken = {block.name for core in cores for block in core.part.model.blocks}
        if (
            family.takes_surcharges != model.has_surcharges
            or len(taken) == len(model.blocks)
            or not family.concerns(model)
        ):
            continue
        knows_hops = family.takes_any_flow or family.keeps_hops
        found = import_module(family.module).recognise(model if knows_hops else unlimited)
        if isinstance(found, str):
            refusals.setdefault(found, []).append(family.title)
        else:
            cores += [core for core in found if taken.isdisjoint(block.name for block in core.part.model.blocks)]
    return Decomposition(model, cores, [f"no {' or '.join(titles)}, as {why}" for why, titles in refusals.items()])
