import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.cli import main
from tests.support import python_rates

BUDWORM = "x' = r*x*(1 - x/10) - x^2/(1 + x^2); r = 0.5"


def counts(sweep):
    return [len(peaks) for peaks in sweep.peaks]


def test_the_cascade_of_the_food_chain():
    """Its first doublings are at 2.2909, 2.3780 and 2.3908."""
    model = ecoepi.load("hastings-powell")
    diagram = ecoepi.orbit_diagram(model, "b1", (2.285, 2.385), size=11)
    assert counts(diagram.rising) == counts(diagram.falling) == [1, *[2] * 9, 4]
    assert diagram.hysteresis == diagram.chaos == []
    rates = python_rates(model, {"b1": diagram.values[6]})
    start = ecoepi.find_cycle(model, {"b1": diagram.values[6]}).states[0]
    run = solve_ivp(
        lambda _, y: rates(y), (0, 250), start, "DOP853", rtol=1e-9, atol=1e-12,
        events=lambda _, y: rates(y)[2],
    )  # fmt: skip
    turns = np.unique(run.y_events[0][:, 2].round(4))
    assert sorted(diagram.rising.peaks[6]) == pytest.approx(turns[-2:], abs=5e-4)


def test_the_exponent_of_the_lorenz_system_at_rest_and_in_chaos():
    model = ecoepi.parse("x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8*z/3; r = 28")
    diagram = ecoepi.orbit_diagram(model, "r", (10, 28), size=2)
    resting = max(np.roots([1, 41 / 3, 160 / 3, 480]).real)
    for sweep in (diagram.rising, diagram.falling):
        assert sweep.fates == ("equilibrium", "chaos")
        assert (sweep.peaks[0], sweep.exponents[0]) == (pytest.approx([9]), pytest.approx(resting))
        assert sweep.exponents[1] == pytest.approx(0.906, rel=0.2)
    assert diagram.chaos == [(28, 28)]


def test_the_logistic_map_once_per_period():
    model = ecoepi.parse("x' = 0; every 2: x = r*x*(1 - x); r = 3; x(0) = 0.3")
    sweep = ecoepi.orbit_diagram(model, "r", (2.5, 3.9), size=3, once_per_period=True).rising
    two = [(4.2 + sign * math.sqrt(0.2 * 4.2)) / 6.4 for sign in (-1, 1)]
    assert [sorted(peaks) for peaks in sweep.peaks[:2]] == [
        pytest.approx([0.6]),
        pytest.approx(two),
    ]
    assert 2 * sweep.exponents[:2] == pytest.approx([math.log(0.5), math.log(0.16) / 2], rel=1e-4)
    assert (sweep.fates[2], 2 * sweep.exponents[2]) == ("chaos", pytest.approx(0.495, abs=0.06))


def test_the_peak_of_a_harvested_stock_is_just_before_the_harvest():
    model = ecoepi.parse("x' = x*(1 - x); every 1: x = (1 - p)*x; p = 0.5")
    diagram = ecoepi.orbit_diagram(model, "p", (0.1, 0.9), size=5)
    kept = 1 - diagram.values
    expected = ((kept * math.e - 1) / (kept * (math.e - 1))).clip(0)
    for sweep in (diagram.rising, diagram.falling):
        assert np.concatenate(sweep.peaks) == pytest.approx(expected, rel=1e-5)
        assert sweep.exponents == pytest.approx(-np.abs(1 + np.log(kept)), rel=1e-3)


def test_hysteresis_lies_between_the_folds():
    diagram = ecoepi.orbit_diagram(ecoepi.parse(BUDWORM), "r", (0.3, 0.6), size=31)
    assert diagram.hysteresis == [pytest.approx((0.39, 0.55))]  # the folds are at 0.384 and 0.5595
    assert "hysteresis" in diagram._repr_html_()
    drawn = {trace.name: trace for trace in ecoepi.plot(diagram, log=True).data}
    assert drawn["swept down"].y[::3] == pytest.approx(np.concatenate(diagram.falling.peaks))


def test_two_cycles_side_by_side_are_both_followed():
    model = ecoepi.parse("x' = r*x*(1 - x/10) - x^2/(1 + x^2); every 1: x = 0.999*x; r = 0.5")
    diagram = ecoepi.orbit_diagram(model, "r", (0.37, 0.57), size=21)
    assert set(diagram.rising.fates) == {"cycle"}
    assert diagram.hysteresis == [pytest.approx((0.39, 0.56))]


def test_chaos_beside_a_cycle_is_hysteresis():
    diagram = ecoepi.orbit_diagram(ecoepi.load("seasonal-sir"), "a", (0.36, 0.41), size=11)
    ((low, high),) = diagram.hysteresis
    assert low <= 0.375 < 0.39 <= high < 0.41
    assert "There is chaos from a = 0.36 to" in diagram.caption()


def test_where_nothing_attracts_each_run_begins_at_the_start():
    model = ecoepi.load("lotka-volterra")
    diagram = ecoepi.orbit_diagram(model, "a", (0.5, 2), size=3)
    highest = ecoepi.find_cycle(model, {"a": 1.25}).extent[diagram.variable][1]
    assert (diagram.rising.peaks[1], diagram.hysteresis) == (pytest.approx([highest], 1e-4), [])
    closed = ecoepi.parse("S' = -b*S*I; I' = b*S*I - I; b = 2; S(0) = 1; I(0) = 1e-3")
    diagram = ecoepi.orbit_diagram(closed, "b", (2, 3), variable="S", size=3)
    spared = np.concatenate(diagram.falling.peaks)
    assert np.log(spared) == pytest.approx(diagram.values * (spared - 1.001), rel=1e-5)


def test_a_collapse_is_no_attractor():
    model = ecoepi.load("infected-prey")
    for moved in (-1e-13, 0, 1e-13):
        start = {variable.name: variable.value * (1 + moved) for variable in model.variables}
        diagram = ecoepi.orbit_diagram(model, "a", (0.25, 0.3), None, start, size=2)
        assert set(diagram.rising.fates + diagram.falling.fates) == {"collapse"}
        assert counts(diagram.rising) == counts(diagram.falling) == [0, 0]


def test_an_extinction_is_no_hysteresis_and_a_total_follows_its_parameter():
    model = ecoepi.parse("S' = I - S*I; I' = S*I - I; S(0) = N - 0.1; I(0) = 0.1; N = 2")
    diagram = ecoepi.orbit_diagram(model, "N", (0.25, 2.25), size=5)
    for sweep in (diagram.rising, diagram.falling):
        assert np.concatenate(sweep.peaks) == pytest.approx((diagram.values - 1).clip(0))
        assert sweep.exponents == pytest.approx(-np.abs(diagram.values - 1))


def test_a_variable_that_dies_out_while_the_others_cycle():
    text = "x' = x*(1 - x/5) - 2*x*y/(1 + x); y' = 2*x*y/(1 + x) - y; z' = z*(y - d - z); d = 1"
    sweep = ecoepi.orbit_diagram(ecoepi.parse(text), "d", (0.2, 2), size=2).falling
    assert sweep.fates == ("cycle", "cycle")
    assert sweep.peaks[0].min() > 0.5 > sweep.peaks[1].max() == 0


def test_a_reset_at_a_level_and_a_run_without_bound():
    model = ecoepi.parse("x' = 1 + x; when x > h: x = 0.5; h = 2")
    assert ecoepi.orbit_diagram(model, "h", (2, 3), size=2).rising.peaks == (
        pytest.approx([2]),
        pytest.approx([3]),
    )
    diagram = ecoepi.orbit_diagram(ecoepi.parse("x' = 1 + r*x; r = 1"), "r", (-1, 1), size=2)
    assert diagram.rising.fates == diagram.falling.fates == ("equilibrium", "unbounded")
    assert "At 1 of 2 values there is nothing to draw" in diagram.caption()


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (BUDWORM, {"range": (1, 0)}, "from low to high"),
        (BUDWORM, {"range": "01"}, "Give the range"),
        (BUDWORM, {"size": 1.5}, "whole number"),
        (BUDWORM, {"variable": "y"}, "no variable 'y'"),
        (BUDWORM, {"once_per_period": True}, "not periodic in time"),
        ("x' = r*t - x", {}, "not periodically, so there is no orbit diagram"),
        ("x' = r*sin(t) + sin(pi*t) - x", {}, "share no short multiple"),
    ],
)
def test_bad_input_is_named(text, options, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.orbit_diagram(ecoepi.parse(text), "r", **options)


def test_the_command(capsys):
    command = ["orbits", "seasonal-sir", "a", "--range", "0", "0.1", "--size", "2"]
    assert main([*command, "--once-per-period", "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert [len(peaks) for peaks in document["falling"]["peaks"]] == [1, 2]
    assert main([*command, "--format", "csv"]) == 0
    assert capsys.readouterr().out.startswith("sweep,a,I,exponent,fate")
