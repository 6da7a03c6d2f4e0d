"""Files that were once misread or refused. Each folder of `faults` has its command in `cmd`."""

import json
import shlex
from pathlib import Path

import pytest

from netdsl.cli import run

FAULTS = Path(__file__).parent / "faults"


def solve(folder, capfd, monkeypatch, *options):
    monkeypatch.chdir(FAULTS / folder)
    status = run([*shlex.split(Path("cmd").read_text())[1:], *options])
    return status, *capfd.readouterr()


@pytest.mark.parametrize(
    ("folder", "options", "objective"),
    [
        ("id-column-commodity", "", 110),
        ("modules-link-id", "", 1),
        ("grid-status-ignored", "", 2100),
        ("default-hides-column", "", 2100),
        ("undirected-into-directed", "", 2),
        ("fctp-fixed-first", "--format fctp-fixed-first", 1100),
        ("fctp-fixed-first", "--format fctp-unit-first", 11000),
        ("graphml-partial-id", "", 2),
        ("tntp-empty-cell", "", 3),
        ("tntp-file-names", "", 10),
        ("matpower-unit-lines", "", 2100),
        ("switching-unrated-negative-x", "--set unrated_limit=1000", 900),
        ("od-square-matrix", "", 13),
        ("gmns-folder", "", 2),
        ("geojson-lines", "", 2),
        ("pypsa-folder", "", 2100),
        ("unknown-format-gml", "", 1),
        ("orlib-called-truncated", "", 6),
    ],
)
def test_the_right_value_without_a_warning(capfd, monkeypatch, folder, options, objective):
    result = json.loads(solve(folder, capfd, monkeypatch, "--json", *options.split())[1])
    assert (result["status"], result["objective"], result["warnings"]) == ("optimal", pytest.approx(objective), [])


def test_a_warning_stands_apart_from_the_notes_and_above_the_tables(capfd, monkeypatch, tmp_path):
    _, summary, errors = solve("fctp-fixed-first", capfd, monkeypatch, "--out", str(tmp_path / "report.html"))
    assert summary.index("Warnings") < summary.index("fctp-fixed-first") < summary.index("S1") and not errors
    assert "<h2>Warnings</h2>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    _, text, errors = solve("fctp-fixed-first", capfd, monkeypatch, "--json")
    assert errors == f"warning: {json.loads(text)['warnings'][0]}\n"


@pytest.mark.parametrize(
    ("folder", "words"),
    [("unknown-format-binary", ["roads.gpkg", "SQLite"]), ("switching-unrated-negative-x", ["grid.m:26", "unrated_"])],
)
def test_the_message_blames_the_right_thing(capfd, monkeypatch, folder, words):
    status, _, errors = solve(folder, capfd, monkeypatch)
    assert status == 2 and all(word in errors for word in words) and "std." not in errors
