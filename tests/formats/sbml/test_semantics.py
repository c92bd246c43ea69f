"""Species, compartments and rules, against solutions in closed form."""

from math import e, exp

import pytest

import ecoepi
from ecoepi.formats.sbml import model_to_sbml
from tests.formats.sbml.reading import CLOCK, picked, read, state_at

INFLOW = "reaction R: -> S; 3\n"
CASES = {
    "a concentration": ("compartment C 2\nspecies S C amount=4\n" + INFLOW, {"S": 3.5}),
    "an amount": ("compartment C 2\nspecies S C concentration=4 substance\n" + INFLOW, {"S": 11}),
    "a point": ("compartment C dimensions=0\nspecies S C amount=4\n" + INFLOW, {"S": 7}),
    "a point with a size": (
        "compartment C 2 dimensions=0\nspecies S C amount=4\n" + INFLOW,
        {"S": 3.5},
    ),
    "two compartments": (
        "compartment C 2\ncompartment D 4\nspecies S C concentration=1\nspecies T D amount=0\n"
        "reaction R: S -> 3 T; C*S",
        {"S": 1 / e, "T": 1.5 * (1 - 1 / e)},
    ),
    "a conversion factor": (
        "compartment C 1\nparameter f 10\nspecies S C amount=0 conversion=f\n" + INFLOW,
        {"S": 30},
    ),
    "a growing compartment": (
        "compartment C 1\nrate C: 1\nspecies S C concentration=5\n" + INFLOW,
        {"S": 4, "C": 2},
    ),
    "a size by a rule": (
        "compartment C\nrule C: exp(time)*(1 + time^2)\nspecies S C amount=5\n" + INFLOW,
        {"S": 4 / e},
    ),
    "a constant species is a constant amount": (
        "compartment C 1\nrate C: C\nspecies B C concentration=2 boundary constant\n"
        "parameter y 0\nrate y: B",
        {"y": 2 - 2 / e},
    ),
    "a rate rule is not diluted": (
        "compartment C 1\nrate C: 1\nspecies S C concentration=1\nrate S: 1",
        {"S": 2},
    ),
    "a size that jumps": (
        "compartment C\nrule C: piecewise(1, time < 0.5, 2)\nspecies S C concentration=1\n"
        "reaction R: S -> ; S",
        {"S_amount": exp(-0.75)},
    ),
    "local parameters": (
        "compartment C 1\nparameter k 100\nspecies S C amount=0\n"
        "reaction A: -> S; k; k=1\nreaction B: -> S; k + S; k=10 S=1000\nreaction D: -> S; k",
        {"S": 1111},
    ),
    "a stoichiometry that changes": (
        "compartment C 1\nspecies S C amount=0\nreaction R: -> n*S; 2\nrule n: 1 + time",
        {"S": 3},
    ),
    "the id of a reaction is its rate": (
        "compartment C 2\nspecies S C amount=0\nreaction R: -> S; C*3\nparameter y 0\nrate y: R",
        {"S": 3, "y": 6},
    ),
    "rateOf": (
        "compartment C 2\nspecies S C amount=0\nparameter y 0\nparameter k 1\n"
        "rate y: rateOf(S) + rateOf(k)\n" + INFLOW,
        {"y": 1.5},
    ),
    "a constant keeps what a rule gave at the start": (
        "parameter x 3\nrate x: 1\nparameter a\nrule a: x^2 + time\nparameter k\nstart k: a\n"
        "parameter y\nstart y: x^2 + k\nrate y: k",
        {"y": 27},
    ),
    "a species goes below zero": (
        "compartment C 1\nspecies S C amount=1\nreaction G: -> S; S\nreaction H: S -> ; 2",
        {"S": 2 - e},
    ),
    "a reaction with no law": ("compartment C 1\nspecies S C amount=1\nreaction R: -> S", {"S": 1}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_state_after_one_unit_of_time(name):
    lines, expected = CASES[name]
    assert picked(state_at(read(lines), 1), expected) == pytest.approx(expected, rel=1e-8)


def test_stoichiometry_math_of_level_two():
    lines = "compartment C 1\nparameter n 2.5\nspecies S C amount=0\nreaction R: -> n*S; 2"
    assert state_at(read(lines, 2, 4), 1, {"n": 4}) == {"S": pytest.approx(8)}


def test_level_one():
    model = ecoepi.parse("""<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2">
      <model name="m"><listOfCompartments><compartment name="c" volume="2"/></listOfCompartments>
      <listOfSpecies><species name="s" compartment="c" initialAmount="4"/></listOfSpecies>
      <listOfParameters><parameter name="p" value="0"/></listOfParameters>
      <listOfRules><parameterRule name="p" type="rate" formula="log(4) + sqr(3)"/></listOfRules>
      <listOfReactions><reaction name="r"><listOfReactants>
        <speciesReference species="s" stoichiometry="3" denominator="2"/></listOfReactants>
        <kineticLaw formula="c*s"/></reaction></listOfReactions></model></sbml>""")
    assert state_at(model, 1) == pytest.approx({"s": 2 * exp(-1.5), "p": 10.386294361})


def test_starts_and_constants_follow_the_sliders():
    model = read(
        "compartment C 2\nspecies S C amount=4\nparameter a 1\nparameter k\nstart k: 2*a\n"
        "reaction R: -> S; k"
    )
    assert state_at(model, 1, {"C": 4, "a": 6}) == {"S": pytest.approx(4)}


def test_constants_beyond_the_sliders_become_numbers():
    names = [f"k{index}" for index in range(140)]
    lines = [f"parameter {name} {name[1:]}" for name in names]
    model = read("\n".join([*lines, "parameter y 0", f"rate y: {' + '.join(names)}"]))
    assert (len(model.parameters), state_at(model, 1)["y"]) == (128, pytest.approx(sum(range(140))))
    assert "k139" not in model.parameter_names
    assert "at most 128 sliders" in model.notes[0]


def test_what_is_assumed_or_passed_over_is_said():
    model = read(
        CLOCK + "compartment C\nspecies S C\nreaction R: -> S; 1\nparameter blank\n"
        "parameter shown\nrule shown: blank*x\nconstraint c: x < 5"
    )
    for words in ("no size for C", "no initial value for S", "shown", "constraints"):
        assert words in " ".join(model.notes)


SIR = """
    compartment C {size}
    species S C concentration=99
    species I C concentration=1
    species B C concentration=5 boundary
    reaction infection: S + I + B -> 2 I; C*S*I/100
    reaction exchange: I <-> {count} S; C*(2*I - S/10)
"""


def test_reactions_become_the_events_of_individuals():
    model = read(SIR.format(size=1, count=1))
    stated = [(r.label, r.changes, str(r.rate)) for r in model.reactions]
    assert stated == [  # in amounts, as the file has them
        ("infection", {0: -1, 1: 1}, "C*I*S/100"),
        ("exchange", {0: 1, 1: -1}, "2*C*I"),
        ("exchange, backwards", {0: -1, 1: 1}, "C*S/10"),
    ]
    assert [note.partition(",")[0] for note in model.notes] == ["This reads as an epidemic"]


def test_the_files_own_amounts_are_the_individuals():
    model = read(SIR.format(size=4, count=1))
    runs = ecoepi.simulate_stochastic(model, times=[0, 1], runs=20)
    by_hand = ecoepi.simulate_stochastic(model, times=[0, 1], runs=20, size=4)
    assert (runs.size, ecoepi.parse(model.text).size) == (4, 4)
    assert (runs.states == by_hand.states).all()
    assert ecoepi.parse(model_to_sbml(model, {}, {}, 10)).size == 4


def test_reactions_of_half_individuals_are_not_stated():
    model = read(SIR.format(size=1, count=0.5))
    assert not model.reactions
    assert "infection and exchange" in model.notes[0]
