"""The trade-off plot of a sweep."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netdsl.api.batch.grid import Point
from netdsl.api.batch.tables import check_output, column_name, records_of
from netdsl.diagnostics import error, suggestion
from netdsl.extras import require
from netdsl.files import replacing
from netdsl.network.model import NetworkModel
from netdsl.views.wording import plain

_SUFFIXES = (".png", ".svg", ".pdf")
_FIGURES = ("objective", "bound", "gap", "seconds")
_MOST_LABELS = 30
_MOST_LEGEND_ENTRIES = 12
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "axes.spines.top": False, "axes.spines.right": False}


def check_plot(path: Path, axes: list[str | None], point: Point, model: NetworkModel) -> None:
    """Before any time is spent on solving."""
    check_output(path, _SUFFIXES)
    require("matplotlib", extra="plot", purpose="--plot")
    columns = [*_FIGURES, *(column_name("params", name) for name in point.params), *["instance"] * bool(point.instance)]
    columns += [column_name("lets", name) for name, let in model.lets.items() if not let.keys]
    for axis in axes:
        if axis is not None and axis not in columns:
            raise error("option", f"the table has no column `{axis}` to plot", None, suggestion(axis, columns))


@dataclass(frozen=True)
class Chart:
    """One line for each combination of the varied columns but `along`, which orders the points of a line."""

    rows: list[dict[str, Any]]
    varied: list[str]
    along: str
    x: str
    y: str

    @staticmethod
    def of(runs: list[dict[str, Any]], x: str | None, y: str) -> "Chart":
        columns, table = records_of(runs)
        rows = [dict(zip(columns, row)) for row in table]
        inputs = [column_name("params", name) for name in runs[0]["params"]] + ["instance"] * ("instance" in columns)
        varied = [name for name in inputs if len({row[name] for row in rows}) > 1] or inputs[:1]
        along = x if x in varied else varied[0]
        return Chart(rows, varied, str(along), x or str(along), y)

    def lines(self) -> dict[str, list[dict[str, Any]]]:
        lines = defaultdict(list)
        for row in self.rows:
            lines[", ".join(f"{name} = {_text(row[name])}" for name in self.varied if name != self.along)].append(row)
        if self._is_numeric(self.along):
            return {name: sorted(rows, key=lambda row: row[self.along]) for name, rows in lines.items()}
        return lines

    def write(self, path: Path) -> None:
        import matplotlib.figure
        import matplotlib.style

        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(), replacing(path) as draft:
            warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout")
            figure = matplotlib.figure.Figure(figsize=(8, 5), layout="constrained")
            self._draw(figure.add_subplot())
            figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)

    def _draw(self, axes: Any) -> None:
        lines = self.lines()
        handles = [self._draw_line(axes, rows) for rows in lines.values()]
        if 1 < len(lines) <= _MOST_LEGEND_ENTRIES:
            axes.legend(handles, list(lines), frameon=False)
        if not self._is_numeric(self.x):
            axes.tick_params("x", labelrotation=30)
        axes.set(xlabel=self.x, ylabel=self.y)
        axes.set_title(self._caption(), loc="left", fontsize=9, color="0.35")
        axes.grid(color="0.92")

    def _draw_line(self, axes: Any, rows: list[dict[str, Any]]) -> Any:
        rows = [row for row in rows if self._has_place(row)]
        xs, ys = self._coordinates(rows, self.x), self._coordinates(rows, self.y)
        (line,) = axes.plot(xs, ys, linestyle="-" if self._is_numeric(self.along) else "", marker="o", markersize=3)
        fills = [line.get_color() if row["status"] == "optimal" else "white" for row in rows]
        axes.scatter(xs, ys, facecolors=fills or "none", edgecolors=line.get_color(), zorder=3)
        if self.along not in (self.x, self.y) and len(self.rows) <= _MOST_LABELS:
            labels = defaultdict(list)
            for row, place in zip(rows, zip(xs, ys)):
                labels[place].append(_text(row[self.along]))
            for place, texts in labels.items():
                text = ", ".join(texts) if len(texts) < 3 else f"{texts[0]} .. {texts[-1]}"
                axes.annotate(text, place, (5, 5), textcoords="offset points", fontsize=8, color="0.35")
        return line

    def _caption(self) -> str:
        drawn = [row for row in self.rows if self._has_place(row)]
        remarks = {
            f"labels give {self.along}": self.along not in (self.x, self.y) and len(self.rows) <= _MOST_LABELS,
            "hollow points are not proved optimal": any(row["status"] != "optimal" for row in drawn),
            f"{len(self.rows) - len(drawn)} of {len(self.rows)} runs have no value to show": len(drawn)
            < len(self.rows),
        }
        return "; ".join(remark for remark, holds in remarks.items() if holds)

    def _has_place(self, row: dict[str, Any]) -> bool:
        return row.get(self.x) is not None and row.get(self.y) is not None

    def _is_numeric(self, column: str) -> bool:
        return not any(isinstance(row.get(column), str | bool) for row in self.rows)

    def _coordinates(self, rows: list[dict[str, Any]], column: str) -> list[Any]:
        values = [row[column] for row in rows]
        return values if self._is_numeric(column) else list(map(_text, values))


def _text(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return plain(text if len(text) <= 40 else "…" + text[-39:])
