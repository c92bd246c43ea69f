"""Epidemics that carry no mark are recognised by their equations, and nothing else is."""

import numpy as np
import pytest

import ecoepi
from ecoepi.errors import InputError
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.formats.source import model_to_source
from ecoepi.formats.xpp.writer import model_to_ode

SIR = "S'=-0.0003*S*I; I'=0.0003*S*I-0.1*I; R'=0.1*I; S(0)=999; I(0)=1; R(0)=0"
EQUAL_LOTKA_VOLTERRA = "x' = a*x - b*x*y; y' = b*x*y - c*y; a = 1; b = 0.5; c = 0.2"
VALUES = "; b = 0.6; c = 0.35; g = 0.2; m = 0.01; k = 0.3; w = 0.05; N = 1000; K = 700; L = 12"

EPIDEMICS = [
    ("x' = -b*x*y; y' = b*x*y - g*y; z' = g*y", "y"),
    ("prey' = -b*prey*fox; fox' = b*prey*fox - g*fox; z' = g*fox", "fox"),
    ("x' = -b*x*y; y' = 1000*b*x*y - g*y; z' = g*y/7", "y"),
    ("x' = -3*x*y + 0.2*z; y' = 0.004*x*y - 0.5*y; z' = 9*y - 0.1*z", "y"),
    ("z' = g*y; y' = y*(b*x - g); x' = -b*x*y", "y"),
    ("x' = -b*x*y; y' = b*x*y - g*y", "y"),
    ("x' = -b*x*y/N + g*y; y' = b*x*y/N - g*y", "y"),
    ("x' = L - b*x*y - m*x; y' = b*x*y - (g + m)*y; z' = g*y - m*z", "y"),
    ("x' = m*n - b*x*y/n - m*x; y' = b*x*y/n - (g + m)*y; z' = g*y - m*z; n = x + y + z", "y"),
    ("x' = -b*x*y + w*z; u' = b*x*y - k*u; y' = k*u - g*y; z' = g*y - w*z", "u y"),
    ("x' = -b*x*y; u' = b*x*y - k*u; y' = k*u - (g + m)*y; z' = g*y; d' = m*y; q' = k*u", "u y"),
    ("x' = -b*(1 + c*cos(t))*x*y; y' = b*(1 + c*cos(t))*x*y - g*y; z' = g*y", "y"),
    ("x' = -f*x*y; y' = f*x*y - g*y; z' = g*y; f = if(t < 9, b, c)", "y"),
    ("x' = -f*x; y' = f*x - g*y; z' = g*y; f = b*y/(1 + k*y)", "y"),
    ("x' = -b*x*y^c; y' = b*x*y^c - g*y; z' = g*y", "y"),
    ("x' = -b*x*y; y' = b*x*y - g*y - k*min(y, c); z' = g*y + k*min(y, c)", "y"),
    ("x' = L - m*x - f*x; y' = f*x - g*y; v' = k*y - w*v; z' = g*y - m*z; f = b*v/(K + v)", "y v"),
    ("x' = L - m*x - b*x*v; y' = b*x*v - g*y; v' = N*g*y - w*v - b*x*v", "y v"),
    ("x' = -b*x*v + g*y; y' = b*x*v - g*y; u' = L - c*u*y - m*u; v' = c*u*y - m*v", "y v"),
    (
        "x' = -b*x*v; y' = b*x*v - g*y; z' = g*y - m*z; u' = L - f*u - m*u; v' = f*u - m*v; "
        "n = x + y + z; f = n/(K + n)*(c*y/n + k*y^2/n)",
        "y v",
    ),
    ("x' = b*y*(1 - x) - g*x; y' = c*x*(1 - y) - m*y", "x y"),
    ("y' = b*y*(N - y - z)/N - g*y; z' = g*y", "y"),
    ("u' = b*y*(N - u - y - z) - k*u; y' = k*u - g*y; z' = g*y - w*z", "u y"),
    ("y' = beta*y*(1 - y) - gamma*y", "y"),
    ("I' = b*I*(N - I) - g*I", "I"),
    ("I' = I*(b*(1 - I/N) - g)", "I"),
    ("I' = b*B*(N - I) - g*I; B' = k*I - m*B", "I B"),
    ("S' = L - m*S - b*S*I; I' = b*S*I - (m + g)*I", "I"),
    ("S' = -b*S*I; I' = b*S*I", "I"),
    ("S' = L - m*S - f; I' = f - (m + g)*I; R' = g*I - m*R; f = b*S*I/(1 + k*S)", "I"),
    ("S' = c*S*(1 - (S + I)/K) - b*S*I; I' = b*S*I - g*I", "I"),
    ("S' = c*S*(1 - (S + I)/K) - b*S*I; I' = b*S*I - g*I - k*I*P; P' = w*k*I*P - m*P", "I"),
    ("S' = -b*S*I; I' = b*S*I - (g + k)*I; Q' = k*I - w*Q; R' = g*I + w*Q", "I Q"),
    ("x' = -x*(b*u + c*v); u' = b*x*u - g*u; v' = c*x*v - k*v; z' = g*u + k*v", "u v"),
]
UNCLEAR = [
    (EQUAL_LOTKA_VOLTERRA, "y"),
    ("S' = c*S - b*S*I; I' = b*S*I - g*I", "I"),
    ("S' = c*S*(1 - S/K) - b*S*I; I' = b*S*I - g*I", "I"),
    ("x' = x - x*y; y' = x*y - y", "y"),
    ("x' = c*x - b*x*y; y' = b*x*y - g*y; z' = g*y", "y"),
    ("S' = w*(L - S) - b*S*X; X' = b*S*X - w*X", "X"),
    ("R' = L - w*R - b*R*C; C' = b*R*C - g*C", "C"),
    ("S' = w*(L - S) - f*I; I' = f*I - w*I; f = b*S/(K + S)", "I"),
    ("n' = -b*n*P + g*P; P' = b*n*P - g*P\nn(0) = 1 #: nutrient\nP(0) = 1\nq = 1", "P"),
    ("x' = c*x*(1 - x/K) - f; y' = f - g*y; f = b*x*y/(x + y)", "y"),
    ("x' = c*x - b*x*A; I' = k*b*x*A - w*I; A' = w*I - g*A", "I A"),
    ("R' = -b*R*C + w*D; C' = b*R*C - m*C; D' = m*C - w*D", "C"),
    ("p' = c*p*(1 - p) - m*p", "p"),
    ("I' = b*I*(1 - I/K)", "I"),
]
OTHERS = [
    "x' = c*x - b*x*y; y' = k*b*x*y - g*y",
    "x' = c*x*(1 - x/K) - f; y' = f - g*y; f = b*x*y/(1 + k*x)",
    "x' = c*x - b*x*y; u' = k*b*x*y - w*u; y' = w*u - g*y",
    "S' = w*(L - S) - f*X; X' = f*X - (w + m)*X; D' = m*X - w*D; f = b*S/(K + S)",
    "S' = -f*X; X' = f*X - m*X; D' = m*X; f = b*S/(K + S)",
    "n' = -b*n*P + m*P + g*Z; P' = b*n*P - m*P - c*P*Z; Z' = c*P*Z - g*Z",
    "n' = -b*n*P + w*D; P' = b*n*P - m*P - c*P*Z; Z' = c*P*Z - g*Z; D' = m*P + g*Z - w*D",
    "x' = -b*x*y + m*y + g*z; y' = b*x*y - m*y - f; z' = f - g*z; f = c*z*(1 - exp(-k*y))",
    "x' = -b*x*y + m*y + g*z; y' = b*x*y - m*y - f; z' = k*f - g*z; f = c*z*y^2/(1 + y^2)",
    "x' = b*x*(1 - x/K) - g*x",
    "x' = b*x*(1 - x/K) - g*x; y' = g*x",
    "J' = b*A*(1 - (J + A)/K) - (k + m)*J; A' = k*J - m*A",
    "x' = b*x*(K - x - c*y)/K - m*x; y' = k*y*(N - y - g*x)/N - m*y",
    "x' = x*(1 - x - y); y' = y*(1 - x - y) - m*y",
    "x' = x*(y - z); y' = y*(z - x); z' = z*(x - y)",
    "x' = b*x*(1 - x) - w*x + w*y; y' = c*y*(1 - y) - w*y + w*x",
    "S' = -b*S*E + k*C; E' = -b*S*E + (k + g)*C; C' = b*S*E - (k + g)*C; P' = g*C",
    "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z",
    "x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y",
    "S' = -S*I; I' = S*I - 0.5^(1e90 + S)",
    "S' = -k*S; I' = k*S - g*I; R' = g*I",
]


@pytest.mark.parametrize(("text", "infected"), EPIDEMICS)
def test_a_plain_epidemic_needs_no_mark(text, infected):
    model = ecoepi.parse(text + VALUES)
    assert model.assumed_infected == tuple(infected.split())
    assert "taken to be infected" in model.notes[-1]


@pytest.mark.parametrize(("text", "doubtful"), UNCLEAR)
def test_where_it_could_be_a_consumer_nothing_is_assumed(text, doubtful):
    model = ecoepi.parse(text + VALUES * (text != EQUAL_LOTKA_VOLTERRA))
    assert (model.assumed_infected, model.perhaps_infected) == ((), tuple(doubtful.split()))
    with pytest.raises(InputError, match=f"predator.*#: infected after the start of {doubtful[0]}"):
        ecoepi.reproduction_number(model)


@pytest.mark.parametrize("text", OTHERS)
def test_other_models_are_left_alone(text):
    model = ecoepi.parse(text + VALUES)
    assert (model.assumed_infected, model.perhaps_infected) == ((), ())


def test_an_unmarked_sir_model_has_its_r0_and_its_endemic_state():
    assert ecoepi.reproduction_number(ecoepi.parse(SIR)) == pytest.approx(3)
    waning = ecoepi.parse(SIR.replace("R'=", "R'=-0.01*R+").replace("S'=", "S'=0.01*R"))
    assert ecoepi.find_outcome(waning).equilibrium.name == "endemic"


def test_a_third_of_its_outbreaks_fizzle():
    runs = ecoepi.simulate_stochastic(ecoepi.parse(SIR), times=[0, 200], runs=2000)
    assert np.mean(runs.states[:, -1, 2] < 100) == pytest.approx(1 / 3, abs=0.03)
    assert "outbreak" in runs.sentence


@pytest.mark.parametrize(
    "text",
    [
        "f <- function(t, y, p) with(as.list(y), list(c(-3e-4*S*I, 3e-4*S*I - 0.1*I, 0.1*I)))\n"
        "ode(c(S = 999, I = 1, R = 0), 0:100, f, NULL)",
        "def f(t, y):\n    return [-3e-4*y[0]*y[1], 3e-4*y[0]*y[1] - 0.1*y[1], 0.1*y[1]]\n"
        "solve_ivp(f, [0, 100], [999, 1, 0])",
        "f = @(t, y) [-3e-4*y(1)*y(2); 3e-4*y(1)*y(2) - 0.1*y(2); 0.1*y(2)];\n"
        "ode45(f, [0 100], [999 1 0])",
        r"\frac{dS}{dt} = -3 S I \\ \frac{dI}{dt} = 3 S I - 3 I \\ \frac{dR}{dt} = 3 I",
        "par b=3e-4, g=0.1\ns'=-b*s*i\ni'=b*s*i-g*i\nr'=g*i\ninit s=999, i=1, r=0\ndone",
    ],
)
def test_pasted_epidemics_are_recognised(text):
    model = ecoepi.parse(text)
    assert model.assumed_infected == model.variable_names[1:2]
    assert sum("taken to be infected" in note for note in model.notes) == 1


@pytest.mark.parametrize("mark", ["not infected", "| not infected", "| role = predator"])
def test_a_mark_ends_the_assuming(mark):
    model = ecoepi.parse(SIR.replace("; R(0)", f" #: {mark}\nR(0)").replace("; I(0)", "\nI(0)"))
    assert (model.notes, model.perhaps_infected, model.variables[1].meaning) == ((), (), "I")
    with pytest.raises(InputError, match="No variable is marked"):
        ecoepi.reproduction_number(model)


def test_a_model_file_can_say_that_no_one_is_infected():
    file = f'format = 1\nequations = "{SIR}"\n'
    assert ecoepi.parse(file).assumed_infected == ("I",)
    assert not ecoepi.parse(file + "[variables.I]\ninfected = false").assumed_infected


@pytest.mark.parametrize("mark", ["", "#: infected", "#: not infected"])
@pytest.mark.parametrize("equations", [SIR.replace("; I(0)=1", ""), EQUAL_LOTKA_VOLTERRA])
def test_exports_keep_what_is_marked_and_what_is_assumed(equations, mark):
    def reading(model):
        marks = [(v.infected, v.is_assumed, v.not_infected) for v in model.variables]
        return marks, model.perhaps_infected

    model = ecoepi.parse(f"{equations}\n{'I' if 'I' in equations else 'y'}(0) = 1 {mark}")
    values = [{q.name: q.value for q in own} for own in (model.parameters, model.variables)]
    for write in (model_to_source, model_to_sbml, model_to_ode):
        assert reading(ecoepi.parse(write(model, *values, 10.0))) == reading(model)
