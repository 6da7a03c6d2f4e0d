"""Keeps SCIP's own error lines off the terminal where the caller deals with the failure."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

from pyscipopt import scip


@contextmanager
def errors_hidden() -> Iterator[None]:
    """`hideOutput` leaves them, and `redirectOutput` would call Python without its lock."""
    try:
        library = ctypes.CDLL(scip.__file__)
        library.SCIPmessageSetErrorPrinting(None, None)
    except (OSError, AttributeError):  # on this platform, the module does not show SCIP's functions
        yield
        return
    try:
        yield
    finally:
        library.SCIPmessageSetErrorPrintingDefault()
