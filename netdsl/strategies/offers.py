"""What an annotation may name, and the errors for one that names something else or does not fit."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from types import ModuleType
from typing import Any

from netdsl.diagnostics import ModelError, error, suggestion
from netdsl.syntax.tree import Choice


@dataclass(frozen=True)
class Offer:
    """A strategy or a method. An argument is a tuple of values with the default first, or a default count."""

    module: str
    arguments: Mapping[str, tuple[Any, ...] | int] = field(default_factory=dict)

    def load(self) -> ModuleType:
        return import_module(self.module)

    def complete(self, choice: Choice) -> Choice:
        """The choice with its arguments checked and the defaults filled in."""
        for name, value in choice.arguments.items():
            if name not in self.arguments:
                hint = suggestion(name, self.arguments, "its arguments are") or "it takes no arguments"
                raise error("annotation", f"`{choice.name}` has no argument `{name}`", choice.span, hint)
            _check_value(choice, name, value, self.arguments[name])
        defaults = {name: kind if isinstance(kind, int) else kind[0] for name, kind in self.arguments.items()}
        return replace(choice, arguments=defaults | choice.arguments)


def _check_value(choice: Choice, name: str, value: Any, kind: tuple[Any, ...] | int) -> None:
    if isinstance(kind, int):
        fits, hint = type(value) is int and value > 0, "give a whole number above 0"
    else:
        fits = any(type(value) is type(allowed) and value == allowed for allowed in kind)
        hint = f"the choices are {', '.join(str(allowed).lower() for allowed in kind)}"
    if not fits:
        raise error("annotation", f"`{name}` of `{choice.name}` cannot be `{value}`", choice.span, hint)


def misfit(choice: Choice, why: str, names: Iterable[str], fits: Callable[[str], bool]) -> ModelError:
    """The error for a choice that is unknown or does not fit, listing those that do."""
    names = list(names)
    listing = f"these fit: {', '.join(['auto', *filter(fits, names)])}"
    near = None if choice.name in names else suggestion(choice.name, names)
    return error("annotation", why, choice.span, f"{near} ({listing})" if near and near.endswith("?") else listing)
