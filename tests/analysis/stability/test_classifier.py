import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import ecoepi
from ecoepi.analysis.equilibria.classifier import verdict_from
from ecoepi.numerics.eigenvalues import eigenvalues


def judged(matrix):
    matrix = np.array(matrix, float)
    verdict = verdict_from(eigenvalues(matrix, np.abs(matrix)))
    return verdict.stability, verdict.kind


@pytest.mark.parametrize("unit", [1e-150, 1e-9, 1, 1e9, 1e150])
@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[-2, 1], [1, -2]], ("stable", "node")),
        ([[-1, 3], [-3, -1]], ("stable", "focus")),
        ([[1, 3], [-3, 1]], ("unstable", "focus")),
        ([[1, 2], [2, 1]], ("unstable", "saddle")),
        ([[0.3, 1], [-1, -0.3]], ("marginal", "centre")),
        ([[-0.1, 0.3], [0.1, -0.3]], ("marginal", "non-hyperbolic")),
        ([[-0.3, 0.1], [-0.1, -0.1]], ("stable", "node")),  # a double eigenvalue
        ([[0, 1, 0], [0, 0, 1], [-1, -1, -1]], ("marginal", "centre")),
        ([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], ("stable", "node")),  # a triple one
        ([[0, 1, 0], [0, 0, 1], [-2, -1, -1]], ("unstable", "saddle-focus")),
        ([[0, 1, 0], [0, 0, 1], [-1e-14, -1, -1]], ("stable", "focus")),
        ([[1e-20, 0], [5, -1]], ("unstable", "saddle")),
    ],
)
def test_the_verdict_does_not_depend_on_the_unit_of_time(matrix, expected, unit):
    assert judged(unit * np.array(matrix)) == expected


def test_eigenvalues_match_lapack_on_random_sparse_matrices():
    generator = np.random.default_rng(3)
    for size in [*range(1, 7)] * 30:
        matrix = generator.standard_normal((size, size))
        matrix *= (generator.random((size, size)) < 0.5) | np.eye(size, dtype=bool)
        expected = np.sort_complex(np.linalg.eigvals(matrix))
        assert_allclose(eigenvalues(matrix, np.abs(matrix)), expected, rtol=1e-8)


def test_a_hopf_point_is_marginal_and_its_neighbours_are_not():
    model = ecoepi.load("infected-prey")

    def hurwitz(a):
        # The interior equilibrium and Jacobian in closed form, for b=0.8, c=0.5, k=1.5, alpha=1.
        share = 1 - a / 0.5
        x = 0.8 * share / (1.5 - 0.8 * share)
        jacobian = [
            [1 - 2 * x - (1 - x) / (x + 1), -1.5 * x / (x + 1), 0],
            [(1 - x) / (x + 1), 1.5 * x / (x + 1) - 0.8 * share**2, -0.8 * (1 - share) ** 2],
            [0, 0.5 * share**2, -a * share],
        ]
        _, first, second, third = np.poly(jacobian)
        return first * second - third

    hopf = brentq(hurwitz, 0.2, 0.3, xtol=1e-16)
    verdicts = [
        ecoepi.find_equilibria(model, {"a": hopf + shift})[-1].stability
        for shift in (-1e-8, 0, 1e-8)
    ]
    assert verdicts == ["stable", "marginal", "unstable"]


def test_without_a_jacobian_growth_along_a_face_decides():
    origin, prey_only, _ = ecoepi.find_equilibria(ecoepi.load("infected-prey"))
    for point, rate in ((origin, 1), (prey_only, 1.5 / 2)):
        assert (point.eigenvalues, point.stability) == (None, "unstable")
        assert dict(point.face_growth)["x", "y"] == pytest.approx(rate)
        assert "No Jacobian" in point.note


def test_without_a_jacobian_or_growth_the_verdict_is_undetermined():
    (origin,) = ecoepi.find_equilibria(ecoepi.parse("x' = -x + x*y/(x + y); y' = -y - x*y/(x + y)"))
    assert (origin.eigenvalues, origin.stability) == (None, "undetermined")


def test_the_jacobian_returns_when_parameters_switch_the_ratio_off():
    origin = ecoepi.find_equilibria(ecoepi.load("infected-prey"), {"b": 0, "c": 0})[0]
    assert_allclose(origin.eigenvalues, [-0.2, 0, 1])
