"""How equations are read as events."""

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.stochastic.reactions import reactions_of, require_individuals
from ecoepi.analysis.stochastic.story import event_table
from ecoepi.catalog import model_ids
from ecoepi.model.balance import imbalance

READINGS = {
    "N' = (b - d)*N": "∅ → N: b*N | N → ∅: d*N",
    "N' = 1.0*N - 0.7*N": "∅ → N: N | N → ∅: 0.7*N",
    "N' = N - N": "∅ → N: N | N → ∅: N",
    "x' = r*x*(1 - x/K)": "∅ → x: r*x | x → ∅: r*x^2/K",
    "x' = x*(1 - h); h = 0.3": "∅ → x: x | x → ∅: h*x",
    "x' = -(x - a)^2": "x → ∅: (x - a)^2",
    "x' = -a*x*y; y' = e*a*x*y": "x → ∅: a*x*y | ∅ → y: a*e*x*y",
    "A' = -2*k*A^2; B' = k*A^2": "2 A → B: k*A^2",
    "A' = -2*A^2; B' = 3*A^2": "2 A → 3 B: A^2",
    "A' = -2*k*A^2 + 2*q*B; B' = k*A^2 - q*B": "2 A → B: k*A^2 | B → 2 A: q*B",
    "A' = -k*A*B^2; B' = -2*k*A*B^2; C' = k*A*B^2": "A + 2 B → C: k*A*B^2",
    "A' = -2*k*A; B' = k*A": "A → B: k*A | A → ∅: k*A",
    "A' = -0.1*A; J' = 0.2*A": "A → ∅: 0.1*A | ∅ → J: 0.2*A",
    "I' = -k*I - 2*k*I; R' = k*I; D' = 2*k*I": "I → R: k*I | I → D: 2*k*I",
    "x' = -x*y; y' = -x*y": "x → ∅: x*y | y → ∅: x*y",
    "I' = -(g + m)*I; R' = g*I; C' = g*I": "I → ∅: m*I | I → R + C: g*I",
    "I' = -0.2*I - 0.1*I; R' = 0.2*I": "I → ∅: 0.1*I | I → R: 0.2*I",
    "S' = -b*S; E' = (1 - p)*b*S; I' = p*b*S; p = 0.2": "S → E: b*(1 - p)*S | S → I: b*p*S",
    "S' = -(1 - v)*S*I; I' = (1 - v)*S*I; v = 0.5": "S → I: (1 - v)*S*I",
    "S' = -(1 + a*cos(t))*S*I; I' = (1 + a*cos(t))*S*I": "S → I: (1 + a*cos(t))*S*I",
    "S' = -(b - c*(t > 5))*S*I; I' = (b - c*(t > 5))*S*I; b = 2": "S → I: (b - c*(t > 5))*S*I",
    "S' = m*N - m*S; I' = -m*I; N = S + I": "∅ → S: m*(S + I) | S → ∅: m*S | I → ∅: m*I",
    "S' = m*I; I' = -m*I": "I → S: m*I",
    "N' = r*N; r = b - d; b = 2": "∅ → N: (b - d)*N",
    "N' = 10*(1 - p) - N; p = 0.2": "∅ → N: 10 - 10*p | N → ∅: N",
    "I' = -(g + m*(1 + cos(t)))*I; R' = g*I": "I → R: g*I | I → ∅: (m + m*cos(t))*I",
    "S' = w*(N - S - I); I' = -g*I; N = 9": "∅ → S: w*(N - S - I) | I → ∅: g*I",
    "I' = I*(b*(1 - I/N) - g); N = 9\nI(0) = 1 #: infected": "∅ → I: b*I*(1 - I/N) | I → ∅: g*I",
    "I' = (b*S - g)*I; R' = g*I; S = 9 - I - R\nI(0) = 1 #: infected": "∅ → I: b*I*(9 - I - R)"
    " | I → R: g*I",
    "S' = -b*S; I' = p*b*S; A' = b*S - p*b*S; p = 0.2": "S → I: b*p*S | S → A: b*(1 - p)*S",
    "I' = -g*I; R' = (1 - f)*g*I; f = 0.1": "I → R: g*(1 - f)*I | I → ∅: f*g*I",
    "S' = -S*I; I' = S*I - 1.1*I; R' = I": "S → I: S*I | I → R: I | I → ∅: 0.1*I",
    "A' = -d*A; J' = b*A; d = 2": "A → ∅: d*A | ∅ → J: b*A",
    "x' = m*(y - x); y' = m*(x - y)": "x → y: m*x | y → x: m*y",
    "N' = 4*(1 + sin(t)) + 5*(t < 3)": "∅ → N: 4 + 4*sin(t) | ∅ → N: 5*(t < 3)",
    "N' = N*(2*sin(t) - 1)": "∅ → N: 2*sin(t)*N | N → ∅: N",
    "y' = y*if(mod(t, 7) < 5, a, -b)": "∅ → y: if(mod(t, 7) < 5, a, 0)*y"
    " | y → ∅: if(mod(t, 7) < 5, 0, b)*y",
    "x' = -a*(1 - exp(-x))": "x → ∅: a*(1 - exp(-x))",
    "x' = x*(3*exp(-x) - 1)": "∅ → x: 3*x*exp(-x) | x → ∅: x",
    "I' = b*I*(N - I)\nI(0) = 1  #: infected": "∅ → I: b*I*(N - I)",
    "x' = r*x; y' = x; -> x: (r + d)*x; x -> : d*x": "∅ → x: (d + r)*x | x → ∅: d*x | ∅ → y: x",
}


@pytest.mark.parametrize("text", READINGS)
def test_the_table_of_events(text):
    rows = {f"{row.change}: {row.rate}" for row in event_table(ecoepi.parse(text))}
    assert rows == set(READINGS[text].split(" | "))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("N' = (b - d)*N", "b - d is read as births and deaths"),
        ("N' = r*N; r = b - d; b = 2", "b - d is read as the rate of one event"),
        ("S' = m*(S + I) - m*S; I' = -m*I", "m*(S + I) is read as births"),
        ("S' = -b*(1 - v)*S*I; I' = b*(1 - v)*S*I - g*I; v = 0.2", None),
        ("N' = b*N - d*N", None),
        ("A' = -2*k*A^2; B' = k*A^2", "read as one event: 2 A → B"),
        ("I' = -g*I; R' = (1 - f)*g*I; f = 0.1", "read as a transfer: I → R"),
        ("x' = -a*x*y; y' = e*a*x*y", "What y gains from x is read as an event of its own"),
        ("x' = -a*x*y; y' = b*x*y - c*y*z; z' = d*y*z", "What y gains from x, like z from y, is"),
        ("x' = -a*x*y; y' = e*a*x*y; x -> : a*x*y", "What y gains from x"),
        ("I' = -d*I; V' = n*d*I; n = 50", "What V gains from I"),
        ("x' = -k*x*y; y' = -k*x*y", "Losses of x and y that have the same rate"),
        ("n' = c*n*(M - n)/M - e*n; M = 9", "M - n is read as births and deaths by crowding"),
        ("A' = u*B - k*A; B' = k*A - u*B; A -> B: k*A - u*B", "run as one net event"),
        ("x' = -a*x*y; y' = -b*x*y", None),
        ("A' = -d*A; J' = b*A", None),
        ("I' = -0.2*I - 0.1*I; R' = 0.2*I", None),
        ("S' = -b*S; E' = (1 - p)*b*S; I' = p*b*S; p = 0.2", None),
    ],
)
def test_a_choice_is_named_in_the_notes(text, note):
    notes = ecoepi.simulate_stochastic(ecoepi.parse(text), times=[0.1], runs=1).notes
    assert [note in each for each in notes] == [True] * (note is not None)


@pytest.mark.parametrize("source", [*READINGS, *model_ids()])
def test_the_events_add_up_to_the_equations(source):
    model = ecoepi.parse(source) if source in READINGS else ecoepi.load(source)
    for index, rate in enumerate(model.system.rates):
        parts = [r.changes.get(index, 0) * r.rate for r in reactions_of(model)]
        assert imbalance(rate, parts) is None


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x' = y; y' = -x", "take y below 0"),
        ("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 3*z", "take y below 0"),
        ("x' = -x; x(0) = -2", "x starts below 0"),
        ("v' = 1; when v > 2: v = -5", "take v below 0"),
        ("x' = 0", "nothing happens"),
    ],
)
def test_models_that_count_no_individuals_say_why(text, reason):
    model = ecoepi.parse(text)
    with pytest.raises(ecoepi.InputError, match=reason):
        require_individuals(model, *model.vectors(None, None))


def test_a_variable_marked_as_never_negative_is_a_count():
    model = ecoepi.parse("x' = y\ny' = -x\ny(0) = 5  #: never negative")
    states = ecoepi.simulate_stochastic(model, times=np.arange(9), runs=50).states
    assert states.min() == 0
