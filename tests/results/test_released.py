"""Models and results that a released netdsl wrote still open, and mean what they meant. Never regenerate them."""

import json
from pathlib import Path

import pytest

import netdsl

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("released/*/result.json"))


def fields(value, path=()):
    """The paths to all the keys of a document, whatever the positions in its lists."""
    if isinstance(value, dict):
        return {found for key, inner in value.items() for found in {(*path, key), *fields(inner, (*path, key))}}
    return {found for inner in value for found in fields(inner, path)} if isinstance(value, list) else set()


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_released_model_and_its_result_open_whole(folder):
    stored = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    fresh = netdsl.solve(folder / "model.nd").to_dict()
    assert fresh["status"] == stored["status"]
    if stored["verified"]:
        assert netdsl.check(folder / "model.nd", solution=folder / "result.json") == []
        assert fresh["objective"] == pytest.approx(stored["objective"], rel=1e-6)
    stored["seconds"] = {"total": stored["seconds"]["total"]}  # the phases depend on the method
    assert fields(stored) - fields(fresh) == set()
