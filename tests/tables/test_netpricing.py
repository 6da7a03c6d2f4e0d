"""The JSON of the pricing benchmarks."""

import json

import pytest

import netdsl

ARCS = [{"src": 1, "dst": 2, "cost": 1.5, "toll": True}, {"src": 1, "dst": 2, "cost": 4, "toll": False}]
PROBLEM = {"A": ARCS, "K": [{"orig": 1, "dest": 2, "demand": 2, "index": 1}], "V": 3}


def solved(tmp_path, **changes):
    (path := tmp_path / "instance.json").write_text(json.dumps({"problem": PROBLEM | changes}, indent=1))
    return netdsl.solve("std.pricing", path)


def test_toll_is_a_flag(tmp_path):
    assert solved(tmp_path).objective == pytest.approx(2 * 2.5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"V": 1}, "unknown node `2`"),
        ({"V": "many"}, "whole number"),
        ({"K": 3}, "a list `K`"),
        ({"A": [{"src": 1, "dst": 2, "cost": 1}]}, "no record has `toll`"),
        ({"A": [ARCS[0] | {"cost": "dear"}]}, "dear"),
        ({"A": [1, 2]}, "record"),
    ],
)
def test_damage_is_located(tmp_path, changes, words):
    with pytest.raises(netdsl.ModelError, match=words) as raised:
        solved(tmp_path, **changes)
    assert raised.value.diagnostics[0].file.endswith("instance.json")
