import numpy as np
import pytest

BUDWORM = """x' = r*x*(1 - x/K) - x^2/(1 + x^2)
r = 0.5  #: range = 0.1 to 1
K = 10  #: range = 2 to 20"""


def test_a_click_on_the_cusp_moves_both_sliders_exactly_there(dashboard):
    options = {"regimes_x": "r", "regimes_y": "K"}
    dashboard.open_scene(source=BUDWORM, view="regimes", options=options)
    dashboard.page.locator("#regimes-note", has_text="Two tipping points").wait_for()
    dashboard.settle(jobs=True)
    assert np.nanmin(dashboard.trace("regimes-plot", "fold")["y"]) == pytest.approx(27**0.5)
    dashboard.click_at("regimes-plot", 0.655, 5.3)
    assert [dashboard.value("r"), dashboard.value("K")] == pytest.approx([27**0.5 / 8, 27**0.5])
