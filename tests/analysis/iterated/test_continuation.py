"""Diagrams of periodic states, against closed forms and against shooting with SciPy alone."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq, root

import ecoepi
from ecoepi.analysis.harvesting.keeping_out import keeping_out_sentence
from tests.analysis.iterated import by_scipy

SEASONAL = """S' = mu - b*(1 + a*cos(2*pi*t))*S*I - mu*S
I' = b*(1 + a*cos(2*pi*t))*S*I - (g + mu)*I
b = 1800, g = 100, mu = 0.02, a = 0.02
S(0) = 0.06
I(0) = 0.001 #: infected"""
IN_PEOPLE_AND_DAYS = """S' = mu*N - b*(1 + a*cos(2*pi*t/365))*S*I - mu*S
I' = b*(1 + a*cos(2*pi*t/365))*S*I - (g + mu)*I
R' = g*I - mu*R
cases' = b*(1 + a*cos(2*pi*t/365))*S*I
N = 5e7, b = 9.863013698630137e-8, g = 0.273972602739726, mu = 5.479452054794521e-5, a = 0.02
S(0) = 3e6, R(0) = 4.695e7, cases(0) = 0
I(0) = 5e4 #: infected"""
PULSED = """S' = mu - b*S*I - mu*S
I' = b*S*I - (g + mu)*I
every 2: S = (1 - p)*S
b = 5, g = 1, mu = 0.1, p = 0.1
S(0) = 0.3
I(0) = 0.01 #: infected"""
CULLED = "N' = r*N*(1 - N/K)\nevery 1: N = (1 - p)*N\nr = 0.5, K = 100, p = 0.2\nN(0) = K"
# Between pulses N only decays, so its map is Ricker's: N ↦ N exp(r − d − N exp(−d)/K).
RICKER = "N' = -d*N\nevery 1: N = N*exp(r - N/K)\nd = 0.5, r = 1, K = 3e9\nN(0) = 1e9"
FORCED_PREY = """x' = r*(1 + e*sin(2*pi*t/7))*x*(1 - x/K) - a*x*y/(h + x)
y' = c*a*x*y/(h + x) - d*y
r = 0.5, e = 0.3, K = 2000, a = 0.8, h = 1000, c = 0.5, d = 0.2
x(0) = 900, y(0) = 400"""


@cache
def diagram(text, name, low, high):
    return ecoepi.continue_periodic_states(ecoepi.parse(text), name, (low, high))


def points(found, periods=1):
    return [(p.kind, p.value) for p in found.special_points if p.periods == periods]


def exactly(*expected):
    return [(kind, pytest.approx(value, rel=2e-6)) for kind, value in expected]


def multipliers_by_scipy(text, name, value, guess, duration):
    run = by_scipy.flow(ecoepi.parse(text), {name: value}, 0, duration)
    closed = root(lambda u: np.log(run(np.exp(u))) - u, np.log(guess), tol=1e-10)
    assert np.abs(closed.fun).max() < 1e-8
    return by_scipy.multipliers(run, np.exp(closed.x))


@pytest.mark.parametrize(
    ("text", "name", "ends", "expected"),
    [
        (SEASONAL, "a", (0, 0.075), ("period-doubling", 0.07069124)),
        (IN_PEOPLE_AND_DAYS, "a", (0.065, 0.075), ("period-doubling", 0.07069124)),
        (PULSED, "p", (0.01, 0.95), ("transcritical", 0.5280944)),
        (CULLED, "p", (0, 0.95), ("transcritical", 0.39346934)),
        (CULLED, "r", (1e-4, 30), ("transcritical", -math.log(0.8))),
    ],
    ids=["seasons", "in people and days", "vaccination", "cull", "over five decades"],
)
def test_the_reference_points_of_states_of_one_period(text, name, ends, expected):
    assert points(diagram(text, name, *ends)) == exactly(expected)


def test_subharmonics_are_found_with_no_starting_point_and_scipy_agrees():
    found = diagram(SEASONAL, "a", 0, 0.075)
    (doubling,) = (p for p in found.special_points if p.periods == 1)
    assert doubling.criticality == "supercritical"
    (doubled,) = (b for b in found.branches if b.values[0] == doubling.value)
    last = multipliers_by_scipy(SEASONAL, "a", 0.075, doubled.states[-1], 2)
    assert (doubled.periods, doubled.stability[-1], np.abs(last).max() < 1) == (2, "stable", True)
    for periods in (2, 3):
        fold = next(p for p in found.special_points if p.periods == periods)
        assert (fold.kind, fold.changes_outcome) == ("fold", True)
        run = by_scipy.flow(ecoepi.parse(SEASONAL), {"a": fold.value}, 0, periods)
        state = list(fold.state.values())
        assert run(state) == pytest.approx(state, rel=1e-6)
        assert np.abs(by_scipy.multipliers(run, state) - 1).min() < 1e-3


def test_a_closed_branch_is_drawn_once():
    found = diagram(SEASONAL, "a", 0.05, 0.083)
    folds = [value for kind, value in points(found, 3) if kind == "fold"]
    ends = [end for b in found.branches if b.periods == 3 for end in b.values[[0, -1]]]
    assert len(folds) == 4
    assert sorted(ends) == pytest.approx(sorted(folds * 2))


def test_a_cascade_of_doublings_in_large_units():
    found = diagram(RICKER, "r", 0.1, 3.19)
    assert points(found) == exactly(("transcritical", 0.5), ("period-doubling", 2.5))

    def excess(rate, count):
        """Of Ricker's multiplier over −1, from the attractor at a lower rate."""

        def orbit(x, growth=rate, steps=count):
            return [x := x * math.exp(growth - x) for _ in range(steps)]

        guess = orbit(1.0, {2: 2.5, 4: 2.64}[count], 4000)[-1]
        x = root(lambda x: orbit(x[0])[-1] - x[0], [guess], tol=1e-13).x[0]
        return np.prod(1 - np.array(orbit(x))) + 1

    for count, ends in ((2, (2.5, 2.55)), (4, (2.64, 2.66))):
        value = 0.5 + brentq(excess, *ends, args=(count,))
        assert points(found, count) == exactly(("period-doubling", value))
    assert {b.periods for b in found.branches} == {1, 2, 4, 8}
    assert "gives way to one that repeats every second year" in found.special_points[1].explanation
    assert any("was not followed" in note for note in found.notes)
    assert any("No stable state was found" in note for note in found.notes)
    assert not found.complete


def test_envelopes_and_stability_follow_the_closed_form():
    extinct, kept = diagram(CULLED, "p", 0, 0.95).branches
    share, growth = 1 - kept.values, math.exp(0.5)
    after = 100 * (share * growth - 1) / (growth - 1)
    assert kept.lowest[:, 0] == pytest.approx(after, abs=1e-5)
    assert kept.highest[:, 0] == pytest.approx(after / share, abs=1e-5)
    assert set(kept.stability) == {"stable"}
    for value, stability in zip(extinct.values, extinct.stability, strict=True):
        assert abs(value - 0.393469) < 1e-5 or (stability == "stable") == (value > 0.393469)


def test_a_quota_has_a_fold_at_its_closed_form():
    text = "N' = r*N*(1 - N/K)\nevery 30: N = N - H\nr = 0.02, K = 4e-6, H = 1e-7\nN(0) = K"
    found = diagram(text, "H", 0, 1e-6)
    assert points(found) == exactly(("fold", 4e-6 * math.tanh(0.6 / 4)))
    assert [set(b.stability) for b in sorted(found.branches, key=lambda b: b.states[0, 0])] == [
        {"unstable"},
        {"stable"},
    ]


def test_a_torus_and_an_invasion_agree_with_scipy():
    found = diagram(FORCED_PREY, "K", 500, 3500)
    invasion, torus = found.special_points
    assert (invasion.kind, invasion.value) == ("transcritical", pytest.approx(1000, rel=1e-6))
    assert (torus.kind, torus.changes_outcome, torus.unstable_side) == ("torus", True, 1)
    guess = list(torus.state.values())
    below, above = (
        multipliers_by_scipy(FORCED_PREY, "K", torus.value * factor, guess, 7)[0]
        for factor in (1 - 1e-5, 1 + 1e-5)
    )
    assert abs(below) < 1 < abs(above)
    assert torus.multiplier == pytest.approx(complex(above.real, abs(above.imag)), abs=1e-4)


def test_a_conserved_total_follows_the_parameter_that_sets_it():
    text = """S' = -b*(1 + 0.5*sin(2*pi*t/12))*S*I + g*I
    I' = b*(1 + 0.5*sin(2*pi*t/12))*S*I - g*I
    b = 1e-4, g = 0.4, N = 9000
    S(0) = N - 10
    I(0) = 10  #: infected"""
    found = diagram(text, "N", 100, 10_000)
    assert points(found) == exactly(("transcritical", 4000))
    for branch in found.branches:
        assert branch.states.sum(axis=1) == pytest.approx(branch.values)


def test_the_time_between_pulses_may_be_the_parameter():
    text = "N' = r*N*(1 - N/K)\nevery T: N = N/3\nr = 0.01, K = 50, T = 200\nN(0) = K"
    assert points(diagram(text, "T", 10, 400)) == exactly(("transcritical", 100 * math.log(3)))


def test_two_branches_that_cross_away_from_zero_are_both_followed():
    text = "x' = (1 + sin(2*pi*t)/2)*(x - 2)*(m - x)\nm = 3\nx(0) = 4"
    found = diagram(text, "m", 1, 3.3)
    assert points(found) == exactly(("transcritical", 2))
    stable = {
        round(state, 4) == round(max(value, 2), 4)
        for b in found.branches
        for value, state, verdict in zip(b.values, b.states[:, 0], b.stability, strict=True)
        if verdict == "stable"
    }
    assert stable == {True}


def test_a_switch_that_the_state_sets_off():
    text = "N' = r*N*(1 - N) - h*N*(N > 0.6)\nevery 1: N = (1 - p)*N\nr = 1, h = 0.1, p = 0.2"
    found = diagram(text + "\nN(0) = 0.5", "p", 0.5, 0.8)
    assert points(found) == [("transcritical", pytest.approx(1 - math.exp(-1), rel=1e-5))]


def test_a_line_of_states_is_named_and_not_drawn():
    text = "S' = -b*(1 + sin(2*pi*t)/2)*S*I; I' = b*(1 + sin(2*pi*t)/2)*S*I - I; b = 2; I(0) = 0.1"
    assert any("form a line" in note for note in diagram(text, "b", 1, 3).notes)


def test_how_many_to_vaccinate():
    sentence = keeping_out_sentence(diagram(PULSED, "p", 0.01, 0.95))
    assert sentence.startswith("To keep the disease out, p must be above 0.5281,")
    assert not keeping_out_sentence(diagram(CULLED, "p", 0, 0.95))


def test_the_table_and_the_figure_have_both_envelopes():
    found = diagram(CULLED, "p", 0, 0.95)
    frame = found.to_frame()
    assert (frame["lowest N"] <= frame["highest N"]).all()
    assert "transcritical" in found._repr_html_()
    (stable,) = (trace for trace in ecoepi.plot(found).data if trace.meta == "stable")
    heights = np.array(stable.y, float)
    for edge in (found.branches[1].lowest, found.branches[1].highest):
        assert np.nanmin(np.abs(heights - edge[10, 0])) < 1e-9


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x' = a - x; a = 1", "do not depend on time"),
        ("x' = a*exp(-t) - x; a = 1", "not periodically"),
        ("x' = sin(2*pi*t) - x; every a: x = x/2; a = 1", "share no short multiple"),
    ],
)
def test_refusals_give_the_reason(text, reason):
    with pytest.raises(ecoepi.InputError, match=reason):
        diagram(text, "a", 0.5, 2**0.5)


@pytest.mark.parametrize("high", [1e-3, 1.37e-3, 7e-4])
def test_daily_pulses_in_a_slow_population_keep_five_digits(high):
    text = "N' = r*N*(1 - N/K)\nevery 1: N = (1 - p)*N\nr = 4e-4, K = 1e4, p = 1e-4\nN(0) = K"
    found = diagram(text, "p", 0, high)
    assert points(found) == [("transcritical", pytest.approx(-math.expm1(-4e-4), rel=1e-5))]
    assert found.special_points[0].changes_outcome


def test_a_variable_that_may_be_negative_has_one_pitchfork():
    found = diagram("x' = (m + sin(2*pi*t))*x - x^3; m = 0.5; x(0) = -0.3", "m", -1, 1)
    assert points(found) == [("pitchfork", 0)]
    assert sorted(np.sign(b.states[-1, 0].round(6)) for b in found.branches) == [-1, 0, 1]


def test_two_strains_exchange_stability_at_one_value():
    text = """s = 1 + 0.2*cos(2*pi*t)
    S' = 0.5 - 0.5*S - s*S*(b*I + 8*J)
    I' = s*b*S*I - 4*I
    J' = s*8*S*J - 4*J
    b = 6, S(0) = 0.5, I(0) = 0.01, J(0) = 0.01"""
    found = diagram(text, "b", 1, 12)
    assert [p.value for p in found.special_points] == pytest.approx([4, 8, 8], rel=1e-7)
    assert [p.changes_outcome for p in found.special_points] == [False, True, True]


def test_a_backward_bifurcation_is_warned_of():
    text = "I' = b*(1 + 0.3*sin(2*pi*t))*I*(1 - I) - I - 3*I/(1 + 20*I); b = 3\n"
    found = diagram(text + "I(0) = 0.3  #: infected", "b", 1, 6)
    assert [kind for kind, _ in points(found)] == ["fold", "transcritical"]
    assert "below 4, " in keeping_out_sentence(found)
    assert "already there may persist" in keeping_out_sentence(found)
