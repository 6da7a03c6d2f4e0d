"""A process that runs jobs one after another, so that a crash or a lack of memory costs only one run."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

import netdsl
from netdsl.api.batch.job import Report, failed
from netdsl.solvers.watch import solver_still_running

_HEARTBEAT_SECONDS = 0.5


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
            while (reply := pickle.load(process.stdout)) is None:  # a heartbeat
                pass
            report, reusable = reply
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
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
    )


def _send(replies: BinaryIO, reply: object) -> None:
    """The pipe breaks when the parent dies, however it dies, and then the run is of no use to anybody."""
    try:
        pickle.dump(reply, replies)
        replies.flush()
    except OSError:
        os._exit(0)


@contextmanager
def _heartbeat(replies: BinaryIO) -> Iterator[None]:
    """Finds out by writing whether the parent lives.

    Waiting for the end of standard input would do, but on Windows a thread that is blocked there deadlocks the
    loading of NumPy's and SciPy's libraries in another (NumPy issue 24290).
    """
    over = threading.Event()

    def beat() -> None:
        while not over.wait(_HEARTBEAT_SECONDS):
            _send(replies, None)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not get between the replies
    for solver in ("highs", "scip"):
        import_module(f"netdsl.solvers.{solver}")  # off the first run's clock
    while True:
        try:
            pickled_job = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        with _heartbeat(replies):
            report = pickle.loads(pickled_job).run()
        _send(replies, (report, not solver_still_running()))


if __name__ == "__main__":
    _serve()
