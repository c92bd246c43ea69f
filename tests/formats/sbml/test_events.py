import pytest

import ecoepi
from tests.formats.sbml.reading import CLOCK, picked, read, state_at

HELD = CLOCK + "parameter a 1\nparameter b 2\nparameter T 1\n"
# Events, then by time what the state is. `x` is a clock.
CASES = {
    "at its time": ("event E: time >= 1; a = 5", {0.99: {"a": 1}, 1: {"a": 5}}),
    "just after its time": ("event E: time > T; a = 5", {1: {"a": 1}, 1.001: {"a": 5}}),
    "just after the start": ("event E: time > 0; a = 5", {0: {"a": 1}, 1e-6: {"a": 5}}),
    "just after leaving a level": (
        "parameter y 5\nrate y: -y\nevent E: x > 0; a = a + 1\nevent F: y < 5; b = b + 1",
        {0: {"a": 1, "b": 2}, 1e-6: {"a": 2, "b": 3}, 1: {"a": 2, "b": 3}},
    ),
    "a value that asks what the trigger asked": (
        "event E: time >= 0.7*T; a = piecewise(5, time >= 0.7*T, 0)\n"
        "event F: time >= 3*T; b = floor(time)",
        {4: {"a": 5, "b": 3}},
    ),
    "a negated edge": ("event E: !(2*time <= 2); a = 5", {1: {"a": 1}, 1.001: {"a": 5}}),
    "an instant": (
        "event E: time == T; a = a + 1\nevent F: time == 2; b = 0",
        {3: {"a": 2, "b": 0}},
    ),
    "true from the start": (
        "event E: time >= 0; a = 5\nevent F: x < 9; b = 5",
        {1: {"a": 1, "b": 2}},
    ),
    "initialValue false": (
        "event E: time >= 0; a = 5; at-start\nevent F: x < 9; b = b + 1; at-start",
        {0: {"a": 5, "b": 3}, 1: {"b": 3}},
    ),
    "true only at the start": ("event E: x <= 0; a = a + 1; at-start", {0: {"a": 2}, 1: {"a": 2}}),
    "a constant trigger": (
        "event E: T > 0; a = 5; at-start\nevent F: T > 0; b = 5\nevent G: T > 3; x = 5; at-start",
        {1: {"a": 5, "b": 2, "x": 1}},
    ),
    "again and again": ("event E: x > 1; x = 0 & a = 2*a", {3.5: {"a": 8, "x": 0.5}}),
    "a cascade": ("event F: a == 5; b = a + 1\nevent E: x > 1; a = 5", {2: {"b": 6}}),
    "a cascade at the start": (
        "event E: T > 0; a = 5; at-start\nevent F: a > 3; b = b + 1; at-start",
        {0: {"b": 3}, 1: {"b": 3}},
    ),
    "values from the trigger": ("event E: x > 1; a = 7\nevent F: x > 1; b = a", {2: {"b": 1}}),
    "values as it acts": (
        "event E: x > 1; a = 7\nevent F: x > 1; b = a; late-values",
        {2: {"b": 7}},
    ),
    "a swap by two events": ("event E: x > 1; a = b\nevent F: x > 1; b = a", {2: {"a": 2, "b": 1}}),
    "two doses at once are one": (
        "event E: time >= T; a = a + 1\nevent F: time >= 1; a = a + 1",
        {2: {"a": 2}},
    ),
    "one of two rivals lapses": (
        "event E: x > 1 && b < 5; b = b + 10; lapses late-values\n"
        "event F: x > 1 && b < 6; b = b + 10; lapses late-values",
        {2: {"b": 12}},
    ),
    "both persist": (
        "event E: x > 1 && b < 5; b = b + 10; late-values\n"
        "event F: x > 1 && b < 6; b = b + 10; late-values",
        {2: {"b": 22}},
    ),
    "rivals that come apart both act": (
        "event E: x > 1 && b < 50; b = b + 10; lapses\n"
        "event F: 2*x > 3 && b < 60; b = b + 10; lapses",
        {2: {"b": 22}},
    ),
    "below zero": ("event E: time >= 1; x = x - 5", {2: {"x": -3}}),
    "a delay of 0": ("event E: x > 1; a = 5; delay=0", {2: {"a": 5}}),
    "a compartment keeps its amounts": (
        "compartment C 1\nspecies S C amount=6\nspecies U C amount=6\nreaction R: -> S; 2\n"
        "event E: time >= 1; C = 4 & U = 2",
        {2: {"S": 2.5, "U": 0.5}},
    ),
    "a size by a rule": (
        "compartment C\nrule C: 2*a\nspecies S C amount=6\nreaction R: -> S; 2\n"
        "event E: time >= 1; a = 5",
        {2: {"S": 1}},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_events(name):
    lines, states = CASES[name]
    model = read(HELD + lines)
    for time, expected in states.items():
        assert picked(state_at(model, time), expected) == pytest.approx(expected, rel=1e-8)


def test_doses_at_different_times_need_nothing_extra():
    doses = "event E: time >= 2; x = x + 1\nevent F: time > 2; x = x + 1\n"
    model = read(HELD + doses)
    assert (model.notes, state_at(model, 3)) == ((), {"x": pytest.approx(5)})
    sliding = read(HELD + doses + "event G: time >= T; x = x + 1")
    assert sliding.variable_names == ("x",)
    assert "never fall together" in sliding.notes[0]


def test_the_horizon_shows_the_last_event():
    assert read(HELD + "event E: time > 400; a = 0\nevent F: time > 1e9; b = 0").horizon == 600


def test_an_event_follows_its_slider():
    model = read(HELD + "event E: time >= T; a = time; at-start")
    finals = [ecoepi.simulate(model, {"T": T}, times=[9]).states[0, 1] for T in (-1, 0, 4)]
    assert finals == pytest.approx([0, 0, 4])
