"""For the six published systems, `derive` gives the corrections of docs/errata.md."""

from functools import cache

import pytest
import sympy

import ecoepi
from tests.support import formulas_at


@cache
def derived(name):
    return ecoepi.derive(ecoepi.parse(name) if "=" in name else ecoepi.load(name))


def at(name, *present):
    (point,) = (
        own
        for own in derived(name).equilibria
        if {x for x, value in own.state.items() if value != 0} == {*present}
    )
    return point


def read(name, text):
    return sympy.parse_expr(text, {own.name: own for own in derived(name).model.system.parameters})


def is_equal(name, formula, text):
    return sympy.simplify(formula - read(name, text)) == 0


def says(name, condition, positive):
    """Whether the condition is that this is above 0."""
    ratio = sympy.factor((condition.gts - condition.lts) / read(name, positive))
    return ratio.subs({x: sympy.Dummy(positive=True) for x in ratio.free_symbols}).is_positive


def test_predator_disease():
    name = "predator-disease"
    point = at(name, "x", "y", "z")
    assert is_equal(name, point.state["z"], f"(h1 - c*({point.state['x']}))/alpha")
    assert point.stable == sympy.true


def test_shared_disease():
    name, lost = "shared-disease", "(w7 + w10 + w11)"
    constant = f"{lost}*(1 - w2 - w6) + w2*w7"  # the paper's B₃
    assert says(name, at(name, "x", "y").exists, constant)
    assert says(name, at(name).stable, f"-({constant})")
    assert "“coexistence” was not derived" in derived(name).omitted[-1]


def test_infected_prey():
    name = "infected-prey"
    point = at(name, "x", "y", "z")
    assert is_equal(name, point.state["z"] / point.state["y"], "(c - a)/a")
    assert "infected prey only" in derived(name).notes[0]
    assert at(name).stable is at(name, "x").stable is None  # there is no Jacobian
    table = {"k": 1.5, "alpha": 1, "b": 0.8, "c": 0.5}
    sides = (0.0469, 0.04694, 0.24075, 0.24077)  # of the two Hopf points
    verdicts = [formulas_at(derived(name), table | {"a": a})[-1][1] for a in sides]
    assert verdicts == [False, True, True, False]


def test_holling_predator_disease():
    name = "holling-predator-disease"
    point = at(name, "X", "Z")
    assert is_equal(name, point.state["Z"], "(c*(1 - delta1) - w)/(m*c)")
    assert says(name, point.exists, "c*(1 - delta1) - w")
    values = dict(e=0.4, delta1=0.7, delta2=0.4, m=0.8, beta=2, c=0.6, n=0.1, w=0.2)
    assert formulas_at(derived(name), values)[1] == (pytest.approx(dict(X=0.3, Y=0, Z=0)), True)


def test_two_prey_as_printed():
    name = "two-prey-printed"
    first, second = sorted(at(name).stable.args, key=str)
    assert says(name, first, "a - k1")
    assert says(name, second, "b - k2")
    assert at(name, "x1", "y").stable == at(name, "x2", "y").stable == sympy.false
    assert len(derived(name).equilibria) == 3


def test_harvested_prey_disease_as_printed():
    printed = "harvested-prey-disease-printed"
    assert all(point.state["z"] != 0 for point in derived(printed).equilibria)
    name = ecoepi.load(printed).text.replace("c1*p1/", "c1*p1*x*z/")
    assert says(name, at(name).stable, "h1 - a*(1 - a/k)")
    supports = [[x for x, v in own.state.items() if v != 0] for own in derived(name).equilibria]
    assert not [own for own in supports if own in (["x"], ["z"], ["y", "z"])]
