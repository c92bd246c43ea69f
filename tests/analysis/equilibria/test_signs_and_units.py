"""Variables that go negative, populations of any size, and rates that jump."""

import math

import pytest

import ecoepi
from tests.typed import FITZHUGH, HARVESTED, WEAK_FOCUS, points


def diagram(text, name, low, high):
    return ecoepi.continue_equilibria(ecoepi.parse(text), name, (low, high))


def test_both_hopf_points_of_fitzhugh_and_nagumo():
    found = diagram(FITZHUGH, "c", -1, 2)
    assert points(found) == [("hopf", pytest.approx(0.3312813)), ("hopf", pytest.approx(1.4187187))]
    assert found.special_points[0].state["v"] == pytest.approx(-math.sqrt(1 - 0.064))
    assert (len(found.branches), found.complete, found.signed) == (1, True, ("v", "w"))


@pytest.mark.parametrize(
    ("text", "ends", "expected"),
    [
        ("x' = p - x^2", (-1, 1), [("fold", 0)]),
        ("x' = p + x - x^3", (-1, 1), [("fold", -2 / 27**0.5), ("fold", 2 / 27**0.5)]),
        ("x' = p*x - x^3; x(0) = -0.1", (-1, 1), [("pitchfork", 0)]),
        ("x' = p*x - x^2; x(0) = -0.1", (-1, 1), [("transcritical", 0)]),
        ("x' = tanh(p*x) - x; x(0) = -0.1", (0, 3), [("pitchfork", 1)]),
        ("x' = y; y' = p - sin(x) - y", (0, 2), [("fold", 1), ("fold", 1)]),
        ("x' = x*(p - z); z' = x^2 - z; x(0) = -1", (-1, 1), [("pitchfork", 0)]),
        ("x' = p*x + 1; x(0) = -1", (-1, 1), [("infinity", 0), ("infinity", 0)]),
        (
            "x' = 10*(y - x); y' = x*(p - z) - y; z' = x*y - 8/3*z",
            (0, 30),
            [("pitchfork", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)],
        ),
    ],
)
def test_textbook_bifurcations_with_signs(text, ends, expected):
    found = points(diagram(text, "p", *ends))
    assert found == [(kind, pytest.approx(value, abs=1e-7)) for kind, value in expected]


@pytest.mark.parametrize(
    "text",
    [
        HARVESTED,
        "N' = N*(N/10 - 1)*(1 - N/100) - 3; N(0) = 50",
        "S' = (1 - p)*m - 2*S*I - m*S; E' = 2*S*I - E; I' = E - I; p = 0.5, m = 0.02",
        "S' = -S*I + 0.1*(10 - S - E - I); E' = S*I - E; I' = E - I",
        "N' = 2 - N - N*P + (1 - exp(-P))*Z; P' = N*P - (1 - exp(-P))*Z; Z' = tanh(P) - Z",
        "S' = 1 - S - S*I + min(I, 0.1); I' = S*I - I/2 - min(I, 0.1)",
        "E' = 0.2*(10 - E - I)*I - 0.1*E; I' = 0.1*E - I",
    ],
)
def test_a_population_has_no_negative_equilibria(text):
    found = ecoepi.find_equilibria(ecoepi.parse(text))
    assert len(found) > 0
    assert not found.space.signed


def test_a_range_below_zero_makes_a_variable_signed():
    model = ecoepi.parse("x' = x - x^3\nx(0) = 0.5  #: | range = -2 to 2")
    assert sorted(point.state["x"] for point in ecoepi.find_equilibria(model)) == [-1, 0, 1]


def test_a_search_works_among_millions():
    text = (
        "dS/dt = mu*N - b*exp(-m*I)*S*I/N - mu*S; dI/dt = b*exp(-m*I)*S*I/N - (g + mu)*I;"
        "N = 6e7, mu = 4e-5, b = 0.5, g = 0.1, m = 1e-5"
    )
    assert ecoepi.find_equilibria(ecoepi.parse(text))[-1].state["I"] == pytest.approx(18230.499)
    assert points(diagram(text, "b", 0, 1)) == [("transcritical", pytest.approx(0.10004))]


def test_a_very_weak_focus_has_one_verdict_everywhere():
    model = ecoepi.parse(WEAK_FOCUS + "; k = 1")
    assert ecoepi.find_equilibria(model)[-1].stability == "stable"
    assert set(ecoepi.continue_equilibria(model, "r", (0.5, 2)).branches[-1].stability) == {
        "stable"
    }
    assert ecoepi.find_outcome(model).fate == "equilibrium"
    assert ecoepi.map_basins(model, "x", "y", size=4).legend == ["coexistence"]


def test_a_saturated_enzyme_only_runs_off_to_infinity():
    text = (
        "S' = -1e6*E*S + C/100 + v; E' = -1e6*E*S + 0.11*C; C' = 1e6*E*S - 0.11*C;"
        "v = 2e-9; S(0) = 5e-7; E(0) = 2e-7; C(0) = 0"
    )
    assert points(diagram(text, "v", 1e-9, 4e-8)) == [("infinity", pytest.approx(2e-8))]


def test_a_branch_that_meets_a_switch_says_so():
    found = diagram("dN/dt = 0.5*N*(1 - N/100) - e*N*heav(N - 50); e = 0.4", "e", 0, 1)
    assert points(found) == [("switch", pytest.approx(0.25))]
    assert not found.complete
    assert any("on the switch itself" in note for note in found.notes)


@pytest.mark.parametrize(
    "analysis",
    [
        ecoepi.find_equilibria,
        lambda m: ecoepi.continue_equilibria(m, "r", (0, 1)),
    ],
)
def test_events_are_refused_by_name(analysis):
    model = ecoepi.parse("x' = r*x*(1 - x); every 1: x = p*x; r = 1, p = 0.6")
    with pytest.raises(ecoepi.InputError, match="has events"):
        analysis(model)
