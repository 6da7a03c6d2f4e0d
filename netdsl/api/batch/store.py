"""Finished runs on disk, each under a fingerprint of everything that its answer depends on."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from netdsl.api.batch.job import Job, Report
from netdsl.api.batch.warming import WAITED
from netdsl.diagnostics import Span, error
from netdsl.files import write_text
from netdsl.syntax.tree import Statement
from netdsl.tables.table import Table
from netdsl.version import code_digest


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as problem:
            message = f"cannot keep finished runs in {folder}: {problem.strerror}"
            raise error("output", message, None, "name a writable folder with --store") from None

    def path(self, job: Job) -> Path:
        """The bound model is hashed, not its files: a changed cell counts, and a comment or a move does not."""
        digest = hashlib.sha256(code_digest().encode())
        for piece in _contents((replace(job.model, notes=()), replace(job.limits, threads=0))):
            digest.update(len(piece).to_bytes(8) + piece)
        return self._folder / f"{digest.hexdigest()[:32]}.json"

    @staticmethod
    def read(path: Path) -> Report | None:
        try:
            report = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        return report if isinstance(report, dict) and _is_finished(report) else None

    @staticmethod
    def keep(path: Path, report: Report) -> bool:
        if _is_finished(report):
            write_text(path, json.dumps(report, allow_nan=False) + "\n")
        return _is_finished(report)


def _is_finished(report: Report) -> bool:
    is_typical = WAITED not in (report.get("notes") or ())
    return "status" in report and report.get("stopped") in ("finished", "time_limit") and is_typical


def _contents(value: Any) -> Iterator[bytes]:
    if isinstance(value, Span | Table | Statement):
        return  # where things were written, and cells that the model has not read
    yield type(value).__name__.encode()
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
    elif is_dataclass(value):
        yield from _contents([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, dict | list | tuple):
        yield str(len(value)).encode()
        for item in value.items() if isinstance(value, dict) else value:
            yield from _contents(item)
    else:
        yield repr(value).encode()
