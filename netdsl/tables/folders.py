"""A folder as an instance: a table in each file, or a network in a format of its own with tables beside it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from netdsl.diagnostics import Span, error
from netdsl.tables.document import Document
from netdsl.tables.formats import FOLDER_FORMATS, LAYER_FORMATS, format_by_suffix, read_document, reader_of, suffix_of
from netdsl.tables.headers import column_name
from netdsl.tables.instance import Instance, names_for
from netdsl.tables.readers.tntp_files import kinds_in
from netdsl.tables.table import Table
from netdsl.tables.text import read_bytes, unpacked_name

LoadTable = Callable[[Path, Span | None, str, str | None], Table]

_TABLE_SUFFIXES = (".csv", ".tsv", ".json", ".jsonl", ".xlsx")
_FALLBACK_SUFFIXES = (".txt", ".tab")
_FOREIGN_SUFFIXES = (".xls", ".ods", ".parquet")
_NO_DATA = {"readme", "license", "licence", "notice", "notes", "requirements", "result", "results", "solution"}


def read_folder(folder: Path, span: Span | None, format: str | None, load_table: LoadTable) -> Instance:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as problem:
        raise error("file", f"cannot read {folder}: {problem.strerror}", span) from None
    files = _by_table_name(paths, _FALLBACK_SUFFIXES) | _by_table_name(paths, _TABLE_SUFFIXES)
    of_files = None if format in FOLDER_FORMATS else format
    tables = {name: partial(_read_member, found, span, name, of_files, load_table) for name, found in files.items()}
    places = {name: str(found[0]) for name, found in files.items() if name not in _NO_DATA}
    plain = Instance(tables, places=places)
    for name, sign in FOLDER_FORMATS.items():
        if format == name or (format is None and sign in tables and reader_of(name).recognises_folder(replace(plain))):
            own = reader_of(name).read_folder(plain)
            unread = {name: place for name, place in places.items() if place in plain.unread()}
            return own.beside(replace(plain, places=unread))
    others = [path for path in paths if suffix_of(path) not in _TABLE_SUFFIXES and _holds_data(path)]
    network, used = _network(folder, others, plain, span, format)
    if network is None and not plain.has("nodes"):
        used = [path for path in others if format_by_suffix(path) in LAYER_FORMATS and _names_nodes(path)][:1]
        network = Instance({"nodes": partial(load_table, used[0], span, "nodes", None)}) if used else None
    if network is None and not files:
        hint = "an instance folder holds nodes.csv, edges.csv and commodities.csv; name any other instance by its file"
        raise error("file", f"the folder {folder} holds no tables", span or Span(str(folder)), hint)
    places = {name: place for name, place in places.items() if Path(place) not in used}
    places |= {path.name: str(path) for path in others if path not in used}
    return replace(plain, places=places) if network is None else network.beside(replace(plain, places=places))


def _names_nodes(path: Path) -> bool:
    return _table_name(path) in names_for("nodes")


def _table_name(path: Path) -> str:
    return column_name(Path(unpacked_name(path)).stem)


def _holds_data(path: Path) -> bool:
    is_known = format_by_suffix(path) not in (None, "csv") or suffix_of(path) in _FOREIGN_SUFFIXES
    return is_known and path.is_file() and _table_name(path) not in _NO_DATA


def _network(
    folder: Path, others: list[Path], plain: Instance, span: Span | None, format: str | None
) -> tuple[Instance | None, list[Path]]:
    """The network of a folder that has no table of edges, and the files that it accounts for."""
    if "edges" in plain.tables or (plain.has("edges") and not any(suffix_of(path) == ".tntp" for path in others)):
        return None, []
    tntp = kinds if "net" in (kinds := kinds_in(folder)).values() else {}
    networks = [path for path, kind in tntp.items() if kind == "net"] or [path for path in others if path not in tntp]
    if networks and all(format_by_suffix(path) in LAYER_FORMATS for path in networks):
        from netdsl.tables.readers.maps.layers import instance_of

        documents = (Document(path, read_bytes(path, span)) for path in networks)
        layers = [layer for each in documents for layer in reader_of(str(format_by_suffix(each.path))).layers(each)]
        return _giving_way(instance_of(layers, Span(str(folder))), plain), networks
    if len({unpacked_name(path) for path in networks}) > 1:
        if plain.tables.keys() - _NO_DATA and not tntp:
            return None, []
        message = f"the folder {folder} holds several networks: {', '.join(path.name for path in networks[:8])}"
        raise error("file", message, span or Span(str(folder)), "name one of the files instead")
    if not networks:
        return None, []
    network = read_document(Document(networks[0], read_bytes(networks[0], span)), format)
    return network if tntp else _giving_way(network, plain), [
        *networks,
        *tntp,
        *(path for path in others if suffix_of(path) == ".tntp"),
    ]


def _giving_way(network: Instance, plain: Instance) -> Instance:
    """A table in a file of its own takes the place of the network's."""
    tables = {name: entry for name, entry in network.tables.items() if name == "edges" or not plain.has(name)}
    return replace(network, tables=tables)


def _by_table_name(paths: list[Path], suffixes: tuple[str, ...]) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for path in paths:
        if suffix_of(path) in suffixes:
            files.setdefault(_table_name(path), []).append(path)
    return files


def _read_member(paths: list[Path], span: Span | None, name: str, format: str | None, load_table: LoadTable) -> Table:
    if len(paths) > 1:
        message = f"both {paths[0]} and {paths[1]} could be the table `{name}`"
        raise error("file", message, span or Span(str(paths[0])), "move one of them out of the folder")
    return load_table(paths[0], span, name, format)
