"""The peak and the final size of an outbreak, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ecoepi
from ecoepi.analysis.outcomes.outbreak import outbreak_along
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.solution import solve

VALUES = "; b = 0.0005; g = 0.1\nI(0) = 10 #: infected"
SIR = "S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; S(0) = 890; R(0) = 100"


def outbreak(text, **parameters):
    model = ecoepi.parse(text)
    values, start = model.vectors(parameters, None)
    run = solve(model, values, start, 1000.0, 100_000)
    path = Path.of(run.knots, run.pieces, run.coordinates.is_logarithm)
    return outbreak_along(model, values, start, path)


@pytest.mark.parametrize(
    "text",
    [
        SIR,
        SIR + "; C' = b*S*I; C(0) = 0",
        "I' = b*I*(1000 - I - R) - g*I; R' = g*I; R(0) = 100",
        "S' = -b*S*I; I' = 100*b*S*I/100 - g*I; R' = g*I/50; S(0) = 890; R(0) = 2",
    ],
)
def test_the_sir_model_has_its_closed_forms(text):
    found = outbreak(text + VALUES)
    spared = brentq(lambda s: 900 - s + 200 * math.log(s / 890), 1, 200)
    assert found.peak == pytest.approx(700 + 200 * math.log(200 / 890), rel=1e-7)
    assert found.final_size == pytest.approx((900 - spared) / 1000, rel=1e-7)


def test_the_vaccinated_are_not_counted_as_cases():
    def rates(_, y):
        return [-0.0005 * y[0] * y[1] - 0.01 * y[0], (0.0005 * y[0] - 0.1) * y[1], 0.1 * y[1]]

    run = solve_ivp(
        rates, (0, 1000), [890, 10, 0], rtol=1e-11, atol=1e-12, events=lambda _, y: y[0] - 200
    )
    text = SIR.replace("-b*S*I", "-b*S*I - 0.01*S").replace("R' = g*I", "R' = g*I + 0.01*S")
    expected = run.y_events[0][0, 1], run.t_events[0][0], run.y[2, -1] / 1000
    np.testing.assert_allclose(outbreak(text + VALUES), expected, rtol=1e-6)


@pytest.mark.parametrize("gain", ["0.001*R", "0.001*I", "0.1"])
def test_there_is_no_final_size_if_the_susceptibles_are_replenished(gain):
    found = outbreak(SIR.replace("-b*S*I", f"{gain} - b*S*I") + VALUES)
    assert found.peak > 390
    assert found.final_size is None


def test_cases_that_only_fall_are_no_outbreak():
    assert outbreak(SIR + VALUES, g=0.5) is None
