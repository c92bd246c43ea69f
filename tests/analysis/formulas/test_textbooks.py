"""`derive` against formulas worked by hand, and against SciPy."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy.optimize import approx_fprime

import ecoepi
from ecoepi.analysis.formulas import derivation, stability, workbench
from tests.support import formulas_at, python_rates

SEIR = """S' = mu*(1 - S) - beta*S*I; E' = beta*S*I - (sigma + mu)*E
I' = sigma*E - (gamma + mu)*I; mu = 0.01; beta = 3"""
VACCINE = """S' = mu - beta*S*I - (mu + phi)*S + c*I + theta*V
I' = beta*(S + sigma*V)*I - (mu + c)*I
V' = phi*S - sigma*beta*V*I - (mu + theta)*V
mu = 0.002, beta = 6, c = 1, phi = 0.5, theta = 0.01, sigma = 0.1
S(0) = 0.5, I(0) = 0.5, V(0) = 0"""
THETA = "x' = r*x*(1 - (x/K)^p) - a*x*y; y' = e*a*x*y - d*y; K = 5, p = 2.5, d = 0.3"
RICKER = "x' = b*x*exp(-c*x) - d*x; b = 3"
GOMPERTZ = "x' = r*x*log(K/x) - a*x*y - h*x; y' = e*a*x*y - d*y; K = 5, h = 0.2, d = 0.3"
BEDS = """S' = A - d*S - b*S*I; I' = b*S*I - (d + g)*I - k*min(I, beds)
A = 100, d = 0.1, b = 0.005, g = 0.5, k = 1, beds = 20"""


def symbols(formulas, names):
    known = {own.name: own for own in formulas.model.system.parameters}
    return [known[name] for name in names.split()]


def named(formulas, name):
    (point,) = (own for own in formulas.equilibria if own.name == name)
    return point


def test_seir_is_as_short_as_in_a_textbook():
    formulas = ecoepi.derive(ecoepi.parse(SEIR))
    beta, sigma, gamma, mu = symbols(formulas, "beta sigma gamma mu")
    r0 = beta * sigma / ((sigma + mu) * (gamma + mu))
    assert formulas.r0 == r0
    assert sympy.simplify((formulas.F * formulas.V.inv()).trace() - r0) == 0
    healthy, endemic = formulas.equilibria
    assert (healthy.exists, endemic.stable) == (True, True)
    assert (healthy.stable.lts, endemic.exists.gts) == (r0, r0)
    assert sympy.simplify(endemic.state["I"] - mu * (r0 - 1) / beta) == 0
    assert formulas.thresholds["beta"].rhs == beta / r0
    assert formulas.complete
    assert not formulas.omitted


def test_the_paradox_of_enrichment_has_its_condition():
    formulas = ecoepi.derive(ecoepi.load("rosenzweig-macarthur"))
    (condition,) = named(formulas, "coexistence").stable.atoms(sympy.Gt)
    k, a, e, d, h = symbols(formulas, "K a e d h")
    (hopf,) = sympy.solve(condition.lhs - condition.rhs, k)
    assert sympy.simplify(hopf - (a * e + d * h) / (h * (a * e - d * h))) == 0


def test_a_backward_bifurcation_has_an_entry_for_each_root_and_the_lower_is_a_saddle():
    model = ecoepi.parse(VACCINE)
    formulas = ecoepi.derive(model)
    assert named(formulas, "endemic 1").stable == sympy.false
    found = formulas_at(formulas, {p.name: p.value for p in model.parameters})
    assert [verdict for _, verdict in found] == [True, False, True]


def test_a_cubic_is_given_as_its_polynomial():
    formulas = ecoepi.derive(ecoepi.load("spruce-budworm"))
    point, (r, k) = named(formulas, "positive"), symbols(formulas, "r K")
    x = point.root
    assert sympy.expand(point.polynomial - (r * (x - k) * (1 + x**2) + k * x)) == 0
    found = formulas_at(formulas, {"r": 0.5, "K": 10})
    assert sorted((round(s["x"], 3), verdict) for s, verdict in found) == [
        (0, False), (0.683, True), (2, False), (7.317, True),
    ]  # fmt: skip


def test_logarithms_and_exponentials_are_inverted():
    formulas = ecoepi.derive(ecoepi.parse(RICKER))
    b, c, d = symbols(formulas, "b c d")
    point = formulas.equilibria[-1]
    assert (point.state["x"], point.exists, point.stable) == (sympy.log(b / d) / c, b > d, True)


def test_a_plain_square_root_is_written_as_one():
    model = ecoepi.parse(
        "x' = r*x*(1 - x/K) - a*x^2*y/(b^2 + x^2); y' = y*(c*a*x^2/(b^2 + x^2) - d); K = 4, d = 0.3"
    )
    formulas = ecoepi.derive(model)
    a, b, c, d = symbols(formulas, "a b c d")
    assert named(formulas, "coexistence").state["x"] == b * sympy.sqrt(d / (a * c - d))


def test_thresholds_allow_for_shares_and_for_squares():
    formulas = ecoepi.derive(ecoepi.load("ross-macdonald"))
    bound = formulas.thresholds["a"]
    values = {p.name: p.value for p in formulas.model.parameters}
    values["a"] = float(bound.rhs.subs({x: values[x.name] for x in bound.rhs.free_symbols}))
    assert ecoepi.reproduction_number(formulas.model, values) == pytest.approx(1)
    text = SEIR.replace("beta*S*I", "beta*(1 - q)*S*I") + "; q = 0.2"
    assert str(ecoepi.derive(ecoepi.parse(text)).thresholds["beta"]).startswith("beta <")


def test_a_closed_epidemic_has_r0_and_a_line():
    formulas = ecoepi.derive(ecoepi.load("sir-outbreak"))
    assert str(formulas.r0) == "beta/gamma"
    assert not formulas.equilibria
    assert "line" in formulas.notes[0]


def test_several_strains_give_the_largest_of_their_numbers():
    strains = "; ".join(
        f"I{k}' = (b{k}*S - g{k})*I{k}; I{k}(0) = 1 #: infected\n" for k in (1, 2, 3)
    )
    text = "S' = A - m*S - S*(b1*I1 + b2*I2 + b3*I3); b1 = 2, b2 = 3, b3 = 4\n"
    formulas = ecoepi.derive(ecoepi.parse(text + strains.replace("\n; ", "\n")))
    assert sorted(map(str, formulas.r0.args)) == [f"A*b{k}/(g{k}*m)" for k in (1, 2, 3)]


@pytest.mark.parametrize(
    "source",
    [SEIR, VACCINE, THETA, GOMPERTZ, BEDS, "holling-predator-disease", "harvested-prey-disease"],
)
def test_the_formulas_hold_far_from_the_values_that_they_were_derived_at(source):
    model = ecoepi.parse(source) if "=" in source else ecoepi.load(source)
    formulas, random = ecoepi.derive(model), np.random.default_rng(23)
    assert formulas.complete
    for _ in range(8):
        values = {p.name: p.value * np.exp(random.normal()) for p in model.parameters}
        found = [own for own in formulas_at(formulas, values) if own[1] is not None]
        engine = ecoepi.find_equilibria(model, values, {})
        assert len(found) == sum(point.eigenvalues is not None for point in engine)
        for state, is_stable in found:
            (point,) = (p for p in engine if p.state == pytest.approx(state, rel=1e-6))
            assert is_stable == (point.stability == "stable")
            if source in (SEIR, "holling-predator-disease"):
                rates, place = python_rates(model, values), np.array([*state.values()])
                assert rates(place) == pytest.approx(0, abs=1e-9)
                growth = np.linalg.eigvals(approx_fprime(place, rates, 1e-9)).real.max()
                assert is_stable == (growth < 0)


def test_a_wrong_formula_is_withheld(monkeypatch):
    def always_stable(*given):
        return replace(stability.with_stability(*given), stability=(), never_stable="")

    monkeypatch.setattr(derivation, "with_stability", always_stable)
    formulas = ecoepi.derive(ecoepi.load("rosenzweig-macarthur"))
    assert [point.stable for point in formulas.equilibria] == [None] * 3
    assert all("disagrees" in sentence for sentence in formulas.omitted)


def test_an_equilibrium_that_the_algebra_misses_is_named(monkeypatch):
    solve = derivation.solutions_on
    monkeypatch.setattr(
        derivation, "solutions_on", lambda *given: solve(*given) if len(given[2]) < 2 else ()
    )
    formulas = ecoepi.derive(ecoepi.load("rosenzweig-macarthur"))
    assert not formulas.complete
    assert "“coexistence” was not derived" in formulas.omitted[0]


def test_the_work_is_bounded_and_what_is_left_is_named(monkeypatch):
    monkeypatch.setattr(workbench, "_WORK", 20_000)
    formulas = ecoepi.derive(ecoepi.load("holling-predator-disease"))
    assert not formulas.complete
    assert any("too long" in sentence for sentence in formulas.omitted)


@pytest.mark.parametrize(
    ("text", "reason"),
    [("x' = 1 + sin(t) - x", "depend on the time"), ("x' = a*exp(-x) - b*x", "closed form")],
)
def test_what_has_no_formula_says_why(text, reason):
    formulas = ecoepi.derive(ecoepi.parse(text))
    assert (formulas.equilibria, formulas.r0, formulas.complete) == ((), None, False)
    assert reason in formulas.omitted[0]
