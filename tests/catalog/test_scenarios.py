"""Each scenario does what its name says, by the engine's verdict and by SciPy's own run."""

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.outcomes.outcome import judge
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.catalog import model_ids, starter_ids
from tests.analysis.iterated.by_scipy import flow
from tests.catalog.test_classics import CHECKED
from tests.support import scipy_run

# model -> scenario -> (fate, the populations that persist)
EXPECTED = {
    "predator-disease": {
        "Coexistence": ("equilibrium", "x y z"),
        "Disease dies out": ("equilibrium", "x z"),
        "Every predator infected": ("equilibrium", "x y"),
        "Harvest clears the disease": ("equilibrium", "x z"),
        "Overharvested predators": ("equilibrium", "x"),
    },
    "shared-disease": {
        "Coexistence": ("equilibrium", "x y z w"),
        "The paper's numbers": ("later", "x y z w"),
        "The paper's second start": ("later", "x y z w"),
        "Predators die out": ("equilibrium", "x y"),
        "Disease dies out": ("equilibrium", "x z"),
        "Boom and bust": ("cycle", "x y z w"),
        "Harvested to extinction": ("equilibrium", ""),
    },
    "infected-prey": {
        "Coexistence": ("equilibrium", "x y z"),
        "Boom and bust": ("cycle", "x y z"),
        "The paper's table": ("growing swings", ""),
        "The paper's text": ("growing swings", ""),
        "Predators die out": ("equilibrium", "y"),
        "Disease dies out": ("equilibrium", "x"),
    },
    "holling-predator-disease": {
        "Coexistence": ("equilibrium", "X Y Z"),
        "Disease dies out": ("equilibrium", "X Z"),
        "Every predator infected": ("equilibrium", "X Y"),
        "Boom and bust": ("cycle", "X Y"),
        "Two stable states": ("equilibrium", "X Y"),
        "Harvested to extinction": ("equilibrium", ""),
    },
    "shared-disease-dimensional": {
        "Coexistence": ("equilibrium", "X Y Z W"),
        "Predators die out": ("equilibrium", "X Y"),
        "Boom and bust": ("cycle", "X Y Z W"),
        "Harvested to extinction": ("equilibrium", ""),
    },
    "infected-prey-dimensional": {
        "Coexistence": ("equilibrium", "X Y Z"),
        "Boom and bust": ("cycle", "X Y Z"),
        "Predators die out": ("equilibrium", "Y"),
    },
    "holling-predator-disease-dimensional": {
        "Coexistence": ("equilibrium", "x y z"),
        "Disease dies out": ("equilibrium", "x z"),
        "Boom and bust": ("cycle", "x y"),
    },
    "lotka-volterra": {
        "Endless cycles": ("cycle", "x y"),
        "Boom and bust": ("cycle", "x y"),
        "No prey": ("equilibrium", ""),
    },
    "rosenzweig-macarthur": {
        "Coexistence": ("equilibrium", "x y"),
        "Boom and bust": ("cycle", "x y"),
        "Predators starve": ("equilibrium", "x"),
    },
    "sir-with-births": {
        "Endemic disease": ("equilibrium", "S I R"),
        "Disease dies out": ("equilibrium", "S"),
        "One epidemic": ("equilibrium", "S R"),
    },
    "hastings-powell": {
        "Chaos": ("chaos", "x y z"),
        "A simple cycle": ("cycle", "x y z"),
        "Coexistence": ("equilibrium", "x y z"),
    },
    "two-prey": {
        "Coexistence": ("equilibrium", "x1 x2 y"),
        "Second prey eaten out": ("equilibrium", "x1 y"),
        "Predators starve": ("equilibrium", "x1 x2"),
    },
    "two-prey-printed": {
        "Endless cycles": ("cycle", "x2 y"),
        "Line of equilibria": ("cycle", "x1 x2 y"),
        "Unbounded growth": ("unbounded", ""),
        "Everything dies out": ("equilibrium", ""),
    },
    "harvested-prey-disease": {
        "Coexistence": ("equilibrium", "x y z"),
        "Harvest clears the disease": ("equilibrium", "x z"),
        "Predators die out": ("equilibrium", "x y"),
        "Boom and bust": ("cycle", "x z"),
    },
    "harvested-prey-disease-printed": {
        "Boom and bust": ("cycle", "x y z"),
        "Ever deeper crashes": ("growing swings", ""),
        "Predators without prey": ("equilibrium", "z"),
        "Unbounded growth": ("unbounded", ""),
    },
}
# Of the periodic models: the years after which the run repeats, and whether the disease stays.
SEASONAL = {
    ("seasonal-sir", "Every year"): (1, True),
    ("seasonal-sir", "Every second year"): (2, True),
    ("seasonal-sir", "Chaos"): (None, True),
    ("pulse-vaccination", "Too few vaccinated"): (1, True),
    ("pulse-vaccination", "Eradication"): (1, False),
    ("pulse-vaccination", "Pulses too far apart"): (None, True),
}
# Of the maps: the fate, its period, and who persists.
MAPS = {
    ("ricker", "Overshoot"): ("equilibrium", None, "N"),
    ("ricker", "Good and bad years"): ("cycle", 2, "N"),
    ("ricker", "Chaos"): ("chaos", None, "N"),
    ("host-parasitoid", "Damped swings"): ("equilibrium", None, "HP"),
    ("host-parasitoid", "A richer habitat"): ("quasi-periodic", None, "HP"),
    ("host-parasitoid", "Too few hosts"): ("equilibrium", None, "H"),
}
CASES = [(model, name) for model, scenarios in EXPECTED.items() for name in scenarios]


def test_no_scenario_is_left_unchecked():
    present = {
        (name, s.name)
        for name in (*model_ids(), *starter_ids())
        for s in ecoepi.load(name).scenarios
    }
    assert present == {*CASES, *SEASONAL, *MAPS, *CHECKED}


@pytest.mark.parametrize(("model_id", "name"), MAPS)
def test_a_map_ends_as_its_scenario_says(model_id, name):
    model = ecoepi.load(model_id)
    scenario = model.scenario(name)
    end = ecoepi.find_outcome(model, scenario.parameters, scenario.initial)
    assert (end.fate, end.period, "".join(end.persisting)) == MAPS[model_id, name]


@pytest.mark.parametrize(("model_id", "name"), CASES)
def test_the_scenario_does_what_its_name_says(model_id, name):
    model = ecoepi.load(model_id)
    scenario, (fate, survivors) = model.scenario(name), EXPECTED[model_id][name]
    vectors = model.parameter_vector(scenario.parameters), model.initial_vector(scenario.initial)
    found = ecoepi.find_equilibria(model, scenario.parameters)
    outcome = judge(solve(model, *vectors, scenario.horizon), found)
    verdict = {"later": "equilibrium", "growing swings": "collapse"}.get(fate, fate)
    assert (outcome.fate, " ".join(outcome.persisting)) == (verdict, survivors)

    stretch = 2 if fate in ("equilibrium", "cycle") else 1
    times = np.linspace(0, stretch * scenario.horizon, 900)
    states = scipy_run(model, scenario.parameters, scenario.initial, times)
    early, middle, late = np.split(states, 3)
    alive = np.isin(model.variable_names, survivors.split())
    unit = scenario.parameters.get("K", 1)
    if fate in ("equilibrium", "cycle"):
        assert ((late.max(axis=0) > 2e-3 * unit) == alive).all()
    if fate == "equilibrium":
        assert outcome.arrived
        assert np.abs(late - outcome.equilibrium.vector).max() < 0.01 * unit
    elif fate == "cycle":
        swing = 1.02 if name == "A simple cycle" else 1.3
        assert (late.max(axis=0) > swing * late.min(axis=0))[alive].all()
        assert np.ptp(late, axis=0)[alive] == pytest.approx(np.ptp(middle, axis=0)[alive], rel=0.2)
    elif fate == "later":
        assert not outcome.arrived
        assert states.min() < 1e-50 < late[-1].min()
    elif fate == "chaos":
        exponents, errors = ecoepi.lyapunov_estimate(model, scenario.parameters, scenario.initial)
        assert exponents[0] > 3 * errors[0]
    elif fate == "growing swings":
        assert late.min() < 0.01 * early.min()
    else:
        assert states[-1].max() > 1e4


@pytest.mark.parametrize(("model_id", "name"), SEASONAL)
def test_the_seasonal_scenario_does_what_its_name_says(model_id, name):
    model, (years, stays) = ecoepi.load(model_id), SEASONAL[model_id, name]
    parameters = model.scenario(name).parameters
    outcome = ecoepi.find_outcome(model, parameters)
    assert (outcome.fate, outcome.period) == ("cycle" if years else "chaos", years)
    assert (
        ("I" in outcome.persisting) == stays == (ecoepi.reproduction_number(model, parameters) > 1)
    )
    if years:
        state = outcome.cycle.states[0]
        assert flow(model, parameters, 0, years)(state) == pytest.approx(state, rel=1e-6)
