"""Where jobs run: on this machine's processes, or on a Dask cluster."""

import pickle
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from netdsl.api.batch.job import Job, Report, failed
from netdsl.api.batch.worker import Worker
from netdsl.api.cluster import connect
from netdsl.version import code_digest, installed_version

Tag = TypeVar("Tag")

_on_this_thread = threading.local()


@dataclass(frozen=True)
class Pool:
    submit: Callable[[bytes], "Future[Report]"]
    width: Callable[[], int]  # how many jobs to keep under way; the others are not even bound yet

    def run(self, jobs: Iterable[tuple[Tag, Job]], finished: Callable[[Tag, Report], None]) -> None:
        """Call `finished` for each job as it ends, also for those that have ended when Ctrl-C arrives."""
        running: dict[Future[Report], Tag] = {}

        def collect(patience: float) -> None:
            for future in wait(running, patience, FIRST_COMPLETED).done:
                finished(running.pop(future), _report_of(future))

        try:
            for tag, job in jobs:
                running[self.submit(pickle.dumps(job))] = tag
                collect(0)
                while len(running) >= self.width():
                    collect(1)
            while running:
                collect(1)
        except KeyboardInterrupt:
            collect(0)
            raise


def _report_of(future: "Future[Report]") -> Report:
    try:
        return future.result()
    except Exception as fault:
        return failed(f"{type(fault).__name__}: {fault}")


@contextmanager
def local_pool(size: int) -> Iterator[Pool]:
    workers = [Worker() for _ in range(size)]
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()
    for worker in workers:
        idle.put(worker)

    def run(pickled_job: bytes) -> Report:
        worker = idle.get()
        try:
            return worker.run(pickled_job)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(size) as threads:
        try:
            yield Pool(lambda pickled_job: threads.submit(run, pickled_job), lambda: size)
        finally:
            for worker in workers:
                worker.close()


@contextmanager
def dask_pool(address: str) -> Iterator[Pool]:
    """The scheduler hands a dead worker's jobs to another."""
    client = connect(address)

    def width() -> int:
        return 2 * max(sum(client.nthreads().values()), 1) if client.status == "running" else 1

    with client:
        version, digest = installed_version(), code_digest()
        executor = client.get_executor(pure=False)
        try:
            yield Pool(lambda pickled_job: executor.submit(_run_on_dask, pickled_job, version, digest), width)
        finally:
            executor.shutdown(wait=False)


def _run_on_dask(pickled_job: bytes, version: str, digest: str) -> Report:
    """In a child process: compiled kernels would keep the Dask worker from answering its scheduler."""
    if digest != code_digest():
        return failed(f"the Dask worker has netdsl {installed_version()} ({code_digest()}), not {version} ({digest})")
    if not hasattr(_on_this_thread, "worker"):
        _on_this_thread.worker = Worker()
    return _on_this_thread.worker.run(pickled_job)
