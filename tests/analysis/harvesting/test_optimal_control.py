"""The best plan, against references, closed forms and SciPy."""

import math
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import ecoepi
from ecoepi.analysis.harvesting.control import stages
from ecoepi.analysis.harvesting.control.offer import (
    offered_bounds,
    offered_goal,
    variable_parameters,
)
from ecoepi.runtime.deadlines import OutOfTime, stopped_by
from tests.support import reference

CASES = reference("plans")["problems"]
VACCINATION, CLARK = CASES[:2]
FISHERY = "x' = x*(1 - x) - u*x; u = 0; x(0) = 0.2"
# No fishing until x = 1/2, at t = ln 4; the largest steady yield; and all effort for the last ln 3.
FISHERY_VALUE = (10 - math.log(12)) / 4 + 2 * math.log(4 / 3)
DAY = 86400


def planned(text, controls, **goal):
    return ecoepi.optimal_control(ecoepi.parse(text), controls, **goal)


def solved(case, **more):
    goal = {case["goal"]: case["running"]} | {k: case[k] for k in ("final", "horizon", "discount")}
    return planned(case["model"], case["controls"], **goal, **more)


def variation(values):
    return np.abs(np.diff(values)).sum()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_references_agree_and_their_arcs_are_clean(case):
    plan = solved(case)
    assert plan.value == pytest.approx(case["value"], rel=1e-6)
    assert plan.meets_conditions
    assert "local optimum" in plan.notes[-1]
    for name, (low, high) in case["controls"].items():
        assert low <= plan.controls[name].min() <= plan.controls[name].max() <= high
    if "switches" in case:
        (values,) = plan.controls.values()
        assert [arc.end for arc in plan.arcs[:-1]] == pytest.approx(case["switches"], rel=2e-4)
        assert [arc.mean for arc in plan.arcs] == pytest.approx(case["arcs"], rel=1e-5)
        assert variation(values) == pytest.approx(variation(case["arcs"]), rel=1e-3)
    if "singular_state" in case:
        assert [arc.kind for arc in plan.arcs] == ["high", "singular", "high"]
        on_the_arc = plan.run.states[(plan.times > 1) & (plan.times < 18), 0]
        assert on_the_arc == pytest.approx(case["singular_state"], rel=1e-5)


def test_scipy_gets_the_same_run_and_value_from_the_controls():
    plan = solved(VACCINATION)

    def rates(t, y, level=None):
        u = np.interp(t, plan.times, plan.controls["u"]) if level is None else level
        s, i, _ = y
        return [0.01 - 0.5 * s * i - (0.01 + u) * s, (0.5 * s - 0.11) * i, i + 2.5 * u**2]

    def last(level=None):
        run = solve_ivp(rates, (0, 60), [0.95, 0.05, 0], args=(level,), rtol=1e-9, atol=1e-12)
        return run.y[:, -1]

    assert last() == pytest.approx([*plan.run.states[-1, :2], plan.value], rel=1e-5)
    best = minimize_scalar(lambda u: last(u)[2], bounds=(0, 0.2), options={"xatol": 1e-7})
    assert plan.constant.value == pytest.approx(best.fun, rel=1e-7)
    assert plan.constant.controls["u"] == pytest.approx(best.x, rel=1e-3)
    assert plan.sentence.startswith("The plan costs 3.955: 34.2% less than 6.013 with the best")
    assert "interior" in plan._repr_html_()


def test_other_units_change_nothing():
    text = f"x' = r*x*(1 - x/K) - q*E*x; r = {0.7 / DAY}, K = 1e8, q = {1e-4 / DAY}, E = 2"
    plan = planned(
        f"{text}; x(0) = 9e7", {"E": (0, 8000)}, maximize=f"(2*q*x - {4e3 / DAY})*E",
        horizon=20 * DAY, discount=0.05 / DAY,
    )  # fmt: skip
    assert plan.value == pytest.approx(1e6 * CLARK["value"], rel=1e-6)
    assert [arc.end / DAY for arc in plan.arcs[:-1]] == pytest.approx(CLARK["switches"], rel=2e-4)


def test_generous_bounds_and_a_long_unstable_run_keep_the_riccati_value():
    case = CASES[4]
    assert solved(case | {"controls": {"u": (0, 1e6)}}).value == pytest.approx(88.30638, rel=1e-6)
    endless = 25 * 4 * (0.3 + math.sqrt(0.34))
    assert solved(case | {"horizon": 40}).value == pytest.approx(endless, rel=1e-5)


def test_a_stiff_lag_leaves_the_singular_arc_as_it_is():
    text = "x' = x*(1 - x) - y*x; y' = 1e6*(u - y); u = 0; x(0) = 0.2; y(0) = 0"
    plan = planned(text, {"u": (0, 2)}, maximize="y*x", horizon=10)
    assert plan.value == pytest.approx(FISHERY_VALUE, rel=1e-6)
    assert [arc.end for arc in plan.arcs] == pytest.approx(
        [math.log(4), 10 - math.log(3), 10], rel=1e-3
    )


def test_seasons_switches_events_and_the_discount_follow_a_riccati_equation():
    text = "x' = (sin(2*pi*t) + 0.5*(t > 1.3))*x + u; u = 0; x(0) = 1\nevery 1 from t = 1: x = 2*x"
    plan = planned(
        text, {"u": (-50, 50)}, minimize="x^2 + u^2", final="3*x^2", horizon=2.5, discount=0.2
    )

    def riccati(t, p):
        return p**2 - 1 + (0.2 - 2 * math.sin(2 * math.pi * t) - (t > 1.3)) * p

    p = 3.0
    for late, early, jump in ((2.5, 2, 4), (2, 1.3, 1), (1.3, 1, 4), (1, 0, 1)):
        p = jump * solve_ivp(riccati, (late, early), [p], rtol=1e-11, atol=1e-13).y[0, -1]
    assert plan.value == pytest.approx(p, rel=1e-6)
    assert plan.meets_conditions
    assert [event.time for event in plan.run.events] == [1, 2]


def test_a_switch_that_hardly_matters_is_still_one_jump():
    # The cull leaves so few infected that only its total counts.
    model = ecoepi.load("predator-disease")
    controls = {"h1": (0, 1), "h2": (0, 1)}
    plan = ecoepi.optimal_control(model, controls, "y + 0.3*h1 + h2^2", horizon=100)
    assert [arc.kind for arc in plan.arcs if arc.control == "h1"] == ["high", "low"]
    assert plan.meets_conditions


def test_singular_arcs_with_the_seasons_have_no_zigzags():
    text = "x' = x*(1 - x/(1 + 0.1*sin(2*pi*t))) - E*x; E = 0; x(0) = 0.3"
    plan = planned(text, {"E": (0, 2)}, maximize="(x - 0.1)*E", horizon=8, discount=0.05)
    assert plan.value == pytest.approx(1.275117, rel=1e-5)  # by CasADi
    arcs = [arc for arc in plan.arcs if arc.kind == "singular" and arc.end - arc.begin > 0.5]
    assert len(arcs) == 6
    for arc in arcs:  # each rises once and falls once
        values = plan.controls["E"][(plan.times > arc.begin) & (plan.times < arc.end - 1e-6)]
        assert variation(values) < 2 * values.max() - values[0] - values[-1] + 0.04


def test_a_far_bound_brings_no_closure_before_it():
    text = FISHERY.replace("0.2", "0.5")
    plan = planned(text, {"u": (0, 1000)}, maximize="u*x", horizon=10)
    assert [arc.kind for arc in plan.arcs] == ["singular", "high"]


def test_the_table_of_a_plan_that_chatters_has_upright_jumps():
    plan = planned(FISHERY.replace("0.2", "0.5"), {"u": (0, 1)}, maximize="u^2*x", horizon=10)
    is_a_jump = np.abs(np.diff(plan.controls["u"])) > 0.5
    assert not plan.meets_conditions
    assert 0 < np.diff(plan.times)[is_a_jump].max() < 1e-7


def test_a_stock_that_ends_below_zero_is_pointed_out_and_can_be_marked():
    text, goal = "x' = -h; h = 0; x(0) = 1", {"maximize": "sqrt(h)", "horizon": 5}
    assert "#: never negative" in planned(text, {"h": (0, 1)}, **goal).caption()
    marked = planned(f"{text}  #: never negative", {"h": (0, 1)}, **goal)
    assert marked.value == pytest.approx(math.sqrt(5), rel=1e-5)
    assert "never negative" not in marked.caption()


def test_two_values_that_are_zero_but_for_rounding_are_the_same():
    plan = planned(FISHERY, {"u": (0, 1)}, minimize="0", final="(x - 0.3)^2", horizon=5)
    assert "the same as the best constant" in plan.sentence


def test_a_map_gets_constant_escapement():
    text = "x(t+1) = 4*(1 - h)*x/(1 + (1 - h)*x); h = 0; x(0) = 0.2"
    plan = planned(text, {"h": (0, 1)}, maximize="h*x", horizon=12)
    # The stock grows to 1.6; then 1 is left at each step, and becomes 2; at last all is taken.
    assert plan.value == pytest.approx(0.6 + 8 + 2, rel=1e-9)
    assert plan.controls["h"][:-1] == pytest.approx([0, 0, 0.375, *[0.5] * 8, 1], abs=1e-5)
    assert plan.meets_conditions


def test_a_quota_takes_no_more_than_there_is():
    plan = planned(
        "x' = x*(1 - x) - h; h = 0.1; x(0) = 0.9", {"h": (0, 0.6)}, maximize="h", horizon=10
    )
    root = math.sqrt(0.35)
    at_most = (math.atan(0.4 / root) + math.atan(0.5 / root)) / root
    assert plan.value == pytest.approx(0.6 * at_most + 0.25 * (10 - at_most), rel=1e-5)
    assert 0 <= plan.run.states[-1, 0] < 1e-4
    assert "x down to zero" in plan.caption()


def test_a_plan_runs_along_a_kink():
    plan = planned(
        "x' = -min(u, 1); u = 0; x(0) = 5", {"u": (0, 3)}, minimize="x + u/10", horizon=2
    )
    assert plan.value == pytest.approx(10 - 1.9**2 / 2, rel=1e-4)
    assert np.interp([0.5, 1.5, 1.95], plan.times, plan.controls["u"]) == pytest.approx(
        [1, 1, 0], abs=0.01
    )


def test_the_better_of_two_optima_is_found_and_the_other_is_owned_to():
    # The best rate is constant, and the ends x = ±1 are wells of different depths.
    final = "10*(x^2 - 1)^2 + x/2"
    plan = planned(
        "x' = u; u = 1; x(0) = 0", {"u": (-2, 2)}, minimize="u^2", final=final, horizon=1
    )
    best = minimize_scalar(lambda x: x**2 + 10 * (x**2 - 1) ** 2 + x / 2, bounds=(-2, -0.5))
    assert plan.value == pytest.approx(best.fun, rel=1e-7)
    assert plan.notes[-1].startswith("Of 10 starts")


def test_where_no_plan_is_best_the_conditions_are_not_met():
    plan = planned("x' = u; u = 0; x(0) = 0", {"u": (-1, 1)}, minimize="x^2 - u^2", horizon=1)
    assert -1 < plan.value < -0.95  # ever faster switching comes ever nearer to −1
    assert not plan.meets_conditions
    assert "may not be even a local optimum" in plan.caption()


def test_a_search_that_fails_leaves_the_best_constant_and_says_so(monkeypatch):
    monkeypatch.setattr(stages, "finish", lambda setting, draft: None)
    plan = planned(FISHERY, {"u": (0, 2)}, maximize="u*x", horizon=10)
    assert plan.value == pytest.approx(plan.constant.value)
    assert not plan.meets_conditions
    assert "The search failed" in plan.caption()


def test_processes_give_the_same_plan_and_a_search_can_be_stopped():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        plan = planned(FISHERY, {"u": (0, 2)}, maximize="u*x", horizon=10, executor=pool)
    assert plan.value == pytest.approx(FISHERY_VALUE, rel=1e-7)
    (stop := threading.Event()).set()
    with pytest.raises(OutOfTime), stopped_by(stop):
        solved(CLARK)


@pytest.mark.parametrize(
    ("text", "change", "reason"),
    [
        (FISHERY, {"controls": {"u": (2, 1)}}, "range of u must run from low to high"),
        (FISHERY, {"controls": {"u": (0, math.inf)}}, "finite number"),
        (FISHERY, {"controls": {"u": 1}}, r"bounds of 'u' as \(low, high\)"),
        (FISHERY, {"controls": {"x": (0, 1)}}, "no parameter 'x'"),
        (FISHERY, {"controls": {}}, "Give 1 to 8 controls"),
        (FISHERY, {"controls": "u"}, "Give 1 to 8 controls"),
        (FISHERY, {"minimize": "x"}, "Give one goal"),
        (FISHERY, {"maximize": None}, "Give one goal"),
        (FISHERY, {"maximize": 3}, "text of a formula"),
        (FISHERY, {"maximize": "u*z"}, "In 'u\\*z'"),
        (FISHERY, {"maximize": "t"}, "u has no effect"),
        (FISHERY, {"maximize": "log(-x)"}, "no finite value"),
        (FISHERY, {"maximize": "u*(x > 0.5)"}, "jump in the goal that depends on x"),
        (FISHERY, {"maximize": "1/u"}, "no limit"),
        ("x' = u*x^2; u = 0; x(0) = 1", {"maximize": "x", "horizon": 2}, "no limit"),
        (FISHERY, {"final": "u"}, "cannot hold the control u"),
        (FISHERY, {"horizon": 0}, "above 0"),
        (FISHERY, {"discount": -1}, "discount must be 0 or more"),
        (FISHERY, {"executor": 2}, "executor must be"),
        ("x' = -x/u; u = 1", {}, "With u at 0 the equations divide by zero"),
        ("x' = x^2 - u*x; u = 0; x(0) = 3", {}, "grows without bound"),
        ("x' = x - u*(x > 1); u = 0", {}, "jump in the equations that depends on x"),
        (f"{FISHERY}\nwhen x > 0.9: x = x/2", {}, "a condition sets it off"),
        (f"{FISHERY}\nevery 1: x = u*x", {}, "u is part of the event"),
        ("x(t+1) = u*x; u = 1", {"horizon": 2.5}, "whole number of steps"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_reason(text, change, reason):
    asked = {"controls": {"u": (0, 2)}, "maximize": "u*x", "horizon": 10} | change
    with pytest.raises(ecoepi.InputError, match=reason):
        ecoepi.optimal_control(ecoepi.parse(text), **asked)


@pytest.mark.parametrize(
    ("model", "name", "is_gain", "formula"),
    [
        (ecoepi.parse(CLARK["model"]), "E", True, "E*q*x"),
        (ecoepi.parse(VACCINATION["model"]), "u", False, r"I + "),
        (ecoepi.load("predator-disease"), "h1", False, "y + 0.2*h1^2"),
        (ecoepi.load("sir-outbreak"), "beta", False, "I + 100*(beta - 1.66)^2"),
    ],
)
def test_a_measure_and_a_goal_are_offered(model, name, is_gain, formula):
    first = variable_parameters(model)[0]
    offer, (low, high) = offered_goal(model, (first,)), offered_bounds(model, first)
    assert (model.parameter_names[first], offer.is_gain) == (name, is_gain)
    assert offer.formula.startswith(formula)
    assert 0 <= low < high
