"""Sujatha and Gunasekaran: Model II."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from ecoepi.catalog import load
from ecoepi.formats.text import build_model
from ecoepi.papers.algebra import Proof, characteristic, vanishes
from ecoepi.papers.case import Case
from ecoepi.papers.check import CORRECTION, Check, Observation
from ecoepi.papers.checks import (
    Pairs,
    closed_form,
    general,
    identity,
    is_equilibrium,
    is_stable,
    jacobian,
    lemma,
    paired,
    repaired,
)
from ecoepi.papers.formulas import Notation
from ecoepi.papers.hypotheses import condition, feasible
from ecoepi.papers.paper import Paper
from ecoepi.papers.sources.sujatha.unit_circle import unit_circle_theorem

PRINTED = Notation(load("harvested-prey-disease-printed"))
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
JACOBIAN = [
    "g - I*y - h1 - p1*z/(1 + s*x)^2; -I*x; -p1*x/(1 + s*x)^2",
    "I*y; I*x - p2*z - h2; -p2*y",
    "c1*p2*z/(1 + s*x)^2; c2*p2*z; c1*p1*x/(1 + s*x) + c2*p2*y - h3 - d",
]
GENERIC = sympy.Matrix(3, 3, lambda i, j: N(f"H{i + 1}{j + 1}"))
COEFFICIENTS = ("A₁", "A₂", "A₃")

PREY_ALONE = lemma(
    N,
    "Prey alone are steady only if a(1 − a/k) = h₁, and then at any level.",
    Proof("x′ is then (a(1 − a/k) − h₁)x.", lambda: [N.equal(N.rates("x; 0; 0")[0], "(g - h1)*x")]),
)
PREDATORS_ALONE = lemma(
    N,
    "Predators alone die out, so no equilibrium has the form of E₂.",
    Proof("z′ is then −(h₃ + d)z.", lambda: [N.positive(-N.rates("0; 0; z")[2])]),
)
NO_HEALTHY_PREY = lemma(
    N,
    "Without susceptible prey the infected die out, so no equilibrium has the form of E₃.",
    Proof("y′ is then −(p₂z + h₂)y.", lambda: [N.positive(-N.rates("0; y; z")[1])]),
)
ORIGIN = Proof(
    "its eigenvalues are a(1 − a/k) − h₁, −h₂ and −h₃ − d.",
    lambda: map(vanishes, N.jacobian("0; 0; 0") - sympy.diag(*N.vector("g - h1; -h2; -h3 - d"))),
)
TRUE_THRESHOLD = general(
    N,
    CORRECTION,
    "E₀ is stable if a(1 − a/k) < h₁, and unstable if that is reversed.",
    is_stable("", when="g < h1"),
    proof=ORIGIN,
)


def _stable_point_if(location: str, statement: str, point: str, formula: str) -> Check:
    def observe(case: Case) -> Observation:
        is_steady, detail = is_equilibrium(point)(case)
        return (None, detail) if is_steady else (False, f"{detail}, so it is no equilibrium")

    given = [feasible(point), condition(formula, "the stated condition is met")]
    return general(N, location, statement, observe, given=given)


def _has_a_loop_of_three() -> list[bool]:
    matrix = N.jacobian()
    return [N.positive(matrix[0, 1] * matrix[1, 2] * matrix[2, 0])]


def _interior_formulas() -> Iterator[bool]:
    x = "(p2*z + h2)/I"
    y = f"((h3 + d)*I*(1 + s*{x}) - c1*p1*(p2*z + h2))/(c2*p2*I*(1 + s*{x}))"
    yield from map(vanishes, N.rates(f"{x}; {y}; z")[1:])
    # One set of values at which the printed z* leaves a remainder is enough.
    values = {p.name: str(p.value) for p in N.model.parameters}
    yield N.put(N.growth_per_head(f"{x}; {y}; z")[0], {"z": "zs", **values}).is_nonzero is True


def _coefficients(printed: str) -> Pairs:
    return paired(COEFFICIENTS, N.vector(printed), characteristic(GENERIC))


def _in_the_model(pairs: Pairs) -> Pairs:
    """Those that differ, with the Jacobian's own entries in place of H."""
    entries = dict(zip(GENERIC, N.jacobian(), strict=True))
    return {
        name: (printed.xreplace(entries), derived.xreplace(entries))
        for name, (printed, derived) in pairs.items()
        if not vanishes(printed - derived)
    }


def _unstable_above_the_threshold(case: Case) -> Observation:
    is_true, detail = is_stable("")(case)
    return (None if is_true is None else not is_true), detail


CHECKS = (
    general(
        N,
        "Section IV, case 2",
        "The food web breaks condition (iv), so it is not qualitatively stable.",
        proof=Proof(
            "where all three groups are present, entries (1, 2), (2, 3) and (3, 1) of the "
            "Jacobian close a loop of three.",
            _has_a_loop_of_three,
        ),
    ).noting("The matrix B is garbled, so the signs are taken from the Jacobian."),
    closed_form(PRINTED, "Section IV F", "In system (2) to the letter, E₀ = (0, 0, 0)", "0; 0; 0")
    .noting("The predators' gain in (2) lacks the factor xz, which the paper's Jacobian has.")
    .misprint_for(closed_form(N, CORRECTION, "With xz restored, E₀ = (0, 0, 0)", "0; 0; 0")),
    closed_form(N, "Section IV F", "E₁ = (h₂/I, 0, 0)", E1).corrected(PREY_ALONE),
    closed_form(N, "Section IV F", "E₂ = (0, 0, (ak − a² − h₁kp₁)/(kp₁))", E2).corrected(
        PREDATORS_ALONE
    ),
    closed_form(N, "Section IV F", "E₃, with infected prey and predators only,", E3).corrected(
        NO_HEALTHY_PREY
    ),
    closed_form(N, "Section IV F", "The closed form of E₄", "xs; ys; zs")
    .noting("The brackets in z* do not balance. One is taken to be missing after h₁.")
    .corrected(
        lemma(
            N,
            "x* = (p₂z* + h₂)/I is right, and y* needs I(1 + sx*) in place of I + sx*. Even then "
            "the printed z* does not solve the first equation.",
            Proof(
                "with these, y′ and z′ vanish for every z, and at the default parameters x′ does "
                "not.",
                _interior_formulas,
            ),
        )
    ),
    jacobian(N, "Section IV G", JACOBIAN).misprint_for(
        jacobian(
            N,
            CORRECTION,
            repaired(JACOBIAN, {(1, 3): "-p1*x/(1 + s*x)", (3, 1): "c1*p1*z/(1 + s*x)^2"}),
            "Entry (1, 3) is −p₁x/(1 + sx), and entry (3, 1) has p₁ in place of p₂.",
        )
    ),
    unit_circle_theorem(
        N,
        "Theorem 2",
        "An equilibrium is stable if its eigenvalues lie inside the unit circle (Jury's test).",
    ),
    general(
        N,
        "Proposition 5",
        "E₀ is stable only when a(1 − a/k) < 1 + h₁, and otherwise unstable.",
        _unstable_above_the_threshold,
        given=[condition("g >= 1 + h1", "a(1 − a/k) ≥ 1 + h₁")],
        proof=ORIGIN,
    ).with_gap(
        "As worded it is true. Its proof rests on the unit circle, and ends with the converse.",
        TRUE_THRESHOLD,
    ),
    general(
        N,
        "Proposition 5, proof",
        "E₀ is stable if a(1 − a/k) < 1 + h₁.",
        is_stable(""),
        given=[condition("g < 1 + h1", "a(1 − a/k) < 1 + h₁")],
    ).corrected(TRUE_THRESHOLD),
    _stable_point_if(
        "Proposition 6",
        "E₁ is a stable equilibrium if −1 < 1 − a/k + c₁p₁h₂/(I + sh₂) − h₃ − d < 1.",
        E1,
        "-1 < 1 - a/k + c1*p1*h2/(I + s*h2) - h3 - d < 1",
    )
    .noting("The lower limit is the −1 of its proof; the statement has 1.")
    .corrected(PREY_ALONE),
    _stable_point_if(
        "Proposition 7", "E₂ is a stable equilibrium if h₁(p₁ − 1) < 1.", E2, "h1*(p1 - 1) < 1"
    ).corrected(PREDATORS_ALONE),
    _stable_point_if(
        "Section IV H",
        "E₃ is a stable equilibrium under the stated conditions on h₂, R₁ and R₂.",
        E3,
        "h2 > -p2*z3 and R1 + abs(R1) < 2",
    ).corrected(NO_HEALTHY_PREY),
    identity(
        N,
        "Section IV H",
        "At E₄ the coefficients A₁, A₂ and A₃ are as printed.",
        lambda: _in_the_model(
            _coefficients(
                "-(H11 + H22 + H33); H11*H22 - H12*H21 - H23*H32 + H11*H33;"
                "H11*H22*H22 - H11*H22*H22 + H12*H21"
            )
        ),
        at=("E₄", "x y z"),
    )
    .noting("The formula for A₃ looks garbled, so it especially needs a look at the printed page.")
    .misprint_for(
        identity(
            N,
            CORRECTION,
            "A₂ lacks the terms H₂₂H₃₃ − H₁₃H₃₁, and A₃ is minus the determinant.",
            lambda: _coefficients(
                "-(H11 + H22 + H33); H11*H22 - H12*H21 - H23*H32 + H11*H33 + H22*H33 - H13*H31;"
                "H11*(H23*H32 - H22*H33) + H12*(H21*H33 - H23*H31) + H13*(H22*H31 - H21*H32)"
            ),
        )
    ),
)
PAPER = Paper(
    N,
    CHECKS,
    reading=(
        "Unless an entry says otherwise, the checks read the equations as the paper's analysis "
        "does: with (1 − a/k) as printed, and with xz restored in the predators' gain."
    ),
    uses_the_unit_circle=True,
)
