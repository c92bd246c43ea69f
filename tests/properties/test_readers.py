"""Any text gives a result or an `InputError`, in every reader. Each gets damaged examples."""

import json
import random
import re
from pathlib import Path

import pytest

import ecoepi
from ecoepi.analysis.fitting.observables import observables_for
from ecoepi.analysis.fitting.posing import observed
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from ecoepi.formats.tables.reading import Reading
from ecoepi.formats.tables.sources import open_table
from ecoepi.lessons.reader import parse_lesson
from ecoepi.web.scene import Scene
from ecoepi.web.scene.files import is_scene_file, opening_file, scene_file
from ecoepi.web.scene.links import read_link, write_link
from ecoepi.web.shell.page import plain_json
from tests.support import cases

PACKAGE = Path(ecoepi.__file__).parent
TEXT = """S' = m*N - f - m*S
dI/dt = f - (g + m)*I - min(I, c)*(t > 5 and t <= 9)
f = βSI/N; N = S + I; h(u) = u^2/(1 + u)
S -> I: 0*h(I); S -> I: f; -> S: m*N; S -> : m*S; I -> : (g + m)*I + min(I, c)*(t > 5 and t <= 9)
every 2 from t = 1: S = 0.5*S, I += 1
when I > 80: I = if(S > 1, I/2, 0)
β = 0.5 d^-1, g = 0.1 per day, c = 2  #: recovery | range = 0 to 3 | scale = linear
m = 1/(70*365); S(0) = 99*c
I(0) = 1  #: infected
#: title = An epidemic
#: horizon = 50
"""
ODE = """par r=1, K=10
!a=r/2
f(u)=u*(1-u/K)
x'=r*f(x)-if(t>1&x>2)then(a)else(0)
aux z=x^2
global 1 x-8 {x=x/4}
init x=1
@ total=30, dt=0.1
done
"""
R = """sir <- function(t, y, p) {
  with(as.list(c(y, p)), {
    inf <- ifelse(t > 5, b, b/2) * S * I
    list(c(-inf, inf - g * I))
  })
}
out <- ode(y = c(S = 0.9, I = 0.1), times = seq(0, 50, by = 1), func = sir, parms = c(b = 2, g = 1))
"""
PYTHON = """import numpy as np
def f(t, y, a=1.0):
    x, z = y
    return [a*x - x*z*np.exp(-t), x*z - z if t < 5 else -z]
solve_ivp(f, (0, 10), np.array([2, 1]), args=(1.5,))
"""
MATLAB = """a = 1.5; y0 = [2; 1];
[t, y] = ode45(@(t, y) f(t, y, a), [0 10], y0);
function dy = f(t, y, a)
  dy = zeros(2, 1);
  dy(1) = a*y(1) - y(1).*y(2); % prey
  dy(2) = y(1)*y(2) - y(2)^2;
end
"""
LATEX = r"""\begin{align} \frac{dS}{dt} &= \mu N - \beta_1 S I \left(1 - \frac{I}{K}\right) \\
\dot{I} &= \beta_1 S I - (\gamma + \mu) I^{2}, \quad S(0) = 99 \end{align} where $\mu = 0.1$."""
SBML = model_to_sbml(ecoepi.parse(TEXT), {}, {}, 50)
SCENE = Scene.from_json(
    {
        "source": "x' = -a*x; a = 1",
        "starts": [{"x": 2}],
        "pins": [{"parameters": {"a": 2}}],
        "options": {"lesson": [1, {"b": "c"}], "scale": "log", "data": "t,x\n0,1\n1,2"},
    }
)
ODDITIES = [
    *"()[]{}<>=,;:'\"#%&|\\^*/-+.$@!~_ \n\t\r\0é²∅→\ufeff\ud800",
    *("1e999", "-1", "0", "9" * 30, "nan", "inf", "t", "if(", "->", "#:", "null", "true", "[["),
    *("\\ud800", "%ff", "&#1;", "<![CDATA[", "end", "function", "lambda", "\\frac", "done"),
]


def usable(model):
    """What the page does first with a model that has been read."""
    values = dict(zip(model.parameter_names, model.parameter_vector().tolist(), strict=True))
    starts = dict(zip(model.variable_names, model.initial_vector().tolist(), strict=True))
    return model_to_source(model, values, starts, model.horizon)


def model_from(text):
    return usable(ecoepi.parse(text))


def series_from(text):
    return observed(GROWTH, open_table(text), Reading(), None)


GROWTH = ecoepi.parse("S' = -b*S*I; I' = b*S*I - g*I; I(0) = 1 #: infected")
DATED = "# counts\ndate;time;flask;I\n" + "".join(
    f"2{day}.03.2021;9:{day}0;{flask};{day},5\n" for day in range(1, 6) for flask in "AB"
)
PRINTED = "   year  week     S   I\n" + "".join(
    f"{row}  2020    {49 + row}  9{row}.5  1{row}\n" for row in range(5)
)
READERS = {
    "table with dates": (DATED, series_from),
    "printed table": (PRINTED, series_from),
    "observed series": (
        "0.3*new(I) + total(b*S*I)/(1 + S(t - 3)^2)",
        lambda text: observables_for(GROWTH, {"cases": text}),
    ),
    "equations": (TEXT, model_from),
    "model file": (min(PACKAGE.glob("catalog/**/*.toml")).read_text("utf-8"), model_from),
    "XPPAUT": (ODE, model_from),
    "SBML": (SBML, model_from),
    "R": (R, model_from),
    "Python": (PYTHON, model_from),
    "MATLAB": (MATLAB, model_from),
    "LaTeX": (LATEX, model_from),
    "lesson": ((PACKAGE / "lessons" / "4-hopf.toml").read_text("utf-8"), parse_lesson),
    "link": (write_link(SCENE), lambda text: plain_json(read_link(text)[0])),
    "scene file": (
        scene_file(SCENE),
        lambda text: plain_json(opening_file(text.encode(errors="surrogatepass"))),
    ),
}


def damaged(text, generator):
    pieces = re.findall(r"(?s)\w+|.", text)
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(pieces) + 1)
        stop = start + generator.choice([0, 1, 1, 2, 10])
        new = generator.choice([[], [generator.choice(ODDITIES)], generator.choices(pieces, k=2)])
        pieces[start:stop] = new * generator.choice([1, 1, 1, 2, 60])
    return "".join(pieces)


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_text_is_read_or_refused(name):
    example, read = READERS[name]
    assert read(example)
    refusals, generator = 0, random.Random(name)
    for _ in range(cases(60)):
        text = damaged(example, generator)
        try:
            read(text)
        except ecoepi.InputError as error:
            refusals += bool(str(error))
        except Exception as error:
            error.add_note(repr(text))
            raise
    assert refusals or name == "link"  # which leaves out what it cannot read


@pytest.mark.parametrize("value", ["9" * 30, '"\\ud800"', "[" * 300 + "]" * 300, "NaN"])
def test_json_that_the_page_could_not_be_sent_is_left_out_of_a_link(value):
    scene, notice = read_link(f"v=1&model=lotka-volterra&j.lesson={value}&end=1")
    assert (scene["options"], "'j.lesson' cannot be read" in notice) == ({}, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_scene_file_opens_in_any_encoding_of_unicode(encoding):
    data = scene_file(SCENE).encode(encoding)
    assert is_scene_file(data)
    assert opening_file(data)["source"] == SCENE.source


def test_half_a_character_never_reaches_the_page():
    assert plain_json(read_link("v=1&o.\ud800=\ud800&end=1")[0])["options"] == {"?": "?"}
    content = json.loads(scene_file(SCENE)) | {"table": "\ud800"}
    with pytest.raises(ecoepi.InputError, match="damaged"):
        opening_file(json.dumps(content).encode())
