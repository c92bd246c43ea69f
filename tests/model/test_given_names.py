"""A word that a program gives a value stays one name, and Greek letters name parameters."""

import math

import pytest

import ecoepi


def test_a_word_with_a_value_from_python_is_no_product():
    model = ecoepi.parse("dS/dt = βSI - S; dI/dt = -I")
    assert "betaSI" not in model.parameter_names
    assert ecoepi.simulate(model, {"betaSI": 3}, times=[1]).states[0, 0] == pytest.approx(
        3 - 2 / math.e
    )
    assert ecoepi.find_equilibria(model, {"betaSI": 3})[0].state == {"S": 3, "I": 0}
    assert ecoepi.continue_equilibria(model, "betaSI", (1, 2)).parameter == "betaSI"


def test_a_swept_parameter_may_be_typed_in_greek():
    model = ecoepi.parse("x' = α - (μ + 1)*x + x^2*y; y' = μ*x - x^2*y")
    (family,) = ecoepi.continue_cycles(model, "μ", (1, 2.1))
    assert family.hopf.value == pytest.approx(2)
    assert ecoepi.map_regimes(model, "α", ("μ", (0, 1)), size=2).names == ("alpha", "mu")
