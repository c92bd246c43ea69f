import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import ecoepi
from ecoepi.formats.source import model_from_source

CLEAN = """dx/dt = 0.5*x*(1 - x) - alpha*x*y^2
dy/dt = 2*(alpha*x - 0.001)*y
alpha = 0.5
x(0) = 0.5
y(0) = 2
"""


def essence(model):
    rates = [sympy.expand(rate) for rate in model.system.rates]
    return rates, [(q.name, q.value) for q in (*model.variables, *model.parameters)], model.notes


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("dx/dt =", "x' ="),
        ("dx/dt =", "x’(t)="),
        ("dx/dt", "dx / dt"),
        ("^2", "**2"),
        ("^2", "²"),
        ("*", "·"),
        ("*", " × "),
        ("-", "−"),
        ("alpha", "α"),
        ("0.5*x", "0.5x"),
        ("2*(", "2("),
        ("x*(1", "x(1"),
        (")*y", ")y"),
        ("0.5", ".5"),
        ("0.001", "1e-3"),
        ("alpha = 0.5", "alpha = 1/2"),
        ("0.5\n", "0.5, "),
        ("0.5\n", "0.5; "),
        ("0.5\n", "0.5 "),
        ("\n", "  # a comment, with = and (\n\n"),
        ("\n", "\r\n"),
        (" ", "\t"),
        (" ", "\u00a0"),
        ("dx/dt", "\ufeffdx/dt"),
        (" - alpha", "\n   - alpha"),
        ("alpha*x*y^2", "eaten*y\neaten = alpha*x*y"),
        ("x*(1 - x) - alpha*x*y^2", "g(x) - alpha*x*y^2\ng(y) = y*(1 - y)"),
    ],
)
def test_text_as_people_type_it_gives_the_same_model(clean, typed):
    assert clean in CLEAN
    assert essence(ecoepi.parse(CLEAN.replace(clean, typed))) == essence(ecoepi.parse(CLEAN))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("a(1 + 1)^2", 12),
        ("2a^2", 18),
        ("exp(log(a)) + sqrt(a + 1)", 5),
        ("min(a, 2, 5) + max(a, 1) + abs(1 - a)", 7),
        ("sin(pi/2) + cos(a - 3) + tan(a - 3)", 2),
    ],
)
def test_precedence_and_functions(expression, value):
    model = ecoepi.parse(f"x' = {expression}; a = 3; x(0) = 0")
    assert ecoepi.simulate(model, times=[1]).states[0, 0] == pytest.approx(value)


def test_names_that_sympy_or_python_reserve_are_ordinary():
    model = ecoepi.parse(
        "S' = -beta*S*I/N; E' = lambda*S; I' = -gamma*I; N=1, beta=2, gamma=3, lambda=4"
    )
    assert model.variable_names == ("S", "E", "I")
    assert ecoepi.simulate(model, times=[1]).states[0, 2] == pytest.approx(0.049787068)


def test_a_missing_value_gets_a_default_and_a_note():
    model = ecoepi.parse("x' = r*x; x(0) = 2")
    assert (model.parameters[0].value, model.notes) == (1, ("r has no value, so it is set to 1.",))
    assert ecoepi.parse("x' = a*x - b*c").notes == (
        "a, b and c have no value, so each is set to 1.",
        "x(0) has no value, so it is set to 1.",
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = 1\ny' = 2*xy", r"Line 2, column 8: xy is not defined. Write x\*y"),
        ("x' = 1/2x", "above or below"),
        ("x' = 2e1*x; e1 = 3", r"could be a number or 2\*e1"),
        ("x' = e^x", "exp"),
        ("x' = x(t - 1)", "delays"),
        ("x' = (1 - x", "not closed"),
        ("x' = 1; a = 0,5", "decimals with a point"),
        ("x' = foo(x)", "no function 'foo'"),
        ("x' = 1; x' = 2", "already given"),
        ("x' = f; f = g; g = f", "itself"),
        ("x' = 1/0", "no real value"),
        ("x' = 1; x = 2", r"x\(0\)"),
        ("a = 1", "no equation"),
        ("x' = __import__('os').system('true')", "no meaning"),
        ("x' = x.real", "no meaning"),
        ("x' = 9^9^9^9", "exponents"),
        ("x' = (x^60)^60", "exponents"),
        ("x' = 1e999", "too large"),
        ("x' = " + "(" * 5000 + "x" + ")" * 5000, "nested"),
        ("x' = " + "-" * 5000 + "x", "nested"),
        ("x' = h0\n" + "".join(f"h{k} = h{k + 1} + h{k + 1}\n" for k in range(40)), "too large"),
        ("x' = 1" + " " * 100_000, "Shorten"),
        ("\n".join(f"x{k}' = 1" for k in range(17)), "limit is 16"),
        ("x' = 1\nr = 1 #: rate | range = 2 to 1", "Line 2: A range"),
        ("x' = 1\n#: format = 2", "Upgrade"),
        (None, "as text"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(text)


PIECES = [
    *"xya+-*/^()=,;'\n 012.e²·#|",
    "dx/dt",
    "exp(",
    "log(",
    "sqrt(",
    "abs(",
    "min(",
    "#:",
    "t",
]
EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "y", "a", "0", "1", "2", "0.5", "1e200", "t"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(["exp", "log", "sqrt", "abs", "tan", "-"]), inner
        )
        | st.builds("max({}, {})".format, inner, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=600, derandomize=True, deadline=None)
@given(
    st.sampled_from(["", "x' = ", 'equations = "']), st.lists(st.sampled_from(PIECES)) | st.text()
)
def test_any_text_gives_a_model_or_an_input_error(start, pieces):
    try:
        assert model_from_source(start + "".join(pieces)).variables
    except ecoepi.InputError as error:
        assert str(error)  # noqa: PT017 (either outcome is right)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(EXPRESSIONS, EXPRESSIONS)
def test_any_equations_give_results_or_an_input_error(first, second):
    try:
        model = ecoepi.parse(f"x' = {first}\ny' = {second}")
        run = ecoepi.simulate(model, times=[0, 0.5])
        assert (run.states == run.states).all()
        assert not any((point.vector < 0).any() for point in ecoepi.find_equilibria(model))
    except ecoepi.InputError as error:
        assert str(error)  # noqa: PT017 (either outcome is right)


@pytest.mark.parametrize(
    "formula", ["if(exp(1) > 2, 4, 0)", "2^max(2, exp(0.5))", "abs(4*(pi > 3))"]
)
def test_a_switch_between_irrational_numbers_is_read(formula):
    model = ecoepi.parse(f"x' = {formula}; x(0) = 0")
    assert ecoepi.simulate(model, times=[1]).states[-1, 0] == pytest.approx(4)


def test_annotations_give_a_summary_notes_and_a_citation():
    model = ecoepi.parse(
        "x' = -1\nx(0) = 1  #: may cross zero\n#: summary = It falls\n#: summary = steadily.\n"
        "#: note = One.\n#: note = Two.\n#: citation = | A title | 1926"
    )
    assert (model.summary, model.notes) == ("It falls steadily.", ("One.", "Two."))
    assert (model.citation.authors, model.citation.title) == ("", "A title")
    assert model.variables[0].may_cross_zero


def test_a_helper_that_is_built_once_still_counts_each_time():
    chain = "\n".join(f"h{k + 1} = sin(h{k})" for k in range(60))
    with pytest.raises(ecoepi.InputError, match="too large"):
        ecoepi.parse(f"x' = h20 + h40 + h60\nh0 = x\n{chain}")


def test_a_power_of_a_variable_written_with_its_time():
    model = ecoepi.parse("x' = x(t)^2; y' = x(1)^2; x(0) = 3; y(0) = x(0)^2")
    x = model.system.variables[0]
    assert model.system.rates == (x**2, x)
    assert model.initial_vector().tolist() == [3, 9]
