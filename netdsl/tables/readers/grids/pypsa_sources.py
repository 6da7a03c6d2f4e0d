"""A PyPSA network's components as tables, from a folder, a netCDF file or the object itself."""

import re
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.arrays import Floats
from netdsl.diagnostics import ModelError, Span, error
from netdsl.extras import require
from netdsl.tables.cells import label_of
from netdsl.tables.document import Document, check_unique
from netdsl.tables.instance import Instance
from netdsl.tables.layout import plain_table
from netdsl.tables.libraries import failing_as
from netdsl.tables.objects import table_of_columns
from netdsl.tables.readers.delimited import rows_of
from netdsl.tables.readers.grids.pypsa_components import BUSES, Series, Stored
from netdsl.tables.readers.grids.pypsa_grid import grid_of
from netdsl.tables.rows import SAMPLE
from netdsl.tables.table import Column, Table
from netdsl.tables.text import read_bytes, too_large
from netdsl.tables.unknown import foreign

_COMPONENTS = ("buses", *BUSES, "processes", "global_constraints", "carriers", "line_types", "transformer_types")
_DESCRIPTIVE = ("crs", "meta", "investment_periods", "shapes", "sub_networks", "shunt_impedances")
_SNAPSHOT_COLUMNS = {"snapshot", "name", "period", "objective", "stores", "generators", "weightings"}
_MAY_BE_EMPTY = re.compile(r"(?!loads)\w+-(\w+_set|ramp_limit_\w+)")  # where empty, the unit is free


def recognises_folder(folder: Instance) -> bool:
    if "edges" in folder.tables:
        return False
    marks = {"network": "pypsa_version", "lines": "bus0", "links": "bus0", "transformers": "bus0"}
    tables = ((folder.get(name), column) for name, column in marks.items() if name in folder.tables)
    buses = folder.table("buses")
    return "demand" not in buses.columns and any(table is not None and mark in table.columns for table, mark in tables)


def read_folder(folder: Instance) -> Instance:
    """The files are CSV, so netdsl's own reader takes them, with its encodings and located errors."""
    tables = {name: folder.table(name) for name in ("network", "snapshots", *_COMPONENTS) if name in folder.tables}
    span, series, curves = Span(str(Path(folder.table("buses").span.file).parent)), {}, []
    if "snapshots" in tables and not tables["snapshots"].columns.keys() & _SNAPSHOT_COLUMNS:
        # A header that is only `,snapshot` passes for a title.
        path = Path(folder.places["snapshots"])
        tables["snapshots"] = plain_table(rows_of(Document(path, read_bytes(path, None))))
    if "scenarios" in folder.tables and "scenario" in tables["buses"].columns:
        raise _has_scenarios(span)
    for name, place in folder.places.items():
        parts = re.fullmatch(r"(\w+)-(\w+)(-pw)?\.csv.*", Path(place).name.lower())
        if parts and parts[3]:
            curves.append((parts[1], parts[2]))
        elif parts:
            series[parts[1], parts[2]] = cache(partial(_series_in, Path(place), f"{parts[1]}-{parts[2]}"))
        if name in _DESCRIPTIVE or parts:
            folder.dismiss(name)
    return grid_of(Stored(tables, series, span, tuple(curves)))


def _series_in(path: Path, title: str) -> Series:
    rows = rows_of(Document(path, read_bytes(path, None)))
    if len(rows) < 2:
        raise error("data", "this series has no rows", rows.span, "give it a row for each snapshot")
    headers = {position: label_of(header) for position, header in enumerate(rows[0]) if position and header}
    names = Table(
        {"name": Column(np.array([*headers.values()], object))}, rows.span, rows.lines[:1].repeat(len(headers))
    )
    check_unique(names, "name", "name")
    index = label_of(rows[0][0])
    # Names that differ only in case or punctuation are one column name to netdsl, and two components to PyPSA.
    rows.cells[rows.starts[0] : rows.starts[0] + rows.widths[0]] = [f"c{at}" for at in range(rows.widths[0])]

    def read(snapshots: slice) -> Floats:
        wide = plain_table(rows.take(slice(0, snapshots.stop and max(snapshots.stop + 1, SAMPLE))))
        wide = replace(wide, columns={name: wide.columns[f"c{position}"] for position, name in headers.items()})
        values = np.empty((len(wide.lines[snapshots]), len(headers)))
        for place, (name, column) in enumerate(wide.columns.items()):
            values[:, place] = column.numbers[snapshots]
            for row in np.flatnonzero(np.isnan(values[:, place])).tolist():
                if not (column.missing[row] and _MAY_BE_EMPTY.fullmatch(title)):
                    raise wide.not_a_number(row, name)
        return values

    return Series(names, read, index)


def _has_scenarios(span: Span) -> ModelError:
    return error("data", "this network has scenarios", span, "choose one with its `get_scenario`")


def recognises_bytes(document: Document) -> bool:
    return document.data.startswith((b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def read(document: Document) -> Instance:
    """From memory, and with PyPSA's look for updates switched off, so that nothing reaches the network."""
    file, hint = str(document.path), "write it with PyPSA's `export_to_netcdf`; its .h5 files may hold pickles"
    if not recognises_bytes(document) or b"buses_i" not in document.data:
        raise foreign(document, "no netCDF file of a PyPSA network", hint)
    pypsa, netcdf, xarray = (require(name, "pypsa", "reading netCDF") for name in ("pypsa", "netCDF4", "xarray"))
    with (
        failing_as(file, "this is no PyPSA network that can be read", hint),
        pypsa.option_context("general.allow_network_requests", False),
        netcdf.Dataset("network", memory=document.data) as raw,
    ):
        if 8 * sum(int(variable.size) for variable in raw.variables.values()) > limits.UNPACKED_BYTES:
            raise too_large(file, limits.UNPACKED_BYTES)
        network = pypsa.Network()
        network.import_from_netcdf(xarray.open_dataset(xarray.backends.NetCDF4DataStore(raw)).load())
    return instance_from_network(network, Span(file))


def instance_from_network(network: Any, span: Span) -> Instance:
    if getattr(network, "has_scenarios", False):
        raise _has_scenarios(span)
    of_frame = partial(_table, span.file)
    tables = {kind: of_frame(kind, getattr(network, kind)) for kind in _COMPONENTS if hasattr(network, kind)}
    tables["snapshots"] = of_frame("snapshots", network.snapshot_weightings)
    tables["investment_periods"] = of_frame("investment_periods", network.investment_period_weightings)
    tables["network"] = table_of_columns([("srid", [network.srid]), ("pypsa_version", [network.pypsa_version])], span)
    series, curves = {}, []
    for kind in BUSES:
        for attribute, frame in getattr(network, f"{kind}_t").items():
            if not frame.empty:
                series[kind, attribute] = partial(_series_of, frame, Span(f"{span.file}[{kind}-{attribute}]"))
        pieces = getattr(network.components[kind], "piecewise", {})
        curves += [(kind, attribute) for attribute, frame in pieces.items() if not frame.empty]
    return grid_of(Stored(tables, series, span, tuple(curves)))


def _series_of(frame: Any, span: Span) -> Series:
    names = table_of_columns([("name", list(map(str, frame.columns)))], span)
    return Series(names, lambda snapshots: frame.iloc[snapshots].to_numpy(dtype=float))


def _table(file: str, name: str, frame: Any) -> Table:
    columns = ((header, cells) for header, cells in frame.items() if header != "name")
    return table_of_columns([("name", list(map(str, frame.index))), *columns], Span(f"{file}[{name}]"))
