"""R₀ against closed forms, and along a cycle against SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.model.infection import infected_classes
from tests.typed import CYCLING_HOSTS, SEIR, SIS, with_infected

VIRUS = "T' = 10 - 0.1*T - 0.001*T*V; I' = 0.001*T*V - 0.5*I; V' = 100*I - 5*V - 0.001*T*V"
LATENT = "S' = 0.02 - 0.5*S*I - 0.02*S; E' = 0.5*S*I - 0.22*E; I' = 0.2*E - 0.12*I"
SILENT = (
    "S' = -S*(I + A/2) + R; E' = S*(I + A/2) - E; I' = 0.3*E - I; A' = 0.7*E - 2*A;"
    "R' = I + 2*A - R; S(0) = 9; E(0) = 0; A(0) = 0; R(0) = 0"
)
TWO_GROUPS = (
    "S' = I - S*(2*I + J); I' = S*(2*I + J) - I; U' = J - U*(I + J); J' = U*(I + J) - J;"
    "S(0) = 0.1; I(0) = 0.1; U(0) = 0.8; J(0) = 0"
)
REINFECTED = "S' = 1 - 4*S*I - S; E' = 4*S*I - E*I - 2*E; I' = E*I + E - 2*I"
CASES = [
    (SIS, "I", "I", 2),
    (SEIR, "E I", "E I", 2 * 0.3 / (0.31 * 0.41)),
    (SEIR, "I", "E I", 2 * 0.3 / (0.31 * 0.41)),
    (SEIR, "E", "E I", 2 * 0.3 / (0.31 * 0.41)),
    (VIRUS, "I V", "I V", 10 / 2.55),
    (VIRUS, "V", "I V", 10 / 2.55),
    (LATENT, "I", "E I", 0.1 / (0.22 * 0.12)),
    (SILENT, "I", "E I A", 10 * (0.3 + 0.7 / 4)),
    ("x' = 1.5*y*(1 - x) - 0.05*x; y' = 0.15*x*(1 - y) - 0.1*y", "x y", "x y", 45**0.5),
    ("x' = 1.5*y - 1.5*x*y - 0.05*x; y' = 0.15*x - 0.15*x*y - 0.1*y", "x y", "x y", 45**0.5),
    ("dp/dt = 0.2*p*(1 - p) - 0.1*p; p(0) = 0.1", "p", "p", 2),
    ("E' = 0.2*(10 - E - I)*I - 0.1*E; I' = 0.1*E - I", "I", "E I", 2),
    ("S' = -3*S*I/N; I' = 3*S*I/N - I; R' = I; N = S + I + R; S(0) = 90; R(0) = 0", "I", "I", 3),
    (TWO_GROUPS, "I", "I J", 0.6 + (0.04 + 0.16) ** 0.5),
    (REINFECTED, "I", "E I", 4 * 0.5 / 2),
    ("S' = 1 - S*(I + W) - S; I' = S*(I + W) - 2*I; W' = 6*I - 3*W", "I", "I W", 1.5),
    ("S' = 1 - 4*S*I - S; I' = 4*S*I - 2*I + R; R' = I - 2*R", "I", "I R", 4 / 1.5),
    ("S' = 1 - 4*S*I - S; I' = 4*S*I + R*I - 2*I; R' = I - R*I - R", "I", "I", 2),
]


@pytest.mark.parametrize(("text", "marked", "counted", "expected"), CASES)
def test_closed_forms(text, marked, counted, expected):
    model = with_infected(text, marked)
    assert [model.variable_names[k] for k in infected_classes(model)] == counted.split()
    assert ecoepi.reproduction_number(model) == pytest.approx(expected, rel=1e-9)


def test_the_start_decides_whether_there_are_predators():
    text = "S' = S*(1 - S/4) - S*I - S*P; I' = S*I - I/2; P' = S*P - P"
    model = with_infected(text, "I")
    assert ecoepi.reproduction_number(model) == pytest.approx(2)
    assert ecoepi.reproduction_number(model, initial={"P": 0}) == pytest.approx(8)


def healthy_lap():
    def rates(_, state):
        s, p = state
        return [2 * s * (1 - s / 20) - s * p / (2 + s), s * p / (2 + s) - 0.5 * p]

    run = solve_ivp(
        rates, (0, 400), [1, 1], "DOP853", dense_output=True, events=lambda _, y: y[0] - 2,
        rtol=1e-11, atol=1e-16,
    )  # fmt: skip
    return run.sol, run.t_events[0][-3], run.t_events[0][-1]


def test_along_a_cycle_it_is_the_mean_gain_over_the_mean_loss():
    orbit, begin, end = healthy_lap()
    s, p = orbit(np.linspace(begin, end, 20_000, endpoint=False)).mean(axis=1)
    model = with_infected(CYCLING_HOSTS, "I")
    assert ecoepi.reproduction_number(model) == pytest.approx(0.15 * s / (0.1 * p + 0.5), rel=1e-6)
    assert ecoepi.reproduction_number(model, {"b": 0.104024}) == pytest.approx(1, abs=1e-5)


def test_along_a_cycle_with_a_latent_class_dividing_by_it_leaves_no_growth():
    text = CYCLING_HOSTS.replace("I' = b*S*I", "E' = b*S*I - E; I' = E")
    r0, (orbit, begin, end) = ecoepi.reproduction_number(with_infected(text, "I")), healthy_lap()

    def rates(t, flat):
        s, p = orbit(t)
        return (np.array([[-1, 0.15 * s / r0], [1, -0.1 * p - 0.5]]) @ flat.reshape(2, 2)).ravel()

    lap = solve_ivp(rates, (begin, end), np.eye(2).ravel(), "DOP853", rtol=1e-10, atol=1e-14)
    assert np.abs(np.linalg.eigvals(lap.y[:, -1].reshape(2, 2))).max() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "marked", "reason"),
    [
        (SIS, "", "No variable is marked"),
        ("S' = -S*I - S/9 + I; I' = S*I + S/9 - I", "I", "from outside"),
        ("S' = S*(1 - S) - S*I - S/9; I' = S*I + S/9 - I", "I", "from outside"),
        ("S' = a*S - 2*S - S*I; I' = S*I - I", "I", "no population persists"),
        ("S' = S - S*I; I' = S*I - I", "I", "grows without bound"),
        ("S' = 1 - S - (2 + t)*S*I; I' = (2 + t)*S*I - I", "I", "depend on the time"),
        (SIS + "; at t = 1: S = S/2", "I", "has events"),
        ("S' = 1 - S - S*sqrt(I); I' = S*sqrt(I) - I", "I", "does not exist"),
    ],
)
def test_where_there_is_none_it_says_why(text, marked, reason):
    with pytest.raises(ecoepi.InputError, match=reason):
        ecoepi.reproduction_number(with_infected(text, marked))
