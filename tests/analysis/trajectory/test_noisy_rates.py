import pytest
from scipy.integrate import solve_ivp

import ecoepi
from benchmarks.size.models import stages
from tests.support import python_rates


def test_a_signed_variable_that_is_fed_by_the_tail_of_a_tanh():
    model = ecoepi.parse("x' = 1; y' = 7*(1 + tanh(8*(x - 4))) - 2*y; x(0) = 0; y(0) = 0")
    rates = python_rates(model, {})
    expected = solve_ivp(lambda _, y: rates(y), (0, 5), [0, 0], rtol=1e-11, atol=1e-13).y[:, -1]
    assert ecoepi.simulate(model, times=[5]).states[0] == pytest.approx(expected, rel=1e-8)


def test_a_long_chain_of_empty_classes_starts_without_overflow():
    assert ecoepi.simulate(ecoepi.parse(stages(12)[0])).status == "finished"
