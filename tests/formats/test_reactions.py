"""Events of individuals that the text states."""

import pytest
import sympy

import ecoepi
from ecoepi.formats.source import model_from_source, model_to_source

SIR = """
dS/dt = -beta*S*I
dI/dt = beta*S*I - g*I
dR/dt = g*I
beta = 0.01, g = 1
"""
HIDDEN_TURNOVER = "x' = r*x\nr = 0.3, d = 2\n-> x: (r + d)*x  #: birth\nx -> : d*x"


def described(model):
    return [(r.reactants, r.products, str(r.rate), r.label) for r in model.reactions]


@pytest.mark.parametrize(
    "lines",
    [
        "S + I -> 2 I: beta*S*I\nI -> R: g*I",
        "S+I->2I:βSI; I→R: g*I",
        "  S + I --> 2*I : beta*S*\n   I   # a plain comment -> no label\nI -> R: g*I",
        "S + I -> I + I: force*S, I -> R: g*I\nforce = beta*I",
    ],
)
def test_spellings_of_the_same_events(lines):
    assert described(ecoepi.parse(SIR + lines)) == [
        (((0, 1), (1, 1)), ((1, 2),), "I*S*beta", ""),
        (((1, 1),), ((2, 1),), "I*g", ""),
    ]


def test_events_leave_the_equations_alone_and_may_have_parameters_of_their_own():
    model = ecoepi.parse(HIDDEN_TURNOVER)
    assert model.system.rates == ecoepi.parse("x' = r*x").system.rates
    assert model.parameter_names == ("r", "d")
    assert described(model) == [((), ((0, 1),), "x*(d + r)", "birth"), (((0, 1),), (), "d*x", "")]


def test_events_survive_the_editor_and_model_files():
    model = ecoepi.parse(HIDDEN_TURNOVER)
    again = model_from_source(model_to_source(model, {"r": 1, "d": 3}, {"x": 5}, 10))
    equations = "\n".join(model.equations)
    stored = model_from_source(
        f'format = 1\nequations = """\n{equations}"""\n'
        "[parameters]\nr = {value = 1}\nd = {value = 3}"
    )
    assert described(again) == described(stored) == described(model)


@pytest.mark.parametrize(
    ("rate", "events"),
    [
        ("a*x/(1 + x) - a", "x -> 0: a/(1 + x)"),
        ("sin(t)*x", "∅ -> x: max(sin(t), 0)*x\nx -> : max(-sin(t), 0)*x"),
        ("if(t < 5, a, -b)*x", "-> x: a*x*(t < 5)\nx -> : b*x*(t > 5)"),
        ("3*a - 2*c*x^2", "-> 3 x: a\n2 x -> : c*x^2"),
    ],
)
def test_events_may_add_up_in_another_form(rate, events):
    assert len(ecoepi.parse(f"x' = {rate}\n{events}").reactions) == events.count(":")


def test_a_variable_that_no_event_changes_is_not_checked():
    model = ecoepi.parse("x' = a - x\ny' = x - y\n-> x: a\nx -> : x")
    assert sympy.Add(*(r.changes[0] * r.rate for r in model.reactions)) == model.system.rates[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("S + I -> 2 I: beta*S*I", r"Line 6.*change I do not add up.*it has -I\*g beyond"),
        ("S -> I: 1.000001*beta*S*I\nI -> R: g*I", "change S do not add up"),
        ("S -> I: beta*S*I\nI -> R: g*I*(1 - (7000 < t < 7000.1))", "change I do not add up"),
        ("S -> I: 0.01*S*I\nI -> R: g*I", "for all values of the parameters"),
        ("S -> Q: beta*S*I", "Line 6, column 6: Q has no equation"),
        ("S -> 0.5 I: beta*S*I", "whole individuals"),
        ("S - I -> R: g", "a sum of variables"),
        ("S + -> R: g", "a sum of variables"),
        ("S -> I", "needs a colon and a rate"),
        ("S -> I:", "needs a rate"),
        ("S <-> I: g", "each direction"),
        ("S -> S: g", "changes nothing"),
        ("S -> I: beta*(S", "Line 6, column 14"),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(ecoepi.InputError, match=message):
        ecoepi.parse(SIR + lines)
