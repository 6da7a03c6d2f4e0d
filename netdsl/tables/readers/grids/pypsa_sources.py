"""A PyPSA network's components as tables, from a folder, a netCDF file or the object itself."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.diagnostics import Span, error
from netdsl.extras import require
from netdsl.tables.document import Document
from netdsl.tables.instance import Instance
from netdsl.tables.layout import plain_table
from netdsl.tables.libraries import failing_as
from netdsl.tables.objects import table_of_columns
from netdsl.tables.readers.delimited import rows_of
from netdsl.tables.readers.grids.pypsa_grid import COMPONENTS, SERIES, grid_of
from netdsl.tables.table import Column, Table
from netdsl.tables.text import read_bytes, too_large
from netdsl.tables.unknown import foreign

_DESCRIPTIVE = ("carriers", "crs", "meta", "investment_periods", "shapes", "sub_networks", "shunt_impedances")
_SAMPLE_ROWS = 60  # of a series, from which its decimal mark is told


def recognises_folder(folder: Instance) -> bool:
    if "edges" in folder.tables:
        return False
    marks = {"network": "pypsa_version", "lines": "bus0", "links": "bus0", "transformers": "bus0"}
    tables = ((folder.get(name), column) for name, column in marks.items() if name in folder.tables)
    buses = folder.table("buses")
    return "demand" not in buses.columns and any(table is not None and mark in table.columns for table, mark in tables)


def read_folder(folder: Instance) -> Instance:
    """The files are CSV, so netdsl's own reader takes them, with its encodings and located errors."""
    tables = {name: folder.table(name) for name in ("network", *COMPONENTS) if name in folder.tables}
    series = {}
    for name, place in folder.places.items():
        parts = re.fullmatch(r"(\w+)-(\w+)\.csv.*", Path(place).name, re.IGNORECASE)
        if parts and parts[2] in SERIES.get(parts[1].lower(), ()):
            is_schedule = parts[2] == "p_set" and parts[1].lower() != "loads"  # where empty, the unit is free
            series[parts[1].lower(), parts[2]] = _first_snapshot(Path(place), is_schedule)
        if name in _DESCRIPTIVE or parts:
            folder.dismiss(name)
    return grid_of(tables, series, Span(str(Path(tables["buses"].span.file).parent)))


def _first_snapshot(path: Path, may_be_empty: bool) -> Table:
    rows = rows_of(Document(path, read_bytes(path, None)))
    wide = plain_table(rows.take(slice(0, _SAMPLE_ROWS)), zones=True)
    if not len(wide):
        raise error("data", "this series has no rows", wide.span, "give it a row for each snapshot")
    columns = [column for column in wide.columns.values() if column.position]
    for name, column in wide.columns.items():
        if column.position and np.isnan(column.numbers[0]) and not (may_be_empty and column.missing[0]):
            raise wide.not_a_number(0, name)
    names = Column(np.array([column.header for column in columns], dtype=object))
    values = Column(np.array([column.numbers[0] for column in columns]))
    return Table({"name": names, "value": values}, wide.span, wide.lines[:1].repeat(len(columns)))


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
        raise error("data", "this network has scenarios", span, "choose one with its `get_scenario`")
    of_frame = partial(_table, span.file)
    tables = {
        name: of_frame(name, getattr(network, name))
        for name in COMPONENTS
        if name != "snapshots" and hasattr(network, name)
    }
    tables["snapshots"] = of_frame("snapshots", network.snapshot_weightings)
    tables["network"] = table_of_columns([("srid", [network.srid])], span)
    series = {}
    for name, attributes in SERIES.items():
        for attribute, frame in getattr(network, f"{name}_t").items():
            if attribute in attributes and not frame.empty:
                series[name, attribute] = of_frame(f"{name}-{attribute}", frame.iloc[0].to_frame("value"))
    return grid_of(tables, series, span)


def _table(file: str, name: str, frame: Any) -> Table:
    columns = ((header, cells) for header, cells in frame.items() if header != "name")
    return table_of_columns([("name", list(map(str, frame.index))), *columns], Span(f"{file}[{name}]"))
