"""`--out`: writing an answer in the format that a path's suffix names."""

import json
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from netdsl.diagnostics import ModelError, error
from netdsl.extras import require
from netdsl.files import replacing, write_text
from netdsl.methods.answer import Answer


def check_destination(path: Path) -> None:
    """Refuse, before any time is spent on solving, a path that `export` could not write."""
    try:
        _check(path)
    except (OSError, ValueError) as problem:
        raise _unwritable(path, getattr(problem, "strerror", None) or str(problem), "choose another path") from None


def export(answer: Answer, path: Path, colour: str | None = None) -> None:
    """`colour` names what a picture's edges are coloured by."""
    check_destination(path)
    if colour is not None and path.suffix.lower() not in _PICTURES:
        raise _unwritable(path, "only a picture takes a `colour`", "end the name in .svg or .png")
    if path.is_file() and any(source.is_file() and source.samefile(path) for source in _data_files(answer)):
        raise _unwritable(path, "it holds the model's data", "choose another name")
    if colour is None:
        _WRITERS.get(path.suffix.lower(), _write_folder)(answer, path)
    else:
        _PICTURES[path.suffix.lower()](answer, path, str(colour))


def _data_files(answer: Answer) -> Iterator[Path]:
    """A table's place is its file, followed in a workbook by its sheet."""
    tables = [table for network in answer.model.networks.values() for table in (network.nodes, network.edges)]
    tables += [flow.commodities.table for flow in answer.model.flows.values() if flow.commodities is not None]
    for table in tables:
        if found := re.match(r".*\.(?:xlsx|json|geojson)\b", table.span.file, re.IGNORECASE):
            yield Path(found[0])


def _check(path: Path) -> None:
    suffix = path.suffix.lower()
    if str(path) in (".", "-"):
        raise _unwritable(path, "that is no name for a result", "name a file or a folder; `--json` prints the result")
    if suffix in _WRITERS:
        if path.is_dir():
            raise _unwritable(path, "it is a folder", "name a file, or a folder without a suffix for CSV files")
        if suffix == ".png":
            require("matplotlib", extra="plot", purpose="a PNG picture")
    elif path.is_dir():
        from netdsl.views.csv_folder import earlier_tables

        earlier_tables(path)
    elif suffix or path.exists():
        hint = "end the name in .html, .svg, .png, .json, .geojson or .xlsx, or name a folder for CSV files"
        raise _unwritable(path, "a result is several tables" if suffix == ".csv" else "its format is not known", hint)
    folder = path if path.is_dir() else path.resolve().parent
    if not folder.is_dir():
        raise _unwritable(path, f"there is no folder {path.parent}", "create the folder first")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise _unwritable(path, "its folder is read-only", "choose a folder that you can write to")


def _unwritable(path: Path, reason: str, hint: str) -> ModelError:
    return error("output", f"cannot write {path}: {reason}", hint=hint)


def _write_html(answer: Answer, path: Path) -> None:
    from netdsl.views.report import report_html

    write_text(path, report_html(answer))


def _write_svg(answer: Answer, path: Path, colour: str | None = None) -> None:
    from netdsl.views.report import picture_svg

    write_text(path, picture_svg(answer, colour))


def _write_png(answer: Answer, path: Path, colour: str | None = None) -> None:
    from netdsl.views.figure import figure_of
    from netdsl.views.png import write_png
    from netdsl.views.state import network_states

    with replacing(path) as draft:
        write_png(figure_of(answer, network_states(answer), colour), draft)


def _write_json(answer: Answer, path: Path) -> None:
    from netdsl.results.document import to_document, to_json

    write_text(path, to_json(to_document(answer)))


def _write_geojson(answer: Answer, path: Path) -> None:
    from netdsl.views.geojson import feature_collection

    write_text(path, json.dumps(feature_collection(answer), allow_nan=False) + "\n")


def _write_workbook(answer: Answer, path: Path) -> None:
    from netdsl.views.sheets import result_tables
    from netdsl.views.workbook import write_workbook

    with replacing(path) as draft:
        write_workbook(result_tables(answer), draft)


def _write_folder(answer: Answer, path: Path) -> None:
    from netdsl.views.csv_folder import write_folder
    from netdsl.views.sheets import result_tables

    write_folder(result_tables(answer), path)


_PICTURES = {".svg": _write_svg, ".png": _write_png}
_WRITERS: dict[str, Callable[[Answer, Path], None]] = {
    ".html": _write_html,
    ".htm": _write_html,
    **_PICTURES,
    ".json": _write_json,
    ".geojson": _write_geojson,
    ".xlsx": _write_workbook,
}
