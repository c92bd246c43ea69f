import pytest


def test_a_drag_doubles_the_period_in_the_sentence_and_the_table(dashboard):
    dashboard.open("seasonal-sir", "Every year")
    assert "repeat every year" in dashboard.text("#sentence")
    dashboard.drag("a", 0.04, 0.3, steps=3)
    assert "every second year" in dashboard.text("#sentence")
    assert "every second year" in dashboard.text("#equilibria .selected")


def test_a_click_on_the_orbit_diagram_moves_the_slider(dashboard):
    source = "x' = x*(1 - x); every 1: x = (1 - p)*x\np = 0.2  #: range = 0.1 to 0.5"
    dashboard.open_scene(source=source, view="cycles").settle(jobs=True)
    assert dashboard.trace("orbit-plot", "rising")["y"][0] == pytest.approx(0.93534, abs=1e-4)
    dashboard.click_at("orbit-plot", 0.4, 0.8)
    assert dashboard.value("p") == pytest.approx(0.4, abs=0.01)


def test_what_if_answers_how_many_to_vaccinate(dashboard):
    dashboard.open("pulse-vaccination", view="Bifurcations")
    dashboard.page.wait_for_selector("#diagram-answer p")
    assert "must be above 0.2758" in dashboard.text("#diagram-answer")
    dashboard.page.get_by_role("button", name="p = 0.275808").click()
    dashboard.settle()
    assert dashboard.value("p") == pytest.approx(0.2758, abs=1e-4)
