import pytest


def bars(dashboard, plot):
    trace = dashboard.trace(plot, "elasticities")
    return dict(zip(trace["customdata"], trace["x"], strict=True))


def test_the_bars_are_ranked_and_follow_the_sliders(dashboard):
    dashboard.open("predator-disease", view="Sensitivity")
    sizes = [round(abs(value), 8) for value in bars(dashboard, "elasticity-bars").values()]
    assert sizes == sorted(sizes, reverse=True)
    assert bars(dashboard, "r0-elasticity-bars")["alpha"] == pytest.approx(0.25 / 0.45)
    dashboard.type("alpha", 0.36)
    assert bars(dashboard, "r0-elasticity-bars")["alpha"] == pytest.approx(0.3 / 0.5)
    dashboard.choose("[data-option=sensitivity_of]", "x")
    assert bars(dashboard, "elasticity-bars")["c"] == 0


def test_a_missing_r0_is_explained(dashboard):
    dashboard.open("shared-disease", view="Sensitivity")
    assert "no disease-free state" in dashboard.text("#r0-elasticity-words")
    assert not dashboard.traces("r0-elasticity-bars")
    assert len(bars(dashboard, "elasticity-bars")) == 16
