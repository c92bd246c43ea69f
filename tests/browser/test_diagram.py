import numpy as np
import pytest

PLOT = "diagram-plot"


def test_diagram_follows_the_slider_and_loads_a_click(dashboard):
    dashboard.open("predator-disease", view="Bifurcations")
    dashboard.choose('[data-option="diagram_parameter"]', "alpha")
    dashboard.settle(jobs=True)
    assert dashboard.trace(PLOT, "special-points")["x"] == pytest.approx([0.24, 0.48])
    assert dashboard.trace(PLOT, "unstable")["line"]["dash"] == "dash"
    stable = dashboard.trace(PLOT, "stable")
    assert np.nanmax(stable["y"][stable["x"] < 0.239]) == 0
    assert "The disease can invade above" in dashboard.text("#diagram-points")

    dashboard.click_at(PLOT, 0.7, 0.2)
    assert dashboard.value("alpha") == pytest.approx(0.7, abs=0.01)
    marker = dashboard.trace(PLOT, "now-stable")
    assert (marker["x"][0], marker["y"][0]) == pytest.approx((dashboard.value("alpha"), 5 / 12))


def test_ticks_are_named_and_follow_the_other_sliders(dashboard):
    def places():
        dashboard.settle(jobs=True)
        return [float(tick.get_attribute("data-at")) for tick in ticks.all()]

    dashboard.open("predator-disease")
    ticks = dashboard.page.locator("#ticks-alpha [data-at]")
    assert places() == pytest.approx([0.24, 0.48])
    ticks.first.focus()
    dashboard.page.keyboard.press("Tab")
    dashboard.page.keyboard.press("Shift+Tab")
    tips = dashboard.page.get_by_role("tooltip")
    tips.filter(has_text="The disease can invade above α = 0.24").wait_for()
    dashboard.type("h1", 0.3)
    assert places() == pytest.approx([0.12, 0.16])
