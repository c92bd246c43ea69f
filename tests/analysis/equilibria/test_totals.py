"""Equilibria, diagrams, maps and elasticities on the totals that the start sets."""

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.sensitivity.elasticities import equilibrium_elasticities
from tests.typed import FOLLOWING_SIS, SEIR, SIS, points, with_infected


def test_without_a_start_the_lines_stay():
    found = ecoepi.find_equilibria(ecoepi.parse(SIS))
    assert [continuum.variables for continuum in found.continua] == [("S",), ("S", "I")]
    assert (found.totals, found.notes) == ({}, ())


@pytest.mark.parametrize(("initial", "total"), [({}, 1), ({"S": 2.9}, 3)])
def test_sis_on_its_total(initial, total):
    found = ecoepi.find_equilibria(ecoepi.parse(SIS), initial=initial)
    assert [point.vector.tolist() for point in found] == [
        [total, 0],
        pytest.approx([0.5, total - 0.5]),
    ]
    assert [point.eigenvalues.tolist() for point in found] == [
        [2 * total - 1],
        pytest.approx([1 - 2 * total]),
    ]
    assert (found.totals, found.continua, found.complete) == ({"S + I": total}, [], True)
    assert f"S + I = {total}" in found.notes[0]


def test_without_a_start_its_formula_plays_no_part():
    model = ecoepi.parse("x' = x*(1 - x/K); K = 5\nx(0) = K - 1  #: | role = prey")
    assert [point.state["x"] for point in ecoepi.find_equilibria(model, {"K": 0.5})] == [0, 0.5]


def test_a_total_of_decimals_sits_exactly_on_the_threshold():
    model = ecoepi.parse("S' = -S*I + R; I' = S*I - I; R' = I - R")
    (point,) = ecoepi.find_equilibria(model, initial={"S": 0.7, "I": 0.2, "R": 0.1})
    assert point.stability == "marginal"


@pytest.mark.parametrize(
    ("text", "name", "initial", "threshold"),
    [
        (SIS, "b", None, 1),
        (SIS, "b", {"S": 3.9}, 0.25),
        (SEIR, "b", None, 0.31 * 0.41 / 0.3),
        (FOLLOWING_SIS, "N", None, 100),
        ("x' = -x*y + y/e; y' = e*x*y - y; x(0) = 1; y(0) = 0.5; e = 2", "e", None, 0.5),
    ],
)
def test_the_diagram_has_the_threshold(text, name, initial, threshold):
    diagram = ecoepi.continue_equilibria(ecoepi.parse(text), name, (0.1, 300), None, initial)
    assert points(diagram) == [("transcritical", pytest.approx(threshold, rel=1e-9))]
    assert diagram.complete
    assert "conserve" in diagram.notes[0]


def test_an_epidemic_without_births_has_its_threshold():
    text = "S' = -b*S*I; I' = b*S*I - I; R' = I; b = 2; S(0) = 3; R(0) = 0"
    (point,) = ecoepi.continue_equilibria(with_infected(text, "I"), "b", (0, 1)).special_points
    assert (point.value, point.changes_outcome) == (pytest.approx(0.25), True)
    assert point.explanation.startswith("The disease can invade")


def test_a_second_strain_is_named_where_it_takes_over():
    text = "S' = 1 - S - b*S*I - 3*S*J; I' = b*S*I - I; J' = 3*S*J - J"
    found = ecoepi.continue_equilibria(with_infected(text, "I J"), "b", (2, 4)).special_points
    assert {point.explanation[:12] for point in found} == {"I can invade", "J can invade"}


def test_births_at_the_rate_of_deaths_conserve_until_one_is_moved():
    model = ecoepi.parse("S' = B*(S + I) - b*S*I - d*S; I' = b*S*I - d*I; B = 0.5, d = 0.5, b = 1")
    assert ecoepi.find_equilibria(model, initial={}).totals == {"S + I": 2}
    assert ecoepi.find_equilibria(model, {"B": 0.6}, {}).totals == {}
    assert not any(
        "conserve" in note for note in ecoepi.continue_equilibria(model, "B", (0, 1)).notes
    )


def test_hosts_and_vectors_have_a_total_each():
    model = ecoepi.parse(
        "S' = -2*S*V + I; I' = 2*S*V - I; U' = -3*U*I + V; V' = 3*U*I - V;"
        "S(0) = 0.9; I(0) = 0.1; U(0) = 2; V(0) = 0"
    )
    found = ecoepi.find_equilibria(model, initial={})
    assert found.totals == {"S + I": 1, "U + V": 2}
    assert found[0].eigenvalues.real == pytest.approx([-1 - 12**0.5, -1 + 12**0.5])
    assert found[1].vector == pytest.approx([4 / 15, 11 / 15, 5 / 8, 11 / 8])


def test_a_hopf_point_on_a_total_is_that_of_the_reduced_model():
    values, start = "b = 60, w = 0.3", "I(0) = 0.5; R(0) = 0"
    whole = f"S' = -b*S*I^2 + w*R; I' = b*S*I^2 - I; R' = I - w*R; {values}; S(0) = 0.5; {start}"
    reduced = f"I' = b*(1 - I - R)*I^2 - I; R' = I - w*R; {values}; {start}"
    first, second = (
        ecoepi.continue_equilibria(ecoepi.parse(text), "b", (1, 100)).special_points
        for text in (whole, reduced)
    )
    assert [point.kind for point in first] == ["fold", "hopf"]
    for point, other in zip(first, second, strict=True):
        assert (point.value, point.frequency) == pytest.approx((other.value, other.frequency))
        assert point.criticality == other.criticality


def test_a_regime_map_follows_a_start_that_is_a_formula():
    model = with_infected(FOLLOWING_SIS, "I")
    found = ecoepi.map_regimes(model, ("b", (0, 0.02)), ("N", (2, 300)), size=24)
    expected = np.where(np.outer(found.y, found.x) > 1, "endemic", "disease-free")
    assert (np.array(found.legend)[found.codes] == expected).all()
    x, y = np.concatenate([curve.points for curve in found.curves]).T
    assert x * y == pytest.approx(1)


def test_each_start_of_a_basin_map_has_its_own_total():
    found = ecoepi.map_basins(with_infected(SIS, "I"), ("S", (0, 0.61)), ("I", (0, 0.4)), size=17)
    expected = np.where(np.add.outer(found.y, found.x) > 0.5, "endemic", "disease-free")
    assert (np.array(found.legend)[found.codes] == expected).all()


def test_elasticities_keep_to_the_total():
    model = ecoepi.parse(FOLLOWING_SIS)
    parameters, start = model.vectors(None, None)
    result = equilibrium_elasticities(model, parameters, np.array([100.0, 100.0]), start)
    assert result.values["I"] == pytest.approx({"b": 1, "g": -1, "N": 2})
