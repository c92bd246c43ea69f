"""The numbers that the textbook scenarios state, by SciPy's own runs and by closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from tests.support import python_rates

ALLEE_LIMIT = 0.5 * (100 - 30) ** 2 / (4 * 30 * 100)  # r (K − A)² / 4AK
# model -> scenario -> (the populations that persist, where the run is at its horizon)
ENDS = {
    "allee-effect": {
        "Above the threshold": ("N", [100]),
        "Below the threshold": ("", [0]),
        "Hunted to collapse": ("", [0]),
    },
    "spruce-budworm": {
        "Outbreak": ("x", [4 + 11**0.5]),
        "Refuge": ("x", [4 - 11**0.5]),
        "The refuge is lost": ("x", [7.932]),
    },
    "schaefer-fishery": {
        "The largest lasting catch": ("B", [16_000 / (0.0004 * 1000)]),
        "Overfishing": ("B", [12_000 / (0.0004 * 1500)]),
        "Collapse": ("", [0]),
    },
    "levins-metapopulation": {
        "Intact habitat": ("p", [0.8]),
        "Half destroyed": ("p", [0.3]),
        "Extinction debt": ("", [0]),
    },
    "two-competitors": {
        "Coexistence": ("N1 N2", [60.2 / 0.755, 27.25 / 0.755]),
        "Exclusion": ("N1", [105, 0]),
        "The start decides": ("N2", [0, 64]),
    },
    "monod-chemostat": {"A steady culture": ("S X", [0.6, 2.2]), "Washout": ("S", [5, 0])},
    "may-leonard": {"Coexistence": ("N1 N2 N3", [1 / 2.7] * 3)},
    "holling-tanner": {"Coexistence": ("N P", [10.77, 10.77 / 80])},
    "sir-outbreak": {
        "An outbreak": ("S R", [19.3, 0, 743.7]),
        "Flattening the curve": ("S R", [180.6, 0, 582.4]),
        "Herd immunity": ("S R", [149.1, 0, 613.9]),
    },
    "seir-outbreak": {
        "An epidemic": ("S R", [12_140, 0, 0, 87_860]),
        "A longer latency": ("S R", [12_140, 0, 0, 87_860]),
        "Distancing": ("S R", [48_870, 0, 0, 51_130]),
    },
    "sis-endemic": {"Endemic disease": ("S I", [400, 600]), "Faster treatment": ("S", [1000, 0])},
    "ross-macdonald": {
        "Endemic malaria": ("x y", [0.0288 / 0.031, 0.0288 / 0.066]),
        "Half the mosquitoes": ("x y", [0.0138 / 0.016, 0.0138 / 0.033]),
        "Bed nets": ("", [0, 0]),
    },
    "virus-in-host": {
        "Lasting infection": ("x y v", [125, 175, 3500]),
        "Treatment": ("x", [1000, 0, 0]),
    },
}
SETTLING = [(model, name) for model, scenarios in ENDS.items() for name in scenarios]
CHECKED = {*SETTLING, ("may-leonard", "Ever longer reigns"), ("holling-tanner", "Boom and bust")}


def run_of(model_id, name):
    model = ecoepi.load(model_id)
    scenario = model.scenario(name)
    times = np.linspace(0, scenario.horizon, 2000)
    outcome = ecoepi.find_outcome(model, scenario.parameters, scenario.initial)
    rates, start = python_rates(model, scenario.parameters), model.initial_vector(scenario.initial)
    run = solve_ivp(
        lambda _, state: rates(state), times[[0, -1]], start, "DOP853", times, rtol=1e-9, atol=1e-30
    )
    return times, run.y.T, outcome


@pytest.mark.parametrize(("model_id", "name"), SETTLING)
def test_the_run_settles_where_its_scenario_says(model_id, name):
    (_, states, outcome), (survivors, end) = run_of(model_id, name), ENDS[model_id][name]
    assert (outcome.fate, " ".join(outcome.persisting)) == ("equilibrium", survivors)
    assert (np.abs(states[-1] - end) <= 0.005 * states.max(axis=0)).all()


def test_hunting_ends_the_population_at_the_stated_rate():
    model = ecoepi.load("allee-effect")
    assert f"h = {ALLEE_LIMIT:.3f} " in model.scenario("Hunted to collapse").description
    assert [len(ecoepi.find_equilibria(model, {"h": ALLEE_LIMIT * k})) for k in (0.99, 1.01)] == [
        3,
        1,
    ]


def test_each_reign_is_longer_than_the_last():
    times, states, outcome = run_of("may-leonard", "Ever longer reigns")
    reigns = np.diff(times[np.flatnonzero(np.diff(states.argmax(axis=1)))])
    assert outcome.fate == "collapse"
    assert len(reigns) > 5
    assert (np.diff(reigns) > 0).all()


def test_the_voles_peak_at_the_stated_interval():
    times, states, outcome = run_of("holling-tanner", "Boom and bust")
    peaks = times[1:-1][np.diff(np.sign(np.diff(states[:, 0]))) < 0]
    assert [peaks[-1] - peaks[-2], outcome.period] == pytest.approx([3.4, 3.4], abs=0.05)


def test_the_peaks_come_when_the_scenarios_say():
    def peak(model_id, name, column):
        times, states, _ = run_of(model_id, name)
        return times[states[:, column].argmax()], states[:, column].max()

    day, height = peak("sir-outbreak", "An outbreak", 1)
    later, lower = peak("sir-outbreak", "Flattening the curve", 1)
    assert 6 < day < 7 < later
    assert lower / height == pytest.approx(1 / 3, abs=0.03)
    assert peak("sir-outbreak", "Herd immunity", 1) == pytest.approx((0, 1))
    assert (
        peak("seir-outbreak", "A longer latency", 2)[0] > peak("seir-outbreak", "An epidemic", 2)[0]
    )
    assert peak("virus-in-host", "Lasting infection", 2)[1] > 2 * 3500


@pytest.mark.parametrize(
    ("model_id", "name", "r0"),
    [
        ("seir-outbreak", "An epidemic", 2.4),
        ("seir-outbreak", "Distancing", 1.4),
        ("sis-endemic", "Endemic disease", 2.5),
    ],
)
def test_the_stated_r0(model_id, name, r0):
    model = ecoepi.load(model_id)
    assert f"R₀ = {r0}," in model.scenario(name).description
    assert ecoepi.reproduction_number(model, model.scenario(name).parameters) == pytest.approx(
        r0, 1e-3
    )
