"""Lines as well-known text, their lengths, and their coordinates in WGS 84."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats
from netdsl.diagnostics import ModelError
from netdsl.extras import require
from netdsl.tables.table import Column

WGS84 = "EPSG:4326"
_WGS84_NAMES = re.compile(r"(.*EPSG[:/\d.]*[:/])?4326|.*CRS:?84|WGS ?84", re.IGNORECASE)
_LINE = re.compile(r"(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING[ ZM]*\(+([^()]+)\)+\s*", re.IGNORECASE)
_EARTH_RADIUS = 6_371_009  # metres, the mean
_DEGREE_DIGITS = 9  # a tenth of a millimetre


class Frame(NamedTuple):
    """A file's coordinate system."""

    to_wgs84: Callable[[Floats], Floats] | None  # None where it cannot be done
    is_wgs84: bool = False
    remark: str | None = None


def frame_of(crs: str | None, points: Floats) -> Frame:
    """`points` are some of the file's coordinates, which may belie its claim to hold degrees."""
    if crs is None:
        return Frame(None, remark="it names no coordinate system, so its coordinates are kept as `x` and `y`")
    if _WGS84_NAMES.fullmatch(crs):
        if np.any(np.abs(points) > (360, 90)):
            return Frame(
                None, remark="its coordinates are no longitudes and latitudes, so they are kept as `x` and `y`"
            )
        return Frame(lambda same: same, True)
    try:
        pyproj = require("pyproj", "gis", "converting coordinates to WGS 84")
    except ModelError as problem:
        missing = problem.diagnostics[0]
        return Frame(None, remark=f"{missing.message}, so they are kept as `x` and `y`; {missing.hint}")
    unknown = Frame(None, remark="its coordinate system does not lead to WGS 84, so `x` and `y` are kept")
    try:
        if "+" in crs.partition("[")[0]:  # a PROJ string may name files to read
            return unknown
        transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        return unknown

    def convert(given: Floats) -> Floats:
        return np.column_stack(transformer.transform(given[:, 0].tolist(), given[:, 1].tolist())).round(_DEGREE_DIGITS)

    return unknown if np.isinf(convert(points)).any() else Frame(convert)


def point_columns(points: Floats, frame: Frame, prefix: str = "") -> dict[str, Column]:
    """`lon` and `lat` where they can be had, and `x` and `y` unless those are the same."""
    axes = {} if frame.is_wgs84 else dict(zip(("x", "y"), points.T))
    if frame.to_wgs84:
        axes |= dict(zip(("lon", "lat"), frame.to_wgs84(points).T))
    return {prefix + axis: Column(values) for axis, values in axes.items()}


def line_columns(lines: Sequence[Floats | None], frame: Frame) -> dict[str, Column]:
    """`geometry`, and the places of each line's ends."""
    first, last = ends_of(lines)
    shown = (line if line is None or frame.to_wgs84 is None else frame.to_wgs84(line) for line in lines)
    geometry = Column(np.array(["" if line is None else as_text(line) for line in shown], dtype=object))
    return point_columns(first, frame, "from_") | point_columns(last, frame, "to_") | {"geometry": geometry}


def ends_of(lines: Sequence[Floats | None]) -> tuple[Floats, Floats]:
    ends = np.array([np.full((2, 2), np.nan) if line is None else line[[0, -1]] for line in lines]).reshape(-1, 2, 2)
    return ends[:, 0], ends[:, 1]


def as_text(line: Floats) -> str:
    return f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in line.tolist())})"


def line_in(text: str) -> Floats | None:
    """The points of a well-known `LINESTRING`, or None for anything else."""
    found = _LINE.fullmatch(text)
    try:
        points = np.array([pair.split()[:2] for pair in found[1].split(",")] if found else [], dtype=float)
    except ValueError:
        return None
    return points if points.ndim == 2 and points.shape[1] == 2 <= len(points) and np.isfinite(points).all() else None


def metres_between(first: Floats, second: Floats) -> Floats:
    """Along great circles, for points of longitude and latitude."""
    (lon1, lat1), (lon2, lat2) = np.radians(first).T, np.radians(second).T
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def length_of(line: Floats, frame: Frame) -> float:
    """In metres if the line can be placed on the earth, and else in the units of its coordinates."""
    if frame.to_wgs84 is None:
        return float(np.hypot(*np.diff(line, axis=0).T).sum())
    points = frame.to_wgs84(line)
    return float(metres_between(points[:-1], points[1:]).sum())
