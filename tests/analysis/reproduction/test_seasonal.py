"""Bacaër's R₀, against formulas, and against SciPy with F and V written out."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ecoepi


def r0(text, parameters=None):
    return ecoepi.reproduction_number(ecoepi.parse(f"{text}\nI(0) = 0.01 #: infected"), parameters)


def by_scipy(slopes, times, pulse=lambda divisor: np.eye(2)):
    """`slopes(t, divisor)` is the matrix of the infected, which is smooth between `times`."""

    def excess(divisor):
        matrix = np.eye(2)
        for begin, end in pairwise(times):
            matrix = solve_ivp(
                lambda t, m, middle=(begin + end) / 2: (
                    slopes(t, middle, divisor) @ m.reshape(2, 2)
                ).ravel(),
                (begin, end), matrix.ravel(), "DOP853", rtol=1e-10, atol=1e-14,
            ).y[:, -1].reshape(2, 2)  # fmt: skip
        return math.log(np.abs(np.linalg.eigvals(pulse(divisor) @ matrix)).max())

    return brentq(excess, 0.5, 20, xtol=1e-9)


@pytest.mark.parametrize(
    "contact",
    [
        "3*(1 + sin(2*pi*t))*S*I",
        "6*sin(pi*t)^2*S*I",  # 0 at every whole time
        "3*S*I + 2*cos(pi*t)*S*I",  # its second term is negative at t = 1
        "if(mod(t, 4) < 3, 0, 12*S*I)",
    ],
)
def test_with_one_class_it_is_the_mean_gain_over_the_mean_loss(contact):
    text = f"S' = 1 - S - c; I' = c - (2 + cos(2*pi*t))*I; c = {contact}"
    assert r0(text) == pytest.approx(1.5, rel=1e-7)


def test_implied_susceptibles_and_a_late_introduction():
    assert r0("I' = 3*(1 + sin(t))*I*(2 - I) - 4*I") == pytest.approx(1.5)
    closed = "S' = -b*S*I; I' = b*S*I - I; R' = I; b = 2 + sin(t); S(0) = 0.99; R(0) = 0"
    assert r0(f"{closed}; at t = 3: I = I + S/9, S = 8*S/9") == pytest.approx(2)


def test_it_is_not_that_of_the_averages():
    text = "S' = 1 - S - b*S*I; E' = b*S*I - E; I' = E - 2*I; b = 6*(mod(t, 10) < 4)"

    def slopes(_, middle, divisor):
        return np.array([[-1, 6 * (middle < 4) / divisor], [1, -2]])

    assert r0(text) == pytest.approx(by_scipy(slopes, (0, 4, 10)), rel=1e-7)
    assert abs(r0(text) / 1.2 - 1) > 0.05


def test_through_a_vector_whose_numbers_follow_the_seasons():
    text = "M' = 5*(1 + cos(t)) - M - M*I; V' = M*I - V; I' = V*(1 - I) - I/2; V(0) = 0"

    def slopes(t, _, divisor):
        mosquitoes = 5 + 2.5 * (math.cos(t) + math.sin(t))
        return np.array([[-1, mosquitoes / divisor], [1 / divisor, -0.5]])

    assert r0(text) == pytest.approx(by_scipy(slopes, (0, 2 * math.pi)), rel=1e-7)


@pytest.mark.parametrize("pulse", ["every T", "when mod(t, T) < 0.5"])
def test_pulse_vaccination_agrees_with_its_formula(pulse):
    text = f"S' = 0.02 - 1800*S*I - 0.02*S; I' = 1800*S*I - 100.02*I; T = 2; {pulse}: S = S/2"
    grown = math.exp(0.04)
    mean = 1 - 0.5 * (grown - 1) / (0.04 * (grown - 0.5))
    assert r0(text) == pytest.approx(1800 / 100.02 * mean, rel=1e-6)


def test_culling_is_a_loss_and_births_to_the_infected_are_new():
    assert r0("I' = 3*I*(1 - I) - I; every 2: I = I/4") == pytest.approx(6 / (2 + math.log(4)))
    text = "E' = 2*I*(1 - I) - E; I' = E - I; every 1: E = E/2 + 0.7*I"

    def slopes(_, __, divisor):
        return np.array([[-1, 2 / divisor], [1, -1]])

    expected = by_scipy(slopes, (0, 1), lambda divisor: np.array([[0.5, 0.7 / divisor], [0, 1]]))
    assert r0(text) == pytest.approx(expected, rel=1e-7)


def test_a_lockdown_that_no_case_sets_off_plays_no_part():
    assert r0("I' = (3 + sin(t))*if(I > 0.1, 0.2, 1)*I*(1 - I) - 2*I") == pytest.approx(1.5)


@pytest.mark.parametrize(("b", "g", "value"), [(0, 1, 0), (1, 0, math.inf), (1e4, 1e-2, 1e6)])
def test_extremes(b, g, value):
    text = "S' = 1 - S - c; I' = c - g*I; c = b*(1 + sin(t))*S*I; b = 1, g = 1"
    assert r0(text, {"b": b, "g": g}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("I' = I*(1 - I) - I/2; every 1: I += 0.01", "An event brings infection"),
        ("I' = (1 + sin(t))*(1 - I) - I", "from outside"),
        ("S' = 1 - S - c; I' = c - I; c = (1 + 2*sin(t))*S*I", "negative for part"),
        ("S' = a*S - S*(2 + sin(t)) - S*I; I' = S*I - I", "no population persists"),
        ("S' = -S*I; I' = S*I - I; every 1: S = 4*S*(1 - S); S(0) = 0.3", "is chaotic"),
        ("I' = (3 + sin(t) + sin(pi*t))*I*(1 - I) - I", "share no short multiple"),
    ],
)
def test_where_there_is_none_it_says_why(text, reason):
    with pytest.raises(ecoepi.InputError, match=reason):
        r0(text)
