import math
from math import acosh, asinh, atanh, log

import numpy as np
import pytest

import ecoepi
from benchmarks.sbml.documents import document
from ecoepi.model.compile.native import NativeFunction
from tests.formats.sbml.reading import CLOCK, read, state_at

# With a = 0.3, b = -2.5, c = 4, and n = 5.
VALUES = {
    "sec(a) + 2*csc(a) + 3*cot(a)": 1 / math.cos(0.3) + 2 / math.sin(0.3) + 3 / math.tan(0.3),
    "sech(a) + 2*csch(a) + 3*coth(a)": 1 / math.cosh(0.3) + 2 / math.sinh(0.3) + 3 / math.tanh(0.3),
    "arcsec(b) + 2*arccsc(b) + 3*arccot(b)": math.acos(-0.4)
    + 2 * math.asin(-0.4)
    + 3 * math.atan(-0.4),
    "arcsinh(b) + 2*arccosh(c) + 3*arctanh(a)": asinh(-2.5) + 2 * acosh(4) + 3 * atanh(0.3),
    "arcsinh(b*1e9)": asinh(-2.5e9),
    "arcsech(a) + 2*arccsch(b) + 3*arccoth(b)": acosh(1 / 0.3) + 2 * asinh(-0.4) + 3 * atanh(-0.4),
    "ln(c) + 2*log10(c) + 3*log(n, c)": log(4) + 2 * math.log10(4) + 3 * log(4, 5),
    "root(n, c) + sqrt(c) + exponentiale^a + pi": 4**0.2 + 2 + math.exp(0.3) + math.pi,
    "-c^2 + (-c)^2/a/c - (a - (b - c))": -16 + 16 / 0.3 / 4 - 6.8,
    "c^a^2 + (c^a)^2 + a/(b*c) + c^-a": 4**0.09 + 4**0.6 - 0.03 + 4**-0.3,
    "(1 + a/c)^100": 1.075**100,
    "floor(b) + 10*ceil(b) + abs(b)": -3 - 20 + 2.5,
    "quotient(-n, 2) + 10*rem(-n, 2) + 100*rem(n, b + 0.5)": -2 - 10 + 100,
    "factorial(n) + factorial(n - 5) + factorial(3)": 127,
    "factorial(3*n)": math.factorial(15),
    "max(a) + min(a, b, c) + 10*max(a, b, c)": 37.8,
    "plus() + times() + plus(a) + times(c)": 5.3,
    "lt(b, a, c) + 2*lt(b, c, a) + 4*geq(c, c, a) + 8*eq(n, n, c) + 16*neq(a, b)": 21,
    "and() + 2*or() + 4*xor() + 8*xor(a > 0, c > 0, n > 0) + 16*xor(a > 0, c > 0)": 9,
    "implies(a > 1, b > 0) + 2*implies(a < 1, b > 0) + 4*not(b) + 8*and(b, true)": 9,
    "piecewise(1, b, 2) + piecewise(10, a > 1, 20, a > 0, 30, c > 0) + piecewise(100)": 121,
    f"piecewise({', '.join(f'{k}, c*n <= {k}' for k in range(60))}, -1)": 20,
    "piecewise(1, a < INF, 2) + piecewise(10, a < NaN, 20) + c/INF + min(a, INF)": 21.3,
    "avogadro/1e23 + 3e-5*a + 12^0.3333333333333": 6.02214179 + 9e-6 + 12 ** (1 / 3),
    "f(b, a) + g()": -2.5 - 2 * 0.3 + 1,
}
START = """
    function f(a, b): a - 2*b
    function g(): f(3, 1)
    parameter a 0.3
    parameter b -2.5
    parameter c 4
    parameter n 5
    parameter x 0
"""


@pytest.mark.parametrize("formula", VALUES, ids=lambda formula: formula[:30])
def test_the_value_of_a_formula(formula):
    model = read(f"{START}rate x: {formula}")
    system = model.system
    rates = NativeFunction(system.rates, system.variables, system.parameters)
    value = rates(np.zeros((1, 1)), model.parameter_vector())[0, 0]
    assert value == pytest.approx(VALUES[formula], rel=1e-11)


@pytest.mark.parametrize("name", ["sin", "max", "delay", "rateOf", "power"])
def test_a_function_of_the_files_own_with_a_familiar_name(name):
    xml = document("function own(a, b): a + 10*b\nparameter x 0\nrate x: own(1, 2)", 2, 4)
    assert state_at(ecoepi.parse(xml.replace("own", name)), 1) == {"x": pytest.approx(21)}


def test_a_factorial_that_steps_during_the_run():
    model = read(CLOCK + "parameter y 0\nrate y: factorial(ceil(x))")
    assert state_at(model, 4)["y"] == pytest.approx(1 + 2 + 6 + 24)
    assert not model.notes
    assert "rounded down" in read(CLOCK + "parameter y 0\nrate y: factorial(x)").notes[0]


def test_a_choice_with_no_last_resort_stops_the_run_where_it_runs_out():
    model = read("parameter y 0\nrate y: piecewise(1, time < 1, 0, time < 2)")
    assert state_at(model, 1.5) == {"y": pytest.approx(1)}
    assert ecoepi.simulate(model, times=[3]).status != "finished"


def test_equality_between_moving_values_means_what_it_says():
    model = read(CLOCK + "parameter y 0\nrate y: piecewise(5, x == 1, 1) + (time != 2)")
    assert state_at(model, 3)["y"] == pytest.approx(6)


def test_a_hill_term_that_divides_by_a_start_of_zero():
    model = read(CLOCK + "parameter n 2\nparameter y 0\nrate y: 1/(1 + (1/x)^n)")
    assert state_at(model, 1)["y"] == pytest.approx(1 - math.pi / 4)


NAMES = "t exp min if floor and not mod _x pi e d dt at when from every I E lambda e5 just_before"


def test_ids_that_equation_text_uses_for_itself():
    names = NAMES.split()
    lines = [f"parameter v{k} {k + 1}" for k in range(len(names))]
    lines += [f"rate v{k}: v{k}/1e5*piecewise(1e5, time < 1 && !(time > 5), 0)" for k in range(16)]
    lines += [f"event E: time > 2; v0 = {' + '.join(f'v{k}' for k in range(16, 22))} + pi"]
    xml = document("\n".join(lines))
    for k, name in enumerate(names):
        xml = xml.replace(f'"v{k}"', f'"{name}"').replace(f" v{k} ", f" {name} ")
    model = ecoepi.parse(xml)
    expected = [sum(range(17, 23)) + math.pi, *(k * math.e for k in range(2, 17))]
    assert list(state_at(model, 3).values()) == pytest.approx(expected)
    assert model.variable_names[:2] + model.variable_names[8:11] == (
        "t_",
        "exp_",
        "id_x",
        "pi",
        "e",
    )
    assert "t is t_" in model.notes[0]
