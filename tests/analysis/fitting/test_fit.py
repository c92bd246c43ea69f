import json
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import minimize, minimize_scalar

import ecoepi
from ecoepi import fit
from ecoepi.analysis.fitting import stages
from ecoepi.analysis.fitting.estimate import solved
from ecoepi.analysis.fitting.examples import examples
from ecoepi.analysis.fitting.observables import observables
from ecoepi.analysis.fitting.results import Fit
from ecoepi.errors import InputError

EDGE = stats.chi2.ppf(0.95, 1)
DECAY = ecoepi.parse("x' = -k*x; k = 5; x(0) = 1")
TIMES = np.arange(24) / 2


@cache
def example(name):
    return solved(examples()[name].problem())


def noise(seed=1):
    return np.random.default_rng(seed).standard_normal(len(TIMES))


def said(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_pelts_reach_the_published_optimum_and_not_an_alias():
    result = example("hudson-bay")
    expected = [0.481199, 0.0248318, 0.926018, 0.0275330, 34.9143, 3.86187]
    assert list(result.estimates.values()) == pytest.approx(expected, rel=1e-4)
    assert result.sum_of_squares == pytest.approx(594.74456, rel=1e-7)
    assert result.intervals["y(0)"] == pytest.approx((2.77313, 5.17517), rel=1e-3)
    assert (result.unidentifiable, result.r0) == ([], None)
    assert all(rival.is_alias for rival in result.rivals)


def test_hares_alone_determine_only_a_product():
    own = examples()["hudson-bay"]
    result = fit(own.model, own.table, own.free, {"Hares": "x"}, error="lognormal")
    assert result.unidentifiable == ["b", "y(0)"]
    assert result.intervals["b"] == (0, math.inf)
    assert result.intervals["c"] == pytest.approx((0.479634, 2.85812), rel=2e-3)
    assert said(result, "only the product of b and y(0) (0.03428)")


def test_the_interval_of_r0_is_its_own_profile():
    result = example("school-influenza")

    def rise(r0):
        def squares(gamma):
            def rates(_, y):
                return [-(new := r0 * gamma * y[0] * y[1] / 763), new - gamma * y[1]]

            run = solve_ivp(rates, (0, 14), [762, 1], "DOP853", range(1, 15), rtol=1e-8)
            return ((run.y[1] - result.problem.values) ** 2).sum()

        best = minimize_scalar(squares, bounds=(0.3, 0.6)).fun
        return 14 * math.log(best / result.sum_of_squares)

    assert result.r0.estimate == pytest.approx(1.669226 / 0.443450, rel=1e-5)
    assert list(map(rise, result.r0.interval)) == pytest.approx([EDGE, EDGE], abs=0.02)
    assert result.stability.holds is None
    assert "t = 0 at 1978-01-21" in result.methods()
    assert "N = 763, S(0) = N - I(0)" in result.methods()


LAWS = {
    "normal": lambda y, mean, s: stats.norm.logpdf(y, mean, s),
    "lognormal": lambda y, mean, s: stats.lognorm.logpdf(y, s, scale=mean),
    "poisson": lambda y, mean, _: stats.poisson.logpmf(y, mean),
    "negative-binomial": lambda y, mean, k: stats.nbinom.logpmf(y, k, k / (k + mean)),
}


@pytest.mark.parametrize("error", LAWS)
def test_each_likelihood_and_its_profile_agree_with_scipy(error):
    counts = np.round(400 * np.exp(-0.3 * TIMES + 0.25 * noise()))
    result = fit(DECAY, {"t": TIMES, "x": counts}, error=error)

    def cost(k, logarithms):
        start, spread = np.exp(logarithms)
        return -2 * LAWS[error](counts, start * np.exp(-k * TIMES), spread).sum()

    k, own = result.estimates["k"], np.log([result.estimates["x(0)"], result.spread or 1])
    assert result.log_likelihood == pytest.approx(-cost(k, own) / 2, abs=1e-6)
    assert result.aic == pytest.approx(cost(k, own) + 2 * (2 + (error != "poisson")), abs=1e-5)
    profile = [minimize(lambda z, k=x: cost(k, z), own).fun for x in (k, *result.intervals["k"])]
    assert np.array(profile) - cost(k, own) == pytest.approx([0, EDGE, EDGE], abs=0.01)


def test_the_band_of_a_straight_line_is_the_textbook_one():
    line = ecoepi.parse("x' = a; a = -1; x(0) = 1")
    result = fit(line, {"t": TIMES, "x": 30 + 2 * TIMES + noise()})
    (curve,) = result.curves
    spread = (curve.times - TIMES.mean()) ** 2 / ((TIMES - TIMES.mean()) ** 2).sum()
    half = result.spread * np.sqrt(EDGE * (1 / len(TIMES) + spread))
    assert curve.high - curve.values == pytest.approx(half, rel=0.05)
    assert curve.values - curve.low == pytest.approx(half, rel=0.05)


@pytest.mark.parametrize(
    ("rate", "free", "sentence"),
    [
        ("-(a + b)*x", "ab", "only the sum of a and b (0.3"),
        ("-a*x/b", "ab", "only the ratio of a to b (0.3"),
        ("-a*b*x/c", "abc", "only a·b/c (0.3"),
        ("-(a + b^2)*x", "ab", "only a combination of a and b"),
        ("-0.3*x + 0*a", "a", "do not determine a"),
    ],
)
def test_what_the_data_cannot_determine_is_said(rate, free, sentence):
    model = ecoepi.parse(f"x' = {rate}; a = 1; b = 1; c = 1")
    data = {"t": TIMES, "x": 50 * np.exp(-0.305 * TIMES) + 0.2 * noise()}
    result = fit(model, data, [*free, "x(0)"])
    assert result.unidentifiable == list(free)
    assert said(result, sentence), result.warnings


def test_growth_that_never_slows_leaves_the_capacity_open_above():
    data = {"t": TIMES, "x": 5 * np.exp(0.3 * TIMES + 0.1 * noise(seed=2))}
    result = fit(ecoepi.parse("x' = r*x*(1 - x/K)"), data, error="lognormal")
    assert (result.unidentifiable, result.profiles["K"].ends) == (["K"], ("closed", "open"))
    assert data["x"].max() < result.intervals["K"][0] < result.intervals["K"][1] == math.inf


def test_two_rates_that_can_trade_places_are_rivals():
    chain = ecoepi.parse("A' = -k*A; B' = k*A - m*B; B(0) = 0; k = 3; m = 0.05; A(0) = 50")
    values = 125 * (np.exp(-0.2 * TIMES) - np.exp(-TIMES)) + noise()
    result = fit(chain, {"t": TIMES, "B": values}, ["k", "m", "A(0)"])
    (rival,) = result.rivals
    swapped = rival.estimates["m"], rival.estimates["k"]
    assert swapped == pytest.approx((result.estimates["k"], result.estimates["m"]), rel=1e-3)
    assert result.estimates["k"] == pytest.approx(1, rel=0.1)
    assert said(result, "rival optimum fits equally well")


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        (80 * np.exp(-0.3 * TIMES) + noise(), "normal", None),
        (80 * np.exp(-0.3 * TIMES) + 4 * np.sin(TIMES) + noise(), "normal", "run in waves"),
        (80 * np.exp(-0.3 * TIMES) + noise() + 15 * (TIMES == 5), "normal", "Row 11 of"),
        (80 * np.exp(-0.3 * TIMES + 0.2 * noise()), "normal", "where the curve is high"),
        (np.round(900 * np.exp(-0.3 * TIMES + 0.3 * noise())), "poisson", "negative binomial"),
        (80 * np.exp(-0.3 * TIMES), "normal", "precision of the solver"),
    ],
)
def test_residuals_that_are_no_noise_are_called_out(values, error, words):
    result = fit(DECAY, {"t": TIMES, "x": values}, error=error)
    warnings = [warning for warning in result.warnings if "times in 100" not in warning]
    assert said(result, words) if words else not warnings, warnings


@pytest.mark.parametrize(("beta", "holds"), [(2.0, True), (1.0, False)])
def test_the_stability_verdict_is_tested_across_the_plausible_values(beta, holds):
    sis = ecoepi.parse("p' = beta*p*(1 - p) - p; beta = 3\np(0) = 0.2 #: infected")
    exact = ecoepi.simulate(sis, {"beta": beta}, times=TIMES).states[:, 0]
    result = fit(sis, {"t": TIMES, "p": exact + 0.02 * noise(seed=4)}, ["beta"])
    assert result.r0.interval == pytest.approx(result.intervals["beta"], rel=1e-3)
    assert result.stability.holds is holds
    if not holds:
        assert (result.stability.counterexample["beta"] - 1) * (result.estimates["beta"] - 1) < 0


SEIR = """S' = -force*S; E' = force*S - s*E; I' = s*E - g*I; force = b*I/N
b = 6; s = 0.5; g = 0.25; N = 1e4; rho = 1; S(0) = N - I(0); E(0) = 0
I(0) = 1 #: infected"""


def test_new_cases_are_counted_since_the_row_before_even_if_that_is_empty():
    def rates(_, y):
        new = 0.7 * y[0] * y[2] / 1e4
        return [-new, new - 0.5 * y[1], 0.5 * y[1] - 0.25 * y[2], 0.5 * y[1]]

    days = [0, 4, 8, 15, 20, 24, 30, 37, 45, 60]
    total = solve_ivp(rates, (0, 60), [9992, 0, 8, 0], "DOP853", days, rtol=1e-11, atol=1e-11).y[3]
    cases = np.append(5, 0.3 * np.diff(total))
    cases[4] = np.nan
    free, observe = ["b", "rho", "I(0)"], {"Cases": "rho*new(I)"}
    result = fit(ecoepi.parse(SEIR), {"Day": days, "Cases": cases}, free, observe)
    assert list(result.estimates.values()) == pytest.approx([0.7, 0.3, 8], rel=1e-5)
    assert result.initial["S"] == pytest.approx(9992)
    assert "Row 1 of the column 'Cases' counts cases from before t = 0" in result.notes[0]


@pytest.mark.parametrize(
    ("text", "written", "meant"),
    [
        (SEIR, "new cases", "new(force*S)"),
        ("I' = I*(b*(N - I) - g)", "new(I)", "new(b*I*(N - I))"),
        ("I' = (b - g)*I", "new(I)", "new(b*I)"),
        ("S' = -b*S*I*(1 - I/N); I' = b*S*I*(1 - I/N) - g*I", "new(I)", "new(b*S*I*(1 - I/N))"),
        ("S' = -b*S*I; I' = (b*S - g)*I", "new cases", "new(b*S*I)"),
        ("I' = if(t < 5, b*I - g*I, -g*I)", "new(I)", "new(if(t < 5, b*I, 0))"),
    ],
)
def test_what_enters_a_class_is_read_from_its_equation(text, written, meant):
    first, second = observables(ecoepi.parse(text), (written, meant)).formulas
    assert first == second


def test_experiments_share_parameters_and_have_their_own_starts():
    model = ecoepi.parse("x' = -(k + h)*x - x*y; y' = -y; k = 3; h = 0")
    rows = [
        (dose, t, start * math.exp(-(0.3 + dose) * t), 0)
        for dose, start in ((0, 50), (0.2, 400))
        for t in range(6)
    ]
    data = pd.DataFrame(rows, columns=["h", "t", "x", "y"])
    result = fit(model, data, ["k", "x(0)", "y(0)"], experiments="h")
    assert result.estimates == pytest.approx({"k": 0.3, "x(0) [0]": 50, "x(0) [0.2]": 400})
    assert "taken to be absent" in result.notes[0]


def test_an_event_is_fitted_and_its_time_is_found():
    model = ecoepi.parse("x' = -k*x; k = 0.3; x(0) = 100; T = 70; at t = T: x = x + 50")
    values = 100 * np.exp(-0.3 * TIMES) + 50 * np.exp(-0.3 * (TIMES - 7.2)) * (TIMES > 7.2)
    result = fit(model, {"t": TIMES, "x": values + 0.3 * noise()}, ["T"])
    assert result.estimates["T"] == pytest.approx(7.2, abs=0.03)
    assert result.intervals["T"][0] < 7.2 < result.intervals["T"][1] < 7.3


def test_a_rate_that_wants_to_be_negative_says_how_to_let_it():
    model, data = ecoepi.parse("x' = r*x"), {"t": TIMES, "x": 80 * np.exp(-0.3 * TIMES) + noise()}
    assert said(fit(model, data), "give it a negative value first")
    assert fit(model, data, parameters={"r": -5}).estimates["r"] == pytest.approx(-0.3, rel=0.02)


def test_bounds_hold_and_an_end_on_one_is_open():
    data = {"t": TIMES, "x": 80 * np.exp(-0.3 * TIMES) + noise()}
    result = fit(DECAY, data, bounds={"k": (0, 0.25)})
    assert result.estimates["k"] == pytest.approx(0.25, rel=1e-5)
    assert (result.intervals["k"][1], result.profiles["k"].ends[1]) == (0.25, "open")


def test_steps_through_json_threads_and_processes_give_the_same_result():
    problem = examples()["school-influenza"].problem()
    state = stages.begin(problem, 0)
    while state["stage"] != stages.FITTED:
        state = json.loads(json.dumps(stages.step(problem, state, 0), allow_nan=False))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        results = Fit(problem, state), solved(problem, 0, pool)
    for result in results:
        assert result.estimates == example("school-influenza").estimates
        assert result.intervals == example("school-influenza").intervals


def test_headings_stay_text_in_a_notebook():
    data = {"t": TIMES, "<img src=x>": 80 * np.exp(-0.3 * TIMES) + 4 * np.sin(TIMES)}
    shown = fit(DECAY, data)._repr_html_()
    assert "&lt;img" in shown
    assert "<img" not in shown


TABLE = "t,x\n0,9\n1,4.5\n2,0\n3,1\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"error": "lognormal"}, "Row 4 of the column 'x' holds 0, which has no logarithm"),
        ({"error": "poisson"}, "Row 3 of the column 'x' holds 4.5"),
        ({"error": "cauchy"}, "no error model"),
        ({"free": ["q"]}, "no parameter or start 'q'"),
        ({"free": []}, "Nothing is free"),
        ({"observe": {"y": "x"}}, "no column of values 'y'"),
        ({"observe": {"x": "x + z"}}, "'z' is not defined"),
        ({"observe": {"x": "__import__('os')"}}, "starts with a letter"),
        ({"observe": {"x": "k"}}, "holds no variable"),
        ({"observe": {"x": "new(x)"}}, "nothing enters x"),
        ({"start": "2021-04-03"}, "start must be a number"),
        ({"start": 2}, "2 measurements cannot determine 2"),
        ({"bounds": {"k": (2, 1)}}, "from low to high"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_requests_name_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(DECAY, TABLE, **arguments)


def test_counts_that_the_model_cannot_produce_are_explained():
    model = ecoepi.parse("x' = k - x; x(0) = 0")
    with pytest.raises(InputError, match=r"Row 2 .* exactly 0 there"):
        fit(model, "t,x\n0,2\n1,4\n2,5\n", ["k"], error="poisson")


def test_a_model_that_always_blows_up_is_refused():
    with pytest.raises(InputError, match="No values were found"):
        fit(ecoepi.parse("x' = x^2 + k; x(0) = 1"), TABLE, ["k"])
