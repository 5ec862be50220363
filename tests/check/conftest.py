import pytest

from cournot_abm.check import mesa_agreement


@pytest.fixture
def short_mesa_runs(monkeypatch):
    """Most of a small check's time goes on the Mesa model."""
    monkeypatch.setattr(mesa_agreement, "_MESA_EFFORT", 1)
