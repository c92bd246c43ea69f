import json

import pytest

import ecoepi
from ecoepi.catalog import all_ids
from ecoepi.formats.files import convert
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from tests.formats.pasted.comparing import assert_means

DECAY = "N' = -N/2; N(0) = 7"
SCRIPTS = {
    "R": "k <- 0.5  # Sterberate, täglich\nf <- function(t, N, p) list(-k*N)\node(7, 0:3, f, NULL)",
    "Python": "k = 0.5  # täglich\ndef f(t, N):\n    return -k*N\n\nsolve_ivp(f, [0, 3], [7])",
    "MATLAB": "k = 0.5;  % täglich\node45(@(t, N) -k*N, [0 3], 7)",
    "LaTeX": "% täglich\n$\\dot N = -kN$, with $k = 0.5$, $N(0) = 7$ and $0 \\le t \\le 3$.",
}
SUFFIXES = {"R": ".R", "Python": ".py", "MATLAB": ".m", "LaTeX": ".tex"}


@pytest.mark.parametrize("language", SCRIPTS)
@pytest.mark.parametrize(
    "copied",
    [
        lambda text: f"Here it is:\n```\n{text}\n```\nThat is all.",
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: text.replace("-k", "−k").replace(" ", "\xa0"),
        lambda text: "    " + text.replace("\n", "\n    "),
    ],
    ids=["from a message", "from Windows", "from a PDF", "indented"],
)
def test_text_as_it_is_copied(language, copied):
    assert_means(copied(SCRIPTS[language]), language, DECAY, 3)


@pytest.mark.parametrize("language", SCRIPTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_files_as_they_are_saved(tmp_path, language, encoding):
    (path := tmp_path / f"decay{SUFFIXES[language]}").write_text(SCRIPTS[language], encoding)
    model = ecoepi.load(path)
    assert (model.title, model.equations, model.horizon) == ("decay", ("N' = -k*N",), 3)


def test_a_console_and_a_notebook():
    console = "> f <- function(t, N, p) {\n+ list(-N/2) }\n> 1\n[1] 1\n> ode(7, 0:3, f, NULL)"
    assert_means(console, "R", DECAY, 3)
    cells = [{"cell_type": "markdown", "source": ["$\\dot x = 1$"]}]
    cells.append({"cell_type": "code", "source": SCRIPTS["Python"].splitlines(keepends=True)})
    assert_means(json.dumps({"cells": cells}), "Python", DECAY, 3)


def test_sbml_is_recognised_in_text_and_in_a_file(tmp_path):
    xml = model_to_sbml(ecoepi.parse(DECAY), {}, {"N": 7}, 3)
    assert_means(xml, "SBML", DECAY)
    (path := tmp_path / "decay.xml").write_text(xml, "utf-16")
    assert ecoepi.load(path).variable_names == ("N",)


@pytest.mark.parametrize(
    "text",
    [
        "x' = function(1 - x); function = 2",
        "x' = -odeint(1 - x); odeint = 2",
        "x' = -x  # as in \\frac{dx}{dt} = -x, or def f(t, x)",
        "x' = -x +\nd",
    ],
)
def test_equation_text_that_looks_like_code_stays_equation_text(text):
    assert ecoepi.parse(text).text == text
    assert convert(text, "model.py" if "\nd" not in text else "").text == text


def test_the_editors_own_text_is_never_converted():
    for model in map(ecoepi.load, all_ids()):
        values = ({q.name: q.value for q in group} for group in (model.parameters, model.variables))
        assert convert(model_to_source(model, *values, model.horizon)).language is None


def test_a_mistake_in_equation_text_is_reported_as_one():
    with pytest.raises(ecoepi.InputError, match="Line 1, column 9"):
        ecoepi.parse("x' = 1/2x  # not function(t, y)")


def test_a_comment_in_a_script_cannot_become_a_setting():
    source = "def f(t, x): return -k*x\nk = 2  # rate | range = 5 to 6\nx0 = 1  # infected\n"
    model = ecoepi.parse(f"{source}solve_ivp(f, [0, 1], [x0])\nprint('''\n#: horizon = 9\n''')")
    assert (model.parameters[0].range, model.variables[0].infected) == ((0, 6), False)
    assert model.horizon == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def f(t, y): return y\n" + "#\n" * 60_000, "the limit is 100,000"),
        ("f <- function(t, y, p) " + "(" * 2000, "nested too deeply"),
        ("\\def\\a{\\a\\a} $\\dot x = \\a$", "macros of this text are too long"),
        ("$\\dot x = " + "x + " * 6000 + "x$", "too much mathematics"),
        ("ode45(@(t, y) -y, [0 1], ones(17, 1))", "17 variables"),
    ],
    ids=["length", "nesting", "macros", "mathematics", "variables"],
)
def test_limits(text, words):
    with pytest.raises(ecoepi.InputError, match=words):
        ecoepi.parse(text)
