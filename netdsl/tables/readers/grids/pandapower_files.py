"""pandapower's JSON and Excel files as its networks.

Its own loaders import the modules that a file names, and read the paths that it gives. So they are never called: only
plain tables and numbers are taken from the file.
"""

import io
import json
import re
from typing import Any

from netdsl.diagnostics import Span
from netdsl.extras import require
from netdsl.tables.document import Document
from netdsl.tables.instance import Instance
from netdsl.tables.libraries import failing_as
from netdsl.tables.readers.grids.pandapower_net import instance_from_net
from netdsl.tables.readers.records import parse
from netdsl.tables.readers.workbook import check_archive, sheet_titles

_PARAMETERS = ("version", "format_version", "f_hz", "sn_mva", "sn_kva")
_PLAIN_TYPE = re.compile(r"bool|(u?int|float)(8|16|32|64)")
_HOLDS_OBJECTS = ("object", "recycle", "controller")


def recognises_bytes(document: Document) -> bool:
    return document.is_archive and {"bus", "parameters"} <= set(sheet_titles(document))


def recognises(document: Document) -> bool:
    return bool(re.match(r"\s*\{", document.head) and re.search(r'"_class"\s*:\s*"pandapowerNet"', document.text))


def read(document: Document) -> Instance:
    if not document.is_archive:
        parse(document)  # for its limits and located errors
    pandapower, file = require("pandapower", "pandapower", "reading a pandapower network"), str(document.path)
    with failing_as(file, "this is no pandapower network that can be read", "load it in pandapower and save it again"):
        frames, parameters = _sheets(document) if document.is_archive else _members(json.loads(document.text))
        if "bus" not in frames:
            raise ValueError("it has no table of buses")
        net = pandapower.create_empty_network()
        net.update({name: value for name, value in parameters.items() if name in _PARAMETERS})
        net["format_version"] = parameters.get("format_version", net["version"])
        places = frames.pop("bus_geodata", None)
        kept = {
            name: frame
            for name, frame in frames.items()
            if not name.startswith(("res_", "_")) and "geodata" not in name
        }
        objects = [name for name, frame in kept.items() if len(frame) and set(_HOLDS_OBJECTS) & set(frame.columns)]
        net.update({name: frame for name, frame in kept.items() if not set(_HOLDS_OBJECTS) & set(frame.columns)})
        pandapower.convert_format(net, donot_open_newer=False)
        if places is not None:
            net["bus_geodata"] = places
    return instance_from_net(net, Span(file), objects)


def _members(top: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    import pandas as pd

    members = json.loads(top["_object"]) if isinstance(top["_object"], str) else top["_object"]
    frames: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    for name, value in members.items():
        if isinstance(value, dict) and value.get("_class") == "DataFrame" and not value.get("is_multicolumn"):
            split = json.loads(value["_object"])
            frame = pd.DataFrame(split["data"], split["index"], split["columns"])
            frames[name] = _typed(frame, value.get("dtype", {}))
        elif isinstance(value, dict) and name in _PARAMETERS:
            parameters[name] = float(value["_object"])  # a NumPy number
        elif isinstance(value, str | int | float):
            parameters[name] = value
    return frames, parameters


def _sheets(document: Document) -> tuple[dict[str, Any], dict[str, Any]]:
    import pandas as pd

    check_archive(document)
    sheets = pd.read_excel(io.BytesIO(document.data), sheet_name=None, index_col=0, engine="openpyxl")
    given, types = sheets.pop("parameters"), sheets.pop("dtypes", None)
    parameters = (given["parameter"] if "parameter" in given else given.iloc[0]).dropna().to_dict()
    frames = {}
    for name, frame in sheets.items():
        own = {} if types is None else types[types["element"] == name].set_index("column")["dtype"].to_dict()
        if not name.endswith(("_std_types", "_profiles", "_options")):
            frames[name] = _typed(frame, own)
    if "pwl_cost" in frames:
        points = frames["pwl_cost"]["points"]
        frames["pwl_cost"]["points"] = [json.loads(text.replace("(", "[").replace(")", "]")) for text in points]
    return frames, parameters


def _typed(frame: Any, types: dict[str, str]) -> Any:
    for column, kind in types.items():
        if column in frame and _PLAIN_TYPE.fullmatch(kind) and (kind[0] == "f" or frame[column].notna().all()):
            frame[column] = frame[column].astype(kind)
        elif column in frame and kind == "object":
            frame[column] = frame[column].astype(object).where(frame[column].notna(), None)
    return frame if len(frame) else frame.set_axis(frame.index.astype("int64"))
