"""Where compiled kernels are kept.

Numba keeps a kernel until its own file changes, although it holds code from other files. So each family has a folder
that is named after all its sources, and an upgrade never loads a stale kernel.
"""

import os
import platform
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from netdsl.methods.kernels.families import options_of
from netdsl.methods.kernels.sources import METHODS, source_files

COMPLETE = "complete"  # a file in a family's folder, written once all its kernels are there


@cache
def folder_of(family: str) -> Path | None:
    """None if there is no place to write to."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            return root / f"{_prefix(family)}{version_of(family)}"
    return None


def is_complete(family: str) -> bool:
    folder = folder_of(family)
    return folder is not None and (folder / COMPLETE).exists()


def version_of(family: str) -> str:
    """Also changes when Numba is installed anew or netdsl is moved, as Numba then finds nothing."""
    numba = find_spec("numba")
    installed = os.stat(numba.origin).st_mtime_ns if numba and numba.origin else 0
    setting = repr((options_of(family), installed, str(METHODS))).encode()
    return _digest(b"".join([setting, *(file.read_bytes() for file in source_files(family))]))


def remove_stale(family: str, current: Path) -> None:
    """The family's other versions, and the files that Numba keeps beside the sources when it has no folder."""
    for folder in current.parent.glob(f"{_prefix(family)}*"):
        if folder != current:
            shutil.rmtree(folder, ignore_errors=True)
    for file in (METHODS / family).rglob("__pycache__/*.nb[ic]"):
        with suppress(OSError):
            file.unlink()


def _prefix(family: str) -> str:
    return f"{family}-{sys.implementation.cache_tag}-{platform.machine()}-"


def _roots() -> Iterator[Path]:
    """In a place that installations share, each has a folder of its own."""
    own = Path("netdsl", _digest(os.fsencode(METHODS)))
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / own
    yield METHODS / "kernels" / "__pycache__"
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache"))
    if users.is_absolute():
        yield users / own


def _digest(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"
