import numpy as np
from numpy.testing import assert_allclose

CULLED = """
x' = x*(1 - x) - x*y
y' = y*(2*x - 0.5)
every T from t = 5: x = (1 - p)*x
when y > 0.7: y = y/2
T = 10; p = 0.5; x(0) = 0.5; y(0) = 0.3
#: horizon = 100
"""


def jumps(curve):
    upright = np.flatnonzero(np.diff(curve["x"]) == 0)
    return curve["x"][upright], curve["y"][upright + 1] / curve["y"][upright]


def test_events_show_as_upright_jumps_with_quiet_marks(dashboard):
    page = dashboard.open("predator-disease").page
    assert page.locator("#event-key").count() == 0
    dashboard.edit()
    dashboard.apply(CULLED)
    for scale in ("Log", "Linear"):
        dashboard.press(scale)
        times, ratios = jumps(dashboard.trace("time-series", "x"))
        assert_allclose(times, np.arange(5, 100, 10))
        assert_allclose(ratios, 0.5, rtol=1e-5)
    marks = dashboard.trace("time-series", "events")
    assert marks["text"][marks["x"].tolist().index(5)] == "every T from t = 5: x = (1 - p)*x"
    assert "when y &gt; 0.7: y = y/2" in marks["text"]

    dashboard.press("Pin")
    dashboard.type("p", 0.01)
    dashboard.type("T", 0.1)
    assert len(jumps(dashboard.trace("time-series", "pinA:x"))[0]) == 10
    strip = dashboard.trace("time-series", "event-strip")
    assert len(strip["x"]) <= 301
    assert "951 times" in strip["text"][0]
    zoom = {"revision": "linear", "xaxis": [50.05, 52.05]}
    dashboard.change(options={"zoom:time-series": zoom})
    assert len(jumps(dashboard.trace("time-series", "x"))[0]) == 20
    assert len(dashboard.trace("time-series", "events")["x"]) >= 20

    dashboard.press("Play")
    page.wait_for_selector("#state-dot")
    dashboard.press("Play")
