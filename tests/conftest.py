import json
from types import SimpleNamespace

import pytest

from netdsl.cli import run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs `netdsl` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=json.loads(out) if out.startswith("{") else None)

    return call
