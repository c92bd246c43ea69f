import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.trajectory import solution


def test_a_run_made_in_many_calls_is_the_same_and_checks_its_deadline(monkeypatch):
    model, checks = ecoepi.load("lotka-volterra"), []
    whole = ecoepi.simulate(model)
    monkeypatch.setattr(solution, "OPERATIONS_BETWEEN_CHECKS", 200)
    monkeypatch.setattr(solution, "check_deadline", lambda: checks.append(None))
    assert np.abs(ecoepi.simulate(model).states / whole.states - 1).max() == pytest.approx(
        0, abs=1e-7
    )
    assert len(checks) > 5


def test_a_swing_too_fast_for_a_late_clock_is_no_blow_up_and_no_extinction():
    # The swings grow for ever, but each is finite.
    model, values = ecoepi.load("harvested-prey-disease-printed"), {"h2": 1.125, "I": 0.1}
    assert ecoepi.simulate(model, values, times=[1e9]).status == "stalled"
    assert ecoepi.find_outcome(model, values).fate == "collapse"
