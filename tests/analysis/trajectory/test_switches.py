from math import acos, comb, cos, exp, log, pi, sin, sqrt, tanh

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.trajectory.solution import solve

THRESHOLD = "dN/dt = 0.5*N*(1 - N/100) - 0.4*N*heav(N - 50); N(0) = 10"


def run_of(text, times, parameters=None):
    return ecoepi.simulate(ecoepi.parse(text), parameters, times=times)


def solved(text, end, **limits):
    model = ecoepi.parse(text)
    return solve(model, *model.vectors(None, None), end, **limits)


def assert_first_variable(text, expected, rtol=1e-7):
    run = run_of(text, list(expected))
    assert run.status == "finished", run.message
    assert_allclose(run.states[:, 0], list(expected.values()), rtol=rtol, atol=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "dN/dt = 0.5*N*(1 - N/100) - 0.8*N*heav(t - 24)*heav(25 - t); N(0) = 100",
            {22: 100, 25: 51.734213, 27: 74.448210},
        ),
        (
            "dB/dt = 0.2*B*(1 - B/500) - 1.5*B*heav(sin(2*pi*t) - 0.85); B(0) = 400",
            {30: 19.138064},
        ),
        ("x' = heav(t - 1); x(0) = 0", {0.5: 0, 5: 4}),
        ("x' = heav(sin(2*pi*t) - 0.9999); x(0) = 0", {100: 100 * acos(0.9999) / pi}),
        ("x' = (mod(t, 365) < 0.01); x(0) = 0", {3650: 0.1}),
        ("x' = (abs(t - 50) < 1e-4); x(0) = 0", {100: 2e-4}),
        ("x' = (exp(-((t - 70)/1e-3)^2) > 0.5); x(0) = 0", {100: 2e-3 * sqrt(log(2))}),
        ("x' = floor(t) + ceil(t); x(0) = 0", {4.5: 20.5}),
        ("x' = (mod(floor(t), 3) == 2); x(0) = 0", {30: 10}),
        ("x' = heav(tan(t)); x(0) = 0", {3 * pi: 1.5 * pi}),
        ("x' = (1/(t - 2) > 0); x(0) = 0", {5: 3}),
        ("x' = abs(sin(t)); x(0) = 0", {10 * pi: 20}),
        ("x' = if(t > 1, sqrt(t - 1), 0); x(0) = 0", {5: 16 / 3}),
        ("x' = if(t < 1, sqrt(1 - t) + 1, 0); x(0) = 0", {5: 5 / 3}),
        ("x' = max(0, t - 50)^3; x(0) = 0", {52: 4}),
    ],
)
def test_every_switch_in_time_is_met(text, expected):
    assert_first_variable(text, expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = exp(-((t - 500)/0.01)^2); x(0) = 0", {1000: 0.01 * sqrt(pi)}),
        ("x' = exp(-(t - 900)^2) - x; x(0) = 1", {910: sqrt(pi) * exp(0.25 - 10)}),
        ("x' = -x*sin(pi*t)^60; x(0) = 1", {100: exp(-100 * comb(60, 30) / 2**60)}),
        ("x' = tanh(1000*(t - 50)) - tanh(1000*(t - 50.01)); x(0) = 1", {100: 1.02}),
        ("x' = 1/(1 + exp(500*(60 - t))) - 1/(1 + exp(500*(60.1 - t)))", {100: 1.1}),
        ("x' = tanh(20*(t - 50)) - tanh(20*(t - 51)); x(0) = 0", {100: 2}),
        ("x' = (tanh(t - 90) - tanh(t - 91))/2 - x #: role = prey", {60: exp(-60)}),
        ("x' = 1 + tanh(5*(t - 80)) - x #: role = prey", {120: 2}),
        ("x' = 1/(1 + exp(200*(50 - s))) - 1/(1 + exp(200*(50.1 - s))); s' = 1", {100: 1.1}),
        ("x' = x/(1 + ((t - 50)/0.01)^40)", {100: exp(0.02 * (pi / 40) / sin(pi / 40))}),
        ("x' = exp(-((mod(t, 10) - 5)/0.01)^2); x(0) = 0", {100: 0.1 * sqrt(pi)}),
        ("x' = exp(-((s - 500)/0.01)^2); s' = 1; s(0) = 0", {1000: 1 + 0.01 * sqrt(pi)}),
    ],
)
def test_no_smooth_pulse_is_stepped_over(text, expected):
    assert_first_variable(text, expected)


def test_a_state_that_only_grazes_a_threshold_is_noticed():
    text = "z' = (x > 0.999999); x' = y; y' = -x; x(0) = 0; y(0) = 1; z(0) = 0"
    assert_first_variable(text, {20: 6 * acos(0.999999)}, rtol=1e-3)


def test_a_switch_just_at_the_end_of_a_step_is_met_there():
    assert_first_variable("z' = (x > 2)*(x < 2.000001); x' = 1; z(0) = 0", {1000: 1e-6})


def test_a_switch_that_attracts_from_both_sides_holds_the_run():
    run = run_of(THRESHOLD, [2 * log(9) - 1e-6, 2 * log(9) + 1e-6, 100])
    assert_allclose(run.states[:, 0], [50 - 12.5e-6, 50, 50], rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # It slides until the push outgrows the switch, at t = π/6.
        ("x' = 2*sin(t) - sign(x); x(0) = 0", {0.5: 0, 1: sqrt(3) - 2 * cos(1) - 1 + pi / 6}),
        ("x' = 3 - 4*(x > t); x(0) = -2", {0.5: -0.5, 4: 4}),
        ("x' = 2.5 - floor(x); x(0) = 0", {9: 3}),
        # One surface, written twice. The catch is what holds x at 2.
        ("c' = 3*(x > 2); x' = (x/2 <= 1) - 2*(3*x > 6); x(0) = 2; c(0) = 0", {4: 4}),
        ("c' = heav(x - 2); x' = 1 - 4*heav(x - 2)*heav(x - 2); x(0) = 2; c(0) = 0", {4: 1}),
        # Two surfaces at once, whose effects add.
        ("c' = (x > 1) + (y > 2); x' = 1 - 2*(x > 1); y' = 1 - 3*(y > 2); c(0) = 0", {4: 3}),
        ("c' = (y > 1); x' = 2 - 3*(x > 1) - (y > 1); y' = 1 + (x > 1) - 3*(y > 1)", {4: 3}),
        # Starts on the switch.
        ("c' = (x > 1); x' = 0; c(0) = 0", {3: 0}),
        ("c' = (x >= 1); x' = 0; c(0) = 0", {3: 3}),
        ("c' = (x >= 1); x' = y; y' = -1; y(0) = 0; c(0) = 0", {3: 0}),
        ("x' = sign(x); x(0) = 0", {3: 0}),
        ("x' = 2*heav(x) - 1; x(0) = 0", {3: 3}),
        ("x' = (x < 5); x(0) = 0", {9: 5}),
        # A guard that stays on its level while both variables move.
        ("x' = max(x, y)*cos(t); y' = y*cos(t)", {20: exp(sin(20))}),
    ],
)
def test_sliding_and_starts_on_a_switch(text, expected):
    assert_first_variable(text, expected)


def test_two_surfaces_that_leave_the_motion_open_stop_the_run():
    run = run_of("x' = 1 - 2*(x > 2); y' = 1 - 3*(y > 3); z' = (x > 2)*(y > 3)", [1.5, 5])
    assert (run.status, run.times.tolist()) == ("ambiguous", [1.5])
    assert "t = 2: it meets several switches" in run.message


def test_a_tie_between_two_switches_is_not_broken_by_their_order():
    solution = solved("a' = (b < 0.5) - a; b' = (a < 0.5) - b; a(0) = 0; b(0) = 0", 5)
    assert (solution.ending()[0], solution.end) == ("ambiguous", pytest.approx(log(2)))


def test_a_switch_that_acts_through_a_latent_class_ends_as_chatter():
    text = "B = if(I > 0.01, 0.1, 2); E' = B*I - 0.5*E; I' = 0.5*E - 0.2*I; E(0) = 0; I(0) = 0.001"
    solution = solved(text, 300, max_steps=60_000)
    assert solution.ending()[0] == "chatter"
    assert solution.states_at(solution.knots[-1:])[0, 1] == pytest.approx(0.01, rel=1e-3)
    assert len(solution.pieces) < 3000


def test_a_run_at_rest_on_a_surface_is_followed_far_in_few_steps():
    text = "x' = x*(1 - x/9) - x*y - x*(x + y > 2); y' = y*(0.5*x - 0.5 - 0.2*y); y(0) = 0.1"
    solution = solved(text, 50)
    future = solution.continued(1e9, 800)
    assert (future.ending()[0], future.ends_sliding, future.has_jumped) == ("finished", True, True)
    assert_allclose(future.states_at(np.array([1e9]))[0], [9 / 7, 5 / 7], rtol=1e-7)
    assert solution.continued(1e9, 800).last.tolist() == future.last.tolist()


@pytest.mark.parametrize(
    ("text", "has_jumped"),
    [
        ("x' = -x", False),
        ("x' = min(x, 2)", False),
        ("x' = -x*(x < 5)", False),
        ("x' = 1 + (x > 2)", True),
    ],
)
def test_a_solution_tells_whether_it_crossed_a_jump(text, has_jumped):
    solution = solved(text, 5)
    assert (solution.has_jumped, solution.ends_sliding) == (has_jumped, False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = -sqrt(x)", {1: 0.25, 3: 0}),
        ("x' = (t > 5) - sqrt(x)*(t < 4)", {1: 0.25, 3: 0, 7: 2}),
        ("N' = -2*heav(N) #: role = prey", {0.25: 0.5, 3: 0}),
        ("N' = -2*heav(N)", {0.25: 0.5, 3: 0}),
        ("N' = t - 2*(N > 0); N(0) = 0.5", {1: 0, 4: 2}),
        ("y' = x; x' = (t > 100); x(0) = 0; y(0) = 0", {99: 0, 102: 2}),
        ("x' = (t > 2000) - x", {1999: 0, 2001: 1 - exp(-1)}),
        ("x' = 0.3*(t > 1) + 0.1*(t > 2) + 0.7*(t > 3); x(0) = 0", {1: 0, 2: 0.3}),
        ("x' = x*if(t < 100, -10, 10)", {100: 0, 200: 1}),
        ("x' = if(t < 100, -10*x, min(10*x, 1e9))", {200: 1}),
        ("x' = if(x + y > 0, x*y/(x + y), 0); y' = -y; x(0) = 0; y(0) = 0", {5: 0}),
        ("c' = if(t > 5, 1/y, 0); y' = 0; y(0) = 0; at t = 1: y = 2", {7: 2}),
        ("c' = (x > 0); x' = (t > 5) - sqrt(x); c(0) = 0", {4: 2}),
        ("x' = (t > 1)*(1 - x^2); x(0) = 0", {2: tanh(1)}),
    ],
)
def test_populations_reach_zero_and_leave_it(text, expected):
    assert_first_variable(text, expected)


@pytest.mark.parametrize("size", [1e-6, 1, 1e9])
@pytest.mark.parametrize("clock", [1e-9, 1, 3e9])
@pytest.mark.parametrize("opening", [0, 2])
def test_a_harvest_drives_a_population_to_zero_in_any_units(size, clock, opening):
    text = "N' = r*N*(1 - N/K) - H" + ("*(t > T)" if opening else "") + "; N(0) = K"
    model = ecoepi.parse(f"{text}; r = 1; K = 1; H = 1" + "; T = 1" * bool(opening))
    values = {"r": 1 / clock, "K": size, "H": size / clock} | ({"T": 2 * clock} if opening else {})
    solution = solve(model, *model.vectors(values, None), 9 * clock)
    assert solution.ending()[0] == "reached-zero"
    assert solution.end / clock == pytest.approx(opening + 2 * pi / sqrt(27), rel=1e-8)


@pytest.mark.parametrize(("harvest", "end"), [("1", 0), ("t", 0), ("max(t - 3, 0)", 3)])
def test_a_population_at_zero_is_not_harvested_below_it(harvest, end):
    solution = solved(f"N' = N*(1 - N) - {harvest} #: role = prey\nN(0) = 0", 5)
    assert solution.ending()[0] == "reached-zero"
    assert solution.end == pytest.approx(end, abs=1e-5)


def test_a_blow_up_after_a_switch_is_named():
    solution = solved("x' = x^2*(t > 1)", 5)
    assert (solution.ending()[0], solution.end) == ("blow-up", pytest.approx(2))


def test_a_start_that_is_a_formula_follows_its_parameter():
    text = "S' = -b*S*I/N; I' = b*S*I/N - g*I; b = 0.3; g = 0.1; N = 1000; S(0) = N - 1; I(0) = 1"
    assert run_of(text, [70], {"N": 1e6}).states[0, 1] == pytest.approx(288126.6, rel=2e-7)
