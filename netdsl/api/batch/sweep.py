"""`netdsl sweep`: one run for each point of a grid, unless it has been finished before."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from netdsl.api.batch.grid import Point
from netdsl.api.batch.job import Job, Limits, Report, refused, summary
from netdsl.api.batch.pools import Pool
from netdsl.api.batch.store import Store
from netdsl.diagnostics import ModelError
from netdsl.network.model import NetworkModel
from netdsl.network.structure import has_choices
from netdsl.views.wording import counted

_EXACT_GAP = 1e-6
_PROVING = (None, "mip", "benders", "ring_search")  # methods whose answer is the optimum, whatever the start
_LEAST_SECONDS = 0.5  # of a neighbour's run: after a quicker one, valuing its design would cost more than it saves


@dataclass
class Sweep:
    points: list[Point]
    bind: Callable[[Point], NetworkModel]
    limits: Limits
    store: Store
    fresh: bool = False  # run again what the store holds
    announce: Callable[[str], None] = lambda line: None
    _rows: dict[int, dict[str, Any]] = field(default_factory=dict)
    _starts: dict[int, Path] = field(default_factory=dict)  # the results that are worth starting from

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Of the runs that have ended so far, in the order of the grid."""
        return [self._rows[index] for index in sorted(self._rows)]

    def run(self, pool: Pool) -> None:
        pool.run(self._jobs(), self._finished)

    def notes(self) -> list[str]:
        notes = [f"{self.points[index]}: {row['error']}" for index, row in sorted(self._rows.items()) if row["error"]]
        if reused := sum(row["reused"] for row in self._rows.values()):
            notes.append(f"{counted(reused, 'run')} had finished before; --fresh repeats them")
        if left := len(self.points) - len(self._rows):
            notes.append(f"interrupted with {counted(left, 'run')} to go; the same command goes on from here")
        return notes

    def _jobs(self) -> Iterator[tuple[tuple[int, Path], Job]]:
        for index, point in enumerate(self.points):
            try:
                job = Job(self.bind(point), self.limits)
            except ModelError as mistake:
                if index == 0:
                    raise  # most likely a mistake in every run, and nothing has been started
                self._record(index, refused(mistake), None, reused=False)
                continue
            path = self.store.path(job)
            if not self.fresh and (report := self.store.read(path)):
                self._record(index, report, path, reused=True)
            else:
                yield (index, path), replace(job, start=self._start_for(index, job.model))

    def _start_for(self, index: int, model: NetworkModel) -> Report | None:
        """The nearest of the finished runs whose params differ least, if it took long enough to save anything.

        Under a wider gap a start could change the objective that is reported, and a bound is not helped by one.
        """
        point, method = self.points[index], model.method.name if model.method else None
        if self.limits.gap > _EXACT_GAP or method not in _PROVING or not has_choices(model):
            return None

        def distance(other: int) -> tuple[int, int]:
            return len(self.points[other].params.items() - point.params.items()), abs(index - other)

        others = [other for other in self._starts if self.points[other].instance == point.instance]
        return self.store.read(self._starts[min(others, key=distance)]) if others else None

    def _finished(self, tag: tuple[int, Path], report: Report) -> None:
        index, path = tag
        self._record(index, report, path if self.store.keep(path, report) else None, reused=False)

    def _record(self, index: int, report: Report, path: Path | None, reused: bool) -> None:
        point = self.points[index]
        where = {"instance": point.instance and str(point.instance), "params": _typed(point.params)}
        self._rows[index] = where | summary(report) | {"reused": reused, "result": path and str(path)}
        if path and report.get("verified") and (self._rows[index]["seconds"] or 0) >= _LEAST_SECONDS:
            self._starts[index] = path
        if not reused:
            self.announce(f"[{len(self._rows)}/{len(self.points)}] {point}: {report['status']}")


def _typed(params: dict[str, str]) -> dict[str, Any]:
    """Numbers and truth values as such, where that loses nothing of the text: `007` stays a label."""

    def typed(text: str) -> Any:
        try:
            number = float(text)
        except ValueError:
            return {"true": True, "false": False}.get(text, text)
        digits = text.lstrip("+-")
        if not abs(number) < 2**53 or (digits[0] == "0" and digits[1:2].isdigit()):
            return text
        return int(number) if number.is_integer() else number

    return {name: typed(text) for name, text in params.items()}
