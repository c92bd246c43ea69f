import numpy as np
import pytest

import ecoepi


def test_the_cycle_is_in_the_sentence_the_portrait_and_its_own_view(dashboard):
    dashboard.open("holling-predator-disease", "Boom and bust")
    assert "period 26.02" in dashboard.text("#sentence")
    assert dashboard.trace("portrait", "cycle")["x"].max() == pytest.approx(0.4124, abs=1e-3)
    dashboard.show("Cycles and chaos")
    assert dashboard.trace("multipliers", "points")["x"] == pytest.approx([1, 0.588, 0], abs=1e-3)
    dashboard.page.locator("[data-job=lyapunov] button", has_text="Cancel").click()
    assert "Stopped" in dashboard.text("[data-job=lyapunov]")
    dashboard.press("Resume")
    dashboard.settle(jobs=True)
    assert "−0.0204" in dashboard.text("#lyapunov")


def test_envelopes_of_stable_and_unstable_cycles_are_on_the_diagram(dashboard):
    dashboard.open("infected-prey", view="Bifurcations").choose(
        "[data-option=diagram_parameter]", "a"
    )
    dashboard.settle(jobs=True)
    (family,) = ecoepi.continue_cycles(ecoepi.load("infected-prey"), "a", (0, 1))
    for name in ("stable cycle", "unstable cycle"):
        assert np.nanmax(dashboard.trace("diagram-plot", name)["x"]) == pytest.approx(
            0.24494, abs=1e-4
        )
    own = [point.value for point in family.special_points]
    marked = dashboard.trace("diagram-plot", "cycle-points")["x"]
    assert marked[: len(own)] == pytest.approx(own)
    assert len(marked) == len(own) + 6  # those of the doubled branch
    assert "another Hopf point" in dashboard.text("#diagram-cycles")


def open_text(dashboard, source, view):
    dashboard.open_scene(source=source, view=view).settle(jobs=True)


def test_a_model_with_events_is_told_why_it_has_no_multipliers(dashboard):
    open_text(dashboard, "x' = x; x(0) = 1; when x > 2: x = x/2", "cycles")
    for slot in ("#cycle-facts", "#lyapunov"):
        assert "not computed for a model with events" in dashboard.text(slot)


def test_the_axis_makes_room_for_a_cycle_below_zero(dashboard):
    open_text(dashboard, "x' = y; y' = (m - 0.5 - x^2)*y - x; m = 1", "diagram")
    lowest = np.nanmin(dashboard.trace("diagram-plot", "stable cycle")["y"])
    axis = dashboard.of_plot("diagram-plot", "layout.yaxis.range")
    assert axis[0] < lowest < -1
