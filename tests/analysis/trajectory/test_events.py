from math import exp, log, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.trajectory.sampling import MOST_POINTS, Samples
from tests.analysis.trajectory.test_switches import assert_first_variable, run_of, solved

COUNT = "n' = 0; n(0) = 0; "


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = x*(1 - x); x(0) = 0.5; every 1 from t = 1: x = 0.6*x", {10.5: 0.48973858}),
        ("x' = x; x(0) = 1; when x > 2: x = x/2", {10: 1.3443888}),
        # At an event's own time, the state after it.
        (COUNT + "every 0.1 from t = 0: n = n + 1", {0: 1, 0.3: 4, 0.7: 8}),
        (COUNT + "every 0.7 from t = 0.7: n = n + 1", {2.1: 3}),
        (COUNT + "at t = 0: n = 5", {0: 5}),
        (COUNT + "when t >= 3: n = 5", {2.999: 0, 3: 5}),
        (COUNT + "when mod(t, 0.1) < 0.05: n = n + 1", {0.3: 3, 0.7: 7}),
        # Right sides use the values before; events together go in order.
        ("x' = 0; y' = 0; y(0) = 2; at t = 1: y = x, x = y", {2: 2}),
        ("x' = 0; at t = 0.3: x = x + 1; every 0.1 from t = 0.1: x = 2*x", {0.35: 10}),
        ("x' = 0; s' = 1; when s > 3: x = x + 1; at t = 2: x = 2*x", {3: 4}),
        ("x' = 0; s' = 1; at t = 2: x = 2*x; when s > 3: x = x + 1", {3: 3}),
        ("x' = 0; u' = u; v' = 2*v; when v > 4: x = 2*x; when u > 2: x = x + 1", {3: 3}),
        # Each time that the condition turns true, and only then.
        (COUNT + "x' = 1; when x >= 1: n = n + 1", {3: 0}),
        (COUNT + "x' = 1; when x > 1: n = n + 1", {3: 1}),
        (COUNT + "x' = cos(t); x(0) = 0; when x > 0.999999: n = n + 1", {20: 3}),
        ("x' = 0; " + COUNT + "every 1: n = n + 1, x = x + (n < 6)", {20: 7}),
        (COUNT + "x' = 1; when x > 2 and t > 4: n = t", {9: 4}),
        (COUNT + "x' = -x; when x > 2: n = n + 1; every 5: x = 3", {12: 2}),
        (COUNT + "x' = -x; when x >= 2: n = n + 1; at t = 1: x = 2", {3: 1}),
        (COUNT + "x' = x*(1 - x); x(0) = 0.5; when x >= 1: n = 1; every 7: n = n", {500: 0}),
        (COUNT + "x' = 1 - 2*(x > 2); when x >= 2: n = n + 1; when x > 2: n = 9", {5: 1}),
        ("x' = -1; x(0) = 2; when x <= 0: x = 3 #: role = prey", {4: 1, 7: 1}),
        (COUNT + "x' = 1; every 2: x = 1; when x > 1: n = n + 1", {5: 3}),
        ("x' = 1; y' = 0; when x > 2 or y > 5: y = y/2, x = 1*x", {5: 6}),
        # To zero, and back.
        (
            "x' = x; x(0) = 0; at t = 1: x = 2; at t = 2: x = 0; at t = 3: x = x + 1",
            {0.5: 0, 2: 0, 4: exp(1)},
        ),
        ("x' = 1 - x; every 2: x = 0", {4: 0, 5: 1 - exp(-1)}),
        ("x' = 0; x(0) = 10; at t = 1: x = x - 10", {2: 0}),
        ("x' = -x; when x < 0.01: x = 0", {9: 0}),
        ("x' = x*if(t < 100, -10, 10); at t = 100: x = x/2", {200: 0.5}),
        ("x' = x/(x + y); y' = 0; x(0) = 0; y(0) = 0; at t = 0: x = 1", {2: 3}),
    ],
)
def test_events_happen_as_written(text, expected):
    assert_first_variable(text, expected)


def test_a_run_lists_its_events():
    run = run_of("x' = x; when x > 2: x = x/2", [2])
    assert [event.time for event in run.events] == pytest.approx([log(2), log(4)])
    assert run.events[0].text == "when x > 2: x = x/2"
    assert_allclose([run.events[0].before, run.events[0].after], [[2], [1]])


def test_a_cull_of_more_than_there_is_stops_the_run():
    run = run_of("x' = -0.01*x; x(0) = 2.5; every 1: x = x - 1", range(9))
    assert (run.status, run.times[-1], run.states[-1, 0]) == ("reached-zero", 3, 0)
    assert "takes more than there is" in run.message


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("x' = v; v' = -1; v(0) = 0; when x < 0: v = -0.8*v", 9 * sqrt(2)),
        ("x' = v; v' = -1; x(0) = 2; v(0) = 0; when x <= 1: v = -0.5*v", 3 * sqrt(2)),
        ("x' = v; v' = -1; x(0) = 2; v(0) = 0; when x <= 1: v = -0.01*v", sqrt(2) * 1.01 / 0.99),
        ("x' = 1; x(0) = 0; when x > 1: x = 1", 1),
        ("x' = 1; x(0) = 0; when x > 1: x = -2; when x < -1: x = 2", 1),
        ("x' = s; s' = 0; x(0) = 0; s(0) = 1; when x > 1: s = -1; when x < 1: s = 1", 1),
        ("x' = v; v' = -2*sign(x) - sign(v); v(0) = 0", 4 * sqrt(2) / (3 - sqrt(3))),
    ],
)
def test_endless_chatter_stops_with_its_name(text, end):
    solution = solved(text, 50)
    assert (solution.ending()[0], solution.end) == ("chatter", pytest.approx(end, rel=3e-3))


@pytest.mark.parametrize("speed", [1, 0.05, 20])
def test_a_run_goes_on_past_an_event_that_fades_to_nothing(speed):
    """x is reset to 1 whenever it passes y, until y has fallen to 1 itself, at t = 1."""
    text = f"x' = {speed}; y' = -1; x(0) = 1; y(0) = 2; when x > y: x = 1"
    run = ecoepi.simulate(ecoepi.parse(text), times=[3])
    assert run.states[0] == pytest.approx([1 + 2 * speed, -1], rel=1e-6)


def test_a_count_of_fading_events_has_no_limit():
    text = "x' = 1; y' = -1; n' = 0; y(0) = 2; when x > y: x = 1, n = n + 1"
    assert solved(text, 3).ending()[0] == "chatter"


def test_events_that_only_grow_frequent_are_no_chatter():
    solution = solved("x' = exp(t); x(0) = 0; when x > 1: x = 0", 6)
    assert (solution.ending()[0], len(solution.events)) == ("finished", int(exp(6) - 1))


def test_a_tiny_period_uses_up_the_budget():
    assert solved("x' = 0; every 1e-30: x = x", 1, max_steps=500).ending()[0] == "step-budget"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"T": 0}, "period .* must be above 0. Change T"),
        ({"T": -1}, "period .* is -1"),
        ({"day": -2}, "time .* 0 or later. Change day"),
        ({"k": 0}, "With k at 0"),
    ],
)
def test_bad_values_for_an_event_are_named(values, words):
    with pytest.raises(ecoepi.InputError, match=words) as error:
        run_of("x' = x; every T from t = day: x = x/k; T = 1; day = 1; k = 2", [1], values)
    assert error.value.field in values


def test_a_parameter_at_zero_reaches_into_events():
    text = "x' = -x; every 1 from t = day: x = (1 - p)*x + s; day = 1; p = 0.5; s = 1"
    run = run_of(text, [0, 2], {"day": 0, "p": 0, "s": 0})
    assert_allclose(run.states[:, 0], [1, exp(-2)], rtol=1e-9)


def test_a_continued_run_neither_repeats_nor_skips_an_event():
    future = solved(COUNT + "every 0.1 from t = 0: n = n + 1", 0.3).continued(0.6, 500)
    assert [event.after[0] for event in future.events] == [5, 6, 7]


@pytest.mark.parametrize("logarithmic", [False, True])
def test_jumps_are_drawn_upright(logarithmic):
    samples = Samples.of(solved("x' = x; every 0.1 from t = 0: x = 0.9*x", 2))
    times, x = samples.series(0, logarithmic)
    upright = np.flatnonzero(np.diff(times) == 0)
    assert_allclose(times[upright], np.linspace(0, 2, 21))
    assert_allclose(x[upright + 1] / x[upright], 0.9)


def test_thousands_of_jumps_become_an_envelope():
    _, x = Samples.of(solved("x' = 1; x(0) = 0; every 1: x = 0", 2500)).series(0)
    assert len(x) <= MOST_POINTS
    assert np.minimum(x, 1 - x).max() < 1e-9


@pytest.mark.parametrize(("text", "top"), [("x' = x^2", 20), ("x' = 100*x", 1000)])
def test_axes_leave_out_the_last_rush_of_a_blow_up(text, top):
    assert Samples.of(solved(text, 9)).framed.max() == pytest.approx(top, rel=0.25)


@pytest.mark.parametrize(("period", "condition", "doses"), [(0.1, "<= 0.3", 3), (0.7, "< 2.1", 2)])
def test_a_repeated_event_sees_its_time_as_it_would_be_written(period, condition, doses):
    model = ecoepi.parse(f"C' = 0; C(0) = 0; every {period}: C += (t {condition})")
    assert ecoepi.simulate(model, times=[5]).states[-1, 0] == doses
    assert ecoepi.simulate_stochastic(model, times=[5], runs=1).states[0, -1, 0] == doses
