"""Small built-in models for a family's `warm_up`. Solving them calls the kernels with the types of a real run."""

import threading
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from netdsl.binding.bind import bind
from netdsl.binding.inputs import Given
from netdsl.binding.program import read_program
from netdsl.methods.choices import annotated
from netdsl.methods.kernels.compiling import listener
from netdsl.methods.kernels.decorators import ENTRIES
from netdsl.methods.kernels.families import family_of
from netdsl.methods.kernels.sources import METHODS, kernel_files
from netdsl.methods.search import Clock, Search
from netdsl.network.model import NetworkModel

# A sample's search ends after so many seconds of processor time in which no kernel was compiled or loaded:
_QUIET = 1.0  # once all the family's kernels have been called
_QUIET_AT_MOST = 4.0  # and while some have not

Columns = dict[str, Any]


def random_columns(count: int, **ranges: tuple[int, int]) -> Columns:
    """Whole numbers, the same at every call."""
    random = np.random.default_rng(count)
    return {name: random.integers(low, high + 1, count) for name, (low, high) in ranges.items()}


def ring_edges(nodes: int, steps: tuple[int, ...], **ranges: tuple[int, int]) -> Columns:
    """Nodes on a ring, each joined to those that lie `steps` further on."""
    tail = np.tile(np.arange(nodes), len(steps))
    return {"from": tail, "to": (tail + np.repeat(steps, nodes)) % nodes} | random_columns(len(tail), **ranges)


def random_commodities(nodes: int, count: int) -> Columns:
    drawn = random_columns(count, origin=(0, nodes - 1), destination=(1, nodes - 1), demand=(5, 25))
    return drawn | {"destination": (drawn["origin"] + drawn["destination"]) % nodes}


def sample_model(text: str, method: str | None = None, **tables: Columns) -> NetworkModel:
    program = read_program(text, "<sample>", Path())
    return annotated(bind(program, Given(tables)), program, method=method)


def solve_sample(family: str, text: str, method: str | None = None, **tables: Columns) -> None:
    """Search until the model is solved or no more kernels are called for the first time."""
    from numba.core import event

    from netdsl.methods.run import run

    for file in kernel_files(family):
        import_module(".".join(file.relative_to(METHODS.parent.parent).with_suffix("").parts))
    search = Search(sample_model(text, method, **tables))
    watch = _Watch(family, search.clock)
    with event.install_listener("numba:compiler_lock", listener(watch.enter, watch.leave)):
        watch.start()
        try:
            run(search)
        finally:
            watch.over.set()


class _Watch(threading.Thread):
    """Interrupts the search once the compiler has been quiet."""

    def __init__(self, family: str, clock: Clock) -> None:
        super().__init__(daemon=True)
        self.family, self.clock, self.over = family, clock, threading.Event()
        self._depth, self._last_busy = 0, time.process_time()

    def enter(self, _: object) -> None:
        self._depth += 1

    def leave(self, _: object) -> None:
        self._last_busy = time.process_time()
        self._depth -= 1

    def run(self) -> None:
        while not self.over.wait(0.05):
            own = (entry for entry in ENTRIES if family_of(entry.py_func.__module__) == self.family)
            quiet = _QUIET if all(entry.signatures for entry in own) else _QUIET_AT_MOST
            if not self._depth and time.process_time() - self._last_busy > quiet:
                self.clock.interrupted = True
