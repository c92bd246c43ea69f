"""The exact method, against master equations that are written out here by hand."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import ecoepi
from tests.support import cases

RUNS = cases(5000)
UNLIKELY = 1e-4  # the seeds are fixed, so a test that passes once passes always


def master_equation(events, start, shape, breaks):
    """The chance of each state at the last of `breaks`. An event is a change and a rate."""
    counts = np.indices(shape).reshape(len(shape), -1)
    moves = []
    for change, rate in events:
        after = counts + np.array(change)[:, None]
        allowed = ((after >= 0) & (after < np.array(shape)[:, None])).all(axis=0)
        moves.append(
            (np.flatnonzero(allowed), np.ravel_multi_index(after[:, allowed], shape), rate)
        )

    def slope(t, chances, low, high):
        result, inside = np.zeros_like(chances), min(max(t, low + 1e-12), high - 1e-12)
        for source, target, rate in moves:
            flow = chances[source] * rate(inside, *counts[:, source])
            result[source] -= flow
            result[target] += flow
        return result

    chances = np.zeros(math.prod(shape))
    chances[np.ravel_multi_index(start, shape)] = 1
    for span in pairwise([0, *breaks]):
        chances = solve_ivp(slope, span, chances, args=span, rtol=1e-6, atol=1e-9).y[:, -1]
    return chances


def agreement(samples, chances):
    """The p-value of a chi-squared test, with the rare states in one class."""
    expected = len(samples) * np.clip(chances, 0, None)
    seen, common = np.bincount(samples, minlength=len(expected)), expected >= 10
    assert common.sum() > 1
    cells = (seen[common] - expected[common]) ** 2 / expected[common]
    rest = (seen[~common].sum() - expected[~common].sum()) ** 2 / max(expected[~common].sum(), 2)
    return stats.chi2.sf(cells.sum() + rest, common.sum())


def plus(x):
    return np.maximum(x, 0)


# Each: the text, the size, the events in counts, the box of states, and the breaks in time.
CASES = {
    "logistic, scaled": (
        "x' = 2*x*(1 - x); x(0) = 0.2", 10,
        [([1], lambda t, n: 2 * n), ([-1], lambda t, n: 0.2 * n * n)], (40,), [2],
    ),
    "SIR with a total that can be 0": (
        "S' = -3*S*I/(S + I); I' = 3*S*I/(S + I) - I; S(0) = 8; I(0) = 2", 1,
        [([-1, 1], lambda t, s, i: 3 * s * i / np.maximum(s + i, 1)), ([0, -1], lambda t, s, i: i)],
        (9, 11), [3],
    ),
    "Holling predators, scaled": (
        "x' = x*(1 - x) - x*y/(0.5 + x); y' = 0.5*x*y/(0.5 + x) - 0.2*y; x(0) = 1; y(0) = 0.5", 6,
        [
            ([1, 0], lambda t, x, y: x), ([-1, 0], lambda t, x, y: x * x / 6 + x * y / (3 + x)),
            ([0, 1], lambda t, x, y: 0.5 * x * y / (3 + x)), ([0, -1], lambda t, x, y: 0.2 * y),
        ], (26, 26), [2],
    ),
    "a constant harvest": (
        "N' = 0.5*N - 3; N(0) = 4", 1,
        [([1], lambda t, n: 0.5 * n), ([-1], lambda t, n: 3)], (60,), [2],
    ),
    "a negative parameter": (
        "N' = r*N; r = -0.5; N(0) = 9", 1, [([-1], lambda t, n: 0.5 * n)], (10,), [1],
    ),
    "a term that changes sign in time": (
        "N' = sin(2*t)*N; N(0) = 3", 1,
        [([1], lambda t, n: plus(np.sin(2 * t)) * n),
         ([-1], lambda t, n: plus(-np.sin(2 * t)) * n)],
        (60,), [math.pi / 2, 2.5],
    ),
    "a transfer that changes sign": (
        "x' = -cos(t)*x; y' = cos(t)*x; x(0) = 6; y(0) = 0", 1,
        [([-1, 1], lambda t, x, y: plus(np.cos(t)) * x),
         ([1, -1], lambda t, x, y: plus(-np.cos(t)) * x)],
        (7, 7), [math.pi / 2, 4],
    ),
    "a term that changes sign with the state": (
        "x' = x*log(6.5/x) + 1; x(0) = 14", 1,
        [
            ([1], lambda t, n: 1 + plus(n * np.log(6.5 / np.maximum(n, 1)))),
            ([-1], lambda t, n: plus(-n * np.log(6.5 / np.maximum(n, 1)))),
        ], (30,), [1.5],
    ),
    "a seasonal epidemic": (
        "S' = -f*S*I; I' = f*S*I - I; f = 0.2*(1 + 0.9*cos(5*t)); S(0) = 12; I(0) = 2", 1,
        [([-1, 1], lambda t, s, i: 0.2 * (1 + 0.9 * np.cos(5 * t)) * s * i),
         ([0, -1], lambda t, s, i: i)],
        (13, 15), [2],
    ),
    "a narrow pulse after a long calm": (
        "N' = 3000*exp(-((t - 50)/0.001)^2); N(0) = 0", 1,
        [([1], lambda t, n: 3000 * np.exp(-(((t - 50) / 0.001) ** 2)))], (30,),
        [49.99, 50, 50.01, 100],
    ),
    "a weekly switch": (
        "y' = y*if(mod(t, 1) < 0.7, 0.5, -2); y(0) = 5", 1,
        [([1], lambda t, n: 0.5 * n * (t % 1 < 0.7)), ([-1], lambda t, n: 2 * n * (t % 1 >= 0.7))],
        (50,), [0.7, 1, 1.7, 2, 2.5],
    ),
    "time and state in one denominator": (
        "N' = 6/(1 + N*t^2) - 0.5*N; N(0) = 0", 1,
        [([1], lambda t, n: 6 / (1 + n * t * t)), ([-1], lambda t, n: 0.5 * n)], (25,), [2],
    ),
    "a threshold that counts meet exactly": (
        "x' = 1 - 4*x*(x >= 0.3); x(0) = 0", 10,
        [([1], lambda t, n: 10), ([-1], lambda t, n: 4 * n * (n >= 3))], (25,), [2],
    ),
    "stated turnover, and pairs": (
        "x' = x - 0.2*x^2; -> x: 3*x; x -> : 2*x; 2 x -> : 0.1*x^2; x(0) = 3", 1,
        [([1], lambda t, n: 3 * n), ([-1], lambda t, n: 2 * n), ([-2], lambda t, n: 0.1 * n * n)],
        (50,), [1],
    ),
    "pairs that join, from the equations": (
        "A' = -2*k*A^2 + 2*q*B; B' = k*A^2 - q*B; k = 0.1; q = 0.8;"
        "A(0) = 9; B(0) = 0", 1,
        [([-2, 1], lambda t, a, b: 0.1 * a * a), ([2, -1], lambda t, a, b: 0.8 * b)], (10, 5), [1],
    ),
    "a rate that an event sets": (
        "N' = 4 - d*N; d' = 0; d(0) = 0.25; N(0) = 0; at t = 1: d = 1.5", 1,
        [([1], lambda t, n: 4), ([-1], lambda t, n: n * (0.25 if t < 1 else 1.5))], (25,), [1, 1.6],
    ),
    "a flag that time turns on": (
        "N' = 9*on; on' = 0; on(0) = 0; N(0) = 0; when sin(t) > 0.5: on = 1", 1,
        [([1], lambda t, n: 9 * (t > math.pi / 6))], (30,), [math.pi / 6, 1],
    ),
    "transmission that falls to a lower level": (
        "S' = -f*S*I/10; I' = f*S*I/10 - 0.5*I; f = b1 + (b0 - b1)*exp(-t); b0 = 3; b1 = 1;"
        "S(0) = 9; I(0) = 1", 1,
        [([-1, 1], lambda t, s, i: (1 + 2 * np.exp(-t)) * s * i / 10),
         ([0, -1], lambda t, s, i: 0.5 * i)],
        (10, 11), [4],
    ),
    "crowding that raises the death rate": (
        "x' = b*x - (d + (b - d)*x/K)*x; b = 2; d = 1.5; K = 10; x(0) = 10", 1,
        [([1], lambda t, n: 2 * n), ([-1], lambda t, n: (1.5 + 0.05 * n) * n)], (60,), [2],
    ),
    "births that balance deaths": (
        "S' = m*(S + I) - 0.2*S*I - m*S + I; I' = 0.2*S*I - I - m*I; m = 0.4;"
        "S(0) = 6; I(0) = 2", 1,
        [
            ([1, 0], lambda t, s, i: 0.4 * (s + i)), ([-1, 0], lambda t, s, i: 0.4 * s),
            ([0, -1], lambda t, s, i: 0.4 * i), ([-1, 1], lambda t, s, i: 0.2 * s * i),
            ([1, -1], lambda t, s, i: i),
        ], (28, 28), [1],
    ),
    "a cull at a level": (
        "x' = x; x(0) = 2; when x > 7: x = x/4", 1,
        [([1], lambda t, n: n * (n < 7)), ([-5], lambda t, n: n * (n == 7))], (8,), [3],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_the_whole_distribution_is_that_of_the_master_equation(name):
    text, size, events, shape, breaks = CASES[name]
    runs = ecoepi.simulate_stochastic(
        ecoepi.parse(text), times=[0, breaks[-1]], runs=RUNS, size=size
    )
    assert (runs.status, runs.method) == ("finished", "exact")
    counts = np.rint(size * runs.states[:, :, : len(shape)]).astype(int)
    chances = master_equation(events, counts[0, 0], shape, breaks)
    assert agreement(np.ravel_multi_index(counts[:, -1].T, shape), chances) > UNLIKELY


def test_waiting_times_are_exponential_far_into_the_tail():
    model = ecoepi.parse("x' = -x")
    runs = ecoepi.simulate_stochastic(model, times=[0, 100], runs=10 * RUNS)
    waits = runs.answers.summaries[:, -1, 0]
    assert stats.kstest(waits, "expon").pvalue > UNLIKELY
    assert stats.binomtest(int((waits > 8.5).sum()), len(waits), math.exp(-8.5)).pvalue > UNLIKELY


def test_scheduled_arrivals_are_reported_at_their_own_times():
    model = ecoepi.parse("N' = -N; N(0) = 0; every 0.1: N = N + 10")
    counts = ecoepi.simulate_stochastic(model, times=[0.099, 0.1, 0.3], runs=RUNS).states[:, :, 0]
    assert (counts[:, :2] == [0, 10]).all()
    older, newer = (stats.binom.pmf(np.arange(11), 10, math.exp(-age)) for age in (0.2, 0.1))
    assert agreement(counts[:, 2].astype(int) - 10, np.convolve(older, newer)) > UNLIKELY


@pytest.mark.parametrize("shares", ["A = A + 0.6*S", "A = A + 0.25*S, B = B + 0.35*S"])
def test_a_sudden_transfer_keeps_its_mean_and_the_total(shares):
    model = ecoepi.parse(
        f"S' = 0; A' = 0; B' = 0; S(0) = 7; A(0) = 0; B(0) = 0; at t = 1: S = 0.4*S, {shares}"
    )
    final = ecoepi.simulate_stochastic(model, times=[0, 1], runs=RUNS).states[:, -1]
    assert set(final[:, 0]) == {2, 3}
    assert (final.sum(axis=1) == 7).all()
    assert final[:, 0].mean() == pytest.approx(2.8, abs=4 * 0.4 / math.sqrt(RUNS))


def test_a_sudden_change_takes_no_more_than_there_is():
    model = ecoepi.parse("x' = -0.01*x; x(0) = 3; at t = 2: x = x - 10")
    runs = ecoepi.simulate_stochastic(model, times=[0, 5], runs=50)
    assert runs.prospects["x"].extinction.value == 1
    assert runs.prospects["x"].extinction_time.median == 2


def test_predators_whose_death_rate_is_infinite_without_prey_go_with_them():
    model = ecoepi.parse("x' = x - x*y; y' = y*(1 - y/x); x(0) = 3; y(0) = 4")
    runs = ecoepi.simulate_stochastic(model, times=[0, 1], runs=500)
    prey, predators = runs.states[:, -1].T
    assert runs.status == "finished"
    assert (prey == 0).sum() > 100
    assert not predators[prey == 0].any()
