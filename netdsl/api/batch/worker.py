"""A process that runs jobs one after another, so that a crash or a lack of memory costs only one run."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

import netdsl
from netdsl.api.batch.job import Report, failed
from netdsl.solvers.watch import solver_still_running


class Worker:
    """The handle of such a process, for one thread at a time. The process starts when it is needed."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def run(self, pickled_job: bytes) -> Report:
        with self._lock:
            if self._closed:
                return failed("the run was cancelled")
            process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        try:
            pickle.dump(pickled_job, process.stdin)
            process.stdin.flush()
            report, reusable = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._end()
            return failed(f"its process ended with status {process.returncode}; it may have run out of memory")
        if not reusable:
            self._end()
        return report

    def close(self) -> None:
        """May be called from any thread, and ends the run that is under way."""
        self._closed = True
        self._end()

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is not None:
                process.kill()
                with suppress(OSError), process:  # closes the pipes, and waits
                    pass


def _start() -> "subprocess.Popen[bytes]":
    """In a session of its own, so that Ctrl-C reaches only the parent, and never yields a half-finished run."""
    paths = [str(Path(netdsl.__file__).parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        start_new_session=True,
    )


def _listen(requests: BinaryIO, jobs: "queue.Queue[bytes]") -> None:
    """The pipe closes when the parent dies, however it dies, and then the run is of no use to anybody."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(0)


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not get between the replies
    jobs: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, jobs), daemon=True).start()
    for solver in ("highs", "scip"):
        import_module(f"netdsl.solvers.{solver}")  # off the first run's clock
    while True:
        report = pickle.loads(jobs.get()).run()
        pickle.dump((report, not solver_still_running()), replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
