"""Finds whole numbers for many copies at once, by rounding and solving again. It takes a few pivots for each step."""

from collections.abc import Callable

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.copies.batch import Batch
from netdsl.methods.copies.programs import OPTIMAL
from netdsl.methods.copies.split import Split

WHOLE = 1e-9


class Dives:
    def __init__(self, split: Split, threads: int) -> None:
        self._split, p = split, split.programs
        self._batch = Batch(p._replace(lower=p.lower.copy(), upper=p.upper.copy()), threads)

    def run(self, copies: Ints, point: Floats, found: Floats, is_over: Callable[[], bool]) -> None:
        """Writes the solutions into `found`. A step that leaves none is turned round; after two, the copy gives up."""
        split, p, out = self._split, self._batch.programs, self._batch.findings
        p.lower[:], p.upper[:] = split.programs.lower, split.programs.upper
        links, steps = point[split.link_column], dict[int, tuple[int, float]]()
        while len(copies) and not is_over():
            self._batch.solve(copies, links, True)
            going = []
            for copy in copies.tolist():
                own = slice(*p.first_column[copy : copy + 2])
                if out.status[copy] != OPTIMAL:
                    if (step := steps.pop(copy, None)) is None:
                        continue
                    column, least = step
                    p.lower[column], p.upper[column] = least, p.lower[column] - 1
                elif (fraction := (out.x[own] - np.floor(out.x[own] + WHOLE)) * split.is_whole[own]).max() > WHOLE:
                    column = own.start + int(fraction.argmax())
                    steps[copy], p.lower[column] = (column, p.lower[column]), np.ceil(out.x[column])
                else:
                    found[own] = out.x[own]
                    continue
                going.append(copy)
            copies = np.array(going, dtype=int)
