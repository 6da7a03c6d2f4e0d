import sys

import pytest

from netdsl.cli import run
from tests.support import run_cli

UNTIDY, TIDY = "param coût=1 # é\nminimize coût\n", "param coût = 1  # é\nminimize coût\n"


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_a_file_keeps_its_encoding_and_line_ends(tmp_path, encoding, line_end):
    path = tmp_path / "m.nd"
    path.write_text(UNTIDY, encoding=encoding, newline=line_end)
    assert run(["fmt", str(path)]) == 0
    assert path.read_bytes() == TIDY.replace("\n", line_end).encode(encoding)


def test_check_and_diff_change_nothing(tmp_path, capsys):
    (tmp_path / "m.nd").write_text(UNTIDY, encoding="utf-8")
    assert run(["fmt", "--check", str(tmp_path)]) == run(["fmt", "--diff", str(tmp_path)]) == 1
    assert "+param coût = 1" in capsys.readouterr().out
    assert (tmp_path / "m.nd").read_text(encoding="utf-8") == UNTIDY
    assert run(["fmt", str(tmp_path)]) == run(["fmt", "--check", str(tmp_path)]) == 0


def test_a_broken_file_is_left_alone_and_the_others_are_formatted(tmp_path, capsys):
    (tmp_path / "a.nd").write_text("param  a =")
    (tmp_path / "b.nd").write_text("param  b =1")
    assert run(["fmt", str(tmp_path)]) == 2
    assert "a.nd:1:10" in capsys.readouterr().err
    assert [(tmp_path / name).read_text() for name in ("a.nd", "b.nd")] == ["param  a =", "param b = 1\n"]


def test_standard_input_goes_to_standard_output():
    assert run_cli("fmt", "-", stdin="param a=1").stdout == "param a = 1\n"


def test_the_language_server_names_its_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pygls.lsp.server", None)
    assert run(["lsp"]) == 2
    assert "netdsl[lsp]" in capsys.readouterr().err
