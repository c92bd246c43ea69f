"""Against quadrature, closed forms, and SciPy."""

import json
import math
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.analysis.sensitivity.uncertain.indices import rank_correlations
from ecoepi.cli import main
from tests.executors import Pickling
from tests.support import reference

SIR = ecoepi.parse("""
S' = -b*S*I/N; I' = b*S*I/N - g*I; R' = g*I
b = 0.5, g = 0.1, N = 1000; S(0) = 990; R(0) = 0; I(0) = 10  #: infected
""")
RANGES = {"b": (0.3, 0.9), "g": (0.05, 0.2)}
ISHIGAMI = ecoepi.parse("x' = sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a); x(0) = 0")


def few(model, output, ranges, **options):
    return ecoepi.global_sensitivity(model, output, ranges, samples=128, **options)


@pytest.mark.parametrize("case", reference("uncertainty")["cases"], ids=lambda case: case["name"])
def test_the_references(case):
    found = ecoepi.global_sensitivity(ecoepi.parse(case["model"]), case["output"], case["ranges"])
    for kind in ("first", "total", "prcc"):
        assert getattr(found, kind) == pytest.approx(case[kind], abs=0.006)
        assert max(getattr(found, f"{kind}_error").values()) <= 0.002
    assert ("PRCC understates β" in found.caption()) == ("not monotone" in case["name"])


def test_the_errors_are_those_that_ishigamis_function_shows():
    ranges = dict.fromkeys("abc", (-math.pi, math.pi))
    parts = np.array([(1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * math.pi**8 / 22_500])
    parts /= parts.sum()
    exact = [parts[0], parts[1], 0, parts[0] + parts[2], parts[1], parts[2], 0]
    scores = []
    for seed in range(8):
        found = ecoepi.global_sensitivity(ISHIGAMI, "x(1)", ranges, samples=512, seed=seed)
        values = [*found.first.values(), *found.total.values(), found.prcc["b"]]
        errors = [*found.first_error.values(), *found.total_error.values(), found.prcc_error["b"]]
        scores.append((np.array(values) - exact) / errors)
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5
    assert (found.mean, found.deviation) == pytest.approx((3.5, 3.72), abs=0.1)


def test_prcc_is_the_correlation_of_what_regression_leaves_of_the_ranks():
    values = np.random.default_rng(0).uniform(size=(16, 10, 3))
    outputs = np.round(values @ [3, -1, 0] + values.prod(axis=2), 1)  # with ties
    ranks, y = stats.rankdata(values.reshape(-1, 3), axis=0), stats.rankdata(outputs)
    for k, found in enumerate(rank_correlations(values, outputs).values):
        others = np.column_stack([np.ones(len(y)), np.delete(ranks, k, axis=1)])
        left = (own - others @ np.linalg.lstsq(others, own)[0] for own in (ranks[:, k], y))
        assert found == pytest.approx(stats.pearsonr(*left).statistic)


@pytest.mark.parametrize("horizon", [100, 3000])
def test_a_peak_is_found_however_narrow_it_is(horizon):
    rows = few(SIR, "max(I)/N", RANGES | {"I(0)": (0.1, 10, "log")}, horizon=horizon).samples
    level = 1000 * rows["g"] / rows["b"]
    peak = 990 + rows["I(0)"] - level * (1 + np.log(990 / level))
    assert rows["output"].tolist() == pytest.approx((peak / 1000).tolist(), rel=5e-4)
    assert rows["I(0)"].median() == pytest.approx(1, rel=0.05)


def test_a_peak_that_is_still_to_come_is_pointed_out():
    assert "In 100% of the runs" in few(SIR, "max(I)", RANGES, horizon=2).notes[0]


def test_a_small_spread_is_not_lost_in_the_solvers_errors():
    model = ecoepi.parse("x' = a - (1 + b)*x + sin(5*t); x(0) = 1")
    found = ecoepi.global_sensitivity(model, "x(0.1) + x(9)", {"a": (1, 1.0001), "b": (0, 1e-9)})
    assert found.total == pytest.approx({"a": 1, "b": 0}, abs=0.006)


def test_pulses_steps_and_starts_that_follow_a_formula():
    pulsed = ecoepi.parse("x' = x; every 1: x = (1 - h)*x; h = 0.5, K = 1; x(0) = 2*K")
    rows = few(pulsed, "max(x) - x(2)", {"h": (0.7, 0.9), "K": (1, 2)}, horizon=2.5).samples
    exact = 2 * rows["K"] * (math.e - (math.e * (1 - rows["h"])) ** 2)
    assert rows["output"].tolist() == pytest.approx(exact.tolist(), rel=1e-6)
    steps = ecoepi.parse("x(t+1) = r*x; x(0) = 1")
    rows = few(steps, "min(x) + x(3)", {"r": (0.5, 2)}, horizon=4).samples
    assert rows["output"].tolist() == pytest.approx(
        (rows["r"].clip(None, 1) ** 4 + rows["r"] ** 3).tolist()
    )


def test_r0_follows_the_start_of_a_closed_population():
    rows = few(SIR, "R0", RANGES | {"I(0)": (1, 500)}).samples
    exact = rows["b"] / rows["g"] * (990 + rows["I(0)"]) / 1000
    assert rows["output"].tolist() == pytest.approx(exact.tolist(), rel=1e-6)


def test_r0_follows_the_healthy_state_across_an_invasion():
    model = ecoepi.parse("""
        S' = S*(1 - S - P - b*I); P' = P*(S - d); I' = I*(b*S - 1)
        b = 3, d = 0.5; S(0) = 1; P(0) = 0.1; I(0) = 0.1  #: infected
    """)
    rows = few(model, "R0", {"b": (2, 4), "d": (0.5, 1.2)}).samples
    exact = rows["b"] * rows["d"].clip(None, 1)
    assert rows["output"].tolist() == pytest.approx(exact.tolist(), rel=1e-6)


def test_samples_without_a_value_are_counted_placed_and_explained():
    model = ecoepi.parse("S' = S*(1 - S - b*I - h); I' = I*(b*S - 1); I(0) = 0.1  #: infected")
    found = few(model, "R0", {"h": (0, 1.25), "b": (2, 4)})
    assert found.samples["output"].isna().tolist() == (found.samples["h"] > 1).tolist()
    assert found.failures / found.evaluations == pytest.approx(0.2, abs=0.04)
    assert re.search(r"with h from 1(\.0\d)? to 1\.2\d", found.notes[0])
    assert "no population persists" in found.notes[0]
    assert math.isnan(found.total["h"])
    assert found.prcc["h"] < -0.9
    assert found.sentence.startswith("Where it has a value")
    assert ecoepi.plot(found).data


def test_a_few_failures_leave_the_indices_with_a_warning():
    model = ecoepi.parse("x' = a*x^2; x(0) = 1")
    found = ecoepi.global_sensitivity(model, "1/x(1)", {"a": (0, 1.005)}, samples=512)
    assert 0 < found.failures < 0.01 * found.evaluations
    assert "grows without bound" in found.notes[0]
    assert "may bias" in found.notes[1]
    assert found.total["a"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("power", [1, 2])
def test_a_stock_that_a_quota_empties_counts_as_zero(power):
    model = ecoepi.parse(f"x' = x*(1 - x^{power}) - H; H = 0.1; x(0) = 0.8")
    found = few(model, "x(20)", {"H": (0.1, 0.6)})

    def rate(_, x, quota):
        return (x * (1 - x**power) - quota) * (x > 0)

    rows = found.samples[:16]
    exact = [solve_ivp(rate, (0, 20), [0.8], args=(h,), rtol=1e-8).y[0, -1] for h in rows["H"]]
    assert rows["output"].tolist() == pytest.approx(exact, abs=1e-3)
    assert (found.failures, found.quantiles[0.025]) == (0, 0)


def test_a_variance_that_a_few_samples_hold_has_no_shares():
    model, ranges = ecoepi.parse("x' = (b - g)*x; x(0) = 1"), {"b": (0.1, 1), "g": (0.1, 0.5)}
    found = ecoepi.global_sensitivity(model, "x(30)", ranges, samples=512)
    assert math.isnan(found.total["b"])
    assert "Ask for log(x(30))" in found.notes[0]
    logarithm = ecoepi.global_sensitivity(model, "log(x(30))", ranges, samples=512)
    assert logarithm.total["b"] == pytest.approx(0.81 / 0.97, abs=0.02)


def test_no_winner_is_named_in_a_tie():
    found = few(ecoepi.parse("x' = a*b; x(0) = 0"), "x(1)", {"a": (1, 2), "b": (10, 20)})
    assert found.sentence.endswith("a and b matter most, and about equally.")


def test_a_result_that_does_not_vary_has_no_shares():
    found = few(SIR, "S(9) + I(9) + R(9)", RANGES)
    assert "is 1,000 throughout" in found.sentence
    assert all(map(math.isnan, [*found.first.values(), *found.prcc.values()]))


@pytest.mark.parametrize(
    ("output", "ranges", "options", "message"),
    [
        ("I", RANGES, {}, "changes with time"),
        ("I(-1)", RANGES, {}, "a time is a number"),
        ("max(Q)", RANGES, {}, "'Q' is not defined"),
        (None, RANGES, {}, "Give the output as text"),
        ("log(-I(1))", RANGES, {}, "no value at any sample"),
        ("R0", {}, {}, "at least one range"),
        ("R0", {"beta": (0, 1)}, {}, "no parameter or start 'beta'"),
        ("R0", {"b": (1, 0)}, {}, "from low to high"),
        ("R0", {"b": 1}, {}, r"as \(low, high\)"),
        ("R0", {"b": (0, math.inf)}, {}, "finite"),
        ("R0", {"b": (0, 1, "log")}, {}, "above 0"),
        ("R0", {"I": (0, 1), "I(0)": (0, 1)}, {}, "two ranges"),
        ("R0", RANGES, {"samples": 0}, "samples must be"),
        ("max(I)", RANGES, {"horizon": 0}, "horizon must be"),
    ],
)
def test_what_cannot_be_answered(output, ranges, options, message):
    with pytest.raises(ecoepi.InputError, match=message):
        ecoepi.global_sensitivity(SIR, output, ranges, **options)


def test_any_executor_gives_the_same_and_there_is_a_table_a_figure_and_a_command(tmp_path, capsys):
    with ThreadPoolExecutor(1) as pool:
        found, again = (few(SIR, "I(9)", RANGES, executor=own) for own in (pool, Pickling()))
    assert found.total == again.total
    assert "<td>b</td>" in found._repr_html_()
    assert ">first order<" in ecoepi.save_figure(found, tmp_path / "shares.svg").read_text()
    command = ["uncertainty", "sir-with-births", "R0", "beta=0.5:1.5", "--samples", "512"]
    assert main([*command, "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["mean"] == pytest.approx(1 / 0.27, rel=1e-3)
    assert main([*command[:3], "beta=1"]) == 2
    assert "NAME=LOW:HIGH" in capsys.readouterr().err
