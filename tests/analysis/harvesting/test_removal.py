import pytest
import sympy

import ecoepi
from ecoepi.analysis.harvesting.removal import removal


def removed(text, name):
    model = ecoepi.parse(text)
    return removal(model, model.parameter_names.index(name))


def is_same(formula, text):
    names = {symbol.name: symbol for symbol in formula.free_symbols}
    return sympy.simplify(formula - sympy.sympify(text, names)) == 0


@pytest.mark.parametrize(
    ("text", "formula", "sources"),
    [
        ("x' = r*x*(1 - x/K) - q*h*x", "q*h*x", (0,)),
        ("x' = x*(r - x - y - h); y' = y*(x - d - 2*h)", "h*x + 2*h*y", (0, 1)),
        ("x' = r*x*(1 - x) - h*x/(a*h + x)", "h*x/(a*h + x)", (0,)),
        ("x' = r*x*(1 - x) - h; c' = h", "h", (0,)),
        ("S' = m - (m + h)*S; R' = h*S - m*R", "h*S", (0,)),
        ("x' = h*x - x^2", "0", ()),
        ("x' = h*x*(1 - x)", "0", ()),
        ("x(t+1) = (1 - h)*3*x*(1 - x); x(0) = 0.5", "3*h*x*(1 - x)", (0,)),
        ("x' = x*(1 - x/h)", "0", ()),
        ("x(t+1) = (1 - h)*r*x/(1 + x)", "h*r*x/(1 + x)", (0,)),
        ("x(t+1) = r*x/(1 + x) - h*x", "h*x", (0,)),
        ("x(t+1) = (1 - h)*x*exp(r - (1 - h)*x)", "h*x", (0,)),
    ],
)
def test_what_a_parameter_removes(text, formula, sources):
    found = removed(text, "h")
    assert is_same(found.rate, formula)
    assert (found.sources, found.pulses) == (sources, ())


def test_a_pulse_takes_from_the_state_before_it():
    found = removed("x' = x*(1 - x); every 2: x = (1 - h)*x; h = 0.5", "h")
    ((event, take),) = found.pulses
    assert (found.rate, event, found.sources) == (0, 0, (0,))
    assert is_same(take, "h*x")
