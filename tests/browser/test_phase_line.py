import pytest

from tests.typed import HARVESTED


def test_a_click_below_the_threshold_takes_the_population_to_zero(dashboard):
    dashboard.open("predator-disease")
    dashboard.edit()
    dashboard.apply(HARVESTED)
    curve = dashboard.trace("portrait", "rate")
    assert curve["y"] == pytest.approx(curve["x"] * (1 - curve["x"] / 100) - 10, abs=1e-4)
    assert dashboard.text("#sentence") == "N persists and settles at 88.73."
    dashboard.click_at("portrait", 5, 10)
    assert dashboard.value("N") == pytest.approx(5, abs=0.5)
    assert "N hits zero" in dashboard.text("#sentence")
