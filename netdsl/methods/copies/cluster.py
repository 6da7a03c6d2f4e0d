"""Solves the copies on a Dask cluster. Each worker keeps its part, with the bases, from one round to the next.

This process has all copies too, so it solves a part itself while no worker does.
"""

import time
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from netdsl.arrays import Floats, Ints, ranges
from netdsl.matrix.model import MatrixModel
from netdsl.methods.copies.batch import Batch, solve_whole
from netdsl.methods.copies.programs import STUCK, Findings, Programs
from netdsl.methods.search import Search
from netdsl.solvers.interface import Outcome, SolveOptions
from netdsl.version import code_digest

_LOCAL_SHARE = 0.1  # fewer of the copies than this are not worth a message
_POLL_SECONDS = 0.25  # between two looks at the clock and at who is alive
_PATIENCE_SECONDS, _PATIENCE_ROUNDS = 60.0, 10  # a worker that is silent for this and so many rounds is given up
_WHOLE_FOR_A_THREAD = 4  # integer programs in one message
_KEPT_PARTS = 8  # on a worker, should a client die before it has its parts forgotten

_parts: OrderedDict[str, Batch] = OrderedDict()  # on a worker


@dataclass
class _Part:
    key: str
    first: int
    end: int
    worker: str | None
    is_sent: bool = False


class Cluster:
    def __init__(self, search: Search, local: Batch) -> None:
        self._search, self._client, self._local = search, search.cluster, local
        self._given_up: set[str] = set()
        self._longest = 0.0
        workers, count = self._alive(), local.programs.copy_count
        self._threads = workers
        ends = np.cumsum([0, *workers.values()]) * count // max(sum(workers.values()), 1)
        spans = [each for each in zip(ends.tolist(), ends[1:].tolist(), workers) if each[0] < each[1]]
        self._parts = [_Part(uuid.uuid4().hex, *each) for each in spans] or [_Part("", 0, count, None)]
        search.say(f"the copies are shared among {len(spans)} Dask worker{'s' * (len(spans) != 1)}")

    def solve(self, copies: Ints, links: Floats, is_exact: bool, seconds: float) -> None:
        """As `Batch.solve`. If the search ends first, the copies that are still out are `STUCK`."""
        local, began = self._local, time.monotonic()
        if len(copies) < _LOCAL_SHARE * local.programs.copy_count:
            local.solve(copies, links, is_exact, seconds)
            return
        local.findings.status[copies] = STUCK
        asked = [(part, copies[(copies >= part.first) & (copies < part.end)]) for part in self._parts]
        running = [(part, own, self._submit(part, own, links, is_exact, seconds)) for part, own in asked if len(own)]
        for part, own, future in running:
            if (answer := self._answer(part, future, began)) is not None:
                for into, places, values in zip(local.findings, _places(local.programs, own, is_exact), answer):
                    into[(places, slice(values.shape[1])) if values.ndim == 2 else places] = values
            elif not self._search.done:
                part.is_sent = False
                local.solve(own, links, is_exact, seconds)
        self._longest = max(self._longest, time.monotonic() - began)

    @property
    def width(self) -> int:
        return _WHOLE_FOR_A_THREAD * sum(self._threads.get(part.worker or "", 1) for part in self._parts)

    def solve_whole(self, matrices: list[MatrixModel], options: SolveOptions) -> list[Outcome]:
        """As `batch.solve_whole`. These have no basis to keep, so any worker may take any."""
        began, step, outcomes = time.monotonic(), len(self._parts), [Outcome("unknown", "finished")] * len(matrices)
        sent, running = replace(options, interrupted=bool), []
        for first, part in enumerate(self._parts[: len(matrices)]):
            threads = self._threads.get(part.worker or "", 1)
            running.append(self._start(part, solve_whole, matrices[first::step], sent, threads))
        for first, (part, future) in enumerate(zip(self._parts, running)):
            own = matrices[first::step]
            answer = self._answer(part, future, began + len(own) * options.time_limit)
            outcomes[first::step] = answer or solve_whole(own, options, self._search.threads)
        return outcomes

    def close(self) -> None:
        from distributed import fire_and_forget

        for part in self._parts:
            if part.worker and part.is_sent:
                with suppress(Exception):
                    fire_and_forget(self._client.submit(_forget, part.key, workers=[part.worker], pure=False))

    def _submit(self, part: _Part, copies: Ints, links: Floats, is_exact: bool, seconds: float) -> Any:
        if part.worker is None:
            return None
        p = self._local.programs
        programs = None if part.is_sent else p.of_copies(part.first, part.end)
        own = links[p.first_link[part.first] : p.first_link[part.end]]
        request = _Request(part.key, programs, self._threads[part.worker], copies - part.first, own, is_exact, seconds)
        part.is_sent = True
        return self._start(part, _solve_part, request)

    def _start(self, part: _Part, work: Callable[..., Any], *arguments: Any) -> Any:
        if part.worker is None:
            return None
        try:
            call = partial(_on_worker, code_digest(), work, *arguments)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # a worker's copies, which go only once
                return self._client.submit(call, workers=[part.worker], key=f"netdsl-{uuid.uuid4().hex}")
        except Exception as fault:
            self._give_up(part, str(fault))
            return None

    def _answer(self, part: _Part, future: Any, began: float) -> Any:
        while future is not None and not self._search.done:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                is_late = time.monotonic() - began > _PATIENCE_SECONDS + _PATIENCE_ROUNDS * self._longest
                if is_late or part.worker not in self._alive():
                    self._give_up(part, "it does not answer")
                    return None
            except (Exception, CancelledError) as fault:
                self._give_up(part, str(fault) or type(fault).__name__)
                return None
        return None

    def _give_up(self, part: _Part, why: str) -> None:
        """The part goes to the living worker that has the fewest."""
        self._search.note(f"the Dask worker {part.worker} was given up, and its copies went to others: {why}")
        self._given_up.add(str(part.worker))
        self._threads |= (alive := self._alive())
        part.worker = min(alive, key=lambda name: sum(each.worker == name for each in self._parts), default=None)
        part.is_sent = False

    def _alive(self) -> dict[str, int]:
        """By address, a worker's threads."""
        try:
            workers = (
                self._client.nthreads(callback_timeout=10 * _POLL_SECONDS) if self._client.status == "running" else {}
            )
        except Exception:
            return {}
        return {name: threads for name, threads in sorted(workers.items()) if name not in self._given_up}


@dataclass(frozen=True)
class _Request:
    key: str
    programs: Programs | None  # only the first time
    threads: int
    copies: Ints
    links: Floats
    is_exact: bool
    seconds: float


def _places(p: Programs, copies: Ints, is_exact: bool) -> list[Ints]:
    """Of these copies, in each array of `Findings`. Amounts are wanted of exact solves alone."""
    links, columns = (ranges(first[copies], np.diff(first)[copies]) for first in (p.first_link, p.first_column))
    return [copies, copies, copies, links, copies, columns if is_exact else columns[:0]]


def _on_worker(digest: str, work: Callable[..., Any], *arguments: Any) -> Any:
    if digest != code_digest():
        raise RuntimeError("it has another version of netdsl")
    return work(*arguments)


def _solve_part(request: _Request) -> list[np.ndarray] | None:
    """None if the worker no longer has the part."""
    if request.programs is not None:  # arrays arrive read-only, for which the kernels are not compiled
        _parts[request.key] = Batch(deepcopy(request.programs), request.threads)
        while len(_parts) > _KEPT_PARTS:
            _parts.popitem(last=False)
    if (batch := _parts.get(request.key)) is None:
        return None
    batch.solve(np.array(request.copies), np.array(request.links), request.is_exact, request.seconds)
    found: Findings = batch.findings
    return [values[places] for values, places in zip(found, _places(batch.programs, request.copies, request.is_exact))]


def _forget(key: str) -> None:
    _parts.pop(key, None)
