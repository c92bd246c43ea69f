import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.analysis.trajectory.solution import solve
from tests.support import python_rates, reference

RUNS = reference("trajectories")
ROBERTSON = """
a' = -0.04*a + 1e4*b*c
b' = 0.04*a - 1e4*b*c - 3e7*b^2
c' = 3e7*b^2
a(0) = 1; b(0) = 0; c(0) = 0
"""


def solved(model, end, parameters=None, **limits):
    return solve(model, model.parameter_vector(parameters), model.initial_vector(), end, **limits)


@pytest.mark.parametrize("case", RUNS, ids=[case["model"] for case in RUNS])
def test_agrees_with_the_reference_in_every_population(case):
    model = ecoepi.load(case["model"])
    frame = ecoepi.simulate(model, case["parameters"], case["initial"], case["times"]).to_frame()
    assert list(frame.columns) == ["t", *case["states"]]
    assert frame["t"].tolist() == case["times"]
    for name, expected in case["states"].items():
        assert_allclose(frame[name], expected, rtol=1e-5, atol=0)


@pytest.mark.parametrize("capacity", [1e-8, 1, 1e8])
def test_logistic_growth_is_exact_between_steps_at_any_scale(capacity):
    model = ecoepi.parse("x' = r*x*(1 - x/K); r = 1.3; K = 1")
    times = np.linspace(0, 40, 777)
    run = ecoepi.simulate(model, {"K": capacity}, {"x": 1e-6 * capacity}, times)
    assert_allclose(run.states[:, 0], capacity / (1 + (1e6 - 1) * np.exp(-1.3 * times)), rtol=1e-8)


def test_the_start_is_at_time_zero_whatever_the_first_time_asked_for():
    run = ecoepi.simulate(ecoepi.parse("x' = -x; x(0) = 2"), times=[3, 3, 4])
    assert_allclose(run.states[:, 0], 2 * np.exp([-3, -3, -4]), rtol=1e-9)


def test_a_population_returns_from_below_the_smallest_double():
    model = ecoepi.parse("x' = x*(s - 50); s' = 1; x(0) = 1; s(0) = 0")
    run = ecoepi.simulate(model, times=[50, 100])
    assert run.states[0, 0] == 0  # exp(-1250)
    assert run.states[1, 0] == pytest.approx(1, rel=1e-6)


def test_a_ratio_of_two_underflowed_populations_keeps_its_value():
    model = ecoepi.parse("x' = -x; y' = -y; s' = x/(x + y); x(0) = 1; y(0) = 3; s(0) = 1")
    assert ecoepi.simulate(model, times=[4000]).states[0, 2] == pytest.approx(1001, rel=1e-7)


def test_zero_stays_zero_on_an_invariant_face():
    run = ecoepi.simulate(ecoepi.load("predator-disease"), initial={"y": 0}, times=[1, 500])
    assert (run.states[:, 1] == 0).all()
    assert_allclose(run.states[-1], [1 / 3, 0, 5 / 6], rtol=1e-8)


def test_zero_over_zero_with_a_limit_is_followed():
    run = ecoepi.simulate(ecoepi.load("infected-prey"), initial={"y": 0, "z": 0}, times=[50])
    assert_allclose(run.states[0], [1, 0, 0], rtol=1e-9)


def test_zero_is_left_when_something_feeds_it():
    model, times = ecoepi.load("shared-disease"), [1e-3, 1, 20]
    start = {"y": 0, "w": 0}
    rates = python_rates(model, {})
    expected = solve_ivp(
        lambda _, state: rates(state), (0, 20), model.initial_vector(start), "DOP853", times,
        rtol=1e-12, atol=1e-22,
    )  # fmt: skip
    assert_allclose(ecoepi.simulate(model, None, start, times).states, expected.y.T, rtol=1e-7)


def test_a_parameter_at_zero_can_make_a_face_invariant():
    run = ecoepi.simulate(ecoepi.load("shared-disease"), {"w2": 0}, {"y": 0, "w": 0}, [100])
    assert run.states[0, 1] == run.states[0, 3] == 0


def test_a_centre_stays_closed_for_a_thousand_laps():
    model = ecoepi.parse("x' = x - x*y; y' = x*y - y; x(0) = 3; y(0) = 1")
    x, y = ecoepi.simulate(model, times=np.linspace(0, 7500, 5000)).states.T
    assert np.ptp(x - np.log(x) + y - np.log(y)) < 1e-6


@pytest.mark.parametrize("end", [1500, 1e5, 1e9])
def test_a_settled_run_does_not_wobble(end):
    model = ecoepi.load("two-prey")
    states = ecoepi.simulate(model, times=np.linspace(end / 2, end, 2000)).states
    assert np.abs(states / ecoepi.find_equilibria(model)[-1].vector - 1).max() < 1e-10


def test_a_settled_run_takes_few_steps_however_long():
    assert len(solved(ecoepi.load("two-prey"), 1e9).pieces) < 400


def test_robertsons_stiff_system():
    model = ecoepi.parse(ROBERTSON)
    run = ecoepi.simulate(model, times=[40, 1e5])
    rates = python_rates(model, {})
    expected = solve_ivp(
        lambda _, state: rates(state), (0, 1e5), [1, 0, 0], "LSODA", run.times,
        rtol=1e-12, atol=1e-20,
    ).y.T  # fmt: skip
    assert run.status == "finished"
    assert_allclose(run.states, expected, rtol=1e-7)
    assert len(solved(model, 1e5).pieces) < 1000


def test_a_stiff_forced_run_is_right_between_steps():
    times = np.linspace(1, 10, 500)
    run = ecoepi.simulate(ecoepi.parse("x' = -1e6*(x - cos(t)) - sin(t)"), times=times)
    assert_allclose(run.states[:, 0], np.cos(times), atol=1e-8)


def test_the_stiff_method_does_not_hide_a_slow_instability():
    model = ecoepi.parse("x' = 0.01*(x - 1); y' = 1e4*(x - y); x(0) = 1.000000001; y(0) = 2")
    assert ecoepi.simulate(model, times=[2000]).states[0, 0] == pytest.approx(
        1 + 1e-9 * np.exp(20), rel=1e-2
    )


def test_a_variable_that_can_cross_zero_does():
    run = ecoepi.simulate(ecoepi.parse("x' = y; y' = -x; x(0) = 1; y(0) = 0"), times=[3])
    assert_allclose(run.states[0], [np.cos(3), -np.sin(3)], rtol=1e-8)


@pytest.mark.parametrize(
    ("text", "status", "last_time", "words"),
    [
        ("x' = x^2; x(0) = 0.95", "blow-up", 1, "x grows without bound"),
        ("x' = 100*x", "blow-up", 3, "x grows without bound"),
        ("x' = -x^2 - 1; x(0) = 0", "blow-up", 1, "x falls without bound"),
        ("x' = -1/x; x(0) = 2.1", "reached-zero", 2, "x hits zero"),
        ("x' = x/(x + y); y' = -y; x(0) = 0; y(0) = 0", "undefined", 0, "0/0"),
        ("x' = -1; y' = sqrt(x); x(0) = 2.5", "undefined", 2, "root"),
    ],
)
def test_a_run_that_cannot_finish_gives_its_part_and_the_reason(text, status, last_time, words):
    run = ecoepi.simulate(ecoepi.parse(text), times=range(10))
    assert (run.status, run.times[-1]) == (status, last_time)
    assert words in run.message
    assert np.isfinite(run.states).all()


def test_a_population_is_not_pushed_below_zero():
    run = ecoepi.simulate(ecoepi.load("shared-disease"), {"w5": 0})
    assert run.status == "reached-zero"
    assert (run.states > 0).all()


def test_the_step_budget_ends_a_run():
    solution = solved(ecoepi.load("two-prey-printed"), 1e9, max_steps=500)
    status, message = solution.ending()
    assert (status, len(solution.pieces)) == ("step-budget", 500)
    assert "Shorten the time horizon" in message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"parameters": {"alfa": 1}}, "no parameter 'alfa'"),
        ({"parameters": {"a": float("nan")}}, "a must be a finite number"),
        ({"parameters": {"a": "1"}}, "a must be a number"),
        ({"parameters": {"a": -1}}, "cannot be negative"),
        ({"parameters": {"k1": 0}}, "With k1 at 0 the equations divide by zero"),
        ({"parameters": [1, 2]}, "mapping"),
        ({"initial": {"y": -0.1}}, "cannot be negative"),
        ({"initial": {"q": 1}}, "no variable 'q'"),
        ({"times": []}, "list of numbers"),
        ({"times": 5}, "list of numbers"),
        ({"times": [2, 1]}, "ascending"),
        ({"times": [-1, 1]}, "start at 0 or later"),
        ({"times": [0, float("nan"), 1]}, "finite"),
        ({"times": [0, float("inf")]}, "finite"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.simulate(ecoepi.load("two-prey"), **arguments)


def test_an_id_in_place_of_a_model_gets_the_remedy():
    with pytest.raises(ecoepi.InputError, match=r"ecoepi\.load"):
        ecoepi.simulate("two-prey")
