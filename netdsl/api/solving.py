"""`netdsl.solve`."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from netdsl.api.cluster import connect
from netdsl.api.model import ModelLike, bind_model
from netdsl.api.result import Result
from netdsl.diagnostics import error
from netdsl.methods.choices import Strategy
from netdsl.methods.questions.given import GivenDesign, Questions
from netdsl.methods.run import run
from netdsl.methods.search import Clock, Progress, Search
from netdsl.network.model import NetworkModel

_MOST_ALTERNATIVES = 1000


def solve(
    model: ModelLike,
    instance: Any = None,
    *,
    format: str | None = None,
    data: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    strategy: Strategy = None,
    method: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float = 1e-6,
    seed: int = 0,
    threads: int | None = None,
    scheduler: str | None = None,
    start: Any = None,
    fix: Any = None,
    baseline: Any = None,
    alternatives: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a model and check the answer. The keywords are the command line's options.

    `start`, `fix` and `baseline` each take a `Result`, its dict, a table, or the path of either.
    `progress` is called with `(seconds, objective, bound)` whenever one of the last two improves.
    """
    check_search_options(time_limit, gap, seed, threads)
    if not isinstance(alternatives, Integral) or not 0 <= alternatives <= _MOST_ALTERNATIVES:
        hint = f"give a whole number from 0 to {_MOST_ALTERNATIVES}"
        raise error("option", f"the number of alternatives cannot be {alternatives!r}", None, hint)
    clock = Clock(math.inf if time_limit is None else float(time_limit))
    if out is not None:
        from netdsl.views.export import check_destination

        check_destination(Path(out))
    with clock.phase("read"):
        bound = bind_model(
            model, instance, format=format, data=data, params=params, strategy=strategy, method=method, solver=solver
        )
        designs = _designs(bound, start=start, fix=fix, baseline=baseline)
    search = Search(bound, clock, float(gap), int(seed), int(threads or available_cores()), progress)
    with nullcontext() if scheduler is None else connect(scheduler) as search.cluster:
        result = Result.of(run(search, Questions(alternatives=int(alternatives), **designs)))
    result.seconds["total"] = clock.elapsed
    if out is not None:
        result.save(out)
    return result


def _designs(model: NetworkModel, **given: Any) -> dict[str, GivenDesign]:
    if all(design is None for design in given.values()):
        return {}
    from netdsl.results.designs import read_design

    return {option: read_design(model, design, option) for option, design in given.items() if design is not None}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_search_options(time_limit: Any, gap: Any, seed: Any, threads: Any) -> None:
    rules = (
        ("the time limit", time_limit, Real, 0, math.inf, "a number of seconds, 0 or more"),
        ("the gap", gap, Real, 0, 1, "a fraction from 0 to 1, such as 0.01 for 1%"),
        ("the seed", seed, Integral, 0, 2**31 - 1, f"a whole number from 0 to {2**31 - 1}"),
        ("the number of threads", threads, Integral, 1, 1024, "a whole number from 1 to 1024"),
    )
    for name, value, kind, least, most, wanted in rules:
        optional = value is None and name in ("the time limit", "the number of threads")
        if not optional and not (isinstance(value, kind) and least <= float(value) <= most):  # type: ignore[arg-type]
            raise error("option", f"{name} cannot be {value!r}", None, f"give {wanted}")
