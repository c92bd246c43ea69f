"""Runs that are easy to misjudge. Every view must give the one right verdict on each."""

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.outcomes.cross_examination import objection_to
from ecoepi.analysis.outcomes.effort import USUAL
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.runs import judged
from ecoepi.analysis.outcomes.verdict import Rest, Verdict
from ecoepi.analysis.trajectory.solution import solve


def parsed(text):
    return ecoepi.parse(text.replace("; ", "\n"))


MEASLES = parsed(
    "S' = 0.02*(N - S) - b*S*I/N; I' = b*S*I/N - 100.02*I; b = 1800*(1 + a*sin(2*pi*t)); "
    "N = 1e6, a = 0.297; S(0) = 60000; I(0) = 100 #: infected"
)
SEIRS = parsed(
    "S' = w*(1 - S - E - I) - f; E' = f - s*E; I' = s*E - g*I; f = b*(1 - a*cos(2*pi*t/365))*S*I; "
    "w = 0.0004, b = 1.2, s = 1, g = 0.5, a = 0.56; S(0) = 0.4; E(0) = 0; I(0) = 0.001 #: infected"
)
EQUALS = parsed("x' = x*(1 - x - a*y); y' = y*(1 - y - a*x); a = 2")
IN_RATIO = parsed("x' = x*(1 - x - 2*y); y' = y*(1 - y - 3*x); x(0) = 0.1; y(0) = 0.2")
THREE_RIVALS = parsed(
    "x' = x*(1 - x - 0.8*y - b*z); y' = y*(1 - b*x - y - 0.8*z); z' = z*(1 - 0.8*x - b*y - z); "
    "b = 1.25; x(0) = 0.6; y(0) = 0.3; z(0) = 0.1"
)
TWO_TOP_PREDATORS = parsed(
    "x' = x*(1 - x) - f; y' = f - g*(z + w) - 0.4*y; z' = z*(g - 0.01); w' = w*(g - d); "
    "f = 5*x*y/(1 + 3*x); g = 0.1*y/(1 + 2*y); d = 0.01002; x(0) = 0.8; y(0) = 0.2; z(0) = 9; "
    "w(0) = 1"
)
PROPORTIONS = parsed(
    "s' = b - b*s - la*s*i + al*s*i + g*i; i' = la*s*i - (b + al + g)*i + al*i^2; "
    "b = 0.02, la = 1, al = 0.3, g = 0.2; s(0) = 0.99; i(0) = 0.01 #: infected"
)
CUMULATIVE = parsed(
    "I' = b*I*(1 - I) - 0.1*I; C' = b*I*(1 - I); b = 0.5; I(0) = 0.01 #: infected; C(0) = 0"
)
ALLEE = parsed("x' = x*(x - 0.3)*(1 - x); x(0) = 0.3")
BOOM_AND_BUST = "x' = x*(1 - x/5) - 2*x*y/(1 + x); y' = 2*x*y/(1 + x) - y; "

CASES = {
    "measles": (MEASLES, {}, "chaos", "S I"),
    "measles, weaker seasons": (MEASLES, {"a": 0.292}, "chaos", "S I"),
    "rare epidemics": (SEIRS, {}, "chaos", "S E I"),
    "equal competitors": (EQUALS, {}, "equilibrium", "x y"),
    "competitors in a fixed ratio": (IN_RATIO, {}, "equilibrium", "x y"),
    "three rivals": (THREE_RIVALS, {}, "collapse", ""),
    "three fiercer rivals": (THREE_RIVALS, {"b": 1.3}, "collapse", ""),
    "a slow loser": (TWO_TOP_PREDATORS, {}, "chaos", "x y z"),
    "a quick loser": (TWO_TOP_PREDATORS, {"d": 0.011}, "chaos", "x y z"),
    "a slow winner": (TWO_TOP_PREDATORS, {"d": 0.0099999}, "chaos", "x y w"),
    "a draw": (TWO_TOP_PREDATORS, {"d": 0.01}, "chaos", "x y z w"),
    "proportions": (PROPORTIONS, {}, "equilibrium", "s i"),
    "a running total": (CUMULATIVE, {}, "equilibrium", "I"),
    "on a threshold": (ALLEE, {}, "equilibrium", "x"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_verdict_survives_starts_moved_by_rounding(name):
    model, parameters, fate, persisting = CASES[name]
    for shifts in ([0], [1e-13, -1e-13]):
        moved = model.initial_vector() * (1 + np.resize(shifts, len(model.variables)))
        start = dict(zip(model.variable_names, moved, strict=True))
        outcome = ecoepi.find_outcome(model, parameters, start)
        assert (outcome.fate, " ".join(outcome.persisting)) == (fate, persisting)


def test_epidemics_between_the_yearly_samples_are_seen():
    assert ecoepi.find_outcome(MEASLES).sentence == "The disease persists, in chaotic epidemics."
    diagram = ecoepi.orbit_diagram(MEASLES, "a", (0.292, 0.297), size=2)
    for sweep in (diagram.rising, diagram.falling):
        assert [peaks.max() for peaks in sweep.peaks] == pytest.approx([16_200, 16_500], rel=0.03)


def test_chance_knows_that_the_equations_keep_measles():
    runs = ecoepi.simulate_stochastic(MEASLES, {"a": 0.292}, times=[0, 15], runs=4)
    assert "The equations swing for ever" in runs.sentence
    assert "the disease dies out in all 4 runs" in runs.sentence


def test_a_run_on_the_stable_set_of_a_saddle_says_so():
    outcome = ecoepi.find_outcome(EQUALS)
    assert outcome.equilibrium.state == pytest.approx({"x": 1 / 3, "y": 1 / 3})
    assert (outcome.equilibrium.kind, "any nudge" in outcome.sentence) == ("saddle", True)
    assert ecoepi.find_outcome(EQUALS, None, {"x": 1 + 1e-9}).persisting == ("x",)
    diagram = ecoepi.orbit_diagram(EQUALS, "a", (0.5, 3), size=5)
    for sweep in (diagram.rising, diagram.falling):
        assert np.concatenate(sweep.peaks) == pytest.approx(1 / (1 + diagram.values))
    basins = ecoepi.map_basins(EQUALS, ("x", (0, 1)), ("y", (0, 1)), size=9)
    sides = np.sign(basins.x - basins.y[:, None]).astype(int)
    expected = np.array(["coexistence", "x only", "y only"])[sides]
    assert (np.array(basins.legend)[basins.codes] == expected).all()


def test_a_state_that_lacks_an_invader_says_so():
    outcome = ecoepi.find_outcome(ecoepi.load("sir-with-births"), None, {"I": 0})
    assert outcome.sentence.endswith("This state is unstable: the disease could invade.")


def test_a_collapse_is_one_in_every_view():
    assert "x, y and z closer to zero" in ecoepi.find_outcome(THREE_RIVALS, {"b": 1.3}).sentence
    diagram = ecoepi.orbit_diagram(THREE_RIVALS, "b", (1.25, 1.5), size=3)
    assert set(diagram.rising.fates + diagram.falling.fates) == {"collapse"}
    with_a = parsed(THREE_RIVALS.text.replace("0.8", "a"))
    regimes = ecoepi.map_regimes(with_a, ("a", (0.78, 0.82)), ("b", (1.24, 1.3)), size=2)
    assert regimes.legend == ["collapse by ever deeper swings"]


def test_peaks_that_grow_beside_deep_crashes_are_no_cycle():
    text = "x' = x*(1 - x - 0.8*y - 1.5*z); y' = y*(1 - 1.5*x - y - 0.8*z); "
    text += "z' = z*(1 - 0.8*x - 1.5*y - z); u' = x - u; x(0) = 0.3; y(0) = 0.5"
    assert ecoepi.find_outcome(parsed(text)).fate == "collapse"


def test_a_slow_loser_has_no_peaks_in_the_orbit_diagram():
    diagram = ecoepi.orbit_diagram(TWO_TOP_PREDATORS, "d", (0.01002, 0.011), size=2)
    assert diagram.rising.fates == ("chaos", "chaos")
    assert not np.concatenate(diagram.rising.peaks + diagram.falling.peaks).any()


@pytest.mark.parametrize("growth", ["1e-7*w*(1 - w)", "1e-7*w*(w - 0.2)*(1 - w)"])
def test_a_slow_decline_to_a_lower_level_is_no_extinction(growth):
    outcome = ecoepi.find_outcome(parsed(BOOM_AND_BUST + f"w' = {growth}; w(0) = 1.2"))
    assert "dies out" not in outcome.sentence
    assert outcome.fate == "undecided" or "w" in outcome.persisting


def test_proportions_stay_on_their_plane():
    assert ecoepi.simulate(PROPORTIONS, times=[1e5]).states[0] == pytest.approx([11 / 35, 24 / 35])
    endemic = ecoepi.find_equilibria(PROPORTIONS)[-1]
    assert (endemic.state["i"], endemic.stability) == (pytest.approx(24 / 35), "stable")
    assert ecoepi.find_outcome(PROPORTIONS, None, {"s": 1.0}).fate == "unbounded"


def test_every_analysis_looks_past_a_running_total():
    outcome = ecoepi.find_outcome(CUMULATIVE)
    assert outcome.sentence == "The disease stays endemic, with 80% infected."
    assert np.isnan(outcome.equilibrium.state["C"])
    assert [point.name for point in ecoepi.find_equilibria(CUMULATIVE)][-1] == "endemic"
    assert [each.invaders for each in ecoepi.invasion_rates(CUMULATIVE)] == [("I",)]
    assert ecoepi.lyapunov_spectrum(CUMULATIVE) == pytest.approx([0, -0.4], abs=1e-3)
    diagram = ecoepi.orbit_diagram(CUMULATIVE, "b", (0.05, 0.5), size=2)
    assert np.concatenate(diagram.rising.peaks) == pytest.approx([0, 0.8])
    with pytest.raises(ecoepi.InputError, match="C is a running total"):
        ecoepi.orbit_diagram(CUMULATIVE, "b", variable="C")


def test_a_running_total_that_comes_to_an_end_has_its_value():
    final = ecoepi.find_outcome(CUMULATIVE, {"b": 0.05}).equilibrium.state["C"]
    assert final == pytest.approx(2 * np.log(1.01) - 0.01)


@pytest.mark.parametrize(
    ("text", "changes", "words"),
    [
        (BOOM_AND_BUST, {"fate": Fate.CHAOS}, "which a flow in a plane cannot be"),
        ("x' = x*(1 - x); x(0) = 0.5", {"fate": Fate.CYCLE}, "which a flow on a line cannot be"),
        ("x' = x*(1 - x); x(0) = 0.5", {"rest": Rest(np.zeros(1), 1.0)}, "repels it"),
        (
            "S' = I - 2*S*I; I' = 2*S*I - I",
            {"fate": Fate.UNBOUNDED, "culprits": (1,)},
            "within a fixed total",
        ),
    ],
)
def test_a_verdict_that_cannot_be_true_is_refused(text, changes, words):
    model = parsed(text)
    _, verdict = judged(solve(model, *model.vectors(None, None), 1.0), USUAL)
    assert not objection_to(verdict)
    assert words in objection_to(Verdict(**vars(verdict) | changes))


@pytest.mark.parametrize("treated", ["min(I, c)", "c*I^p", "c*(I > c)"])
@pytest.mark.parametrize("season", ["1", "(1 + sin(t)/9)"])
def test_an_absent_disease_stays_absent_through_a_switch(treated, season):
    text = f"S' = 1 - S - 3*{season}*S*I; I' = 3*{season}*S*I - I - {treated}; c = 0.2; "
    model = parsed(text + "p = 2; " * ("p" in treated) + "S(0) = 0.5; I(0) = 0 #: infected")
    outcome = ecoepi.find_outcome(model)
    assert (outcome.fate, outcome.persisting) == ("equilibrium", ("S",))
    assert outcome.sentence.startswith("There is no disease")


def test_a_negative_threshold_feeds_what_a_positive_one_does_not():
    model = parsed("x' = -min(x, c); c = 0.2; x(0) = 0")
    assert ecoepi.simulate(model, times=[1]).states[0, 0] == 0
    assert ecoepi.simulate(model, {"c": -0.2}, times=[1]).states[0, 0] == pytest.approx(0.2)


def test_a_running_total_changes_no_r0_along_a_cycle():
    text = BOOM_AND_BUST + "I' = I*(y - 2); I(0) = 0.01 #: infected"
    plain, counted = (ecoepi.reproduction_number(parsed(text + c)) for c in ("", "; C' = x*y"))
    assert 0 < counted == pytest.approx(plain)
