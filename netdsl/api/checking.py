"""`netdsl.check`: a model and its data without solving, or a saved solution."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netdsl.api.model import ModelLike, bind_model
from netdsl.api.result import Result
from netdsl.diagnostics import Diagnostic, Span
from netdsl.methods.run import stranded_commodities
from netdsl.network.model import NetworkModel
from netdsl.results.stored import check_document, read_document
from netdsl.strategies.lower import lower

_QUICK_TO_LOWER = 500_000  # flow amounts


def check(
    model: ModelLike,
    instance: Any = None,
    *,
    solution: Result | Mapping[str, Any] | str | os.PathLike[str] | None = None,
    **options: Any,
) -> list[Diagnostic]:
    """What the solution breaks or, without one, the commodities that have no route. Mistakes raise `ModelError`.

    The options are those of `compile`.
    """
    bound = bind_model(model, instance, **options)
    return check_model(bound) if solution is None else check_solution(bound, solution)[1]


def check_model(model: NetworkModel) -> list[Diagnostic]:
    if not model.equilibria and sum(flow.shape[0] * flow.shape[1] for flow in model.flows.values()) <= _QUICK_TO_LOWER:
        lower(model)  # only lowering shows whether every big-M can be derived
    return stranded_commodities(model)


def check_solution(model: NetworkModel, solution: Any) -> tuple[float, list[Diagnostic]]:
    is_file = isinstance(solution, str | os.PathLike)
    document = (
        read_document(Path(solution)) if is_file else solution.to_dict() if isinstance(solution, Result) else solution
    )
    objective, violations = check_document(model, document, Span(os.fspath(solution) if is_file else "<solution>"))
    return objective, [Diagnostic("check", violation.message, violation.span) for violation in violations]
