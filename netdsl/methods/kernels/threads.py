"""Kernels release the interpreter's lock, so threads can run them at once."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from netdsl.methods.kernels.compiling import WORKER

Item = TypeVar("Item")
Value = TypeVar("Value")


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so each process has its own."""
    return ThreadPoolExecutor(threads, thread_name_prefix=WORKER)


def side_by_side(work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Run `work` on each item, each in a thread of its own."""
    if len(items) == 1:
        return [work(items[0])]
    others = [_pool(len(items) - 1, os.getpid()).submit(work, item) for item in items[1:]]
    try:
        return [work(items[0]), *(future.result() for future in others)]
    finally:
        wait(others)
