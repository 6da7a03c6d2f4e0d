"""All strategies and methods that could be named for a model, and why some of them do not fit it."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from netdsl.diagnostics import Span
from netdsl.methods import registry as methods
from netdsl.network.model import NetworkModel
from netdsl.strategies import registry as strategies
from netdsl.strategies.offers import Offer
from netdsl.syntax.tree import Choice

# These switch a detail of one algorithm on or off; the other arguments choose between algorithms.
_LEFT_AT_DEFAULT = ("equal_lengths", "heuristic")


@dataclass(frozen=True)
class Alternative:
    block: str | None  # None for a method
    choice: Choice
    refusal: str | None

    def as_json(self) -> dict[str, str | None]:
        return {"block": self.block, "choice": str(self.choice), "declined": self.refusal}


def alternatives(model: NetworkModel) -> list[Alternative]:
    found: list[Alternative] = []
    for block in model.blocks:
        offers = strategies.STRATEGIES[strategies.kind_of(block)]
        found += _offered(offers, block.name, block.span, partial(strategies.declines, model, block))
    return found + list(_offered(methods.METHODS, None, model.objective.span, partial(methods.declines, model)))


def sentences(listed: list[dict[str, Any]]) -> list[str]:
    """For alternatives in JSON form: those of one block with one verdict share a sentence."""
    groups: dict[tuple[str | None, str | None], list[str]] = {}
    for each in listed:
        groups.setdefault((each["block"], each["declined"]), []).append(each["choice"])
    return [
        f"{f'strategy for {block}' if block else 'method'}: {', '.join(choices)}"
        + (f" (declined: {refusal})" if refusal else "")
        for (block, refusal), choices in groups.items()
    ]


def _offered(
    offers: Mapping[str, Offer], block: str | None, span: Span, declines: Callable[[Choice], str | None]
) -> Iterator[Alternative]:
    """Where all variants are declined for one reason, that is said once."""
    for name, offer in offers.items():
        variants = [Alternative(block, choice, declines(choice)) for choice in _variants(name, offer, span)]
        refusal = variants[0].refusal
        alike = refusal and all(variant.refusal == refusal for variant in variants)
        yield from [Alternative(block, Choice(span, name), refusal)] if alike else variants


def _variants(name: str, offer: Offer, span: Span) -> Iterator[Choice]:
    axes = {
        key: kind for key, kind in offer.arguments.items() if isinstance(kind, tuple) and key not in _LEFT_AT_DEFAULT
    }
    for values in itertools.product(*axes.values()):
        if values != ("cycle_vars", "callback"):  # it always runs the iterative loop
            yield Choice(span, name, dict(zip(axes, values)))
