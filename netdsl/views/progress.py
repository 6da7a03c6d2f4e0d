"""The line that shows a running search on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from netdsl.methods.search import Progress
from netdsl.views.wording import gap_text, number


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """Yield the function that takes a search's progress, or None where standard error is no terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    started = time.monotonic()
    latest = [Progress(0.0, None, None)]

    def line() -> Text:
        return Text(progress_line(latest[0]._replace(seconds=time.monotonic() - started)), no_wrap=True)

    console = Console(file=sys.stderr)
    with Live(console=console, get_renderable=line, transient=True, redirect_stdout=False, redirect_stderr=False):
        yield lambda progress: latest.__setitem__(0, progress)


def progress_line(progress: Progress) -> str:
    best, bound = ("-" if value is None else number(value, 8) for value in (progress.objective, progress.bound))
    gap = progress.gap
    measures = f"best {best}  bound {bound}  gap {'-' if gap is None else gap_text(gap)}"
    return f"{progress.seconds:5.1f} s  {measures}  (Ctrl-C to stop)"
