"""The expected values are worked by hand."""

import numpy as np
import pytest

import ecoepi
from tests.typed import FITZHUGH, FOLLOWING_SIS, SEIR, SIS, with_infected

PREDATION = "x' = r*x*(1 - x/K) - a*x*y; y' = e*a*x*y - d*y; r = 2, K = 10, a = 0.5, e = 0.4, d = 1"


def test_elasticities_at_coexistence():
    # x = d/(e a) = 5, and y = (r/a)(1 - x/K) = 2.
    *_, prey, predator = ecoepi.sensitivities(ecoepi.parse(PREDATION))
    assert (prey.quantity, prey.value, predator.value) == ("x", 5, 2)
    assert prey.elasticities == pytest.approx({"a": -1, "e": -1, "d": 1, "r": 0, "K": 0})
    assert predator.elasticities == pytest.approx({"r": 1, "K": 1, "e": 1, "d": -1, "a": 0})


def test_a_start_that_is_a_formula_takes_its_total_along():
    *_, infected, r0 = ecoepi.sensitivities(with_infected(FOLLOWING_SIS, "I"))
    assert infected.elasticities == pytest.approx({"N": 2, "b": 1, "g": -1})  # I = N - g/b
    assert (r0.quantity, r0.value) == ("R0", pytest.approx(2))


def test_a_missing_elasticity_has_its_reason():
    found = ecoepi.sensitivities(ecoepi.parse("x' = a - x^2 + 2*x; a = -1"))
    assert found == []
    assert "singular" in " ".join(found.notes)


def test_stages_that_produce_one_another_invade_together():
    found = ecoepi.invasion_rates(ecoepi.parse(SEIR))
    rates = {each.invaders: each.rate for each in found}
    assert rates["E", "I"] == pytest.approx(max(np.linalg.eigvals([[-0.31, 2], [0.3, -0.41]])))


def test_a_signed_variable_at_zero_is_no_invader():
    assert ecoepi.invasion_rates(ecoepi.parse("x' = y; y' = -x - y; x(0) = -1")) == []


def test_the_criteria_at_coexistence():
    both = ecoepi.stability_criteria(ecoepi.parse(PREDATION))[-1]
    assert both.jacobian == pytest.approx(np.array([[-1, -2.5], [0.4, 0]]))
    assert both.routh_hurwitz.coefficients == pytest.approx([1, 1])
    assert (both.routh_hurwitz.stable, both.signs.stable) == (True, True)
    assert not both.gershgorin.prove_stability


def test_the_criteria_on_a_conserved_total():
    free, endemic = ecoepi.stability_criteria(ecoepi.parse(SIS))
    assert len(free.variables) == 1
    assert (free.jacobian.item(), endemic.jacobian.item()) == pytest.approx((1, -1))


@pytest.mark.parametrize("name", ["predator-disease", "two-prey", "shared-disease"])
def test_routh_and_hurwitz_agree_with_the_eigenvalues(name):
    found = ecoepi.stability_criteria(ecoepi.load(name))
    assert found
    assert [f.routh_hurwitz.stable for f in found] == [
        f.equilibrium.stability == "stable" for f in found
    ]


def test_nullclines_lie_where_the_rates_are_zero():
    found = ecoepi.nullclines(ecoepi.parse(FITZHUGH), ("v", (-2, 2)), ("w", (-1, 1)))
    v, w = np.vstack(found["v"]).T
    assert len(v) > 50
    assert w == pytest.approx(v - v**3 / 3, abs=0.01)


@pytest.mark.parametrize(
    "function",
    [
        ecoepi.invasion_rates,
        ecoepi.stability_criteria,
        ecoepi.dulac_criterion,
    ],
)
def test_a_forced_model_is_refused(function):
    with pytest.raises(ecoepi.InputError, match="Simulate it instead"):
        function(ecoepi.parse("x' = sin(t) - x"))
