"""A fit's own runs through timed events give what `simulate` does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.fitting import estimate
from ecoepi.analysis.fitting.guesses import centres
from ecoepi.analysis.fitting.prediction import PRECISE, Predictor

TIMES = np.arange(25) / 2
LOGISTIC = "x' = r*x*(1 - x/10); r = 0.8; x(0) = 2; "


@pytest.mark.parametrize(
    ("text", "free"),
    [
        (LOGISTIC + "p = 0.2; every 1 from t = 0: x = (1 - p)*x", ["r", "p"]),
        (LOGISTIC + "T = 1.3; every T: x = 0.7*x; at t = 2*T: x = x + 1", ["r", "T"]),
        (LOGISTIC + "h = 1; every 1: x = x - h", ["r", "h"]),  # some take more than there is
        (LOGISTIC + "at t = 3: x = x*(r > 0.8); at t = 6: x = x + 1", ["r"]),
        ("x' = -r*x; r = 0.8; x(0) = 0; d = 2; every 2: x = x + d", ["r", "d"]),
        ("x' = r*y; y' = -r*y; r = 0.3; x(0) = 0; y(0) = 9; every 2: x = 0", ["r"]),
        ("x' = -r*x; n' = 0; n(0) = 0; r = 0.3; every 1: n = 2; every 3: x = x + n", ["r"]),
        ("x' = r*x*(1 + cos(2*pi*t) - x); r = 0.8; every 1.5: x = x/2", ["r"]),
    ],
)
def test_the_means_are_those_of_simulate(text, free, monkeypatch):
    monkeypatch.setattr(estimate, "solved", lambda problem, *_: problem)
    model = ecoepi.parse(text)
    data = {"t": TIMES, "x": ecoepi.simulate(model, times=TIMES).states[:, 0] + 0.1}
    problem = estimate.fit(model, data, free)
    predictor = Predictor(problem)
    assert predictor.is_quick(PRECISE)
    shifts = 0.4 * np.random.default_rng(0).standard_normal((12, len(problem.given)))
    points = np.vstack([problem.given, centres(problem).points, problem.given + shifts])
    found = predictor.means(points, predictor.measured, PRECISE)
    assert np.isfinite(found[0]).all()
    for point, means in zip(points, found, strict=True):
        run = ecoepi.simulate(model, *problem.setting(point, problem.experiments[0]), TIMES)
        expected = run.states[:, 0] if run.status == "finished" else np.nan
        assert_allclose(means, expected, rtol=1e-7, atol=1e-13)
