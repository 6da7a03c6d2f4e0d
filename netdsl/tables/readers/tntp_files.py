"""Which files make up a TNTP network. Their content tells their kinds, and their names which belong together."""

import os
import re
from pathlib import Path

from netdsl.diagnostics import ModelError
from netdsl.tables.document import Document
from netdsl.tables.text import read_bytes, unpacked_name

_KIND_WORDS = re.compile(r"network|net|links?|trips?|demands?|od(?![a-z])|nodes?|coord\w*|\.(tntp|txt|dat)|[\W_]")
_SUFFIXES = (".tntp", ".txt", ".dat", "")
_HEAD_BYTES = 4096


def kind_of(head: str) -> str | None:
    """`net`, `trips` or `node`; None for anything else, such as a file of flows."""
    head = head.upper()
    if "<NUMBER OF LINKS>" in head or "<NUMBER OF NODES>" in head:
        return None if re.search(r"\bVOLUME\b", head) and "CAPACITY" not in head else "net"
    if "<NUMBER OF ZONES>" in head or re.search(r"^\s*ORIGIN\s+\d+\s*(\n|\d+\s*:)", head, re.MULTILINE):
        return "trips"
    return "node" if re.search(r"^[\s~]*(NODE\w*|ID)[ \t]+(X|Y|LON|LAT)", head, re.MULTILINE) else None


def kinds_in(folder: Path) -> dict[Path, str]:
    """The TNTP files of a folder, unpacked ones first."""
    names = sorted(os.listdir(folder)) if os.access(folder, os.R_OK) else []
    paths = [folder / name for name in names if Path(unpacked_name(Path(name))).suffix in _SUFFIXES]
    kinds = {path: _kind_of_file(path) for path in paths if path.is_file() and not path.name.startswith(".")}
    return {path: kind for path, kind in kinds.items() if kind}


def _kind_of_file(path: Path) -> str | None:
    try:
        if unpacked_name(path) != path.name.lower():
            start = read_bytes(path, None)[:_HEAD_BYTES]
        else:
            with path.open("rb") as file:
                start = file.read(_HEAD_BYTES)
    except (OSError, ModelError):
        start = b""
    kind = kind_of(start.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n"))
    named = re.search(r"(net|trips|node)s?(\.(tntp|txt|dat))*$", unpacked_name(path))
    return kind or (named[1] if named and ".tntp" in path.name.lower() else None)  # so that damage is reported


def companions(document: Document, kind: str) -> tuple[dict[str, Path], list[Path]]:
    """The network's other files by kind, and the files of trips among which no choice could be made."""
    found = {path: other for path, other in kinds_in(document.path.parent).items() if other != kind}
    found.pop(document.path, None)
    chosen: dict[str, Path] = {}
    doubtful: list[Path] = []
    own = _stem(document.path)
    for other in ("net", "trips", "node"):
        by_stem: dict[str, Path] = {}
        for path in (path for path in found if found[path] == other):
            by_stem.setdefault(_stem(path), path)
        near = [path for stem, path in by_stem.items() if own.startswith(stem) or stem.startswith(own)]
        near = [path for path in near if not _continues_number(own, _stem(path))]
        if own in by_stem or len(near) == 1:
            chosen[other] = by_stem.get(own) or near[0]
        elif other == "trips":
            doubtful = near or list(by_stem.values())
    return chosen, doubtful


def _stem(path: Path) -> str:
    """What is left of a name without the words for its kind: `town2020` of `Town_network_2020.tntp`."""
    return _KIND_WORDS.sub("", unpacked_name(path))


def _continues_number(first: str, second: str) -> bool:
    """`town1` and `town12` are two networks."""
    short, long = sorted((first, second), key=len)
    return short[-1:].isdigit() and long[len(short) :][:1].isdigit()
