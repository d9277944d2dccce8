import pytest

from abm.engines import continuous


@pytest.fixture(params=["uniformised", "gillespie"])
def each_kernel(request, monkeypatch):
    """Leaves continuous-time SIS no choice."""
    monkeypatch.setattr(continuous, "GILLESPIE_COST", 1e12 if request.param == "uniformised" else 1e-3)
    monkeypatch.setattr(continuous, "FEW_EVENTS", 20_000 if request.param == "uniformised" else 0)
