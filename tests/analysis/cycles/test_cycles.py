"""The published values are from the reference output of AUTO-07p's demos pp2 and c2c."""

import numpy as np
import pytest

import ecoepi
from tests.support import python_rates

PP2 = ecoepi.parse(
    "x' = 3x(1 - x) - x*y - q(1 - exp(-5x)); y' = -y + 3x*y; q = 0.680756; x(0) = 0.35; y(0) = 0.33"
)
CHAIN = ecoepi.parse(
    """x' = x(1 - x) - 5x*y/(1 + 3x)
    y' = 5x*y/(1 + 3x) - d1*y - 0.1y*z/(1 + 2y)
    z' = 0.1y*z/(1 + 2y) - 0.0125z
    d1 = 0.42; x(0) = 0.8; y(0) = 0.2; z(0) = 8"""
)
LORENZ = ecoepi.parse("x' = 10(y - x); y' = x(28 - z) - y; z' = x*y - 8/3*z")
# Circles about (3, 3) with r = radius² solving m(1 - m) + r - r² = 0, all of period 2 pi.
RINGS = ecoepi.parse(
    "r = (x - 3)^2 + (y - 3)^2; g = m*(1 - m) + r - r^2; m = 0.5\n"
    "x' = g*(x - 3) - (y - 3); y' = (x - 3) + g*(y - 3); x(0) = 3.5; y(0) = 3"
)


def test_the_cycle_of_pp2():
    cycle = ecoepi.find_cycle(PP2)
    assert cycle.period == pytest.approx(11.6162, rel=1e-3)
    assert [high for _, high in cycle.extent.values()] == pytest.approx([0.470661, 0.550818], 1e-3)


def test_multipliers_against_a_closed_form():
    cycle, r = ecoepi.find_cycle(RINGS), (1 + 2**0.5) / 2
    assert cycle.period == pytest.approx(2 * np.pi)
    assert cycle.extent["x"] == pytest.approx((3 - r**0.5, 3 + r**0.5), rel=1e-4)
    assert cycle.multipliers == pytest.approx(
        [1, np.exp(2 * np.pi * 2 * r * (1 - 2 * r))], rel=1e-3
    )


def test_a_cycle_on_a_face_has_the_multiplier_of_the_absent_population():
    model, parameters = ecoepi.load("holling-predator-disease"), {"delta2": 0.1}
    cycle = ecoepi.find_cycle(model, parameters)
    start = dict(zip("XYZ", cycle.states[0], strict=True)) | {"Z": 1e-30}
    after_a_lap = ecoepi.simulate(model, parameters, start, [cycle.period]).states[0, 2]
    assert (cycle.extent["Z"], cycle.stability) == ((0, 0), "stable")
    assert cycle.multipliers[2] == pytest.approx(after_a_lap / 1e-30, rel=1e-4)


def test_a_doubled_period_is_not_halved():
    assert ecoepi.find_cycle(CHAIN).period == pytest.approx(132.72, rel=1e-3)


def test_an_orbit_around_a_centre_is_marginal():
    assert ecoepi.find_cycle(ecoepi.load("two-prey-printed")).stability == "marginal"


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("shared-disease", {"w12": 0.001}),
        ("infected-prey", {"a": 0.24}),
        ("infected-prey", {"a": 0.3}),
    ],
)
def test_slow_spirals_and_collapse_are_no_cycles(name, parameters):
    assert ecoepi.find_cycle(ecoepi.load(name), parameters) is None


def test_a_slowly_attracting_cycle_is_found_and_closes():
    model, parameters = ecoepi.load("shared-disease"), {"w12": 0.001, "w8": 0.8}
    cycle = ecoepi.find_cycle(model, parameters)
    start = dict(zip("xyzw", cycle.states[0], strict=True))
    end = ecoepi.simulate(model, parameters, start, [cycle.period]).states[0]
    assert end == pytest.approx(cycle.states[0], rel=1e-6)
    assert np.abs(python_rates(model, parameters)(end) / end).max() > 1e-3


def test_the_special_points_of_the_food_chain():
    (family,) = ecoepi.continue_cycles(CHAIN, "d1", (0.1, 0.53))
    doubling, _, fold = family.special_points
    assert family.hopf.value == pytest.approx(0.512270, abs=5e-5)
    assert (doubling.kind, fold.kind, family.ending) == ("period-doubling", "fold", "range")
    assert [doubling.value, doubling.cycle.period, fold.value] == pytest.approx(
        [0.428911, 65.8869, 0.208045], rel=1e-5
    )


def test_a_family_between_two_hopf_points_is_followed_once_through_its_folds():
    (family,) = ecoepi.continue_cycles(RINGS, "m", (-1, 2))
    assert [point.value for point in family.special_points] == pytest.approx(
        [0.5 - 0.5**0.5, 0.5 + 0.5**0.5]
    )
    assert family.ending == "hopf"
    for point in (point for point in family.points if not point.kind):
        r = (point.cycle.extent["x"][1] - 3) ** 2
        assert r < 1e-3 or point.cycle.stability == ("stable" if r > 0.5 else "unstable")


@pytest.mark.parametrize(
    ("model", "parameter", "ends", "ending"),
    [
        (PP2, "q", (0.5, 0.9), "loop"),
        (ecoepi.load("infected-prey"), "c", (0.05, 1.5), "collapse"),
    ],
)
def test_an_ending_is_said(model, parameter, ends, ending):
    (family,) = ecoepi.continue_cycles(model, parameter, ends)
    assert family.ending == ending
    assert "heteroclinic" in family.explanation


def test_the_lorenz_spectrum():
    exponents, errors = ecoepi.lyapunov_estimate(LORENZ)
    assert exponents == pytest.approx([0.905, 0, -14.57], abs=0.02)
    assert exponents.sum() == pytest.approx(-41 / 3, abs=1e-4)
    assert abs(exponents[0] - 0.905) < errors[0] < 0.03


def test_at_an_equilibrium_on_a_face_the_spectrum_is_the_real_parts():
    model, parameters = ecoepi.load("predator-disease"), {"alpha": 0.12}
    assert ecoepi.lyapunov_spectrum(model, parameters) == pytest.approx(
        [-0.1, -1 / 6, -1 / 6], abs=1e-3
    )


def test_a_run_without_bound_has_no_spectrum():
    with pytest.raises(ecoepi.InputError, match="no Lyapunov spectrum"):
        ecoepi.lyapunov_spectrum(ecoepi.parse("x' = x"))
