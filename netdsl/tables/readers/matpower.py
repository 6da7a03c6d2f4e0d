"""MATPOWER cases: each matrix as it stands, and tables of the parts in service under netdsl's usual names."""

import re
from dataclasses import replace

import numpy as np

from netdsl.arrays import Bools
from netdsl.tables.cells import number_of
from netdsl.tables.document import Document, Line, check_references, check_unique
from netdsl.tables.instance import Instance
from netdsl.tables.readers.grids.tables import opposed
from netdsl.tables.readers.matlab import Constant, constants
from netdsl.tables.readers.matpower_costs import with_costs
from netdsl.tables.table import Column, Table

_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
_MATRICES = {
    "bus": "bus_i bus_type pd qd gs bs bus_area vm va base_kv zone vmax vmin",
    "gen": "gen_bus pg qg qmax qmin vg mbase gen_status pmax pmin",
    "branch": _BRANCH,
    "ne_branch": _BRANCH + " construction_cost",
    "dcline": "f_bus t_bus br_status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1",
}
_OPTIONAL = {"angmin": -360.0, "angmax": 360.0}  # version 1 of the format lacks them
# Each table's columns, as `name` or `name=column of the matrix`.
_NODES = "id=bus_i type=bus_type demand=pd shunt=gs area=bus_area zone voltage=base_kv"
_EDGES = "from=f_bus to=t_bus resistance=br_r reactance=br_x capacity=rate_a tap shift angmin angmax status=br_status"
_GENERATORS = "bus=gen_bus pmin pmax pg status=gen_status"
_HVDC = "from=f_bus to=t_bus pmin pmax loss0 loss1 status=br_status"
_ISOLATED = 4
_LEFT_OUT = {
    "storage": "storage",
    "switch": "switches",
    "reserves": "reserve requirements",
    "if": "interface limits",
    "softlims": "soft limits",
    "a": "constraints of its own (mpc.A)",
    "n": "costs of its own (mpc.N)",
}


def recognises(document: Document) -> bool:
    return bool(re.search(r"^[ \t]*(function\s+mpc\s*=|(\w+\.)?(baseMVA[ \t]*=|bus[ \t]*=\s*\[))", document.head, re.M))


def read(document: Document) -> Instance:
    case = constants(document)
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name.lower() not in case:
            raise document.truncated(f"there is no mpc.{name}")
    raw = {name: _matrix(document, case.get(name), name) for name in _MATRICES}
    check_unique(raw["bus"], "bus_i", "bus")
    used = {name: _in_service(raw[name], raw["bus"]) for name in _MATRICES}
    costs = {name: case[name].rows() if name in case else [] for name in ("gencost", "dclinecost")}
    generators, hvdc = _renamed(raw["gen"], _GENERATORS), _renamed(raw["dcline"], _HVDC)
    hvdc = hvdc.with_columns({"always": Column(np.zeros(len(hvdc), dtype=bool))})
    tables = {"nodes": _nodes(raw["bus"], case).take(np.flatnonzero(used["bus"]))}
    tables["edges"] = _edges(raw, _base(document, case["basemva"])).take(
        np.flatnonzero(np.concatenate([used["branch"], used["ne_branch"]]))
    )
    tables["generators"], tables["segments"] = with_costs(
        document, generators, costs["gencost"], used["gen"], "generator"
    )
    tables["hvdc_lines"], tables["hvdc_segments"] = with_costs(
        document, hvdc, costs["dclinecost"], used["dcline"], "line"
    )
    return Instance(
        tables | {name: replace(table, verbatim=True) for name, table in raw.items()},
        _notes(document, case, used),
        directed=False,
    )


def _base(document: Document, constant: Constant) -> float:
    base = number_of(constant.text.strip("[] "))
    if not 0 < base < np.inf:
        raise document.error(constant.line, "baseMVA must be a positive number", "it is usually 100")
    return base


def _matrix(document: Document, constant: Constant | None, name: str) -> Table:
    standard = _MATRICES[name].split()
    rows = constant.rows() if constant else []
    names = list(constant.column_names) if constant and constant.column_names and name == "ne_branch" else standard
    _check_rectangular(document, rows, name)
    names = names[: len(rows[0].words)] if rows else standard
    for absent in (column for column in standard if column not in names and column not in _OPTIONAL):
        raise document.error(
            rows[0].number, f"mpc.{name} lacks the column `{absent}`", f"it needs {' '.join(standard)}"
        )
    table = document.words(rows, names, spare=len(rows[0].words) if rows else 0)
    if not _plainly_laid_out(document, rows):
        table = replace(table, separator=None)
    columns = {column: _numeric(table, column) for column in standard if column in names}
    defaults = {column: Column(np.full(len(rows), _OPTIONAL[column])) for column in standard if column not in names}
    return replace(table, columns=columns | defaults)


def _plainly_laid_out(document: Document, rows: list[Line]) -> bool:
    """Whether each row is a line of its own, so that counting words finds a cell."""
    if not rows or len({row.number for row in rows}) < len(rows):
        return False
    return document.span(rows[0].number).line_text.split()[:2] == rows[0].words[:2]


def _check_rectangular(document: Document, rows: list[Line], name: str) -> None:
    widths = [len(row.words) for row in rows]
    usual = int(np.bincount(widths).argmax()) if rows else 0
    for row in (row for row in rows if len(row.words) != usual):
        message = f"this row of mpc.{name} has {len(row.words)} values, but others have {usual}"
        raise document.error(row.number, message, "a value is missing, or split by a blank or a decimal comma")


def _numeric(table: Table, name: str) -> Column:
    column = table.columns[name]
    cells = column.numbers
    for row in np.flatnonzero(np.isnan(cells)).tolist():
        if column.cells[row].lower() != "nan" or name.endswith(("bus", "bus_i", "status", "bus_type")):
            raise table.not_a_number(row, name)
    # NaN stays text: as an empty cell, a model's default would replace it unseen.
    return column if np.isnan(cells).any() else Column(cells, position=column.position)


def _in_service(table: Table, buses: Table) -> Bools:
    """A part is out of service if its status says so, or if a bus of it is isolated."""
    live = buses.columns["bus_type"].numbers != _ISOLATED
    if table is buses:
        return live
    ends = [name for name in table.columns if name.endswith("_bus")]
    check_references(table, ends, buses, "bus", "bus_i")
    used = table.columns["gen_status" if "gen_status" in table.columns else "br_status"].numbers > 0
    for end in ends:
        used &= np.isin(table.columns[end].numbers, buses.columns["bus_i"].numbers[live])
    return used


def _renamed(table: Table, layout: str) -> Table:
    """Unless the layout names an `id`, it is the row's number in its matrix."""
    columns = {entry.split("=")[0]: table.columns[entry.split("=")[-1]] for entry in layout.split()}
    return replace(table, columns={"id": Column(np.arange(1, len(table) + 1)), **columns})


def _nodes(buses: Table, case: dict[str, Constant]) -> Table:
    nodes = _renamed(buses, _NODES)
    names = case["bus_name"].strings() if "bus_name" in case else []
    return nodes.with_columns({"name": Column(np.array(names, dtype=object))}) if len(names) == len(nodes) else nodes


def _edges(raw: dict[str, Table], base: float) -> Table:
    """The branches, then the candidates of `ne_branch`."""
    built, planned = _renamed(raw["branch"], _EDGES), _renamed(raw["ne_branch"], _EDGES + " cost=construction_cost")
    built = built.with_columns({"cost": Column(np.zeros(len(built)))})
    columns = {name: _joined(column, planned.columns[name]) for name, column in built.columns.items()}
    count = len(built) + len(planned)
    for name, meaning_of_zero in (("capacity", np.inf), ("tap", 1.0)):
        columns[name] = _with_zero_as(columns[name], meaning_of_zero)
    added = {
        "id": np.arange(1, count + 1),
        "base": np.full(count, base),
        "candidate": np.arange(count) >= len(built),
        "opposed": np.concatenate([opposed(built), np.zeros(len(planned), dtype=bool)]),
    }
    columns |= {name: Column(cells) for name, cells in added.items()}
    separator = built.separator if planned.separator or not len(planned) else None
    return Table(columns, built.span, np.concatenate([built.lines, planned.lines]), separator=separator)


def _joined(first: Column, second: Column) -> Column:
    position = first.position if first.position == second.position else None
    if object in (first.cells.dtype, second.cells.dtype):
        return Column(np.concatenate([first.labels, second.labels]), position=position)
    return Column(np.concatenate([first.cells, second.cells]), position=position)


def _with_zero_as(column: Column, value: float) -> Column:
    cells = column.cells.copy()
    cells[column.numbers == 0] = str(value) if cells.dtype == object else value
    return replace(column, cells=cells)


def _notes(document: Document, case: dict[str, Constant], used: dict[str, Bools]) -> tuple[str, ...]:
    present = {name.split(".")[0] for name, constant in case.items() if constant.text.strip("[]{} \t\n;")}
    notes = [f"has {what}, which the tables leave out" for name, what in _LEFT_OUT.items() if name in present]
    if changed := [f"mpc.{name}" for name, constant in case.items() if constant.values is not None]:
        notes.append(f"ends by converting {' and '.join(changed)}, which the tables follow")
    if "gencost" not in present:
        notes.append("has no mpc.gencost, so generation costs nothing")
    if used["dcline"].any():
        notes.append('has HVDC lines, which the library models use with convention = "powermodels" or hvdc = true')
    if used["ne_branch"].any():
        notes.append("has candidate branches, which only std.tnep builds: the edges whose `candidate` is true")
    idle = [f"{np.count_nonzero(~rows)} of mpc.{name}" for name, rows in used.items() if not rows.all()]
    if idle:
        notes.append(f"has rows out of service, which are left out: {', '.join(idle)}")
    return tuple(f"{document.path} {note}" for note in notes)
