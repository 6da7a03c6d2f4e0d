"""Compiling a family's kernels takes a while, once for an installation. A child process does it during the run."""

import os
import subprocess
import sys
import threading
from importlib import import_module

from netdsl.methods.kernels.compiling import report_missing
from netdsl.methods.kernels.families import FAMILIES
from netdsl.methods.kernels.folders import folder_of, is_complete
from netdsl.methods.kernels.sources import METHODS

_NO_FOLDER = "no folder for the cache is writable; name one in NUMBA_CACHE_DIR"


class Compilation:
    """It ends by itself, and fills the cache even if the run that started it is over first."""

    def __init__(self, family: str) -> None:
        self.family = family
        self.failure = None if folder_of(family) else _NO_FOLDER
        self._thread = threading.Thread(target=self._run_child, daemon=True)
        if not self.failure and not is_complete(family):
            self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def wait(self) -> None:
        while self.running:
            self._thread.join(0.2)  # on Windows, Ctrl-C does not end a join

    def _run_child(self) -> None:
        """`-P` keeps the working folder off its path, and its own session keeps Ctrl-C from it."""
        paths = [str(METHODS.parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        try:
            child = subprocess.run(
                [sys.executable or "", "-P", "-m", "netdsl.methods.kernels", self.family],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(paths)},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
            )
        except OSError as problem:
            self.failure = f"no process could be started for it: {problem}"
            return
        if not is_complete(self.family):
            last_lines = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
            self.failure = ": ".join([f"its process ended with status {child.returncode}", *last_lines])


_compilations: dict[str, Compilation] = {}
_compiled_here: set[str] = set()


def compilation_of(family: str) -> Compilation:
    """Starts it if need be."""
    if family not in _compilations:
        _compilations[family] = Compilation(family)
    return _compilations[family]


def is_ready(family: str, notes: list[str]) -> bool:
    """Whether the family's kernels should be called now. It never blocks, and is cheap to ask again and again.

    False while a child process compiles them. Where none can, a note says why and the caller's process must compile.
    """
    if family in _compiled_here or family not in FAMILIES or os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return True
    compilation = compilation_of(family)
    if compilation.running and not is_complete(family):
        report_missing(family)
        return False
    note = f"the {family} kernels cannot be compiled ahead, so runs wait for the compiler: {compilation.failure}"
    if compilation.failure and note not in notes:
        notes.append(note)
    return True


def compile_here(family: str) -> None:
    """In this process, through the cache if there is one."""
    _compiled_here.add(family)
    import_module(f"netdsl.methods.{family}.warm_up").warm_up()


def warm(family: str) -> None:
    """Afterwards, this process calls the family's kernels without waiting for the compiler."""
    if family in FAMILIES and family not in _compiled_here:
        compilation = compilation_of(family)
        compilation.wait()
        if compilation.failure:
            compile_here(family)
