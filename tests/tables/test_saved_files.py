"""Files as people save them read as clean ones do, or are refused with the cause."""

import codecs
import gzip
import unicodedata

import pytest

import netdsl
from netdsl import limits
from netdsl.diagnostics import Span
from netdsl.tables.headers import column_name
from netdsl.tables.inline import read_inline
from netdsl.tables.load import load_instance, load_table
from netdsl.tables.synonyms import with_synonyms
from netdsl.tables.text import decode, read_text
from tests.tables.reading import NAMES, SAMPLES, cells, contents, csv_table, refusal, rows, sample_text, saved

WAYS_TO_SAVE = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "empty lines": lambda text: "\n" + text.replace("\n", "\n\n").replace("...\n\n", "...\n"),
    "stray blanks": lambda text: text.replace("\n", " \t\n "),
    "no last line end": lambda text: text.rstrip("\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("name", NAMES)
def test_every_format_however_it_is_saved(tmp_path, name):
    clean = contents(SAMPLES / name)
    for way, save in WAYS_TO_SAVE.items():
        assert contents(saved(tmp_path, name, save(sample_text(name)))) == clean, way


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_model_however_it_is_saved(tmp_path, way):
    model = """network net directed { edges = load("edges.csv") }
        data tolls[town] = table {
          Town,   Toll
          Zürich, 0.5
        }
        minimize sum(e.cost * tolls[e.from].toll for e in net.edges if e.to == "Genève")
    """
    saved(tmp_path, "edges.csv", sample_text("edges.csv"))
    assert netdsl.solve(saved(tmp_path, "model.nd", WAYS_TO_SAVE[way](model))).objective == 625


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith("town")])
def test_content_tells_the_format(tmp_path, name):
    assert contents(saved(tmp_path, "data.gz", gzip.compress(sample_text(name).encode()))) == contents(SAMPLES / name)


@pytest.mark.parametrize(
    "text",
    [
        "From , TO,Cost\n7.0, B ,1.5\nB,007,1200\n",
        "from;to;cost\n7,0;B;1,5\nB;007;1200\n",
        "from;to;cost\n7;B;1,5\nB;007;1.200,00\n",
        "from;to;cost\n7;B;1.5\nB;007;1 200\n",
        "from\tto\tcost\n7\tB\t1,5\nB\t007\t1200\n",
        "from|to|cost\n7|B|1.5\nB|007|1.2e3\n",
        "from  to  cost\n7     B   1.5\nB     007 1200\n",
        "sep=;\nfrom;to;cost\n7;B;1,5\nB;007;1200\n",
        '"from", "to" ,"cost"\n"7","B","1,5"\n"B","007","1200"\n',
        'from,to,cost\n7,B,1.5\nB,007,"1,200.0"\n',
        "Roads of the county,,\n,,\nfrom,to,cost\n7,B,1.5\n,,\nB,007,1200\n,,\n",
        "Roads, as of May\nfrom;to;cost\n7;B;1,5\nB;007;1200\n",
        "# exported\nfrom,to,cost\n7,B,1.5\n# the ring road\nB,007,1200\n",
        "from,to,cost\n,,EUR\n7,B,1.5\nB,007,1200\n",
        "from,to,cost\n7,B,1.5\nfrom,to,cost\nB,007,1200\n",
        "from,to,cost\n7,B,1.5,\nB,007,1200,\n",
        ",from,to,cost,,\n,7,B,1.5,,\n,B,007,1200,,\n",
        "```\nfrom,to,cost\n7,B,1.5\nB,007,1200\n```\n",
    ],
)
def test_layouts_of_one_table(tmp_path, text):
    table = csv_table(tmp_path, text)
    assert list(table.columns) == ["from", "to", "cost"]
    assert [table.columns[name].labels.tolist() for name in ("from", "to")] == [["7", "B"], ["B", "007"]]
    assert table.columns["cost"].numbers.tolist() == [1.5, 1200]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('id,cost\nA,"1,234"\n', "thousands separator"),
        ("id;cost\nA;1,234\n", "thousands separator"),
        ("id;cost\nA;1.234\n", "thousands separator"),
        ("id;cost;length\nA;1.234;0,5\n", "thousands separator"),
        ("id\tcost\nA\t1,234\n", "thousands separator"),
        ('id,cost,stops\nA,"1,234","1,2"\n', "thousands separator"),
        ("id,cost\nA,1_000\n", "not a number"),
        ("id,cost\nA,NaN\n", "`NaN` is not a number"),
        ("id,cost\nA,1e999\n", "too large"),
        ("id,cost\nA,2024-03-01\n", "date"),
    ],
)
def test_a_doubtful_cell_is_no_number_and_says_why(tmp_path, text, cause):
    table = csv_table(tmp_path, text)
    assert isinstance(cells(table)["cost"][0], str) and not table.columns["cost"].missing[0]
    diagnostic = table.not_a_number(0, "cost").diagnostics[0]
    assert cause in diagnostic.message and (diagnostic.line, diagnostic.column) == (2, 3)


@pytest.mark.parametrize("text", ["a;b\n1,234;0,5\n", "a;b\n1.234;0.5\n", "a,b\n1.234,1\n", "a\tb\n1.234\t1\n"])
def test_the_rest_of_the_file_settles_a_decimal_mark(tmp_path, text):
    assert cells(csv_table(tmp_path, text))["a"] == [1.234]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("from,to,cost\nA,B,1\nB,C,1,234\n", 3, "4 cells"),
        ("from,to,cost\nA,B,1,5\nB,C,2,5\n", 2, "4 cells"),
        ("from,to,cost,note\nA,B,1,\nB,C,1,234,\n", 3, "5 cells"),
        ("from,to,cost\nA,B,1\nB,C", 3, "truncated"),
        ('from,to\n"A,B\nB,C\n"C",D\n', 2, "quoted"),
        ("from,to,Cost,cost\nA,B,1,2\n", 1, "duplicate column"),
        ("1,2,3\n2,3,4\n", 1, "no header"),
        ("1,2,3\n2,3,4\n3,1,5\n", 1, "no header"),
        ("id,demand\nA,1\nB,2\nTotal,3\n", 4, "total"),
        ("from,to\nA,B\n# B,C\n", 3, "comment or data"),
    ],
)
def test_a_doubtful_row_is_refused(tmp_path, text, line, cause):
    diagnostic = refusal(csv_table, tmp_path, text)
    assert cause in diagnostic.message and diagnostic.line == line


def test_rows_keep_their_lines(tmp_path):
    assert csv_table(tmp_path, 'Title\n\nid,note\nA,"two\nlines"\n\nB,x\n').lines.tolist() == [4, 7]


def test_long_ids_stay_exact(tmp_path):
    table = csv_table(tmp_path, "id\n9007199254740993\n9007199254740995.0\n")
    assert table.columns["id"].labels.tolist() == ["9007199254740993", "9007199254740995"]


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "Zürich,Vandœuvre,São João,£5,5 m³"),
        ("cp1250", "Łódź,Wrocław"),
        ("cp1251", "Москва,Нижний Новгород"),
        ("cp932", "さいたま,東京"),
        ("gbk", "北京,郑州"),
        ("cp949", "서울,부산"),
        ("cp1253", "# coding: cp1253\nΑθήνα"),
    ],
)
def test_code_pages(page, text):
    assert decode(text.encode(page), "file") == text


def test_a_stray_byte_leaves_the_rest_of_utf8_alone():
    assert decode("Zürich,Genève,".encode() + b"caf\xe9", "file") == "Zürich,Genève,café"


def test_a_guessed_code_page_is_noted(tmp_path):
    assert "cp1252" in csv_table(tmp_path, "id\nZürich\n".encode("cp1252")).notes[0]


@pytest.mark.parametrize("data", [gzip.compress(b"a,b\n" * 99, mtime=0)[:-9], codecs.BOM_UTF16_LE + b"a\0b"])
def test_truncated_bytes(data):
    assert "truncated" in refusal(decode, data, "file").message


def test_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    for data in (gzip.compress(b"1" * 2**21), b"1" * 2**21):
        assert refusal(csv_table, tmp_path, data).code == "limit"


def test_a_missing_file_gets_a_near_miss():
    diagnostic = refusal(read_text, SAMPLES / "edge.csv", Span("model.nd", 3))
    assert diagnostic.line == 3 and "edges.csv" in diagnostic.hint


def test_inline_tables():
    source = 'data t = table {\n  id, cost  # money\n\n  "A, #1}", 2\n  B,\tten }\n'
    table = read_inline(source[16:-2], Span("model.nd", 1, 17, source=source))
    assert rows(table) == [("A, #1}", 2), ("B", "ten")]
    span = table.locate(1, "cost")
    assert (span.line, span.line_text[span.column - 1 : span.end_column - 1].strip()) == (5, "ten")


@pytest.mark.parametrize(("header", "name"), [("Arc Length (miles)", "arc_length_miles"), ("_Größe__2", "größe_2")])
def test_headers_become_names(header, name):
    assert column_name(header) == name


def test_synonyms_are_taken_only_where_one_fits(tmp_path):
    table = with_synonyms(csv_table(tmp_path, "Source,Target,end\nA,B,C\n"), ["from", "to"])
    assert cells(table)["from"] == ["A"] and "to" not in table.columns


def test_a_folder_reads_only_the_tables_asked_for(tmp_path):
    saved(tmp_path, "Edges.CSV.gz", gzip.compress(b"from,to\nA,B\n"))
    saved(tmp_path, "broken.csv", '"')
    assert rows(load_instance(tmp_path, None).get("edges")) == [("A", "B")]
    saved(tmp_path, "edges.json", "[]")
    assert "both" in refusal(load_table, tmp_path, None, "edges").message
