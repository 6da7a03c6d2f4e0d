"""`auto`: the engine solves a model from its cores; without one, `mip` does it."""

from collections import deque
from collections.abc import Generator
from contextlib import closing
from typing import Any

from netdsl.methods import mip
from netdsl.methods.engine.core_run import CoreRun
from netdsl.methods.engine.families import Decomposition, decompose
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.syntax.tree import Choice


def is_named(model: NetworkModel) -> bool:
    """Beside an equilibrium, what is named serves only for what a design leaves to decide."""
    return not model.equilibria and (bool(model.solver) or any(block.strategy for block in model.blocks))


def describe(model: NetworkModel) -> dict[str, Any]:
    """For `explain`: the `method` that would run and why, the `cores` and the `remainder`."""
    found = _decomposed(model)
    method = f"method {model.method}: as asked" if model.method else "; ".join(_sentences(found))
    return {"method": method, **found.as_json()}


def run(search: Search) -> None:
    found = _decomposed(search.model)
    search.say(*_sentences(found))
    if found.rewriting is not None:
        from netdsl.methods.rewritten import run_rewritten

        run_rewritten(search, found.rewriting, lambda inner: _search_cores(inner, found))
    elif found.cores:
        _search_cores(search, found)
    elif not search.done:
        mip.run(search, Choice(search.model.objective.span, "mip"))


def _search_cores(search: Search, found: Decomposition) -> None:
    with closing(_steps(search, found)) as steps:
        deque(steps, maxlen=0)


def _steps(search: Search, found: Decomposition) -> Generator[float, None, None]:
    if found.is_one_core:
        return CoreRun(found.cores[0], search).steps
    from netdsl.methods.engine.solve import Engine  # only a remainder is worth its import

    return Engine(search, found).steps()


def _decomposed(model: NetworkModel) -> Decomposition:
    return Decomposition(model, [], []) if model.method or is_named(model) else decompose(model)


def _sentences(found: Decomposition) -> list[str]:
    if found.cores:
        return found.sentences()
    if is_named(found.model):
        return ["method mip: a strategy or solver is named, so that is what runs"]
    return [f"method mip: {'; '.join(found.refusals) or 'it fits any model'}"]
