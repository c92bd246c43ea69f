import numpy as np
import pytest


def test_the_regime_map_answers_the_harvest_question_and_loads_a_click(dashboard):
    page = dashboard.open("predator-disease", view="Regime map").page
    dashboard.settle(jobs=True)
    assert "h₁ from about 0.451" in dashboard.text("#regimes-answer")
    picture, legend = (
        dashboard.trace("regimes-plot", "outcomes"),
        page.locator("#regimes-legend li"),
    )
    code = picture["z"][np.searchsorted(picture["y"], 0.1), np.searchsorted(picture["x"], 0.5)]
    assert "disease-free" in legend.nth(int(code)).inner_text()
    dashboard.click_at("regimes-plot", 0.5, 0.1)
    assert [dashboard.value("h1"), dashboard.value("alpha")] == pytest.approx([0.5, 0.1], abs=0.01)
    assert "disease dies out" in dashboard.text("#sentence")
    assert page.get_attribute("[data-job~=regimes]", "data-status") == "done"
    dashboard.type("c", 0.5)
    assert page.get_attribute("[data-job~=regimes]", "data-status") == "running"


def test_a_click_in_the_other_basin_changes_the_outcome(dashboard):
    dashboard.open("holling-predator-disease", "Two stable states", "Basins")
    assert "infects all" in dashboard.text("#sentence")
    dashboard.page.locator("#basins-legend", has_text="disease-free").wait_for()
    dashboard.click_at("basins-plot", 0.1, 1.0)
    assert "disease dies out" in dashboard.text("#sentence")
