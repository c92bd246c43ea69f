import pytest

import ecoepi
from ecoepi.formats.printing import node_to_text, value_to_text
from ecoepi.formats.syntax import parse_expression
from ecoepi.formats.tree import Formula

A, B = (Formula("name", text=name) for name in "ab")
SUM, LESS = Formula("sum", A, B), Formula("<", A, B)


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (Formula("sum", A, Formula("negate", SUM)), "a - (a + b)"),
        (Formula("quotient", SUM, Formula("product", A, B)), "(a + b)/(a*b)"),
        (Formula("power", Formula("negate", A), Formula("power", A, B)), "(-a)^(a^b)"),
        (Formula("if", LESS, SUM, B), "if(a < b, a + b, b)"),
        (
            Formula("and", Formula("or", LESS, LESS), Formula("not", LESS)),
            "((a < b or a < b) and not (a < b))",
        ),
    ],
)
def test_a_built_formula_gets_the_brackets_that_it_needs(formula, text):
    assert value_to_text(formula) == text


@pytest.mark.parametrize("text", ["a^-b^2", "((a))*-b", "not a < b && !(a > 1)", "(-a) % b"])
def test_a_parsed_formula_keeps_its_own_brackets(text):
    assert node_to_text(parse_expression(text)) == text


def test_pasted_code_keeps_its_order_of_evaluation():
    model = ecoepi.parse("f = @(t, x) 2*(x/3) + (x - -x) + -t;  ode45(f, [-1 3], 5)")
    assert "dx/dt = 2*(x/3) + (x - (-x)) + (-(t - 1))" in model.text
