"""Elasticities against closed forms and finite differences, and where there are none."""

from dataclasses import replace

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.reproduction.next_generation import reproduction_numbers
from ecoepi.analysis.sensitivity.elasticities import (
    disease_free_states,
    equilibrium_elasticities,
    reproduction_elasticities,
    why_no_r0,
)
from ecoepi.catalog import model_ids
from tests.support import scattered

STEP = 1e-6


def with_infected(text, names):
    model = ecoepi.parse(text)
    marked = tuple(replace(v, infected=v.name in names) for v in model.variables)
    return replace(model, variables=marked)


def of_state(model, state, **values):
    return equilibrium_elasticities(model, model.parameter_vector(values), np.array(state, float))


def of_r0(model, **values):
    parameters = model.parameter_vector(values)
    first = disease_free_states(model, parameters, equilibria_at(model, parameters))[0]
    return reproduction_elasticities(model, parameters, first)


def results(model, parameters):
    """(equilibrium, quantity) -> its value, and a function that gives its elasticities."""
    found, values = equilibria_at(model, parameters), {}
    for k, point in enumerate(found):
        for name in point.present:
            values[k, name] = point.state[name], equilibrium_elasticities, point.vector
    for k, r0 in enumerate(reproduction_numbers(model, parameters, found)):
        if 0 < r0.value < np.inf:
            values[k, "R0"] = r0.value, reproduction_elasticities, r0
    return values


def check_against_differences(model, parameters):
    steps = STEP * np.eye(len(parameters))
    sides = [[results(model, parameters * np.exp(s * step)) for s in (1, -1)] for step in steps]
    here = results(model, parameters)
    for key, (_, function, subject) in here.items():
        expected = [np.log(up[key][0] / down[key][0]) / (2 * STEP) for up, down in sides]
        computed = list(function(model, parameters, subject).values[key[1]].values())
        assert computed == pytest.approx(expected, rel=1e-5, abs=1e-7)
    return [quantity for _, quantity in here]


@pytest.mark.parametrize("model_id", model_ids())
def test_the_catalogue_agrees_with_finite_differences(model_id):
    model, generator, checked = ecoepi.load(model_id), np.random.default_rng(5), []
    for spread in (0.2, 0.2, 0.7, 2.5):
        parameters = model.parameter_vector(scattered(model, generator, spread))
        checked += check_against_differences(model, parameters)
    assert checked


def test_r0_with_two_infected_classes_agrees_with_finite_differences():
    model = ecoepi.load("shared-disease")
    parameters = model.parameter_vector({"w2": 0, "w11": 0.5, "w12": 0.25, "w14": 0.2})
    assert check_against_differences(model, parameters).count("R0") == 2


def test_r0_of_seir_has_its_closed_form():
    model = with_infected(
        "S' = A - b*S*I - m*S\nE' = b*S*I - (s + m)*E\nI' = s*E - (g + m)*I\n"
        "A = 1\nb = 2\nm = 0.1\ns = 0.4\ng = 0.3\nS(0) = 1\nE(0) = 0\nI(0) = 0.1",
        "EI",
    )
    expected = {"A": 1, "b": 1, "m": -1 - 0.2 - 0.25, "s": 0.2, "g": -0.75}
    assert of_r0(model).values["R0"] == pytest.approx(expected)


def test_a_parameter_without_effect_gives_exactly_zero():
    model = ecoepi.load("predator-disease")
    prey = of_state(model, ecoepi.find_equilibria(model)[-1].vector).values["x"]
    assert prey["c"] == 0 != prey["alpha"]


def test_a_boundary_state_keeps_its_elasticities_at_an_invasion_threshold():
    result = of_state(ecoepi.load("predator-disease"), [1 / 3, 0, 5 / 6], alpha=0.24)
    assert {k: v for k, v in result.values["x"].items() if v} == pytest.approx({"h2": 1, "c": -1})


def test_a_variable_that_is_zero_by_coincidence_still_passes_effects_on():
    model = ecoepi.parse("x' = a - b - x\ny' = 1 + x - y\na = 2\nb = 2\nx(0) = 1\ny(0) = 1")
    assert of_state(model, [0, 1]).values == {"y": pytest.approx({"a": 2, "b": -2})}


def test_a_model_that_is_not_rational():
    model = ecoepi.parse("x' = a - exp(k*x)\na = 3\nk = 2\nx(0) = 1")
    expected = {"a": 1 / np.log(3), "k": -1}
    assert of_state(model, [np.log(3) / 2]).values["x"] == pytest.approx(expected)


def test_a_model_without_parameters():
    assert of_state(ecoepi.parse("x' = 1 - x\nx(0) = 2"), [1]).values == {"x": {}}


def test_where_there_is_no_elasticity_the_reason_is_given():
    fold = ecoepi.parse("x' = x*(1 - x) - h\nh = 0.25\nx(0) = 1")
    kink = ecoepi.parse("x' = min(a, b) - x\na = 1\nb = 1\nx(0) = 1")
    twins = with_infected(
        "S' = 1 - S - a*S*I - b*S*J\nI' = a*S*I - I\nJ' = b*S*J - J\n"
        "a = 0.5\nb = 0.5\nS(0) = 1\nI(0) = 1\nJ(0) = 1",
        "IJ",
    )
    prey = ecoepi.load("infected-prey")
    for result, reason in [
        (of_state(fold, [0.5]), "singular"),
        (of_state(prey, [0, 1, 0]), "singular"),
        (of_state(prey, [0, 0, 0]), "Everything is 0"),
        (of_state(kink, [1]), "no derivative"),
        (of_r0(prey), "unbounded"),
        (of_r0(twins), "tie"),
    ]:
        assert not result.values
        assert reason in result.note
    shared = ecoepi.load("shared-disease")
    assert "no disease-free state" in why_no_r0(ecoepi.find_equilibria(shared))
