import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.chaos.lyapunov import spectrum_of
from ecoepi.analysis.outcomes.effort import USUAL
from ecoepi.analysis.outcomes.flows import Flow, FlowRun
from ecoepi.analysis.outcomes.verdict import Look
from ecoepi.analysis.stability.dulac import dulac_planes
from ecoepi.analysis.trajectory.solution import solve

PLANKTON = "P' = N/(0.5 + N)*P - 0.1*P - P/(1 + P)*Z; Z' = 0.7*P/(1 + P)*Z - 0.2*Z; T = 3;"
PLANKTON += "P(0) = 0.1; Z(0) = 0.1;"
CLOSED = ecoepi.parse(
    PLANKTON + "N' = -N/(0.5 + N)*P + 0.1*P + 0.2*Z + 0.3*P/(1 + P)*Z; N(0) = T - 0.2"
)
REDUCED = ecoepi.parse(PLANKTON + "N = T - P - Z")
# Circles of radius² m, for as long as `extra` is 0.
RING = "g = m - x^2 - y^2 + {}; x' = g*x - y; y' = g*y + x; m = 1; x(0) = 0.5; y(0) = 0"


def test_a_cycle_on_a_total_is_that_of_the_reduced_model():
    cycle = ecoepi.find_cycle(CLOSED, initial={"N": 3.8})
    reduced = ecoepi.find_cycle(REDUCED, {"T": 4})
    assert (cycle.stability, cycle.period) == ("stable", pytest.approx(reduced.period, rel=1e-7))
    assert cycle.multipliers == pytest.approx(reduced.multipliers, rel=1e-5)
    assert cycle.states.sum(axis=1) == pytest.approx(4, rel=1e-7)


def test_a_family_follows_the_total_that_its_parameter_sets():
    (family,) = ecoepi.continue_cycles(CLOSED, "T", (1, 3))
    for point in family.points:
        assert point.cycle.states.sum(axis=1) == pytest.approx(point.value, rel=1e-7)
    assert family.points[-1].cycle.period == pytest.approx(ecoepi.find_cycle(REDUCED).period)
    assert {point.cycle.stability for point in family.points} == {"stable"}
    assert ecoepi.continue_cycles(CLOSED, "T", (1, 3), initial={"N": 1}) == []


def test_the_zero_of_a_total_does_not_hide_that_runs_converge():
    model = ecoepi.parse("S' = -2*S*I + I; I' = 2*S*I - I; S(0) = 0.9; I(0) = 0.1")
    spectrum = spectrum_of(model, None, None)
    assert spectrum.exponents == pytest.approx([0, -1], abs=1e-4)
    assert (spectrum.origins, spectrum.sign) == (("total", "run"), -1)


def test_an_invasion_is_not_chaos():
    model = ecoepi.parse("x' = x*(1 - x - y); y' = y*(x - 0.5); x(0) = 0.3; y(0) = 0")
    spectrum = spectrum_of(model, None, None)
    assert spectrum.exponents == pytest.approx([0.5, -1], abs=1e-4)
    assert (spectrum.sign, spectrum.is_invaded) == (-1, True)
    diagram = ecoepi.orbit_diagram(
        ecoepi.parse(model.text.replace("0.5", "d")), "d", (0.4, 0.5), size=2
    )
    assert diagram.rising.exponents == pytest.approx(-1)


def largest_exponent(model, parameters):
    run = solve(model, *model.vectors(parameters, None), 50)
    flow = Flow.at(model, run.parameters, run.initial, model.system, run.initial)
    followed = FlowRun(flow, run, USUAL)
    followed.advance(Look(0, 5000))
    return followed.largest_exponent()[:2]


def test_the_largest_exponent_tells_chaos_from_a_cycle():
    model = ecoepi.parse("x' = 10(y - x); y' = x(r - z) - y; z' = x*y - 8/3*z")
    (chaos, error), (cycle, margin) = (largest_exponent(model, {"r": r}) for r in (28, 350))
    assert abs(chaos - 0.905) < 3 * error < 0.3
    assert abs(cycle) < 3 * margin


def test_a_kink_keeps_its_multiplier_and_exponents(monkeypatch):
    # On the unit circle the radius returns at the rate 2 + 2|x|, whose mean is 2 + 4/pi.
    model = ecoepi.parse(RING.format("(m - x^2 - y^2)*abs(x)"))
    monkeypatch.setattr("ecoepi.numerics.lyapunov.MOST_STEPS", 2000)
    rate = 2 + 4 / np.pi
    assert np.log(ecoepi.find_cycle(model).multipliers[1].real) == pytest.approx(-2 * np.pi * rate)
    assert ecoepi.lyapunov_spectrum(model) == pytest.approx([0, -rate], abs=1e-3)


def test_a_jump_counts_only_where_it_is_met():
    model = ecoepi.parse(RING.format("0.3*heav(x - 2)"))
    assert ecoepi.find_cycle(model).period == pytest.approx(2 * np.pi)
    (family,) = ecoepi.continue_cycles(model, "m", (-1, 6))
    assert (family.ending, family.points[-1].value) == ("switch", pytest.approx(4, abs=0.01))
    for analysis in (ecoepi.find_cycle, ecoepi.lyapunov_spectrum):
        with pytest.raises(ecoepi.InputError, match=r"rates jump.* in x"):
            analysis(model, {"m": 5})


def test_sliding_has_no_spectrum():
    model = ecoepi.parse("N' = 0.5*N*(1 - N/100) - 0.4*N*heav(N - 50); N(0) = 10")
    with pytest.raises(ecoepi.InputError, match="rates jump"):
        ecoepi.lyapunov_spectrum(model)


def test_seasons_are_averaged_by_the_exponents_and_by_cycles(monkeypatch):
    monkeypatch.setattr("ecoepi.numerics.lyapunov.MOST_STEPS", 400)
    model = ecoepi.parse("x' = 1 - x*(1 + 3*(mod(t, 1) < 0.25))")
    assert ecoepi.lyapunov_spectrum(model) == pytest.approx([-1.75], abs=1e-3)
    assert np.log(ecoepi.find_cycle(model).multipliers) == pytest.approx([-1.75])
    with pytest.raises(ecoepi.InputError, match="time t"):
        ecoepi.find_cycle(ecoepi.parse("x' = 1 - x*(1 + 3*(t < 0.25))"))


@pytest.mark.parametrize(
    "analysis",
    [ecoepi.find_cycle, ecoepi.lyapunov_spectrum, lambda m: ecoepi.continue_cycles(m, "r", (1, 2))],
)
def test_events_are_refused_by_name(analysis):
    with pytest.raises(ecoepi.InputError, match=r"events.*when x > 2"):
        analysis(ecoepi.parse("x' = r*x; x(0) = 1; when x > 2: x = x/2"))


def test_dulac_is_not_claimed_across_a_jump():
    text = "x' = -x - {0}; y' = -y + {0}"
    for move, is_proved in (("1", True), ("heav(x + y - 1)", False)):
        model = ecoepi.parse(text.format(move))
        (plane,) = dulac_planes(model.system, model.parameter_vector())
        assert plane.rules_out_cycles == is_proved
