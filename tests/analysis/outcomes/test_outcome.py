"""The fate of runs whose end is known, and how seldom it stays open."""

import numpy as np
import pytest

import ecoepi
from ecoepi.catalog import model_ids, starter_ids
from tests.support import cases, scattered
from tests.typed import FITZHUGH, HARVESTED, SIS

COMPETITORS = (
    "x' = x*(1 - x - a*y - b*z); y' = y*(1 - b*x - y - a*z); z' = z*(1 - a*x - b*y - z); x(0) = 0.3"
)
LORENZ = "x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8/3*z"
LESLIE = "x' = x*(1 - x) - 0.5*x*y - 0.25*x/(0.1 + x); y' = 0.1*y*(1 - y/x); x(0) = 0.5; y(0) = 0.3"


@pytest.mark.parametrize(
    ("text", "parameters", "fate", "words"),
    [
        (LESLIE, {}, "equilibrium", "x and y die out"),
        (
            "x' = x*(1 - x) - 2*x*y/(x + y); y' = x*y/(x + y) - y/9",
            {},
            "equilibrium",
            "x and y die out",
        ),
        (COMPETITORS, {"a": 0.8, "b": 1.3}, "collapse", "closer to zero"),
        (COMPETITORS, {"a": 0.8, "b": 1.15}, "equilibrium", "x, y and z persist and settle"),
        (LORENZ, {"r": 28}, "chaos", "chaotic"),
        (LORENZ, {"r": 10}, "equilibrium", "settles"),
        (LORENZ, {"r": 350}, "cycle", "period 0.3885"),
        ("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - 5.7)", {}, "chaos", "chaotic"),
        ("x' = y; y' = -x; u' = v; v' = -2*u", {}, "quasi-periodic", "without ever repeating"),
        ("x' = x*(1 - x/60) - x*y/(1 + x); y' = x*y/(1 + x) - y/9", {}, "cycle", "period"),
        (FITZHUGH, {}, "equilibrium", "settles"),
        (FITZHUGH, {"c": 0.5}, "cycle", "period 39.47"),
        (HARVESTED, {"H": 30}, "reached-zero", "zero"),
        (HARVESTED, {"H": 25.001}, "reached-zero", "will reach zero at t = 494.7"),
        (
            "J' = 4*A*exp(-A/1000) - J; A' = J/3 - A/5 - 600; A(0) = 900",
            {},
            "reached-zero",
            "A hits zero",
        ),
        ("x' = -1 - x^2", {}, "unbounded", "x passed zero at t = 0.7854"),
        ("x' = -1 + 0*x; x(0) = 300", {}, "unbounded", "x passed zero at t = 300"),
        (HARVESTED, {}, "equilibrium", "N persists and settles at 88.73."),
        ("x' = 1 + 0*x", {}, "unbounded", "grows without bound"),
        ("x' = 1 - x/1e12", {}, "equilibrium", "In the end, x persists and settles at 1e12"),
        ("x' = -x^2", {}, "equilibrium", "x dies out"),
        ("x' = y; y' = -x - y", {}, "equilibrium", "x and y tend to 0"),
        (
            "dN/dt = 0.5*N*(1 - N/100) - 0.4*N*heav(N - 50); N(0) = 10",
            {},
            "equilibrium",
            "on a switch at 50",
        ),
        (
            "dp/dt = 0.2*p*(1 - p) - 0.1*p\np(0) = 0.1 #: infected",
            {},
            "equilibrium",
            "with 50% infected",
        ),
        (
            "p' = 0.2*p*(1 - p) - 0.1*p\np(0) = 0.1 #: | infected | species = badgers",
            {},
            "equilibrium",
            "stays endemic, with 50% infected",
        ),
        (
            "p' = 0.2*p*(1 - p) - 0.3*p\np(0) = 0.1 #: | infected | species = badgers",
            {},
            "equilibrium",
            "The disease dies out; badgers persist",
        ),
        (
            SIS.replace("; I(0) = 0.1", "\nI(0) = 3.1 #: infected"),
            {},
            "equilibrium",
            "with 87.5% infected",
        ),
        ("x' = x*(1 - x); every 1: x = x/2", {}, "cycle", "repeats every year"),
        ("x' = x*(1 - x); at t = 1: x = x/2", {}, "equilibrium", "settles at 1."),
        ("x' = x*(1 - x) - x*(t > 500)/4", {}, "equilibrium", "settles at 0.75."),
        ("x' = 1 + x; when x > 2: x = 0.5", {}, "cycle", "period 0.6931"),
        ("x' = x*(1 - x) + exp(-t)", {}, "undecided", "not periodically"),
    ],
)
def test_known_fates(text, parameters, fate, words):
    outcome = ecoepi.find_outcome(ecoepi.parse(text), parameters)
    assert outcome.fate == fate
    assert words in outcome.sentence


@pytest.mark.parametrize("model_id", [*model_ids(), *starter_ids()])
def test_few_random_runs_stay_undecided(model_id):
    model, generator, count = ecoepi.load(model_id), np.random.default_rng(1), cases(50)
    fates = [
        ecoepi.find_outcome(model, scattered(model, generator, 0.5)).fate for _ in range(count)
    ]
    assert fates.count("undecided") + fates.count("stopped") <= 0.02 * count
