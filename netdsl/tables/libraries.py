"""Calling another library on a user's file."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from netdsl.diagnostics import ModelError, Span, error

_LONGEST_REASON = 200


@contextmanager
def failing_as(file: str, message: str, hint: str) -> Iterator[None]:
    """A damaged file can make a library print or raise nearly anything. It becomes one error, with the reason."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ModelError, ImportError, MemoryError):
        raise
    except Exception as problem:
        reason = " ".join(str(problem).split())[:_LONGEST_REASON] or type(problem).__name__
        raise error("file", f"{message} ({reason})", Span(file), hint) from None
    finally:
        logging.disable(level)
