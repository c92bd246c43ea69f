"""Tau-leaping, against the exact method, closed forms and the equations."""

import math

import numpy as np
import pytest
from scipy import stats

import ecoepi
from ecoepi.analysis.stochastic import draws
from ecoepi.analysis.stochastic.ledger import PEAK
from tests.support import cases

RUNS = cases(150)
UNLIKELY = 1e-4
# Each: the text, the size, and the time.
CASES = {
    "a cycle": ("x' = x - x*y; y' = x*y - y; x(0) = 1.5; y(0) = 1", 3000, 4),
    "one case among many": ("S' = -2*S*I; I' = 2*S*I - I; S(0) = 1; I(0) = 1e-4", 10_000, 12),
    "a few predators": (
        "x' = x*(1 - x) - 30*x*y; y' = x*y - 0.7*y; x(0) = 1; y(0) = 0.002",
        2000,
        4,
    ),
    "seasons and a pulse": ("x' = 1 + sin(3*t) + 9*(2 < t < 2.01) - x", 1500, 2.5),
    "a switch on the state": ("x' = 2*(x < 1.5) - x", 2000, 2),
    "culls": ("x' = x; when x > 2: x = x/2; every 0.7: x = 0.9*x", 3000, 2.2),
}


@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_the_exact_method(name):
    text, size, time = CASES[name]
    exact, leapt = (
        ecoepi.simulate_stochastic(
            ecoepi.parse(text), None, None, [0, time], RUNS, seed, size, method
        )
        for seed, method in enumerate(("exact", "leap"))
    )
    assert (exact.method, leapt.method) == ("exact", "tau-leaping")
    for first, second in zip(exact.states[:, -1].T, leapt.states[:, -1].T, strict=True):
        assert stats.ks_2samp(first, second, method="asymp").pvalue > UNLIKELY
    peaks = (runs.answers.summaries[:, PEAK, 0] for runs in (exact, leapt))
    assert stats.ks_2samp(*peaks, method="asymp").pvalue > UNLIKELY


@pytest.mark.parametrize("size", [1e4, 1e9])
def test_the_mean_and_the_variance_of_births_and_deaths(size):
    model, runs, growth = ecoepi.parse("N' = 2*N - N"), 10 * RUNS, math.exp(2)
    counts = (
        size * ecoepi.simulate_stochastic(model, None, None, [0, 2], runs, 1, size, "leap").states
    )
    spread = math.sqrt(3 * size * growth * (growth - 1))
    assert counts[:, -1].mean() == pytest.approx(size * growth, abs=4 * spread / math.sqrt(runs))
    assert counts[:, -1].std() == pytest.approx(spread, rel=4 / math.sqrt(2 * runs))


def test_runs_close_in_on_a_neutral_cycle_as_the_root_of_the_size():
    """A method of the first order would spiral outwards, at any size."""
    model, times = ecoepi.load("lotka-volterra"), np.linspace(0, 40, 5)
    curve = ecoepi.simulate(model, times=times).states
    distances = [
        (ecoepi.simulate_stochastic(model, times=times, runs=30, size=size).states - curve).std()
        for size in (1e6, 1e10)
    ]
    assert 60 < distances[0] / distances[1] < 160


@pytest.mark.parametrize("mean", [0.3, 9.9, 10.0, 250.0, 2e7])
def test_poisson_numbers(mean):
    stream, counts = np.uint64(1), []
    for _ in range(20_000):
        count, stream = draws.poisson(mean, np.uint64(stream))
        counts.append(count)
    jitter = np.random.default_rng(1).random(len(counts))
    ranks = stats.poisson.cdf(counts, mean) - jitter * stats.poisson.pmf(counts, mean)
    assert stats.kstest(ranks, "uniform").pvalue > UNLIKELY
