"""`netdsl compare`: every strategy and method that fits, on one model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from netdsl.api.alternatives import Alternative, alternatives
from netdsl.api.batch.job import Job, Limits, Report, summary
from netdsl.api.batch.pools import Pool
from netdsl.diagnostics import error, suggestion
from netdsl.methods.choices import with_strategies
from netdsl.methods.conflicts.trial import unannotated
from netdsl.methods.matrix_solver import named_solver
from netdsl.network.model import NetworkModel
from netdsl.syntax.parser import parse_choice
from netdsl.syntax.tree import Choice

_AGREEMENT = 1e-5


@dataclass(frozen=True)
class Entry:
    """A way to solve the model. With nothing named it is `auto`."""

    alternative: Alternative | None = None
    solver: Choice | None = None

    @property
    def options(self) -> dict[str, str | None]:
        """As `netdsl solve` takes them."""
        chosen = self.alternative
        strategy = f"{chosen.block}={chosen.choice}" if chosen and chosen.block else None
        method = "auto" if chosen is None else "mip" if strategy else str(chosen.choice)
        return {"method": method, "strategy": strategy, "solver": str(self.solver) if self.solver else None}

    def applied_to(self, model: NetworkModel) -> NetworkModel:
        model, chosen = replace(unannotated(model), solver=self.solver), self.alternative
        if chosen is None:
            return model
        return (
            with_strategies(model, {chosen.block: chosen.choice})
            if chosen.block
            else replace(model, method=chosen.choice)
        )


@dataclass
class Comparison:
    """The model's own annotations are set aside. Each strategy is tried on one block, with the others on `auto`."""

    model: NetworkModel
    limits: Limits
    solvers: Sequence[str] = ()
    only: Sequence[str] = ()  # names of strategies and methods
    announce: Callable[[str], None] = lambda line: None
    _rows: dict[int, dict[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        offered = alternatives(self.model)
        names = ["auto", *(each.choice.name for each in offered)]
        for name in set(self.only) - set(names):
            raise error("option", f"this model has no strategy or method `{name}`", None, suggestion(name, names))
        wanted = [each for each in offered if not self.only or each.choice.name in self.only]
        self.declined = [each for each in wanted if each.refusal]
        self.entries = list(self._entries([each for each in wanted if not each.refusal]))

    def _entries(self, fitting: list[Alternative]) -> Iterator[Entry]:
        choices = [parse_choice(text, "--solver") for text in dict.fromkeys(self.solvers)]
        solvers = [None if choice.name == "auto" else choice for choice in choices] or [None]
        for solver in filter(None, solvers):
            named_solver(solver)
        if not self.only or "auto" in self.only:
            yield Entry()
        for each in fitting:
            runs_on_a_solver = each.block or each.choice.name in ("mip", "relax")
            yield from (Entry(each, solver) for solver in (solvers if runs_on_a_solver else [None]))

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [self._rows[index] for index in sorted(self._rows)]

    def run(self, pool: Pool) -> None:
        jobs = (Job(entry.applied_to(self.model), self.limits) for entry in self.entries)
        pool.run(enumerate(jobs), self._finished)

    def _finished(self, index: int, report: Report) -> None:
        self._rows[index] = row = self.entries[index].options | summary(report) | {"plan": report.get("plan", [])}
        self.announce(f"[{len(self._rows)}/{len(self.entries)}] {label(row)}: {row['status']}")

    def contradictions(self) -> list[str]:
        """No run may rule out another's checked solution. One that does is a fault of netdsl or of a solver."""
        sign = self.model.objective.sign
        solved = [row for row in self.rows if row["objective"] is not None]
        if not solved:
            return []
        best = min(solved, key=lambda row: sign * row["objective"])
        most = sign * best["objective"] + _AGREEMENT * abs(best["objective"]) + 1e-6
        return [
            f"{label(row)} rules out the checked solution of {label(best)}, of value {best['objective']:.10g}"
            for row in self.rows
            if row["status"] == "infeasible" or (row["bound"] is not None and sign * row["bound"] > most)
        ]


def label(row: dict[str, Any]) -> str:
    return (row["strategy"] or row["method"]) + (f" on {row['solver']}" if row["solver"] else "")
