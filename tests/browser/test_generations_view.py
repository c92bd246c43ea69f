import math

import pytest


def test_a_map_has_points_a_cobweb_and_its_cycles(dashboard):
    dashboard.open("ricker", "Good and bad years")
    series, web = dashboard.trace("time-series", "N"), dashboard.trace("portrait", "web")
    assert "markers" in series["mode"]
    assert list(series["x"]) == list(range(41))
    assert list(web["y"][:3]) == pytest.approx([10, *[10 * math.exp(2.3 * 0.9)] * 2], rel=1e-4)
    assert "2-cycle" in dashboard.text("#equilibria tr.stable")
    assert not dashboard.page.locator("#chance-switch").count()
    dashboard.drag("r", 0.63, 0.4)
    assert "positive, fixed point" in dashboard.text("#equilibria tr.stable")
    dashboard.page.evaluate("ecoepi.link()")
    dashboard.reload()
    assert "settle at 100" in dashboard.text("#sentence")
