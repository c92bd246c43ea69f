"""Regime maps, basins and elasticities with seasons and pulses."""

import math

import numpy as np
import pytest

import ecoepi
from tests.analysis.iterated import by_scipy
from tests.analysis.iterated.test_continuation import CULLED, PULSED, RICKER


def outcomes(found):
    return np.array(found.legend)[found.codes]


def pulsed_r0(b=5, g=1, mu=0.1, p=0.1):
    """From the mean of S over a period without the disease."""
    kept = math.exp(-2 * mu)
    return b / (g + mu) * (1 - p * (1 - kept) / (2 * mu * (1 - (1 - p) * kept)))


def elasticity(formula, name, value):
    low, high = (formula(**{name: value * math.exp(step)}) for step in (-1e-6, 1e-6))
    return math.log(high / low) / 2e-6


def test_the_regime_map_parts_at_the_periodic_threshold():
    found = ecoepi.map_regimes(ecoepi.parse(PULSED), ("p", (0.1, 0.9)), ("b", (2, 6)), size=7)
    spreads = [[pulsed_r0(b=b, p=p) > 1 for p in found.x] for b in found.y]
    assert np.char.startswith(outcomes(found), "endemic").tolist() == spreads
    assert not found.complete
    assert ecoepi.plot(found).data


def test_the_regime_map_tells_periods_apart():
    found = ecoepi.map_regimes(ecoepi.parse(RICKER), ("r", (0, 3.2)), ("K", (1e9, 2e9)), size=4)
    assert outcomes(found)[0].tolist() == [
        "origin",
        "positive, cycling every period",
        "positive, cycling every period",
        "positive, cycling every second period",
    ]


def test_two_stable_states_with_the_same_populations_are_both_listed_and_have_their_basins():
    model = ecoepi.parse(
        "x' = r*(1 + 0.1*sin(2*pi*t))*x*(1 - x/K) - x^2/(1 + x^2); y' = x - y; r = 0.5, K = 10"
    )
    (legend,) = ecoepi.map_regimes(model, ("r", (0.49, 0.5)), ("K", (10, 10.1)), size=2).legend
    assert legend.startswith("2 outcomes")
    basins = ecoepi.map_basins(model, ("x", (0, 6)), ("y", (0, 1)), size=6)
    run = by_scipy.flow(model, {}, 0, 60)
    is_high = [run([x, 1.0])[0] > 3 for x in basins.x]
    assert 0 < sum(is_high) < 6
    assert (np.char.find(outcomes(basins), "(2)") > 0).tolist() == [is_high] * 6


def test_the_pulses_that_clear_the_disease():
    ((low, high),) = ecoepi.clearing_harvests(ecoepi.parse(PULSED), ("p", (0, 0.9)))
    assert (low, high) == pytest.approx((0.5281, 0.9), abs=0.005)


def test_the_elasticities_of_a_mean_follow_the_closed_form():
    def mean(r=0.5, K=100, p=0.2):
        return K * (1 + math.log(1 - p) / r)

    (found,) = ecoepi.sensitivities(ecoepi.parse(CULLED))
    assert found.value == pytest.approx(mean(), rel=1e-8)
    for name, value in {"r": 0.5, "K": 100, "p": 0.2}.items():
        assert found.elasticities[name] == pytest.approx(elasticity(mean, name, value), abs=2e-5)


def test_the_elasticities_of_the_periodic_r0_follow_the_closed_form():
    found = ecoepi.sensitivities(ecoepi.parse(PULSED))
    r0 = found[-1]
    assert (r0.quantity, r0.value) == ("R0", pytest.approx(pulsed_r0()))
    for name, value in {"b": 5, "g": 1, "mu": 0.1, "p": 0.1}.items():
        assert r0.elasticities[name] == pytest.approx(elasticity(pulsed_r0, name, value), abs=2e-5)
    # While the disease persists, the mean of S is (g + mu)/b.
    (hosts,) = (s for s in found if s.quantity == "S" and s.equilibrium.stability == "stable")
    assert hosts.elasticities == pytest.approx(
        {"b": -1, "g": 1 / 1.1, "mu": 0.1 / 1.1, "p": 0}, abs=2e-5
    )


def test_a_period_that_cannot_move_alone_is_left_out_with_the_reason():
    model = ecoepi.parse("x' = a + sin(2*pi*t) - x; every T: x = x/2; a = 3, T = 1")
    found = ecoepi.sensitivities(model)
    assert list(found[0].elasticities) == ["a"]
    assert "T is left out" in found.caption()
