import pytest

from netdsl.methods.uncapacitated import recognition


@pytest.fixture
def any_size(monkeypatch):
    """The core takes models that are small enough for a plain MIP to confirm."""
    for name in ("_TINY", "_COUPLED_PAIRS"):
        monkeypatch.setattr(recognition, name, 0)
