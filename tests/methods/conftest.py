import pytest

from netdsl.methods.capacitated import settings
from netdsl.methods.engine import finish, solve
from netdsl.methods.pricing import core as pricing
from netdsl.methods.surcharges import reading


@pytest.fixture
def small_models_reach_the_engine(monkeypatch):
    """Sends the smallest models through all the steps, each in short turns."""
    for name, value in {"TINY_PAIRS": 0, "SMALL_PAIRS": 0, "ROUND": 1_000_000, "ROOT_BATCH": 40}.items():
        monkeypatch.setattr(settings, name, value)
    monkeypatch.setattr(solve, "_LEAD_SECONDS", 0.0)
    monkeypatch.setattr(finish, "_LEAST_PATIENCE", 0.2)


@pytest.fixture
def tiny_models_have_surcharge_cores(monkeypatch):
    monkeypatch.setattr(reading, "TINY", 0)
    monkeypatch.setattr(pricing, "HEAD_START_PAIRS", 0)
