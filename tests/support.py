"""Paths and small helpers for all tests."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DATA = Path(os.environ.get("NETDSL_DATA", ROOT.parent / "shared" / "data"))
MORE_DATA = DATA.parent / "more-data"

needs_more_data = pytest.mark.skipif(not MORE_DATA.is_dir(), reason="the further public files are absent")
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public benchmark files are absent")


def expected_rows(prefix):
    """The known values of the benchmark instances whose path starts with `prefix`."""
    if not DATA.is_dir():
        return []
    with (DATA / "expected.csv").open() as file:
        return [row for row in csv.DictReader(file) if (row["instance"] or row["model"]).startswith(prefix)]


def inline_table(header, rows):
    """A `table { ... }` for a model's text."""
    return "table {\n" + "\n".join([header, *(", ".join(map(str, row)) for row in rows)]) + "\n}"


def run_cli(*arguments, cwd=ROOT, stdin=""):
    """Run `netdsl` in a process of its own."""
    command = [sys.executable, "-m", "netdsl", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(command, cwd=cwd, env=environment, input=stdin, capture_output=True, text=True, timeout=300)
