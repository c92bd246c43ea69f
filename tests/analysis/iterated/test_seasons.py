"""Periodic states, outcomes and exponents of periodic models, against formulas and SciPy."""

import json
import math

import numpy as np
import pytest

import ecoepi
from ecoepi.cli import main
from tests.analysis.iterated import by_scipy

SEIR = """
S' = u*(mu*N - beta*S*I/N - mu*S)
E' = u*(beta*S*I/N - (35.84 + mu)*E)
I' = u*(35.84*E - (100 + mu)*I)
beta = 1800*(1 + 0.2*cos(2*pi*u*t))
mu = 0.02, u = 1, N = 1
S(0) = 0.06*N; E(0) = 0.0007*N
I(0) = 0.0002*N  #: infected
"""
PREDATION = "x' = x*(1 - x/K) - 2*x*y/(1 + x); y' = 2*x*y/(1 + x) - y; y(0) = 0.7; K = "


@pytest.mark.parametrize(
    ("unit", "size", "words"),
    [(1, 1, "second year"), (1 / 365, 5e7, "second year"), (1e4, 1e-6, "second forcing period")],
)
def test_the_biennial_cycle_of_measles_in_any_units(unit, size, words):
    model, parameters = ecoepi.parse(SEIR), {"u": unit, "N": size}
    cycle = ecoepi.find_cycle(model, parameters)
    assert (cycle.period * unit, cycle.stability) == (pytest.approx(2), "stable")
    assert cycle.multipliers[:2] == pytest.approx(
        [-0.4387802 - 0.5993774j, -0.4387802 + 0.5993774j]
    )
    assert math.log(cycle.multipliers[2].real) == pytest.approx(math.log(8.282319e-119), abs=1e-3)
    exponents = ecoepi.lyapunov_spectrum(model, parameters) / unit
    assert exponents == pytest.approx([-0.148651, -0.148651, -135.9467], rel=1e-5)
    assert ecoepi.reproduction_number(model, parameters) == pytest.approx(17.91623)
    if unit <= 1:  # the horizon of 100 is a million periods otherwise
        assert f"repeat every {words}" in ecoepi.find_outcome(model, parameters).sentence


@pytest.mark.parametrize(
    ("text", "period", "breaks"),
    [
        ("x' = 0.4*x*(1 - x) - 0.3*x*(mod(floor(t), 7) >= 5)", 7, range(7)),
        ("x' = 100*exp(-((mod(t, 3) - 1)/0.01)^2) - x^2", 3, (0.9, 0.97, 1, 1.03, 1.1)),
        ("x' = y; y' = x - x^3 - 0.3*y + 0.37*cos(1.2*t); y(0) = 0", 10 * math.pi / 1.2, ()),
        ("x' = 0; every 1: x = 3.5*x*(1 - x); x(0) = 0.3", 4, ()),
        # An event that empties a class, and makes the map singular.
        (
            "N' = -N/10 - N*P; P' = -P/10; E' = 2*N*P; E(0) = 0; P(0) = 0.3\n"
            "every 1: N = 2.5*N/(1 + N), P = E, E = 0",
            1,
            (),
        ),
        # Where the state sets off the jump, its time shifts with a disturbance.
        ("x' = x*(1 + sin(2*pi*t))*(1 - x/9) - 0.6*x - 0.3*(x > 3.3); x(0) = 3", 1, ()),
        ("x' = 1.5 + 2*sin(2*pi*t) - x/2; when x > 1.2: x = 0; x(0) = 0.5", 1, ()),
    ],
)
def test_multipliers_across_switches_and_events_agree_with_scipy(text, period, breaks):
    model = ecoepi.parse(text)
    cycle = ecoepi.find_cycle(model)
    assert (cycle.period, cycle.stability) == (pytest.approx(period), "stable")
    run, state = by_scipy.flow(model, None, 0, period, breaks), cycle.states[-1]
    if model.system.events and model.system.events[0].period is not None:
        state = np.where(np.abs(cycle.states[0]) < 1e-12, 0, cycle.states[0])
    assert run(state) == pytest.approx(state, rel=1e-6)
    expected = by_scipy.in_order(by_scipy.multipliers(run, state))
    assert by_scipy.in_order(cycle.multipliers) == pytest.approx(expected, abs=2e-5)


def test_a_slide_forgets_where_the_run_came_from():
    cycle = ecoepi.find_cycle(ecoepi.parse("x' = x*(1 - x) - 2*x*heav(x - 0.5 - 0.3*sin(t))"))
    assert (cycle.multipliers.tolist(), cycle.stability) == ([0], "stable")


@pytest.mark.parametrize(
    "pulse", ["every 1", "every 1 from t = 20.25", "when sin(2*pi*t) > 0", "when mod(t, 1) < 0.1"]
)
def test_a_pulse_counts_once_however_it_is_written(pulse):
    cycle = ecoepi.find_cycle(ecoepi.parse(f"x' = x*(1 - x); {pulse}: x = x/2"))
    assert cycle.multipliers == pytest.approx([2 / math.e], rel=1e-6)
    assert cycle.extent["x"][1] == pytest.approx((math.e - 2) / (math.e - 1), rel=1e-7)


def test_a_conserved_total_has_no_multiplier():
    model = ecoepi.parse(
        "S' = R/2 - 3*S*I/9; I' = 3*S*I/9 - I; R' = I - R/2; every 2: S = 0.7*S, R = R + 0.3*S\n"
        "S(0) = 8; I(0) = 1; R(0) = 0"
    )
    cycle = ecoepi.find_cycle(model)
    assert cycle.states.sum(axis=1) == pytest.approx(9)
    one, *others = by_scipy.in_order(
        by_scipy.multipliers(by_scipy.flow(model, None, 0, 2), cycle.states[0])
    )
    assert (one, by_scipy.in_order(cycle.multipliers)) == (
        pytest.approx(1),
        pytest.approx(others, abs=1e-6),
    )
    assert ecoepi.lyapunov_estimate(model)[0][0] == 0


@pytest.mark.parametrize(
    ("text", "fate", "words"),
    [
        ("x' = x*(0.5 - x); every 1: x = x/2", "equilibrium", "x dies out"),
        ("x' = x*(1 - x); every 1: x = (1 - p)*x; p = 1", "equilibrium", "x dies out"),
        ("x' = 0; every 1: x = 4*x*(1 - x); x(0) = 0.3", "chaos", "chaotically"),
        (PREDATION + "5*(1 + 0.1*sin(1.7*t))", "quasi-periodic", "without ever repeating"),
        (PREDATION + "5*(1 + 0.5*sin(0.6*t))", "cycle", "every second forcing period"),
        # With no strength, or none left to act on, the run keeps a period of its own.
        (PREDATION + "5*(1 + a*sin(1.7*t)); a = 0", "cycle", "period 15.41"),
        (
            PREDATION + "5; z' = z*(x/9*(1 + sin(t)) - 1)",
            "cycle",
            "cycle with period 15.41",
        ),
        ("x' = 1 + sin(t) - x; C' = x", "cycle", "x persists and repeats"),
        ("x' = x*(0.5 + sin(t))", "unbounded", "x grows without bound"),
        ("x' = x*(1 - x) - 0.3*(t > 200)*(1 + sin(t))", "reached-zero", "x will reach zero"),
        ("x' = sin(t) + sin(sqrt(2)*t) - x", "undecided", "share no short multiple"),
    ],
)
def test_known_fates(text, fate, words):
    outcome = ecoepi.find_outcome(ecoepi.parse(text))
    assert outcome.fate == fate
    assert words in outcome.sentence


def test_a_huge_multiplier_keeps_its_value():
    healthy = ecoepi.find_periodic_states(ecoepi.load("pulse-vaccination"), {"p": 0.001})[0]
    grown = math.exp(0.02)
    mean = 1 - 0.001 * (grown - 1) / (0.02 * (grown - 0.999))
    assert math.log(healthy.multipliers[0].real) == pytest.approx(476 * mean - 28.02)


def test_a_deep_trough_is_not_extinction():
    model = ecoepi.load("seasonal-sir")
    outcome = ecoepi.find_outcome(model, {"a": 0.02}, {"S": 1e-4, "I": 1e-290})
    assert outcome.persisting == ("S", "I")


def test_exponents_of_chaos_across_events():
    model = ecoepi.parse("x' = 0; y' = x - 3*y; every 2: x = 4*x*(1 - x); x(0) = 0.3")
    exponents, errors = ecoepi.lyapunov_estimate(model)
    assert (np.abs(exponents - [math.log(2) / 2, -3]) < errors).all()
    assert errors.max() < 0.01


def test_the_search_finds_unstable_states_and_other_attractors():
    model = ecoepi.parse(SEIR)
    found = ecoepi.find_periodic_states(model)
    verdicts = {(state.name, state.stability.value, state.is_approached) for state in found}
    assert verdicts >= {
        ("disease-free, constant", "unstable", False),
        ("endemic, every year", "unstable", False),
        ("endemic, every second year", "stable", True),
        ("endemic, every fourth year", "stable", False),
    }
    run, yearly = by_scipy.flow(model, None, 0, 1), found[1]
    assert run(yearly.points[0]) == pytest.approx(yearly.points[0], rel=1e-6)
    expected = by_scipy.in_order(by_scipy.multipliers(run, yearly.points[0]))
    assert by_scipy.in_order(yearly.multipliers) == pytest.approx(expected, abs=1e-5)
    assert "endemic, every second year" in found._repr_html_()


def test_the_search_finds_a_threshold_that_no_run_approaches():
    found = ecoepi.find_periodic_states(ecoepi.parse("x' = x*(x - 2 - sin(2*pi*t))*(1 - x/10)"))
    assert [state.stability for state in found] == ["stable", "unstable", "stable"]


def test_the_command_lists_periodic_states(capsys):
    assert main(["periodic", "pulse-vaccination", "-p", "p=0.4", "--format", "json"]) == 0
    (state,) = json.loads(capsys.readouterr().out)["states"]
    grown = math.exp(0.02)
    assert state["state"] == {"S": pytest.approx(0.6 * (grown - 1) / (grown - 0.6)), "I": 0}
    assert main(["periodic", "lotka-volterra"]) != 0
    assert "Look for equilibria" in capsys.readouterr().err
