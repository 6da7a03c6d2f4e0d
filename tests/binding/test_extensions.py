"""`extend` adds clauses to an included block, or replaces them."""

import pytest

import netdsl
from tests.binding.models import mistake

BASE = """
network net directed {
  edges = table {
    from, to, cost, room
    A,    B,  1,    2
    A,    B,  5,    9
  }
}
commodities goods on net = table { origin, destination, demand \n A, B, 3 }
flow x of goods on net { capacity edge.room }
minimize sum(e.cost * x[k, e] for k in goods for e in net.edges)
"""
FILES = {
    "base": BASE,
    "single": 'use "base.nd"\nextend x { unsplittable }',
    "narrow": 'use "base.nd"\nextend x { capacity edge.room - 1 }',
    "wide": 'use "base.nd"\nextend x { capacity edge.room + 1 }',
    "same": 'use "narrow.nd"\nextend x { capacity edge.room }',
}


@pytest.fixture
def model(tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.nd").write_text(text)

    def written(used, own=""):
        (tmp_path / "main.nd").write_text("".join(f'use "{name}.nd"\n' for name in used.split()) + own)
        return tmp_path / "main.nd"

    return written


@pytest.mark.parametrize(
    ("used", "own", "expected"),
    [
        ("single", "", 15),
        ("base", "extend x { capacity edge.room - 1 }", 11),
        ("base wide single", "", 3),
        ("same narrow", "", 7),
        ("narrow same", "", 7),
        ("narrow wide", "extend x { capacity edge.room }", 7),
    ],
)
def test_the_including_file_has_the_last_word(model, used, own, expected):
    assert netdsl.solve(model(used, own)).objective == expected


@pytest.mark.parametrize(
    ("used", "own", "words", "place"),
    [
        ("narrow wide", "", "extended by `capacity` twice", "capacity edge.room + 1"),
        ("base", "extend x { whole }; extend x { whole }", "extended by `whole` twice", "whole }"),
        ("base", "extend goods { whole }", "not a flow, follower or kirchhoff block; the model has", "goods"),
        ("base", "extend x { unsplitable }", "did you mean `unsplittable`", "unsplitable"),
    ],
)
def test_mistakes(model, used, own, words, place):
    said, at = mistake(model(used, own))
    assert words in said
    assert at.startswith(place)
