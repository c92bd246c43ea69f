"""The compiled loop over timed events, beside the solver that stops at each, and beside SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.trajectory import course
from tests.analysis.trajectory.restarted import restarted
from tests.analysis.trajectory.test_switches import run_of, solved

PREY = "x' = x*(1 - x/3) - x*y/(1 + x); y' = x*y/(1 + x) - 0.3*y; "
SIR = "S' = -0.5*S*I; I' = 0.5*S*I - 0.1*I; R' = 0.1*I; I(0) = 0.001; R(0) = 0; "
TIMES = np.linspace(0, 30, 121)
TEXTS = [
    PREY + "every 0.3: x = 0.95*x",
    PREY + "every 0.1 from t = 0: x = 0.99*x; every 0.3: y = y + x/50; at t = 2.1: x = y, y = x",
    PREY + "every 1: x = 0.9*x; at t = 10: y = 0; at t = 20: y = y + 1e-200",
    PREY + "every 1: y = y - 0.4",  # takes more than there is
    PREY + "every 1: x = 0.9*x; at t = 7: x = 1.1*x; at t = 7: y = y - y",
    PREY + "every 1: x = x*sqrt(9.5 - t)/3",  # has no value at t = 10
    SIR + "every 0.5: S = 0.99*S, R = R + 0.01*S",
    SIR + "C' = 0.5*S*I; C(0) = 0; every 0.5: C = 0",
    SIR + "n' = 0; n(0) = 0; every 0.25: n = n + 1; every 7: n = 0",
    "x' = -40*x; every 1: x = x/2; at t = 25: x = x*1e300; at t = 26: x = x*1e150",
    "x' = x; every 1: x = x*1e20",  # passes the ceiling in an event
    "x' = x^2; x(0) = 0.1; every 1: x = 0.99*x",
    "x' = -sqrt(x); x(0) = 9; every 1: x = 0.9*x",  # comes to rest at zero
    "x' = -1; x(0) = 9; every 1: x = x + 0.35 #: role = prey",
    "x' = v; v' = -x; v(0) = 0; every 0.7: v = -0.9*v; every 5: v = 0",
    "x' = x*(1 + cos(2*pi*t) - x); every 0.4: x = 0.8*x",
    "x' = 100*exp(-((t - 12.3)/0.001)^2) - 0.1*x; every 1: x = 0.9*x",
    "x' = 1e4*(y - x); y' = 0.1*y*(1 - y); every 1: x = x/2",
    "x' = 300*(1 - x); y' = -0.1*y; every 1: y = 2*y",
]


@pytest.mark.parametrize("text", TEXTS)
def test_it_agrees_with_a_restart_at_every_event(text, monkeypatch):
    quick = run_of(text, TIMES)
    monkeypatch.setattr(course, "MOST_IN_A_STRETCH", 0)
    careful = run_of(text, TIMES)
    assert (quick.status, quick.message) == (careful.status, careful.message)
    floor = 1e-9 if (careful.states < 0).any() else 0
    assert_allclose(quick.states, careful.states, rtol=1e-7, atol=floor)
    assert len(quick.events) > 1
    for own, other in zip(quick.events, careful.events, strict=True):
        assert (own.time, own.text) == (other.time, other.text)
        assert_allclose([own.before, own.after], [other.before, other.after], 1e-7, floor)


def test_it_agrees_with_scipy():
    def rates(_t, state, *_):
        x, y = state
        return [x * (1 - x / 3) - x * y / (1 + x), x * y / (1 + x) - 0.3 * y]

    culls = [(k / 4, lambda x, y: (0.95 * x, y + 0.01 * x)) for k in range(1, 120)]
    times = TIMES[:-1] + 0.1
    expected, _ = restarted(rates, [1, 1], times, timed=culls)
    run = run_of(PREY + "every 0.25: x = 0.95*x, y = y + 0.01*x", times)
    assert_allclose(run.states, expected, rtol=1e-8)


def test_thousands_of_events_need_few_restarts(monkeypatch):
    stretches, through_events = [], course.through_events
    monkeypatch.setattr(
        course, "through_events", lambda *given: stretches.append(1) or through_events(*given)
    )
    run = run_of("x' = -x; every 0.01: x = 0.9*x", [20])
    assert [event.time for event in run.events] == [k / 100 for k in range(1, 2001)]
    assert run.states[0, 0] == pytest.approx(np.exp(-20) * 0.9**2000, rel=1e-9, abs=0)
    assert len(stretches) < 10


def test_a_run_that_is_out_of_steps_goes_on_with_the_next_event():
    text = PREY + "every 0.5: x = 0.9*x; every 1: y = 1.01*y"
    first = solved(text, 30, max_steps=100)
    rest, whole = first.continued(30, 10_000), solved(text, 30)
    assert first.ending()[0] == "step-budget"
    happened = [(event.time, event.text) for event in (*first.events, *rest.events)]
    assert happened == [(event.time, event.text) for event in whole.events]
    assert_allclose(rest.states_at(TIMES[-1:]), whole.states_at(TIMES[-1:]), rtol=1e-8)


def test_a_record_of_an_event_cannot_be_changed():
    (event,) = ecoepi.simulate(ecoepi.parse("x' = -x; at t = 1: x = 2*x"), times=[2]).events
    with pytest.raises(AttributeError):
        event.time = 0
