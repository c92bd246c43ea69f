import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from tests.support import scattered


def ali(
    r, K, lambda1, lambda2, alpha1, alpha2, m, q1, gamma, beta1, beta2, d1, q2, d2, theta, d3, **e
):
    rates = [
        lambda1 * K,
        lambda2,
        alpha1,
        alpha2,
        r * m / K,
        q1,
        gamma,
        beta1,
        beta2,
        d1,
        q2,
        d2,
        theta,
        d3,
    ]
    return {f"w{k}": rate / r for k, rate in enumerate(rates, start=1)} | e, [K] * 4


def verma(r, K, P, alpha, gamma, beta, e, d):
    scaled = {"k": P * K / r, "b": gamma / r, "c": e / (r * beta), "a": d / r, "alpha": alpha}
    return scaled, [K, K, gamma * beta * K]


def themairi(r, k, a, b, m, alpha, gamma, h1, h2, d):
    scaled = {"beta": k / m, "delta1": h1 / r, "c": b * k / r, "w": d / r, "delta2": h2 / r, "m": m}
    return scaled | {"n": gamma * k / (r * m), "e": alpha * m / a}, [k, r * m / a, r * m / a]


@pytest.mark.parametrize(
    ("name", "change"),
    [("shared-disease", ali), ("infected-prey", verma), ("holling-predator-disease", themairi)],
)
def test_the_papers_change_of_variables_gives_the_scaled_form(name, change):
    original, scaled = ecoepi.load(f"{name}-dimensional"), ecoepi.load(name)
    generator, times = np.random.default_rng(8), np.linspace(0, 40, 9)
    for _ in range(8):
        parameters = scattered(original, generator, 0.4)
        reduced, units = change(**parameters)
        start = dict(zip(scaled.variable_names, original.initial_vector() / units, strict=True))
        expected = ecoepi.simulate(scaled, reduced, start, times * parameters["r"]).states
        assert_allclose(
            ecoepi.simulate(original, parameters, None, times).states / units, expected, 1e-6
        )
        ours, theirs = (
            ecoepi.find_equilibria(original, parameters),
            ecoepi.find_equilibria(scaled, reduced),
        )
        for a, b in zip(ours, theirs, strict=True):
            assert_allclose(a.vector / units, b.vector, 1e-9)
            assert a.stability == b.stability
