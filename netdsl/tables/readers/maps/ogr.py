"""GeoPackages and shapefiles, through pyogrio.

GDAL picks its driver by content, follows paths into archives and addresses, and evaluates a GeoPackage's views. So it
sees only copies, under plain names, of files whose first bytes are checked, and only their ordinary tables.
"""

import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from netdsl import limits
from netdsl.diagnostics import Span, error
from netdsl.extras import require
from netdsl.tables.document import Document
from netdsl.tables.headers import column_name
from netdsl.tables.instance import Instance
from netdsl.tables.libraries import failing_as
from netdsl.tables.objects import table_of_columns
from netdsl.tables.readers.maps.layers import Layer, Shape, instance_of, split_layer
from netdsl.tables.text import read_bytes, unpacked_name

_SHAPEFILE, _SQLITE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_SAVE_AGAIN = "open it in a GIS program, and save it again"


def recognises_bytes(document: Document) -> bool:
    data = document.data
    return data.startswith(_SHAPEFILE) or (data.startswith(_SQLITE) and b"gpkg_contents" in data)


def read(document: Document) -> Instance:
    return instance_of(layers(document), Span(str(document.path)))


def layers(document: Document) -> list[Layer]:
    file = str(document.path)
    if not recognises_bytes(document):
        raise error("file", "this is neither a GeoPackage nor a shapefile's .shp", Span(file), _SAVE_AGAIN)
    pyogrio = require("pyogrio", "gis", "reading a GeoPackage or shapefile")
    with tempfile.TemporaryDirectory() as folder, failing_as(file, "this file is damaged", _SAVE_AGAIN):
        if document.data.startswith(_SHAPEFILE):
            name = column_name(Path(unpacked_name(document.path)).stem)
            return _layers(_copy_of_shapefile(document, Path(folder)), 0, name, Span(file))
        copy = Path(folder, "copy.gpkg")
        copy.write_bytes(document.data)
        _refuse_views(copy, Span(file))
        titles = [title for title, _ in pyogrio.list_layers(copy)]
        return [each for title in titles for each in _layers(copy, title, column_name(title), Span(f"{file}[{title}]"))]


def _copy_of_shapefile(document: Document, folder: Path) -> Path:
    stem = Path(unpacked_name(document.path)).stem
    beside = {unpacked_name(path): path for path in document.path.parent.iterdir()}
    for suffix in ("shx", "dbf", "prj", "cpg"):
        if path := beside.get(f"{stem}.{suffix}"):
            (folder / f"copy.{suffix}").write_bytes(read_bytes(path, None))
        elif suffix in ("shx", "dbf"):
            hint = "a shapefile is several files: keep its .shp, .shx, .dbf and .prj together"
            raise error("file", f"the shapefile lacks its .{suffix} file", Span(str(document.path)), hint)
    if 2 * int.from_bytes(document.data[24:28]) > len(document.data):  # GDAL would give the lost shapes as empty
        raise error("file", "this shapefile is truncated", Span(str(document.path)), "copy it again")
    (folder / "copy.shp").write_bytes(document.data)
    return folder / "copy.shp"


def _refuse_views(path: Path, span: Span) -> None:
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA trusted_schema = OFF")
        computed = "SELECT lower(name) FROM sqlite_master WHERE type = 'view' OR (type = 'table' AND rootpage = 0)"
        names = {name for (name,) in database.execute(computed)}
        refused = {name for name in names if name.startswith("gpkg_")} or names & {
            name for (name,) in database.execute("SELECT lower(table_name) FROM gpkg_contents")
        }
    if refused:
        message = f"`{min(refused)}` is a view or a virtual table, and netdsl runs no queries from a file"
        raise error("file", message, span, "export the layers to a new GeoPackage")


def _layers(path: Path, layer: str | int, name: str, span: Span) -> list[Layer]:
    pyogrio, shapely = (
        require(module, "gis", "reading a GeoPackage or shapefile") for module in ("pyogrio", "shapely")
    )
    info = pyogrio.read_info(path, layer, force_feature_count=True)
    if info["features"] > limits.TABLE_ROWS:
        raise error("limit", f"the layer is past the limit of {limits.TABLE_ROWS:,} rows", span)
    meta, keys, geometry, fields = pyogrio.raw.read(
        path, layer, force_2d=True, return_fids=True, datetime_as_string=True
    )
    columns = dict(zip(meta["fields"].tolist(), fields))
    if key := info["fid_column"]:
        columns.setdefault("feature_id" if key.lower() == "fid" else key, keys)
    table = replace(table_of_columns(columns.items(), span), lines=np.arange(1, len(keys) + 1))
    shapes = [] if geometry is None else [_shape(shapely, each) for each in shapely.from_wkb(geometry)]
    return split_layer(name, table, shapes, meta["crs"])


def _shape(shapely: Any, geometry: Any) -> Shape:
    if geometry is None or geometry.is_empty:
        return "none", []
    parts = [shapely.get_coordinates(part) for part in getattr(geometry, "geoms", [geometry]) if not part.is_empty]
    if geometry.geom_type.endswith("LineString"):
        return "line", parts
    return ("point", parts) if geometry.geom_type.endswith("Point") and len(parts) == 1 else ("other", [])
