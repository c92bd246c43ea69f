"""Lockdowns, imported cases and slow spirals. The sizes are from SciPy, or from closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ecoepi

SIR = "S' = -b*S*I/N; I' = b*S*I/N - 0.15*I; R' = 0.15*I; N = 1e6; S(0) = N-10; I(0) = 10; R(0) = 0"
TRANSMISSION = {
    "if(t < 40, 0.4, 0.1)": lambda t, i: 0.4 if t < 40 else 0.1,
    "if(30 <= t < 150, 0.08, 0.4)": lambda t, i: 0.08 if 30 <= t < 150 else 0.4,
    "max(0.1, 0.4 - 0.003*t)": lambda t, i: max(0.1, 0.4 - 0.003 * t),
    # The run slides along this switch, which a steep slope stands for.
    "if(I > 20000, 0.2, 0.4)": lambda t, i: 0.3 - 0.1 * np.tanh(i - 20000),
}


def sentence(text, **arguments):
    return ecoepi.find_outcome(ecoepi.parse(text), **arguments).sentence


@pytest.mark.parametrize("formula", TRANSMISSION)
def test_the_final_size_follows_a_change_in_transmission(formula):
    def rates(t, state):
        new = TRANSMISSION[formula](t, state[1]) * state[0] * state[1] / 1e6
        return [-new, new - 0.15 * state[1]]

    run = solve_ivp(rates, (0, 1000), [1e6 - 10, 10], "LSODA", rtol=1e-9, atol=1e-9, max_step=1)
    assert f"infects {100 - run.y[0, -1] / 1e4:.1f}% of" in sentence(f"{SIR}; b = {formula}")


@pytest.mark.parametrize("toll", ["", "; D' = 0.01*I; D(0) = 0"])
def test_an_outbreak_that_kills_all_the_hosts_says_so(toll):
    text = (
        "S' = -f + 0.01*R; I' = f - 0.21*I; R' = 0.2*I - 0.01*R; f = 0.5*S*I/(S + I + R); "
        f"S(0) = 9990; I(0) = 10; R(0) = 0{toll}"
    )
    assert sentence(text).endswith("the hosts die out.")


@pytest.mark.parametrize(("waning", "said"), [(0, "t = 86.4, infects 94.1%"), (0.01, "6.06%")])
def test_an_event_takes_a_run_away_from_a_start_at_rest(waning, said):
    text = (
        "S' = -0.3*S*I/5000 + w*R; I' = 0.3*S*I/5000 - 0.1*I; R' = 0.1*I - w*R; w = 0.01; "
        "at t = 40: I += 1; S(0) = 5000; I(0) = 0; R(0) = 0"
    )
    assert said in sentence(text, parameters={"w": waning})


def test_an_event_breaks_the_symmetry_of_a_start():
    text = "x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x); at t = 99.9: x = 1.001*x"
    assert ecoepi.find_outcome(ecoepi.parse(text)).persisting == ("x",)


def test_a_weakly_damped_epidemic_is_no_cycle_in_the_orbit_diagram():
    model = ecoepi.parse(
        "S' = m*N - b*S*I/N - m*S; I' = b*S*I/N - (0.45 + m)*I; R' = 0.45*I - m*R; N = 850000; "
        "m = 0.000034; b = 0.9; S(0) = N - 3; I(0) = 3; R(0) = 0"
    )
    diagram = ecoepi.orbit_diagram(model, "b", (0.5, 1.5), size=12)
    assert {*diagram.rising.fates, *diagram.falling.fates} == {"equilibrium"}


def test_a_plane_spiral_with_no_cycle_to_reach_settles():
    text = "x' = 0.48*x*(1 - x/3e6) - 0.025*x*y; y' = 0.027*x*y - 0.93*y; x(0) = 35; y(0) = 4"
    state = ecoepi.find_outcome(ecoepi.parse(text)).equilibrium.state
    assert state["x"] == pytest.approx(0.93 / 0.027)


def test_a_batch_culture_uses_up_its_substrate():
    text = "G' = -f/0.45; X' = f - 0.01*X; f = 0.5*G*X/(0.2 + G); G(0) = 20; X(0) = 0.05"
    assert "G and X die out" in sentence(text)


def test_all_that_grow_without_bound_are_named():
    text = (
        "S' = 0.04*N - 30*S*I/N - 0.015*S; I' = 30*S*I/N - 12.015*I; R' = 12*I - 0.015*R; "
        "N = S + I + R; S(0) = 1e6; I(0) = 10; R(0) = 0"
    )
    assert sentence(text) == "S, I and R grow without bound."


def test_an_end_that_a_spell_of_chaos_picks_is_undecided():
    model = ecoepi.parse(
        "x' = y; y' = x - x^3 - 0.15*y + 0.3*cos(t)*(t < 400); x(0) = 0.1; y(0) = 0"
    )
    outcome = ecoepi.find_outcome(model)
    assert outcome.fate == "undecided"
    assert "last digits of the start" in outcome.sentence


def test_treatment_up_to_a_capacity_has_exponents_after_the_disease_is_gone():
    model = ecoepi.parse(
        "S' = 12 - 0.0004*S*I - 0.01*S; I' = 0.0004*S*I - 0.11*I - 0.5*min(I, 10); "
        "R' = 0.1*I + 0.5*min(I, 10) - 0.01*R; S(0) = 1100; I(0) = 100; R(0) = 0"
    )
    assert ecoepi.lyapunov_spectrum(model) == pytest.approx([-0.01, -0.01, -0.13], abs=1e-4)


def test_crowding_does_not_hide_an_epidemic():
    model = ecoepi.parse(
        "S' = 0.55*S - 0.11*N*S - 77*S*I; E' = 77*S*I - (13.45 + 0.11*N)*E; "
        "I' = 13*E - (70.45 + 0.11*N)*I; N = S + E + I; S(0) = 5; E(0) = 0; I(0) = 0.01"
    )
    assert ecoepi.reproduction_number(model) == pytest.approx(77 * 5 * 13 / (14 * 71))


def test_a_small_map_runs_every_cell():
    model = ecoepi.parse(
        "x' = x*(1 - x - b*y - a*z); y' = y*(1 - y - b*z - a*x); z' = z*(1 - z - b*x - a*y); "
        "a = 1.55; b = 0.6; x(0) = 0.2; y(0) = 0.3; z(0) = 0.18"
    )
    regimes = ecoepi.map_regimes(model, ("a", (1.1, 1.6)), ("b", (0.5, 0.8)), size=3)
    assert "cycling" in regimes.to_frame().iloc[4, -1]  # a + b = 2: neutral cycles


def test_vectors_whose_births_balance_their_deaths_are_not_counted_as_hosts():
    text = (
        "S' = -0.5*S*V; I' = 0.5*S*V - 0.1*I; R' = 0.1*I; U' = {} - 0.5*U*I - m*U; m = 0.1; "
        "V' = 0.5*U*I - m*V; S(0) = 0.99; I(0) = 0.01; R(0) = 0; U(0) = 1; V(0) = 0"
    )
    assert sentence(text.format("m*(U + V)")) == sentence(text.format("m"))


def test_the_final_size_leaves_out_those_whom_a_campaign_protects():
    text = f"{SIR}; b = 0.4; at t = 0: S = 0.5*S, R = R + 0.5*S"
    share = brentq(lambda z: 0.5 * (1 - np.exp(-0.4 / 0.15 * z)) - z + 1e-5, 0.01, 1)
    assert f"infects {100 * share:.1f}% of" in sentence(text)
    assert "infects" not in sentence(f"{SIR}; b = 0.4; at t = 30: S += 1e5")
