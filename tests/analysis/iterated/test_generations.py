"""Models in discrete time, against the reference, closed forms and plain iteration."""

import io
import math
import runpy

import mpmath
import numpy as np
import pandas as pd
import pytest

import ecoepi
from ecoepi.analysis.sensitivity.periodic import mean_elasticities
from ecoepi.analysis.trajectory.horizon import suited_horizon
from ecoepi.cli import main
from tests.support import reference

CASES = reference("maps")
RICKER = "x(t+1) = x*exp(r*(1 - x/K)); r = 2.3, K = 100; x(0) = 20"
SIS = """S(t+1) = B + s*S*exp(-b*I) + s*g*I
I(t+1) = s*S*(1 - exp(-b*I)) + s*(1 - g)*I
B = 10, s = 0.9, b = 0.01, g = 0.3; S(0) = 90
I(0) = 1  #: infected"""


def cases(kind):
    return pytest.mark.parametrize("case", CASES[kind], ids=lambda case: case["name"])


@cases("runs")
def test_runs(case):
    run = ecoepi.simulate(ecoepi.parse(case["model"]), times=case["times"])
    for name, values in case["states"].items():
        assert run.states[:, run.variables.index(name)] == pytest.approx(values, rel=1e-9)


@cases("fixed_points")
def test_fixed_points(case):
    found = ecoepi.find_equilibria(ecoepi.parse(case["model"]))
    assert len(found) == len(case["points"])
    for wanted in case["points"]:
        (point,) = (own for own in found if own.state == pytest.approx(wanted["state"], rel=1e-8))
        multipliers = np.sort([complex(*pair) for pair in wanted["multipliers"]])
        assert np.sort(point.multipliers) == pytest.approx(multipliers, abs=1e-8)
        assert (point.stability == "stable") == wanted["stable"]


@cases("bifurcations")
def test_bifurcations_of_fixed_points(case):
    model = ecoepi.parse(case["model"])
    found = ecoepi.continue_equilibria(model, case["parameter"], case["range"]).special_points
    assert [point.kind for point in found] == [point["kind"] for point in case["points"]]
    for point, wanted in zip(found, case["points"], strict=True):
        assert point.value == pytest.approx(wanted["value"], rel=1e-6)
        assert point.state == pytest.approx(wanted.get("state", point.state), rel=1e-5)


@cases("lyapunov")
def test_exponents(case):
    (exponent,) = ecoepi.lyapunov_spectrum(ecoepi.parse(case["model"]))
    assert exponent == pytest.approx(case["value"], abs=case["tolerance"])


def test_the_logistic_map_doubles_where_it_is_known_to():
    model = ecoepi.parse("x(t+1) = r*x*(1 - x); r = 3.2; x(0) = 0.3")
    found = ecoepi.continue_periodic_states(model, "r", (2.5, 3.56)).special_points
    values = [point.value for point in found if point.changes_outcome]
    assert values == pytest.approx([3, 1 + math.sqrt(6), 3.5440903596], rel=1e-6)


def test_the_orbit_diagram_has_the_cycles_and_their_exponents():
    model = ecoepi.parse("x(t+1) = r*x*(1 - x); r = 3.2; x(0) = 0.3")
    diagram = ecoepi.orbit_diagram(model, "r", (2.6, 4.1), size=16)
    for sweep in (diagram.rising, diagram.falling):
        assert [len(own) for own in sweep.peaks[:10]] == [1, 1, 1, 1, 64, 2, 2, 2, 2, 4]
        assert sweep.fates[4] == "undecided"  # at r = 3 it closes in too slowly
        assert set(sweep.fates[10:14]) == {"chaos"}
        assert sweep.fates[-1] == "reached-zero"
        assert sweep.exponents[6] == pytest.approx(math.log(4 + 2 * 3.2 - 3.2**2) / 2, abs=1e-8)


def test_growth_without_bound_is_no_chaos():
    model = ecoepi.parse("x(t+1) = r*x; r = 1.1")
    fates = ecoepi.orbit_diagram(model, "r", (1.002, 1.3), size=9).rising.fates
    assert set(fates) <= {"unbounded", "undecided"}


def test_a_population_survives_a_trough_below_the_smallest_number():
    model = ecoepi.parse("x(t+1) = x*exp(r - x); r = 8; x(0) = 1")
    with mpmath.workdps(60):
        exact = [mpmath.mpf(1)]
        for _ in range(136):
            exact.append(exact[-1] * mpmath.exp(8 - exact[-1]))
    assert min(exact) < mpmath.mpf("1e-400")
    assert ecoepi.simulate(model, times=[136]).states[0, 0] == pytest.approx(float(exact[-1]))


def test_t_is_the_time_before_the_step():
    for text in ("x(t+1) = x + t; x(0) = 0", "x(n) = x(n-1) + n - 1; x(0) = 0"):
        run = ecoepi.simulate(ecoepi.parse(text), times=[0, 1, 2, 2.5, 4])
        assert run.states[:, 0].tolist() == [0, 0, 1, 1, 6]


def test_r0_and_its_threshold():
    model = ecoepi.parse(SIS)
    r0 = 0.9 * 0.01 * 100 / (1 - 0.9 * 0.7)
    assert ecoepi.reproduction_number(model) == pytest.approx(r0)
    (point,) = ecoepi.continue_equilibria(model, "b", (0.001, 0.02)).special_points
    assert point.value == pytest.approx(0.01 / r0, rel=1e-6)
    (own,) = (own for own in ecoepi.sensitivities(model) if own.quantity == "R0")
    assert own.elasticities["g"] == pytest.approx(-0.27 / 0.37, abs=1e-4)


def test_r0_along_a_cycle_of_the_hosts():
    text = "S(t+1) = S*exp(r - S - I) - b*S*I; I(t+1) = b*S*I + s*I; r = 2.3, b = 0.1, s = 0.5"
    model = ecoepi.parse(f"{text}; S(0) = 1\nI(0) = 0.01 #: infected")
    low, high = ecoepi.simulate(model, initial={"I": 0}, times=[998, 999]).states[:, 0]
    r0 = ecoepi.reproduction_number(model)
    assert (0.1 * low / r0 + 0.5) * (0.1 * high / r0 + 0.5) == pytest.approx(1)


def test_an_outbreak_has_its_peak_and_final_size():
    model = ecoepi.parse(
        "S(t+1) = S*exp(-b*I); I(t+1) = S*(1 - exp(-b*I)) + (1 - g)*I; R(t+1) = R + g*I\n"
        "b = 0.5, g = 0.2; S(0) = 0.99, I(0) = 0.01, R(0) = 0"
    )
    states = ecoepi.simulate(model, times=np.arange(500)).states
    sentence = ecoepi.find_outcome(model).sentence
    assert f"at {states[:, 1].max():.3g} at t = {states[:, 1].argmax()}," in sentence
    assert f"{100 * states[-1, 2]:.3g}%" in sentence


def test_a_fit_to_new_cases_by_steps():
    model = ecoepi.parse(SIS)
    states = ecoepi.simulate(model, times=np.arange(30)).states
    cases = 0.9 * states[:, 0] * -np.expm1(-0.01 * states[:, 1])
    data = pd.DataFrame({"time": np.arange(1, 31), "cases": cases})
    found = ecoepi.fit(
        model, data, ["b"], {"cases": "new(I)"}, "time", parameters={"b": 0.02}, start=0
    )
    assert found.parameters["b"] == pytest.approx(0.01, rel=1e-5)
    assert found.stability.holds
    with pytest.raises(ecoepi.InputError, match=r"no value at t = 1\.5"):
        ecoepi.fit(model, data.assign(time=data.time * 1.5), ["b"], {"cases": "I"}, "time")


@pytest.mark.parametrize(
    "text",
    [
        "x[n+1] = x[n]*exp(r*(1 - x[n]/K)); r = 2.3, K = 100; x[0] = 20",
        "x_{t+1} = x_t exp(r (1 - x_{t}/K)); r = 2.3, K = 100; x_0 = 20",
        "x_n+1 = x_n*exp(r*(1 - x_n/K)); r = 2.3, K = 100; x(0) = 20",
        "xₜ₊₁ = xₜ*exp(r*(1 - xₜ/K)); r = 2.3, K = 100; x₀ = 20",
        "x(t) = x(t-1)*exp(r*(1 - x(t-1)/K)); r = 2.3, K = 100; x(0) = 20",
        r"$$x_{n+1} = x_n e^{r\left(1 - \frac{x_n}{K}\right)}$$ $r = 2.3$, $K = 100$, $x_0 = 20$",
        "x(t+1)=x*exp(r*(1-x/K))\npar r=2.3,K=100\ninit x=20\ndone",
        "x'=x*exp(r*(1-x/K))\npar r=2.3,K=100\ninit x=20\n@ meth=discrete\ndone",
    ],
)
def test_every_spelling_is_the_same_map(text):
    runs = (ecoepi.simulate(ecoepi.parse(own), times=range(9)).states for own in (text, RICKER))
    assert next(runs) == pytest.approx(next(runs), rel=1e-12)


def test_earlier_and_new_values_on_the_right():
    model = ecoepi.parse("x(t+1) = x(t) + x(t-1); y(t+1) = 2*x(t+1); x(-1) = 0, x(0) = 1")
    states = ecoepi.simulate(model, times=range(1, 6)).states
    assert states[:, :2].T.tolist() == [[1, 2, 3, 5, 8], [2, 4, 6, 10, 16]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x(t+1) = x/2; y' = -y", "mixes steps"),
        (r"$$x_{t+1} = x_t/2, \quad \dot y = -y$$", "mixes steps"),
        ("x(t+1) = x/2; every 2: x = 1", "has no events"),
        ("x(t+1)=x/2\ny'=-y\ninit x=1\ndone", "mixes steps.*A model has one kind"),
        ("x(t+1) = x(n)/2", "counted by t"),
        (r"$$x_{t+1} = r x_t (1 - x_{t-1})$$", "only the values at step t"),
        ("x(t+1)=x/2\ninit x=1\n@ meth=euler\ndone", "is for rates"),
    ],
)
def test_what_is_no_map_is_refused_with_the_reason(text, reason):
    with pytest.raises(ecoepi.InputError, match=reason):
        ecoepi.parse(text)


@pytest.mark.parametrize("function", ["simulate_stochastic", "invasion_rates", "dulac_criterion"])
def test_what_does_not_apply_says_so(function):
    with pytest.raises(ecoepi.InputError, match="in discrete time"):
        getattr(ecoepi, function)(ecoepi.parse(RICKER))


@pytest.mark.parametrize("style", ["text", "ode", "sbml", "scipy"])
def test_exports_give_the_same_run(style, capsys, tmp_path):
    assert not main(["export", "host-parasitoid", "--format", style, "-p", "K=14"])
    text, times = capsys.readouterr().out, np.arange(101)
    if style == "scipy":
        (file := tmp_path / "run.py").write_text(text, encoding="utf-8")
        runpy.run_path(file)
        states = pd.read_csv(io.StringIO(capsys.readouterr().out)).to_numpy()[:, 1:]
    else:
        states = ecoepi.simulate(ecoepi.parse(text), times=times).states
    wanted = ecoepi.simulate(ecoepi.load("host-parasitoid"), {"K": 14}).states
    assert states == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("survivors", ["(1 - gamma)*I", "I - gamma*I"])
def test_an_epidemic_in_one_variable_has_its_r0(survivors):
    text = f"I(t+1) = {survivors} + beta*I*(1 - I/N)\nbeta = 0.6; gamma = 0.2; N = 100; I(0) = 1"
    assert ecoepi.reproduction_number(ecoepi.parse(text)) == pytest.approx(3)


def test_an_elasticity_close_to_a_threshold_keeps_its_digits():
    model = ecoepi.parse("x(t+1) = r*x/(1 + x)\nr = 1.0101; x(0) = 0.01")
    state = next(one for one in ecoepi.find_periodic_states(model) if one.stability == "stable")
    slopes = mean_elasticities(state.orbit).values["x"]
    assert slopes["r"] == pytest.approx(1.0101 / 0.0101, rel=2e-6)


def test_the_orbit_diagram_tells_a_torus_from_a_slow_spiral():
    """The delayed logistic map has its Neimark-Sacker point at r = 2."""
    model = ecoepi.parse("x(t+1) = r*x*(1 - y); y(t+1) = x; r = 2; x(0) = 0.3; y(0) = 0.3")
    for ends, fate in (((2.01, 2.05), "quasi-periodic"), ((1.9999, 1.99999), "undecided")):
        diagram = ecoepi.orbit_diagram(model, "r", ends, size=6)
        assert {*diagram.rising.fates, *diagram.falling.fates} == {fate}


def test_a_fitted_map_is_drawn_at_whole_times_only():
    model, times = ecoepi.parse(RICKER.replace("2.3", "0.5")), np.arange(12)
    data = {"t": times, "x": ecoepi.simulate(model, times=times).states[:, 0] + times % 2}
    drawn = [trace.x for trace in ecoepi.plot(ecoepi.fit(model, data, ["r"])).data]
    assert all(set(own) == set(times) for own in drawn)


def test_a_map_that_rests_at_once_is_still_shown_for_some_tens_of_steps():
    assert 30 <= suited_horizon(ecoepi.parse("x(t+1) = 1 + x/1000; x(0) = 5")) <= 50
