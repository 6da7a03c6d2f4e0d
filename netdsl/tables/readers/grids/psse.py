"""PSS/E raw files. They are read here, as PowerIO, PowSyBl, VeraGrid and grg-pssedata each fail on version 30."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netdsl.diagnostics.notes import warning
from netdsl.tables.document import Document
from netdsl.tables.instance import Instance
from netdsl.tables.objects import table_of_records
from netdsl.tables.readers.grids.psse_records import Case, Record, parse
from netdsl.tables.readers.grids.tables import grid_instance
from netdsl.tables.table import Table

Row = dict[str, Any]

_ISOLATED = 4
_SWITCH = range(2)
_WINDING_THAT_IS_OUT = {2: 1, 3: 2, 4: 0}  # by a three-winding transformer's status
_SCHEDULE_RANGE = (0.85, 1.15)  # of a DC line's scheduled power, as MATPOWER converts it
_LEFT_OUT = (
    "voltage source converter",
    "multi-terminal dc",
    "impedance correction",
    "facts",
    "gne",
    "induction machine",
)
_COLUMNS = {
    "nodes": ("id",),
    "edges": ("id", "from", "to", "reactance", "capacity"),
    "generators": ("id", "bus", "pmin", "pmax"),
    "hvdc_lines": ("id", "from", "to", "pmin", "pmax"),
}


def recognises(document: Document) -> bool:
    start = re.match(
        r"(?:\s*@!.*)*\s*[01][ \t]*[, \t][ \t]*\d+(\.\d*)?[ \t]*(,|/|$| \d\d\b)", document.head, re.MULTILINE
    )
    return bool(start and re.search(r"""^\s*\d+\s*,?\s*'[^'\n]*'\s*,?\s*\d""", document.head, re.MULTILINE))


def read(document: Document) -> Instance:
    grid = _Grid(parse(document))
    sections = grid.case.sections
    for name, add in (
        ("bus", grid.add_bus),
        ("load", grid.add_load),
        ("fixed shunt", grid.add_shunt),
        ("generator", grid.add_generator),
        ("branch", grid.add_branch),
        ("system switching device", grid.add_switch),
        ("transformer", grid.add_transformer),
        ("two-terminal dc", grid.add_dc_line),
    ):
        for record in sorted(sections.get(name, ()), key=lambda record: len(record.lines)):
            add(record)
    rows = grid.rows | {"nodes": list(grid.buses.values())}
    tables = {name: _table(document, [row for row in rows[name] if row["status"]], name) for name in _COLUMNS}
    notes = [warning(f"{document.path} holds no costs, so generation costs nothing")]
    if left_out := [name for name in _LEFT_OUT if sections.get(name)]:
        notes.append(warning(f"{document.path} has {', '.join(left_out)} data, which the tables leave out"))
    if idle := Counter(name for name in _COLUMNS for row in rows[name] if not row["status"]):
        counts = ", ".join(f"{count} of `{name}`" for name, count in idle.items())
        notes.append(f"{document.path} has rows out of service, which are left out: {counts}")
    return grid_instance(tables, notes)


def _table(document: Document, rows: list[Row], name: str) -> Table:
    table = table_of_records(rows, document.span(), _COLUMNS[name]).without("line", "magnitude")
    return replace(table, lines=np.array([row["line"] for row in rows], dtype=np.int64))


@dataclass
class _Grid:
    """Fields are counted from 0, and the comments give PSS/E's names for them."""

    case: Case
    buses: dict[int, Row] = field(default_factory=dict)
    rows: dict[str, list[Row]] = field(default_factory=lambda: {"edges": [], "generators": [], "hvdc_lines": []})
    stars: int = 0

    def add_bus(self, record: Record) -> None:
        number, old = record.code(0, range(1, 10**7), 0), self.case.version <= 30
        if number in self.buses:
            hint = f"it is also on line {self.buses[number]['line']}"
            raise record.document.error(record.line, f"duplicate bus `{number}`", hint)
        kind, area = record.code(3, range(1, 5), 1), 6 if old else 4  # IDE; then GL and BL only in old versions
        self.buses[number] = {
            "id": number,
            "name": record.text(1),
            "type": kind,
            "demand": 0.0,
            "shunt": record.number(4) if old else 0.0,
            "area": record.number(area, 1),
            "zone": record.number(area + 1, 1),
            "voltage": record.number(2),
            "magnitude": record.number(8 if old else 7, 1.0),
            "status": kind != _ISOLATED,
            "line": record.line,
        }

    def _bus(self, record: Record, position: int, row: int = 0) -> Row:
        number = abs(record.number(position, None, row))  # a minus sign marks the metered end
        if number not in self.buses:
            message = f"unknown bus `{record.text(position, row)}`"
            raise record.document.error(record.lines[row].number, message, "list it in the bus data")
        return self.buses[int(number)]

    def _add(self, table: str, record: Record, is_on: bool, buses: dict[str, Row], values: Row) -> None:
        status = is_on and all(bus["status"] for bus in buses.values())
        ends = {name: bus["id"] for name, bus in buses.items()}
        self.rows[table].append(
            {"id": len(self.rows[table]) + 1, **ends, **values, "status": status, "line": record.line}
        )

    def add_load(self, record: Record) -> None:
        bus = self._bus(record, 0)
        if record.code(2, _SWITCH, 1):  # PL, IP and YP at the bus's voltage, less any generation behind it
            bus["demand"] += sum(record.number(5 + 2 * power) * bus["magnitude"] ** power for power in range(3))
            bus["demand"] -= record.number(14) if self.case.version > 33 and record.number(16) else 0.0

    def add_shunt(self, record: Record) -> None:
        self._bus(record, 0)["shunt"] += record.number(3) * record.code(2, _SWITCH, 1)

    def add_generator(self, record: Record) -> None:
        status = 14 + (self.case.version > 34)  # STAT, RMPCT, PT, PB
        limits = {"pmin": record.number(status + 3, -9999.0), "pmax": record.number(status + 2, 9999.0)}
        values = limits | {"pg": record.number(2), "unit": record.text(1)}
        self._add("generators", record, record.code(status, _SWITCH, 1) == 1, {"bus": self._bus(record, 0)}, values)

    def _add_edge(
        self, record: Record, is_on: bool, ends: tuple[Row, Row], z: complex, rating: float, **more: float
    ) -> None:
        values = {"resistance": z.real, "reactance": z.imag, "capacity": rating or math.inf, "base": self.case.base}
        circuit = record.text(2 if len(record.lines) == 1 else 3)
        self._add(
            "edges",
            record,
            is_on,
            dict(zip(("from", "to"), ends)),
            values | {"tap": 1.0, "shift": 0.0, "circuit": circuit} | more,
        )

    def add_branch(self, record: Record) -> None:
        rating, status = (7, 23) if self.case.version > 33 else (6, 13)
        ends, is_on = (self._bus(record, 0), self._bus(record, 1)), record.code(status, _SWITCH, 1) == 1
        self._add_edge(record, is_on, ends, complex(record.number(3), record.number(4, None)), record.number(rating))
        for bus, conductance in zip(ends, (status - 4, status - 2)) if self.rows["edges"][-1]["status"] else ():
            bus["shunt"] += record.number(conductance) * self.case.base  # GI and GJ

    def add_switch(self, record: Record) -> None:
        ends, is_on = (self._bus(record, 0), self._bus(record, 1)), record.code(16, range(3), 1) > 0
        self._add_edge(record, is_on, ends, 1j * record.number(3, 1e-4), record.number(4))

    def add_transformer(self, record: Record) -> None:
        """The impedance lies between the windings' ideal transformers. MATPOWER has just one, at the `from` end."""
        buses = [self._bus(record, winding) for winding in range(len(record.lines) - 2)]
        status = record.code(11, range(5), 1)
        taps = [self._tap(record, winding, bus) for winding, bus in enumerate(buses)]
        if len(buses) == 2:
            z = self._impedance(record, 0, buses[0]) * taps[1] ** 2
            rating, shift = record.number(3, row=2), record.number(2, row=2)
            self._add_edge(
                record, status in (1, 3), (buses[0], buses[1]), z, rating, tap=taps[0] / taps[1], shift=shift
            )
            return
        star = self._add_star(record, buses[0], status > 0)
        pairs = [self._impedance(record, winding, bus) for winding, bus in enumerate(buses)]  # 1-2, 2-3, 3-1
        for winding, bus in enumerate(buses):
            z, row = sum(pairs) / 2 - pairs[(winding + 1) % 3], winding + 2
            is_on = _WINDING_THAT_IS_OUT.get(status) != winding
            rating, shift = record.number(3, row=row), record.number(2, row=row)
            self._add_edge(record, is_on, (bus, star), z, rating, tap=taps[winding], shift=shift)

    def _add_star(self, record: Record, first: Row, is_on: bool) -> Row:
        """Star points are numbered on from the next power of ten, as MATPOWER does."""
        self.stars = (self.stars or 10 ** len(str(max(self.buses)))) + 1
        own = {"id": self.stars, "name": record.text(10), "type": 1, "demand": 0.0, "shunt": 0.0, "voltage": 1.0}
        self.buses[self.stars] = first | own | {"status": is_on, "line": record.line}
        return self.buses[self.stars]

    def _tap(self, record: Record, winding: int, bus: Row) -> float:
        """WINDV is in kV where CW is 2, in units of NOMV where it is 3, and else in units of the bus's voltage."""
        code, row = record.code(4, range(4), 1), winding + 2
        tap = record.number(0, bus["voltage"] if code == 2 else 1.0, row)
        if code < 2:
            tap = tap or 1.0  # MATPOWER writes its own 0 for a plain phase shifter
        elif code == 2:
            tap = tap / bus["voltage"] if bus["voltage"] else 0.0
        elif code == 3:
            tap *= self._rated_share(record, row, bus)
        if not 1e-6 < tap < 1e6:
            hint = "check WINDV, and the base voltage of its bus"
            raise record.document.error(record.lines[row].number, f"this winding's ratio is {tap:g}", hint)
        return tap

    @staticmethod
    def _rated_share(record: Record, row: int, bus: Row) -> float:
        rated = record.number(1, row=row)  # NOMV, where 0 stands for the bus's voltage
        return rated / bus["voltage"] if rated and bus["voltage"] else 1.0

    def _impedance(self, record: Record, pair: int, bus: Row) -> complex:
        """Per unit of the case. Where CZ is 2 it is given on the winding's base, and where 3 as a loss and a size."""
        r, x = record.number(3 * pair, row=1), record.number(3 * pair + 1, None, 1)
        code, rating = record.code(5, range(4), 1), record.number(3 * pair + 2, row=1) or self.case.base
        if code == 3:
            r /= 1e6 * rating
            x = math.sqrt(max(x * x - r * r, 0.0))
        share = self._rated_share(record, pair + 2, bus)
        return complex(r, x) * (self.case.base / rating * share * share if code > 1 else 1.0)

    def add_dc_line(self, record: Record) -> None:
        mode = record.code(1, range(3), 0)  # blocked, power in MW, or current in A at VSCHD kV
        power = abs(record.number(3)) * (record.number(4) / 1000 if mode == 2 else 1.0)
        ends = {"from": self._bus(record, 0, 1), "to": self._bus(record, 0, 2)}
        limits = {name: share * power for name, share in zip(("pmin", "pmax"), _SCHEDULE_RANGE)}
        self._add("hvdc_lines", record, mode > 0, ends, limits)
