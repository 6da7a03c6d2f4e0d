"""Models with a word changed either solve or give a located error: never a crash, never a failed check."""

import random
import re

import pytest

import netdsl
from tests.support import CASES, ROOT

PATHS = [*sorted(CASES.glob("*.nd")), *sorted((ROOT / "examples").glob("*.nd"))]
WORD = re.compile(r'"[^"\n]*"|\d+(?:\.\d+)?|\w+|[-+*/^]|[<>=!]=')
STRANGERS = [
    *("0", "-1", "0.5", "1e308", "1e-300", "inf", "-inf", "true", '""', '"A"', "edge", "node", "commodity", "row"),
    *("id", "from", "arcs", "incident", "outgoing", "min", "abs", "??", "^", "and", "==", "(0 if false else 1)"),
]


def mutated(rng, text):
    text = re.sub(r"#.*", "", text)
    for _ in range(rng.choice([1, 1, 2])):
        words = list(WORD.finditer(text))
        target = words[int(len(words) * rng.random() ** 0.5)]
        alike = [word[0] for word in words if word[0][0].isalpha() == target[0][0].isalpha()]
        text = text[: target.start()] + rng.choice(rng.choice([alike, STRANGERS])) + text[target.end() :]
    return text


@pytest.mark.parametrize("seed", range(4))
def test_changed_models(seed):
    rng, solved = random.Random(seed), 0
    for _ in range(200):
        path = rng.choice(PATHS)
        text = mutated(rng, path.read_text(encoding="utf-8"))
        try:
            result = netdsl.solve(netdsl.parse(text, folder=path.parent), threads=1, time_limit=20)
        except netdsl.ModelError as mistake:
            assert all(diagnostic.line for diagnostic in mistake.diagnostics), text
        else:
            assert result.status in ("optimal", "infeasible", "unbounded") and result.to_json(), text
            solved += 1
    assert solved > 5
