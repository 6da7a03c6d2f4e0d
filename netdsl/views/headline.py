"""The objective and each `let` before and after, which lead a report and a picture."""

from typing import NamedTuple

import numpy as np

from netdsl.methods.answer import Answer
from netdsl.views.wording import number

_SAME = 1e-7  # relative


class Move(NamedTuple):
    name: str
    before: str
    after: str
    by: str  # empty where no percentage can be given


def baseline_figures(answer: Answer) -> list[Move]:
    return moves(answer.compared_with.answer, answer) if answer.compared_with else []


def moves(before: Answer, after: Answer) -> list[Move]:
    """Nothing, unless `after` has a solution. Lets with an index are left to the tables."""
    old = dict(_figures(before))
    return [_move(name, old.get(name), value) for name, value in _figures(after)]


def _figures(answer: Answer) -> list[tuple[str, float]]:
    if answer.solution is None or answer.objective is None:
        return []
    lets = [(name, let.value) for name, let in answer.model.lets.items() if not let.keys]
    return [("objective", answer.objective), *((n, float(answer.solution.evaluate_quadratic(v)[0])) for n, v in lets)]


def _move(name: str, before: float | None, after: float) -> Move:
    if before is None:
        return Move(name, "none", number(after), "")
    if np.isclose(before, after, rtol=_SAME, atol=0):
        return Move(name, number(before), number(after), "same")
    share = 100 * (after - before) / abs(before) if before else np.nan
    by = f"{'+' if share > 0 else '−'}{number(abs(share), 3)}%" if np.isfinite(share) else ""
    digits = 6 if number(before) != number(after) else 9
    return Move(name, number(before, digits), number(after, digits), by)
