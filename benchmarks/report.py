"""Writing and redrawing the HTML report as the network grows: `python -m benchmarks.report`. Needs Chromium."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.harness import print_row
from netdsl.views.export import export
from tests.views.answers import lattice
from tests.views.browser import Browser

# Reading a pixel makes the browser finish the drawing.
REDRAW = """{
  const view = maps[0].view, started = performance.now();
  view.draw();
  view.pen.getImageData(0, 0, 1, 1);
  performance.now() - started
}"""


def measure(side: int, browser: Browser, path: Path) -> list[object]:
    answer = lattice(side)
    started = time.perf_counter()
    export(answer, path)
    seconds = time.perf_counter() - started
    browser.open(path)
    redraw = statistics.median(browser.evaluate(REDRAW) for _ in range(9))
    edges = answer.model.networks["net"].edge_count
    return [f"{edges:,}", f"{seconds:.1f} s", f"{path.stat().st_size / 1e6:.1f} MB", f"{redraw:.0f} ms"]


def main() -> None:
    browser = Browser()
    try:
        with tempfile.TemporaryDirectory() as folder:
            print_row(["edges", "writing", "size", "redrawing the whole map"], header=True)
            for side in (23, 72, 225):
                print_row(measure(side, browser, Path(folder) / f"{side}.html"))
    finally:
        browser.close()


if __name__ == "__main__":
    main()
