import pytest

from smallcell_baselines.reports import plots


@pytest.fixture(autouse=True)
def _plots_only_where_they_are_looked_at(request, monkeypatch):
    """They take seconds for every benchmark that is saved."""
    if request.node.get_closest_marker("draws") is None:
        monkeypatch.setattr(plots, "benchmark_plots", lambda results: {})
