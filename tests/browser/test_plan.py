"""The best plan over time, as a user works it."""

import pytest


def test_a_typed_bound_changes_the_plan_and_survives_a_reload(dashboard):
    dashboard.open("schaefer-fishery", view="Plan").settle(jobs=True)
    highest = dashboard.page.locator(".plan-control input").last
    assert highest.bounding_box()["width"] > 50
    highest.fill("2000")
    highest.press("Enter")
    dashboard.settle(jobs=True)
    dashboard.page.wait_for_function("() => location.hash.includes('plan_high:E=2000')")
    dashboard.reload()
    dashboard.settle(jobs=True)
    effort = dashboard.trace("plan-plot", "E")["y"]
    # The singular arc holds the stock at K/2, with the effort r/2q.
    assert (max(effort), min(effort)) == pytest.approx((2000, 1000), rel=1e-4)
    assert "singular arc" in dashboard.text("#plan-details")
