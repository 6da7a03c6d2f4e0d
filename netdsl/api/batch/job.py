"""One run as it travels to a worker, and what comes back."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from netdsl.api.batch.warming import run_warm
from netdsl.diagnostics import InternalError, ModelError
from netdsl.methods.questions.given import Questions
from netdsl.methods.search import Clock, Search
from netdsl.network.model import NetworkModel
from netdsl.results.designs import read_design
from netdsl.results.document import to_document

# The object of `netdsl solve --json`, or {"status": "refused" or "failed", "error": text}.
Report: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Limits:
    time_limit: float | None = None
    gap: float = 1e-6
    seed: int = 0
    threads: int = 1


@dataclass(frozen=True)
class Job:
    """The model is bound to its data, so a worker needs none of the user's files."""

    model: NetworkModel
    limits: Limits
    start: Report | None = None  # a finished neighbour's result; it saves time, and changes no proved objective

    def run(self) -> Report:
        limits = self.limits
        seconds = math.inf if limits.time_limit is None else limits.time_limit
        try:
            answer = run_warm(
                lambda: Search(self.model, Clock(seconds), limits.gap, limits.seed, limits.threads), self._questions()
            )
            return to_document(answer)
        except ModelError as mistake:
            return refused(mistake)
        except InternalError as fault:
            return failed(str(fault))
        except Exception as fault:
            return failed(f"{type(fault).__name__}: {fault}")

    def _questions(self) -> Questions:
        if self.start is not None:
            with suppress(ModelError):
                return Questions(
                    hint=replace(read_design(self.model, self.start, "start"), source="a neighbouring run")
                )
        return Questions()


def refused(mistake: ModelError) -> Report:
    first = mistake.diagnostics[0]
    return {"status": "refused", "error": f"{first.span}: {first.message}" if first.span else first.message}


def failed(why: str) -> Report:
    return {"status": "failed", "error": why}


def summary(report: Report) -> dict[str, Any]:
    """What a table shows of a run."""
    figures = {key: report.get(key) for key in ("status", "stopped", "objective", "bound", "gap")}
    lets = {name: value for name, value in report.get("lets", {}).items() if not isinstance(value, list)}
    return figures | {"seconds": report.get("seconds", {}).get("total"), "lets": lets, "error": report.get("error")}
