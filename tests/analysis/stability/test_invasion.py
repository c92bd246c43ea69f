import math

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.reproduction.next_generation import (
    reproduction_numbers,
)
from ecoepi.analysis.stability.food_web import food_web
from ecoepi.analysis.stability.invasion import invasion_rates
from ecoepi.model.infection import infected_classes
from tests.support import scattered


def numbers(model, parameters=None):
    found = ecoepi.find_equilibria(model, parameters)
    return reproduction_numbers(model, model.parameter_vector(parameters), found)


def test_r0_is_one_at_the_invasion_threshold():
    values = {
        n.equilibrium.name: n.value
        for n in numbers(ecoepi.load("predator-disease"), {"alpha": 0.24})
    }
    assert values == pytest.approx({"prey only": 1.5, "disease-free": 1})


@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        ("predator-disease", {}),
        ("holling-predator-disease", {}),
        ("harvested-prey-disease", {}),
        ("shared-disease", {"w2": 0}),
    ],
)
def test_r0_exceeds_one_exactly_where_the_infected_invade(name, fixed):
    model, generator, seen = ecoepi.load(name), np.random.default_rng(7), set()
    infected = list(infected_classes(model))
    for _ in range(60):
        parameters = scattered(model, generator, 0.9) | fixed
        for item in numbers(model, parameters):
            rates = invasion_rates(
                model.system, model.parameter_vector(parameters), item.equilibrium.vector
            )
            invades = any(rate > 0 for group, rate in rates if set(group) <= set(infected))
            assert (item.value > 1) == invades
            seen.add(invades)
    assert seen == {True, False}


def test_passing_from_exposed_to_infectious_is_no_new_infection():
    model = ecoepi.parse(
        "S' = m - b*S*I - m*S; E' = b*S*I - (s + m)*E; I' = s*E - (g + m)*I; m=0.1, b=3, s=0.5, "
        "g=1\n"
        "E(0) = 0; I(0) = 0.1  #: | infected"
    )
    assert [item.value for item in numbers(model)] == pytest.approx([3 * 0.5 / (0.6 * 1.1)])


def test_r0_can_be_unbounded_or_absent():
    assert [item.value for item in numbers(ecoepi.load("infected-prey"))] == [math.inf]
    assert numbers(ecoepi.load("shared-disease")) == []


def test_invasion_without_a_jacobian_is_one_group_at_a_time():
    model = ecoepi.load("infected-prey")
    rates = invasion_rates(model.system, model.parameter_vector(), np.array([1.0, 0, 0]))
    assert dict(rates) == pytest.approx({(1,): 0.75, (2,): -0.2})


def test_the_food_web_comes_from_the_equations():
    model = ecoepi.load("predator-disease")
    links = {
        (s, t): sign for s, t, sign in food_web(model.system, model.parameter_vector({"alpha": 0}))
    }
    assert links == {(0, 1): 1, (0, 2): 1, (1, 0): -1, (2, 0): -1}


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("E' = -E; I' = (1 - p)*b*S*I - g*I", 0.8 * 3),
        ("E' = b*S*I - s*E; I' = p*s*E - g*I", 0.2 * 3),
    ],
)
def test_a_share_in_a_coefficient_stays_with_its_term(equations, expected):
    model = ecoepi.parse(
        f"S' = 1 - S - b*S*I; {equations}; p = 0.2, b = 3, s = 0.5, g = 1\n"
        "E(0) = 0; I(0) = 0.1  #: | infected"
    )
    assert [item.value for item in numbers(model)] == pytest.approx([expected])


def test_an_epidemic_without_births_has_an_r0_at_its_start():
    model = ecoepi.parse("S' = -2*S*I; I' = 2*S*I - I/2; S(0) = 0.9\nI(0) = 0.1 #: | infected")
    assert ecoepi.reproduction_number(model) == pytest.approx(3.6)
