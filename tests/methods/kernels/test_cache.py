"""The real child process, on a copy of the package that has one more family with one small kernel."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

KERNEL = """from netdsl.methods.kernels import kernel
from netdsl.methods.toy.settings import FACTOR


@kernel
def scaled(x):
    return FACTOR * x
"""
WARM_UP = """import os


def warm_up():
    with open(os.environ["TOY_LOG"], "a") as log:
        log.write("warmed\\n")
    assert "TOY_FAILS" not in os.environ, "the toy is broken"
    from netdsl.methods.toy.loops import scaled

    scaled(1)
"""
RUN = """import json, sys, time
sys.path.insert(0, sys.argv[1])
from netdsl.methods.kernels import is_ready
from netdsl.methods.kernels.compiling import on_missing
notes, compiled = [], []
at_once = is_ready("toy", notes)
while not is_ready("toy", notes):
    time.sleep(0.02)
imported = "numba" in sys.modules
with on_missing(compiled.append):
    from netdsl.methods.toy.loops import scaled
    value = scaled(1)
print(json.dumps(dict(at_once=at_once, notes=notes, imported=imported, compiled=compiled, value=value)))
"""


class Installation:
    def __init__(self, folder):
        self.site, self.work, self.log = folder / "site", folder / "work", folder / "log"
        shutil.copytree(ROOT / "netdsl", self.site / "netdsl", ignore=shutil.ignore_patterns("*-cpython-*", "*.nb?"))
        self.work.mkdir()
        self.toy, self.cache = self.site / "netdsl/methods/toy", self.site / "netdsl/methods/kernels/__pycache__"
        self.toy.mkdir()
        for name, text in {"__init__": "", "settings": "FACTOR = 2\n", "loops": KERNEL, "warm_up": WARM_UP}.items():
            (self.toy / f"{name}.py").write_text(text)
        with (self.cache.parent / "families.py").open("a") as families:
            families.write('FAMILIES["toy"] = Options(quick_load=True)\n')

    def start(self, **variables):
        inherited = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "PYTHONPATH")}
        environment = inherited | {"TOY_LOG": str(self.log), **variables}
        command = [sys.executable, "-P", "-c", RUN, str(self.site)]
        return subprocess.Popen(command, cwd=self.work, env=environment, stdout=subprocess.PIPE)

    def run(self, **variables):
        return outcome(self.start(**variables))


def outcome(process):
    return json.loads(process.communicate(timeout=300)[0])


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


def test_one_child_fills_the_installed_cache_and_only_kernel_sources_make_it_stale(installed):
    (installed.work / "random.py").write_text("open('executed', 'w')")
    (installed.work / "netdsl").mkdir()
    (installed.work / "netdsl/__init__.py").write_text("open('executed', 'w')")
    first, second = map(outcome, [installed.start(), installed.start()])
    assert not (first["at_once"] and second["at_once"])
    for run in (first, second):
        assert (run["notes"], run["imported"], run["compiled"], run["value"]) == ([], False, [], 2)
    assert installed.log.read_text() == "warmed\n" and not (installed.work / "executed").exists()

    (installed.toy / "driver.py").write_text("LIMIT = 3\n")
    assert installed.run()["at_once"]

    (old,) = installed.cache.glob("toy-*")
    (installed.toy / "settings.py").write_text("FACTOR = 30\n")
    changed = installed.run()
    assert (changed["at_once"], changed["compiled"], changed["value"]) == (False, [], 30)
    assert not old.exists() and len(list(installed.cache.glob("toy-*"))) == 1


def test_a_childs_failure_is_noted_once_and_the_run_compiles_for_itself(installed):
    run = installed.run(TOY_FAILS="1")
    assert len(run["notes"]) == 1 and "the toy is broken" in run["notes"][0]
    assert (run["compiled"], run["value"]) == (["toy"], 2)


def test_without_a_writable_folder_a_note_says_so(installed):
    shutil.rmtree(installed.cache, ignore_errors=True)
    installed.cache.write_text("a file in the folder's place")
    run = installed.run(XDG_CACHE_HOME=str(installed.cache))
    assert run["at_once"] and run["value"] == 2 and "NUMBA_CACHE_DIR" in run["notes"][0]
