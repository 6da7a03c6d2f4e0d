"""Damaged files give a table or a located error, and nothing else."""

import io
import os
import random
import re
import zipfile

import openpyxl
import pytest

from netdsl.diagnostics import ModelError, Span
from netdsl.tables.formats import FORMATS
from netdsl.tables.inline import read_inline
from tests.tables.reading import NAMES, SAMPLES, cells, contents, sample_text, saved

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("NETDSL_FUZZ_ROUNDS", 120))
WORDS = [
    *"\"'()[]{}<>,;:#%~=.-\\\n\t\r\0 ²é",
    *[
        "",
        "0",
        "1",
        "-1",
        "1.5",
        "nan",
        "inf",
        "-Inf",
        "1e999",
        "1e308",
        "9" * 25,
        "9" * 5000,
        "99999999",
        "1,234",
        "...",
    ],
    *["END", "SECTION", "Origin", "null", "[]", "{}", '"\\ud800"', "total", "\x0c", "\u2028", "٣"],
]


def damaged(text, generator):
    for _ in range(generator.choice((1, 1, 2, 4))):
        pieces = re.findall(generator.choice((r"[\w.]+|\W", r"[^\n]*\n?")), text) or [""]
        i, j = generator.randrange(len(pieces)), generator.randrange(len(pieces))
        match generator.randrange(7):
            case 0:
                del pieces[i]
            case 1:
                pieces.insert(i, pieces[j])
            case 2:
                pieces[i], pieces[j] = pieces[j], pieces[i]
            case 3:
                pieces = [text[: generator.randrange(len(text) + 1)]]
            case 4:
                pieces.insert(i, generator.choice(WORDS))
            case _:
                pieces[i] = generator.choice(WORDS)
        text = "".join(pieces)
    return text


def is_refused(read, *arguments):
    try:
        read(*arguments)
    except ModelError as problem:
        assert all(diagnostic.file for diagnostic in problem.diagnostics) and str(problem)
        return True
    return False


@pytest.mark.parametrize("name", NAMES)
def test_damaged_text(tmp_path, name):
    generator = random.Random(name)
    texts = (damaged(sample_text(name), generator) for _ in range(ROUNDS))
    assert sum(is_refused(contents, saved(tmp_path, name, text)) for text in texts) > 0


@pytest.mark.parametrize("format", FORMATS)
def test_every_file_forced_through_every_reader(tmp_path, format):
    paths = [
        *(SAMPLES / name for name in NAMES),
        saved(tmp_path, "empty", ""),
        saved(tmp_path, "bytes", b"\xff\x80\n1"),
    ]
    assert sum(is_refused(contents, path, format) for path in paths) > 0


def test_damaged_bytes(tmp_path):
    generator = random.Random(1)
    refused = 0
    for _ in range(ROUNDS):
        data = bytearray(sample_text("edges.csv").encode(generator.choice(("utf-8", "utf-16", "cp1252", "utf-16-be"))))
        for _ in range(3):
            data[generator.randrange(len(data))] = generator.randrange(256)
        refused += is_refused(contents, saved(tmp_path, "edges.csv", bytes(data[: generator.randrange(40, 400)])))
    assert refused > 0


def test_damaged_inline_tables():
    generator = random.Random(2)
    texts = (damaged(sample_text("edges.csv"), generator) for _ in range(ROUNDS))
    assert sum(is_refused(lambda t: cells(read_inline(t, Span("m.nd", 1, 1, source=t))), text) for text in texts) > 0


def test_damaged_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in (["from", "to", "cost"], ["A", "B", 1.5], ["B", 7, "=C2*2"]):
        book.active.append(row)
    book.save(tmp_path / "sound.xlsx")
    with zipfile.ZipFile(tmp_path / "sound.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist() if "theme" not in name}
    generator = random.Random(3)
    refused = 0
    for _ in range(ROUNDS // 3):
        victim, packed = generator.choice([*parts, *["xl/worksheets/sheet1.xml"] * 8]), io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, damaged(text, generator) if name == victim else text)
        refused += is_refused(contents, saved(tmp_path, "book.xlsx", packed.getvalue()))
    assert refused > 0
