"""A fit finds the optimum or says that it failed, and asks what it cannot know."""

import io
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import ecoepi
from ecoepi import fit
from ecoepi.errors import InputError
from ecoepi.export.fits import estimate_rows, fit_document
from ecoepi.formats.tables.questions import Question
from tests.analysis.fitting.test_fit import DECAY, EDGE, LAWS, TIMES, noise
from tests.formats.tables.test_tables import workbook

EARLY = {"day": range(0, 24, 3), "I": [10, 22, 41, 95, 190, 420, 850, 1800]}
COUNTRY = ecoepi.parse("S' = -b*S*I; I' = b*S*I - g*I; b = 0.001; g = 0.2; S(0) = 6e7; I(0) = 10")
SIR = "S' = -f; I' = f - 0.25*I; f = b*S*I/1000; S(0) = 995; I(0) = 5; b = 1; rho = 1; lag = 1"


def sir(times):
    def rates(_, y):
        return [-(new := 0.5 * y[0] * y[1] / 1000), new - 0.25 * y[1]]

    run = solve_ivp(rates, (0, 60), [995, 5], "DOP853", dense_output=True, rtol=1e-11, atol=1e-11)
    return run.sol(np.maximum(times, 0))


@pytest.mark.parametrize(
    ("given", "bounds"),
    [
        ({}, {"g": (0.05, 0.5)}),
        ({"b": 1e3, "g": 1e-9}, {"g": (0.05, 0.5), "b": (0, 1e4)}),
        ({"b": 1e-17, "g": 40}, {"g": (0.05, 0.5), "b": (1e-12, None)}),
    ],
)
def test_the_optimum_is_found_within_bounds_from_many_decades_away(given, bounds):
    result = fit(COUNTRY, EARLY, ["b", "g"], parameters=given, bounds=bounds)
    assert not result.failed
    assert result.sum_of_squares == pytest.approx(225.07, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "rate", "bounds"),
    [
        (-1e3, -1e-7, (None, None)),
        (-1e-9, 3e3, (None, None)),
        (1, -2e-6, (-1, 1)),
        (1, 2e5, (-1e9, 1e9)),
        (0, 4e-7, (None, 5)),
        (0.2, -0.3, (-2, None)),
    ],
)
def test_a_signed_rate_has_the_interval_of_a_regression_in_any_unit(given, rate, bounds):
    times = 0.3 * TIMES / abs(rate)
    logarithms = rate * times + 0.05 * noise()
    model, data = ecoepi.parse("x' = r*x; x(0) = 1"), {"t": times, "x": np.exp(logarithms)}
    options = {"error": "lognormal", "parameters": {"r": given}, "bounds": {"r": bounds}}
    slope = times @ logarithms / (times @ times)
    squares = ((logarithms - slope * times) ** 2).sum()
    half = math.sqrt(squares * math.expm1(EDGE / len(times)) / (times @ times))
    ends = fit(model, data, ["r"], **options).intervals["r"]
    assert ends == pytest.approx((slope - half, slope + half), abs=0.01 * half)


def test_a_curve_worse_than_the_mean_is_a_failure_without_intervals():
    data = {"t": TIMES, "x": 80 * np.exp(-0.3 * TIMES) + noise()}
    result = fit(DECAY, data, bounds={"k": (20, 30)})
    assert result.failed
    assert np.isnan(list(result.intervals.values())).all()
    assert all("search failed" in text for text in (str(result), result.methods()))
    assert "Row" not in str(result)
    assert estimate_rows(result)[0][2:] == ["not found", "not found", "no"]
    assert fit_document(result)["intervals"]["k"] == [None, None]
    assert len(ecoepi.plot(result).data) == 2  # the curve and the points, and no band


def test_one_series_that_is_not_followed_is_named():
    model = ecoepi.parse("x' = -k*x; y' = -y; x(0) = 800; y(0) = 5")
    data = {"t": TIMES, "x": 800 * np.exp(-0.3 * TIMES) + noise(), "y": 5 + TIMES}
    result = fit(model, data, ["k"])
    assert not result.failed
    assert any(w.startswith("For 'y' the curve is worse than the mean") for w in result.warnings)


def test_an_end_that_was_not_found_is_no_number():
    result = fit(COUNTRY, EARLY, ["b", "g"], parameters={"b": 1e-8})
    assert math.isnan(result.r0.interval[0])
    assert "lower end not found" in result.r0_sentence
    assert "above 1 throughout" not in result.r0_sentence
    assert estimate_rows(result)[-1][2] == "not found"


SEASONAL = (
    "I' = b*(1 + a*cos(2*pi*t))*I*(1 - I/1000) - 10*I; a = 0.3; b = 15\nI(0) = 10 #: infected"
)
QUARTERS = {"t": np.arange(1, 9) / 4, "I": [204, 296, 405, 597, 570, 373, 394, 564]}


def test_a_periodic_r0_has_an_interval_unless_nothing_free_changes_it():
    model = ecoepi.parse(SEASONAL)
    result = fit(model, QUARTERS, ["b"], start=0, error="poisson")
    assert result.r0.interval == pytest.approx((1.960, 2.036), abs=1e-3)
    other = fit(model, QUARTERS, ["a"], start=0, error="poisson", parameters={"b": 20})
    assert "R₀ = 2, whatever" in other.r0_sentence


def test_r0_has_an_interval_when_its_optimum_is_on_a_bound():
    model = ecoepi.parse(SIR)
    data = {"t": 4 * TIMES, "I": sir(4 * TIMES)[1] + 10 * noise()}
    top = fit(model, data, ["b"]).estimates["b"] - 0.001
    result = fit(model, data, ["b"], bounds={"b": (0, top)})
    per_b = result.r0.estimate / result.estimates["b"]
    assert result.r0.interval[0] == pytest.approx(per_b * result.intervals["b"][0], rel=1e-3)


def test_a_gap_in_even_counts_is_asked_about():
    table = "t,c\n7,22\n14,88\n28,89\n35,33\n42,11\n49,4"
    asked = ecoepi.parse(SIR), table, ["b", "rho"], {"c": "rho*new(I)"}, None, 0, "poisson"
    with pytest.raises(Question, match=r"Row 4 .* 2 periods"):
        fit(*asked)
    assert fit(*asked, gaps="missing").estimates["rho"] == pytest.approx(0.5, abs=0.002)
    assert fit(*asked, gaps="included").estimates["rho"] == pytest.approx(0.308, abs=0.002)


def test_gaps_are_asked_about_however_many_and_the_answer_is_never_ignored():
    days = np.array([4, 8, 16, 24, 32, 40, 48])
    data = {"t": days, "c": sir(days - 4)[0] - sir(days)[0]}
    asked = ecoepi.parse(SIR), data, ["b"], {"c": "new(I)"}, None, 0
    with pytest.raises(Question, match="2 periods"):
        fit(*asked)
    assert fit(*asked, gaps="missing").estimates["b"] == pytest.approx(0.5, rel=1e-4)
    data["t"] = [4, 8, 14, 23, 28, 39, 46]
    with pytest.raises(InputError, match="not multiples of the shortest"):
        fit(*asked, gaps="missing")


@pytest.mark.parametrize(
    ("bounds", "warning"),
    [
        ((0.1, 0.4), "k sits on the bound that you set, 0.4,"),
        ((0.6, 2), "k sits on the bound that you set, 0.6,"),
        ((0.1, 0.505), "The interval of k is cut off at 0.505"),
    ],
)
def test_a_bound_that_holds_a_value_is_named(bounds, warning):
    model = ecoepi.parse("x' = -k*x; k = 1; x(0) = 100")
    result = fit(model, "t,x\n1,62\n2,36\n3,23\n4,13", ["k"], start=0, bounds={"k": bounds})
    assert warning in " ".join(result.warnings)
    line = repr(result).splitlines()[1]
    assert "the bound" in line
    assert "open" not in line


def test_a_series_that_is_fitted_worse_than_its_mean_is_named():
    model, t = ecoepi.parse("x' = -a*x; y' = -y; a = 1; x(0) = 1000; y(0) = 1"), np.arange(12)
    result = fit(model, {"t": t, "x": 1000 * np.exp(-0.3 * t), "y": 20 + 2 * t}, ["a"])
    assert not result.failed
    assert "For 'y' the curve is worse than the mean" in " ".join(result.warnings)


def test_the_sheet_that_names_the_variables_is_taken():
    about = [["Year", "Sites"], [2019, 4], [2020, 6], [2021, 7]]
    counts = [["day", "x"], [0, 100], [1, 61], [2, 37], [3, 22]]
    model = ecoepi.parse("x' = -k*x; k = 1; x(0) = 100")
    book = workbook(about, counts)
    assert fit(model, book, ["k"]).estimates["k"] == pytest.approx(0.5, abs=0.01)
    assert "'Year'" in fit(model, book, ["k"], {"Sites": "x"}).reading


VECTORS = """S' = -b*S*V; I' = b*S*V - g*I; R' = g*I; U' = m*(U + V) - c*U*I - m*U; V' = c*U*I - m*V
b = 0.001; c = 0.001; g = 0.1; m = 0.1; S(0) = 100; R(0) = 0; U(0) = 500
I(0) = 1 #: infected
V(0) = 1 """


def test_vectors_are_never_added_to_the_cases():
    data = {"t": range(6), "new cases": [0, 1, 1, 2, 2, 3]}
    with pytest.raises(Question, match=r'observe=\{"new cases": "new\(I\)"\}') as caught:
        fit(ecoepi.parse(VECTORS + "#: infected"), data, ["b"])
    assert list(caught.value.answers) == ["new(I)", "new(V)"]
    model = ecoepi.parse(VECTORS)
    hosts = fit(model, data, ["b"], {"new cases": "new(I)"})
    assert fit(model, data, ["b"]).estimates == pytest.approx(hosts.estimates)


def test_a_column_of_cases_is_asked_about_and_each_answer_fits_its_kind():
    days, model = np.arange(0, 40, 4), ecoepi.parse(SIR)
    susceptible, infected = sir(days)
    with pytest.raises(Question, match="new cases, the cases present, or a running") as caught:
        fit(model, {"day": days, "cases": infected}, ["b"])
    kinds = -np.diff(susceptible, prepend=995), infected, 1000 - susceptible
    for answer, values in zip(caught.value.answers, kinds, strict=True):
        result = fit(model, {"day": days, "cases": values}, ["b"], {"cases": answer})
        assert result.estimates["b"] == pytest.approx(0.5, rel=1e-6)


DAYS = np.arange(0, 50, 2)


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("0.3*I(t - 3)", 0.3 * sir(DAYS - 3)[1]),
        ("I + S(t - 1.5) - S(t - 4)", sir(DAYS)[1] + sir(DAYS - 1.5)[0] - sir(DAYS - 4)[0]),
        ("new(I(t - 3))", sir(DAYS - 5)[0] - sir(DAYS - 3)[0]),
        ("f(t - 3)", 0.5 * sir(DAYS - 3).prod(axis=0) / 1000),
        ("total(I(t - 3))", 1000 - sir(DAYS - 3)[0]),
    ],
)
@pytest.mark.parametrize("event", ["", "; at t = 55: I = I + 1"])
def test_a_series_may_lag(formula, values, event):
    result = fit(ecoepi.parse(SIR + event), {"t": DAYS, "y": values}, ["b"], {"y": formula})
    assert result.estimates["b"] == pytest.approx(0.5, rel=1e-6)
    assert result.means == pytest.approx(result.problem.values, rel=1e-5)
    assert any("reaches back before t = 0" in note for note in result.notes)


def test_a_lag_can_be_estimated():
    data = {"t": DAYS, "y": 0.3 * sir(DAYS - 4.5)[1]}
    result = fit(ecoepi.parse(SIR), data, ["b", "rho", "lag"], {"y": "rho*I(t - lag)"})
    assert list(result.estimates.values()) == pytest.approx([0.5, 0.3, 4.5], rel=1e-4)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("I(t + 1)", "ahead"),
        ("I(t - S)", "a number or a parameter"),
        ("new(S*I(t - 1))", "same lag"),
    ],
)
def test_a_bad_lag_names_its_cause(formula, cause):
    with pytest.raises(InputError, match=cause):
        fit(ecoepi.parse(SIR), {"t": DAYS, "y": DAYS}, ["b"], {"y": formula})


@pytest.mark.parametrize("error", ["normal", "lognormal", "negative-binomial"])
def test_each_series_may_have_its_own_spread(error):
    model = ecoepi.parse("x' = -k*x; y' = -k*y; k = 1; x(0) = 90000; y(0) = 400")
    shape = np.exp(-0.1 * TIMES)
    x, y = np.round([9e4 * shape * np.exp(0.1 * noise()), 400 * shape * np.exp(0.2 * noise(2))])
    result = fit(model, {"t": TIMES, "x": x, "y": y}, ["k"], error=error, spread="each")

    def cost(k, logarithms):
        pairs = zip((x, y), (9e4, 400), np.exp(logarithms), strict=True)
        return -2 * sum(LAWS[error](v, a * np.exp(-k * TIMES), s).sum() for v, a, s in pairs)

    k, own = result.estimates["k"], np.log([result.spread["x"], result.spread["y"]])
    assert result.aic == pytest.approx(cost(k, own) + 2 * 3, abs=1e-4)
    assert minimize(lambda z: cost(z[0], z[1:]), [k, *own]).fun > cost(k, own) - 1e-4
    profile = [minimize(lambda z, k=end: cost(k, z), own).fun for end in result.intervals["k"]]
    assert np.array(profile) - cost(k, own) == pytest.approx([EDGE, EDGE], abs=0.01)
    assert "for “y”" in result.methods()


def test_an_end_fits_the_same_as_a_shorter_table():
    values = 80 * np.exp(-0.3 * TIMES) + noise()
    result = fit(DECAY, {"Time (h)": TIMES, "x": values}, end=5)
    assert result.estimates == fit(DECAY, {"t": TIMES[:11], "x": values[:11]}).estimates
    assert result.reading == "Time is the column 'Time (h)', in hours, from 0 to 5: t = 0 to 5."
    assert result.reading in str(result)


def test_a_fit_prints_in_any_encoding():
    model = ecoepi.parse("x' = -beta1*x; beta1 = 1e-7; x(0) = 1")
    data = {"t": 1e7 * TIMES, "細胞": np.exp(-0.3 * TIMES) + 0.05 * np.sin(TIMES)}
    file = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    print(fit(model, data, ["beta1"]), file=file)
    assert b"AIC -" in file.buffer.getvalue()
    assert b"beta1 = " in file.buffer.getvalue()
