"""Sujatha and Gunasekaran, "Qualitative and Quantitative Approaches in Dynamics of Two Different
Prey-Predator Systems": Model II."""

from dataclasses import replace

import numpy as np
import sympy

from ecoepi.analysis.stability.signs import sign_stability
from ecoepi.catalog import load
from ecoepi.model.formats.text import build_model
from ecoepi.model.symbolic import Expr
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.checks import (
    Observer,
    closed_form,
    experiment,
    general,
    identity,
    jacobian,
    stable_if,
)
from ecoepi.papers.claim import Observation
from ecoepi.papers.formulas import Notation, characteristic
from ecoepi.papers.global_results import Paper
from ecoepi.papers.sources.sujatha_two_prey import FOR_MAPS, jacobian_at, unit_circle_decides, unmet

PRINTED = Notation(load("harvested-prey-disease-printed"))
LOGISTIC = Notation(load("harvested-prey-disease"))
_TEXT = PRINTED.model.text.replace("c1*p1/", "c1*p1*x*z/")
_RESTORED = build_model(_TEXT, {p.name: p.value for p in PRINTED.model.parameters}, {})
N = Notation(
    replace(
        PRINTED.model,
        system=_RESTORED.system,
        text=_TEXT,
        latex=_RESTORED.latex,
        id="",
        title="Model II, as its analysis reads it",
        scenarios=(),
    ),
    """
    g = a*(1 - a/k)
    zs = (I*c1*p1*h2 + (I + s*h2)*(c2*p2*(g - h1) + I*(h3 + d)))
        /(s*(p2 + h2)*(I*(h3 + d) - c2*p2*(g - h1) - I*p1*p2*(c1 - c2)))
    xs = (p2*zs + h2)/I; ys = ((h3 + d)*(I + s*xs) - c1*p1*(p2*zs + h2))/(c2*p2*I*(1 + s*xs))
    y3 = (h3 + d)/(c2*p2); z3 = g/p1 - I*y3/p1 - h1/p1
    R1 = 1 - a/k - I*y3 - h1 - p1*z3
    """,
)
E1, E2, E3 = "h2/I; 0; 0", "0; 0; (a*k - a^2 - h1*k*p1)/(k*p1)", "0; y3; z3"
NOT_AN_EQUILIBRIUM = "The point is not an equilibrium, so it has no stability."


def _stable_point_if(point: str, condition: str) -> Observer:
    def observe(case: Case) -> Observation:
        values = np.array([case.number(part) for part in point.split(";")])
        if not (case.truth(condition) and np.isfinite(values).all() and values.min() >= 0):
            return None, "the condition is not met, or the point is not positive"
        match = next((e for e in case.found if np.allclose(e.vector, values)), None)
        detail = (
            f"the condition is met, and {point_text(values)} is "
            f"{match.stability if match else 'no equilibrium'}"
        )
        return match is not None and match.stability == "stable", detail

    return observe


def _not_sign_stable(case: Case) -> Observation:
    result = sign_stability(jacobian_at(case, case.found[-1].vector), "xyz")
    return (
        not result.conditions[3].met,
        "the printed matrix B is garbled, so the signs are taken from the Jacobian at "
        f"coexistence, where {unmet(result)}",
    )


def _coefficients() -> dict[str, tuple[Expr, Expr]]:
    generic = sympy.Matrix(3, 3, lambda i, j: N(f"H{i + 1}{j + 1}"))
    printed = N.vector(
        "-(H11 + H22 + H33); H11*H22 - H12*H21 - H23*H32 + H11*H33; H11*H22*H22 - H11*H22*H22 + "
        "H12*H21"
    )
    return dict(
        zip(("A₁", "A₂", "A₃"), zip(printed, characteristic(generic), strict=True), strict=True)
    )


CHECKS = (
    experiment(
        "Section IV, case 2",
        "The food web breaks condition (iv), so it is not qualitatively stable.",
        [Case(LOGISTIC)],
        _not_sign_stable,
    ),
    closed_form(
        PRINTED,
        "Section IV F",
        "In system (2) to the letter, E₀ = (0, 0, 0)",
        "0; 0; 0",
        "The predators' gain needs the factor xz, which the paper's Jacobian restores.",
    ),
    closed_form(N, "Section IV F", "With xz restored, E₀ = (0, 0, 0)", "0; 0; 0"),
    closed_form(
        N,
        "Section IV F",
        "E₁ = (h₂/I, 0, 0)",
        E1,
        "Prey alone are steady only if a(1 − a/k) = h₁, and then at any level.",
    ),
    closed_form(
        N,
        "Section IV F",
        "E₂ = (0, 0, (ak − a² − h₁kp₁)/(kp₁))",
        E2,
        "Predators alone die out, so no equilibrium has this form.",
    ),
    closed_form(
        N,
        "Section IV F",
        "E₃, with infected prey and predators only,",
        E3,
        "Without susceptible prey the infected die out, so no equilibrium has this form.",
    ),
    closed_form(
        N,
        "Section IV F",
        "The closed form of E₄",
        "xs; ys; zs",
        "x* = (p₂z* + h₂)/I is right. y* needs I(1 + sx*) in place of I + sx*, and z* does not "
        "solve the first equation.",
    ),
    jacobian(
        N,
        "Section IV G",
        [
            "g - I*y - h1 - p1*z/(1 + s*x)^2; -I*x; -p1*x/(1 + s*x)^2",
            "I*y; I*x - p2*z - h2; -p2*y",
            "c1*p2*z/(1 + s*x)^2; c2*p2*z; c1*p1*x/(1 + s*x) + c2*p2*y - h3 - d",
        ],
        "Entry (1, 3) is −p₁x/(1 + sx), and entry (3, 1) has p₁ in place of p₂.",
    ),
    general(
        N,
        "Theorem 2",
        "An equilibrium is stable when it passes Jury's test.",
        unit_circle_decides,
        FOR_MAPS,
    ),
    general(
        N,
        "Proposition 5",
        "E₀ is stable exactly when a(1 − a/k) < 1 + h₁.",
        stable_if("", "g < 1 + h1", exactly=True),
        "It is stable exactly when a(1 − a/k) < h₁.",
    ),
    general(
        N,
        "Proposition 6",
        "E₁ is stable under the stated condition.",
        _stable_point_if(E1, "-1 < 1 - a/k + c1*p1*h2/(I + s*h2) - h3 - d < 1"),
        NOT_AN_EQUILIBRIUM,
    ),
    general(
        N,
        "Proposition 7",
        "E₂ is stable if h₁(p₁ − 1) < 1.",
        _stable_point_if(E2, "h1*(p1 - 1) < 1"),
        NOT_AN_EQUILIBRIUM,
    ),
    general(
        N,
        "Section IV H",
        "E₃ is stable under the stated conditions on R₁ and R₂.",
        _stable_point_if(E3, "h2 > -p2*z3 and R1 + abs(R1) < 2"),
        NOT_AN_EQUILIBRIUM,
    ),
    identity(
        N,
        "Section IV H",
        "At E₄ the coefficients A₁, A₂ and A₃ are as printed.",
        _coefficients,
        "A₂ is the sum of the three principal minors of order two, and A₃ is minus the "
        "determinant.",
    ),
)
PAPER = Paper(
    N,
    CHECKS,
    reading=(
        "Unless an entry says otherwise, the checks read the equations as the paper's analysis "
        "does: with (1 − a/k) as printed, and with xz restored in the predators' gain."
    ),
)
