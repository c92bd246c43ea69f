import numpy as np


def test_runs_follow_the_switch_the_size_and_the_seed(dashboard):
    def runs():
        return dashboard.trace("time-series", "chance-runs:x")["y"]

    dashboard.open_scene(source="x' = 1 - x; y' = x - y", horizon=5)
    dashboard.press("Chance")
    dashboard.settle(jobs=True)
    assert "chance does not change the story" in dashboard.text("#headline")
    assert "1,000 runs by Gillespie's exact method" in dashboard.text("#chance-card")
    assert len(dashboard.trace("portrait", "chance-band")["x"])
    first = runs()
    dashboard.press("Again")
    assert not np.array_equal(runs(), first, equal_nan=True)
    dashboard.drag("chance-size", 0.33, 1, steps=2)
    assert np.nanstd(runs()) < np.nanstd(first) / 30
    dashboard.press("Chance")
    assert "chance" not in dashboard.text("#headline")
    assert not any("chance" in f"{trace.get('meta')}" for trace in dashboard.traces("time-series"))
