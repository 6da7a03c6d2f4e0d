import json
from types import SimpleNamespace

import pytest

from netdsl.cli import run
from netdsl.methods.kernels.background import compilation_of
from netdsl.methods.kernels.compiling import on_missing
from netdsl.methods.kernels.families import FAMILIES

_MANY_FILES = 20  # a run of so many test files is taken to need every family


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels(request):
    """Compiles, before any test's clock starts, the families whose tests are run. The lock serves xdist's workers.

    A test elsewhere that asks for missing kernels waits for them, so that it does not test the solver instead.
    """
    files = {item.path.relative_to(request.config.rootpath) for item in request.session.items}
    needed = [name for name in FAMILIES if len(files) >= _MANY_FILES or any(name in file.parts for file in files)]
    for compilation in [compilation_of(name) for name in needed]:
        compilation.wait()
    with on_missing(lambda name: name in FAMILIES and compilation_of(name).wait()):
        yield


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs `netdsl` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=json.loads(out) if out.startswith("{") else None)

    return call
