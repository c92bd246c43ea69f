"""Against closed forms, and against SciPy where the populations cycle."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.analysis.harvesting.removal import evident_harvests
from ecoepi.cli import main
from tests.executors import Pickling
from tests.support import reference

LOGISTIC = "x' = x*(1 - x) - h*x; h = 0.1"


def best(text, ends, **options):
    return ecoepi.best_harvest(ecoepi.parse(text), "h", ends, **options)


def kinds(found):
    return [(own.kind, own.side, pytest.approx(own.value, rel=1e-5)) for own in found.thresholds]


@pytest.mark.parametrize("case", reference("yields")["yields"], ids=lambda case: case["name"])
def test_the_references(case):
    model = ecoepi.parse(case["model"])
    found = ecoepi.best_harvest(model, case["harvest"], case["range"], gain=case["yield"])
    assert (found.value, found.gain) == pytest.approx(
        (case["best_harvest"], case["best_yield"]), rel=1e-6
    )
    assert found.curve["gain"].max() == pytest.approx(found.gain, rel=1e-9)


@pytest.mark.parametrize(("rate", "size"), [(1e-7, 1e12), (3e4, 1e-9)])
def test_a_kink_where_the_disease_is_cleared_in_any_units(rate, size):
    model = ecoepi.parse(reference("yields")["yields"][1]["model"])
    values = {"r": rate, "K": 10 * size, "beta": 0.3 * rate / size, "m": 0.4 * rate}
    found = ecoepi.best_harvest(
        model, "E", (0, 1.2 * rate), values, {"S": 5 * size, "I": size}, "E*S"
    )
    assert (found.value / rate, found.gain / rate / size) == pytest.approx((0.65, 2.275), rel=1e-6)
    assert kinds(found) == [("clearing", 1, 0.65 * rate), ("extinction", 1, rate)]
    assert "just clears the disease" in found.sentence
    assert (found.state["I"], found.outcome) == (0, "disease-free")


def test_a_quota_is_best_at_the_edge_of_its_fold():
    found = best("x' = x*(1 - x/100) - h; h = 5; x(0) = 80", (0, 40))
    assert 25 * (1 - 1e-7) < found.value <= 25
    assert found.collapse.value == pytest.approx(25)
    assert "the very edge, past which x would be lost" in found.sentence
    assert found.curve[found.curve["h"] > 25]["gain"].isna().all()


def test_of_two_attractors_the_better_counts_and_the_start_is_said_to_miss_it():
    found = ecoepi.best_harvest(ecoepi.load("allee-effect"))
    stock = (130 + math.sqrt(130**2 - 9000)) / 3  # where N² (N − 30)(100 − N)/N is largest
    level = 0.5 * (stock / 30 - 1) * (1 - stock / 100)
    assert (found.value, found.state["N"]) == pytest.approx((level, stock), rel=1e-5)
    assert kinds(found) == [("extinction", 1, 0.5 * 35**2 / 3000)]
    assert "without warning" in found.collapse.explanation
    assert "5.5% higher" in found.sentence
    assert "does not lead to the best state" in found.notes[0]
    assert len(found.to_frame()) > len(found.curve)


def test_a_tipping_point_that_loses_no_species():
    found = best("x' = x*(1 - x/15)/2 - x^2/(1 + x^2) - h*x; h = 0.1; x(0) = 10", (0, 0.4))
    x = np.linspace(3, 15, 100_001)
    levels = (1 - x / 15) / 2 - x / (1 + x**2)
    assert (found.collapse.kind, found.collapse.value) == ("tipping", pytest.approx(levels.max()))
    assert found.gain == pytest.approx((levels * x).max())


def test_a_fishery_that_never_pays_is_best_left_alone():
    found = best(LOGISTIC, (0, 0.9), gain="(x - 2)*h")
    assert (found.value, found.gain, found.collapse) == (0, 0, None)
    assert "the bottom of the range" in found.sentence


def test_a_range_that_is_far_too_wide():
    assert best(LOGISTIC, (0, 1e5)).value == pytest.approx(0.5)


def test_the_mean_over_a_cycle_takes_the_place_of_its_unstable_equilibrium():
    text = "x' = x*(1 - x/6) - x*y/(1 + x); y' = y*(x/(1 + x) - 0.3 - h); h = 0.1"
    found = best(text, (0.1, 0.5))
    assert kinds(found) == [("cycles", -1, 5 / 7 - 0.3)]

    def rates(_, u):
        x, y = np.exp(u[:2])
        return [1 - x / 6 - y / (1 + x), x / (1 + x) - 0.4, 0.1 * y]

    def lap(_, u):
        return u[0]

    lap.direction = 1
    run = solve_ivp(rates, (0, 300), [0.1, 0, 0], "DOP853", events=lap, rtol=1e-10, atol=1e-10)
    mean = np.diff(run.y_events[0][-2:, 2]) / np.diff(run.t_events[0][-2:])
    assert found.curve["gain"][0] == pytest.approx(mean[0], rel=1e-6)


def test_neutral_cycles_follow_volterras_principle_and_are_said_to_depend_on_the_start():
    found = best("x' = x*(1 - y - h); y' = y*(x - 3); h = 0.1; x(0) = 2", (0.1, 0.5))
    assert found.curve["gain"].tolist() == pytest.approx((3 * found.curve["h"]).tolist(), rel=1e-5)
    assert "holds for the present start" in found.notes[0]


def test_pulses():
    found = best("x' = x*(1 - x); every 1: x = (1 - h)*x; h = 0.5", (0, 1))
    assert found.value == pytest.approx(1 - math.exp(-0.5), rel=1e-4)
    assert found.gain == pytest.approx(math.tanh(0.25), rel=1e-7)
    assert kinds(found) == [("extinction", 1, 1 - math.exp(-1))]


def test_an_open_season():
    found = best("x' = x*(1 - x) - h*x*(mod(t, 1) < 0.5); h = 0.5", (0, 1.5))

    def catch(h):  # 1/x obeys a linear equation, and x′/x gives the integral of x
        fall, rise = math.exp((h - 1) / 2), math.exp(-0.5)
        opening = (1 - rise + rise * (1 - fall) / (1 - h)) / (1 - rise * fall)
        closing = opening * fall + (1 - fall) / (1 - h)
        return h * ((1 - h) / 2 + math.log(closing / opening))

    assert found.gain == pytest.approx(max(map(catch, np.linspace(0.9, 1.1, 2000))), rel=1e-6)


def test_a_map_with_chaos_at_low_harvests():
    found = best("x(t+1) = (1 - h)*x*exp(3*(1 - x)); h = 0.1; x(0) = 0.5", (0, 1))
    levels = np.linspace(0.8, 0.94, 100_001)
    yields = levels / (1 - levels) * (1 + np.log(1 - levels) / 3)
    assert (found.value, found.gain) == pytest.approx((levels[yields.argmax()], yields.max()), 1e-4)
    assert kinds(found) == [("cycles", -1, 1 - math.exp(-1)), ("extinction", 1, 1 - math.exp(-3))]
    chaos = found.curve[found.curve["outcome"].str.contains("chaotic") & (found.curve["h"] > 0)]
    exact = (
        chaos["h"] / (1 - chaos["h"]) * (1 + np.log(1 - chaos["h"]) / 3)
    )  # as log x has no trend
    assert len(chaos)
    assert chaos["gain"].tolist() == pytest.approx(exact.tolist(), rel=0.01)


def test_a_harvest_that_stops_at_a_threshold_takes_only_what_grows():
    found = best("x' = x*(1 - x) - h*x*(x > 0.6); h = 0.1", (0, 2))
    assert (found.value, found.gain) == pytest.approx((0.4, 0.24), rel=1e-4)
    assert "or any up to 2" in found.sentence


def test_the_least_cull_that_leaves_no_one_infected():
    text = "S' = 1 - S - 3*S*I; I' = I*(3*S - 1 - h); h = 0.1; I(0) = 0.1  #: infected"
    found = best(text, (0, 5), gain="-I")
    assert (found.value, found.gain) == (pytest.approx(2, rel=1e-5), 0)


def test_a_collapse_into_a_state_without_a_jacobian():
    text = "x' = x*(1 - x - h) - 1.2*x*y/(x + y); y' = y*(x/(x + y) - 0.5); h = 0; y(0) = 0.5"
    found = best(text, (0, 0.6))  # at rest y = x = 0.4 − h, until a Hopf point at h = 0.35
    assert (found.value, found.gain) == pytest.approx((0.2, 0.04))
    assert found.collapse.species == ("x", "y")
    assert 0.35 < found.collapse.value < 0.4


def test_a_state_that_can_be_invaded_does_not_count():
    text = "S' = S*(1 - S - 4*I - h); I' = I*(4*S - 1); h = 0.1; S(0) = 1; I(0) = 0  #: infected"
    found = best(text, (0, 2))
    assert (found.value, found.gain) == pytest.approx((0.75, 0.1875))
    assert [note[:18] for note in found.notes] == ["The start lacks I."]


def test_a_predator_that_dwindles_to_nothing_at_the_best_level_is_lost_there():
    text = "x' = x*(1 - x/10 - y/(2 + x) - h); y' = y*(0.5*x/(2 + x) - 0.2); h = 0.1; x(0) = 5"
    found = best(text, (0.6, 1.2))
    assert found.value == pytest.approx(13 / 15)
    assert "just loses y; x would be lost at h = 1," in found.sentence
    assert (found.collapse.species, found.state["y"]) == (("x",), 0)


def test_a_rival_that_the_best_state_never_had_is_not_lost_to_the_harvest():
    found = best("x' = x*(1 - x - 2*y - h); y' = y*(0.6 - 0.6*y - 1.5*x); h = 0.1", (0, 1.2))
    assert "yields 0.25 and needs a state without y;" in found.sentence


def test_a_best_level_that_leaves_only_the_infected_says_so():
    assert (
        "leaves no susceptible predators"
        in ecoepi.best_harvest(ecoepi.load("predator-disease")).sentence
    )


def test_a_tally_of_the_catch_leaves_nothing_undecided():
    assert (
        best("x' = x*(1 - x/10) - h*x; C' = h*x; h = 0.1; x(0) = 5; C(0) = 0", (0, 2)).notes == ()
    )


def test_a_gain_without_bound_has_no_maximum():
    found = best("x' = 1 + (1 - h)*x; h = 2", (0, 3))
    assert (found.value, found.gain) == (pytest.approx(1), math.inf)
    assert "no largest value" in found.sentence
    assert "grows without bound, for h from 0 to" in found.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LOGISTIC, {"range": (1, 0)}, "from a lower value"),
        (LOGISTIC, {"gain": "h*z"}, "'z' is not defined"),
        (LOGISTIC, {"gain": 3}, "as a formula"),
        (LOGISTIC, {"gain": "exp(-t)*h*x"}, "cannot change with the time"),
        (LOGISTIC, {"gain": "sqrt(-1 - x)", "range": (0, 0.5)}, "has no (real )?value"),
        (LOGISTIC, {"executor": 2}, "executor must be"),
        (LOGISTIC + "; C' = h*x", {"gain": "C"}, "running total"),
        ("x' = r*x*(1 - x)", {}, "No parameter is known to be a harvest"),
        ("x' = r*x*(1 - x)", {"harvest": "r"}, "removes nothing"),
        ("x' = exp(-t) - h*x", {}, "so there is no steady harvest"),
        ("x' = 2*x - h*x", {"range": (0, 1)}, "No state was found to attract.*unbounded"),
    ],
)
def test_what_cannot_be_answered(text, options, message):
    with pytest.raises(ecoepi.InputError, match=message):
        ecoepi.best_harvest(ecoepi.parse(text), **options)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x' = r*x*(1 - x/K) - q*E*x", ["E"]),
        ("x' = x - x*y/(1 + h*x); y' = x*y/(1 + h*x) - d*y", []),
        ("x(t+1) = (1 - cull)*r*x/(1 + x)", ["cull"]),
    ],
)
def test_an_unmarked_harvest_is_known_by_its_name_and_its_effect(text, names):
    model = ecoepi.parse(text)
    assert [model.parameter_names[k] for k in evident_harvests(model)] == names


def test_an_executor_a_table_a_figure_and_the_command(tmp_path, capsys):
    found = best(LOGISTIC, (0, 2), executor=(executor := Pickling()))
    assert executor.tasks > 10
    assert found.sentence in found._repr_html_()
    (star,) = (trace for trace in ecoepi.plot(found).data if trace.name == "best")
    assert (*star.x, *star.y) == pytest.approx((0.5, 0.25))
    assert ">a species is lost<" in ecoepi.save_figure(found, tmp_path / "yield.svg").read_text()
    assert main(["harvest", "schaefer-fishery", "--format", "json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["value"], printed["gain"]) == pytest.approx((1000, 16_000))
    assert printed["collapse"]["species"] == ["fish"]
    assert (
        main(["harvest", "schaefer-fishery", "E", "--gain", "q*E*B - 8*E", "--range", "0", "1500"])
        == 0
    )
    assert "E = 750, which gains 9,000" in capsys.readouterr().out
