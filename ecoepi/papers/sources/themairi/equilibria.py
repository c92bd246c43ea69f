"""Al Themairi and Alqudah, Section 4: the equilibria."""

from collections.abc import Iterator

import numpy as np
import sympy

from ecoepi.papers.algebra import Proof, vanishes
from ecoepi.papers.case import Case
from ecoepi.papers.check import CORRECTION, Observation
from ecoepi.papers.checks import (
    Pairs,
    closed_form,
    experiment,
    general,
    identity,
    is_present,
    paired,
)
from ecoepi.papers.hypotheses import condition
from ecoepi.papers.sources.themairi.notation import N
from ecoepi.wording.numbers import number, state_text

E3 = "X3; (1 - delta1 - X3)*(1 + beta*X3); 0"
THREE_CONDITIONS = "beta*delta2 > 1 and beta*c*(1 - delta1) > 1 and e*c*(1 - delta1) < 1"
# In both, D3 has one sign whether or not its misprint is repaired.
MET_BUT_NEGATIVE = Case(N, {"beta": 4, "n": 0.5, "w": 0.25, "delta2": 0.3})
UNMET_BUT_POSITIVE = Case(N, {"e": 0.1, "w": 0.05, "delta1": 0.5, "delta2": 0.45})


def _quadratic(sign: str) -> Pairs:
    cleared = sympy.cancel(N.growth_per_head("Xs; Y; Zs")[0] * N("c*e*(1 + beta*Xs)"))
    derived = [sympy.expand(cleared).coeff(N("Y"), power) for power in (2, 1, 0)]
    printed = N.vector(f"D1; D2; D3rest {sign} D3term")
    return paired(("D₁", "D₂", "D₃"), printed, [*derived[:2], -derived[2]])


def _e2_exists() -> Iterator[bool]:
    yield all(map(vanishes, N.rates("X2; 0; Z2")))
    yield N.positive(N("Z2"), delta1="1 - w/c - s")


def _e3_exists() -> Iterator[bool]:
    yield all(map(vanishes, N.rates(E3)))
    # X3 is the larger root of a quadratic whose roots have the product -delta2/(c beta).
    yield N.equal(N("X3*(-(c + n - delta2*beta)/(c*beta) - X3)"), "-delta2/(c*beta)")


def _one_positive_root() -> Iterator[bool]:
    yield N.equal(N("D1"), "beta*e^2/c*(m*c - e)")
    first, second = (N(f"(-B {sign} sqrt(B^2 + 4*A*C))/(2*A)") for sign in "+-")
    yield vanishes(N("A") * first**2 + N("B") * first - N("C"))
    yield N.positive(-sympy.expand(first * second))


def _count_positive_roots(case: Case) -> Observation:
    count = int((np.roots(case.point("D1; D2; -(D3rest + D3term)")).real > 0).sum())
    return count == 1, f"(4) has {count} positive {'root' if count == 1 else 'roots'}"


def _sign_of_d3(case: Case) -> Observation:
    printed, repaired = case.point("D3rest + D3term; D3rest - D3term")
    is_met = case.truth(THREE_CONDITIONS)
    detail = (
        f"the three conditions are {'met' if is_met else 'not met'}, and D₃ is {number(printed)} "
        f"as printed and {number(repaired)} with its misprint repaired"
    )
    return (bool(printed > 0) == is_met if printed * repaired > 0 else None), detail


def _neither_way(case: Case) -> Observation:
    agrees, detail = _sign_of_d3(case)
    is_meant = case.truth(THREE_CONDITIONS) == (case is MET_BUT_NEGATIVE)
    return is_meant and agrees is False, f"at {state_text(case.parameters)}, {detail}"


CHECKS = (
    closed_form(N, "Section 4 (i)", "E₀ = (0, 0, 0)", "0; 0; 0"),
    closed_form(N, "Section 4 (ii)", "E₁ = (1 − δ₁, 0, 0)", "1 - delta1; 0; 0"),
    closed_form(
        N,
        "Section 4 (iii)",
        "E₂ = (w/c, 0, (c(1 − δ₁) − w)/m)",
        "X2; 0; (c*(1 - delta1) - w)/m",
        given=[condition("c*(1 - delta1)/w > 1")],
    ).misprint_for(closed_form(N, CORRECTION, "With the denominator mc in Z₂, E₂", "X2; 0; Z2")),
    general(
        N,
        "Section 4 (iii)",
        "E₂ exists when c(1 − δ₁)/w > 1.",
        is_present("X Z"),
        given=[condition("c*(1 - delta1)/w > 1")],
        proof=Proof("the equilibrium has Z₂ = (c(1 − δ₁) − w)/(mc).", _e2_exists),
    ),
    closed_form(N, "Section 4 (iv)", "The closed form of E₃", E3),
    general(
        N,
        "Section 4 (iv)",
        "E₃ exists when 1 − δ₁ > X₃.",
        is_present("X Y"),
        given=[condition("1 - delta1 > X3")],
        proof=Proof("X₃ is positive, and Y₃ = (1 − δ₁ − X₃)(1 + βX₃).", _e3_exists),
    ),
    identity(
        N,
        "Section 4 (v)",
        "At E*, X* and Z* follow from Y* as printed.",
        lambda: paired(("Y′", "Z′"), N.vector("0; 0"), N.rates("Xs; Y; Zs")[1:]),
    ),
    identity(
        N, "Equations (4) and (5)", "Y* solves the printed quadratic.", lambda: _quadratic("+")
    ).misprint_for(
        identity(
            N,
            CORRECTION,
            "The term ew(…) of D₃ has the wrong sign: Y* solves (4) once that sign is turned.",
            lambda: _quadratic("-"),
        )
    ),
    general(
        N,
        "After (5)",
        "Equation (4) has one positive root if D₁ > 0, which is mc > e, and D₃ > 0.",
        _count_positive_roots,
        given=[condition("m*c > e"), condition("D3rest + D3term > 0", "D₃ > 0")],
        proof=Proof("the product of its two roots is −D₃/D₁.", _one_positive_root),
    ).noting("The paper does not say that this alone makes E* positive."),
    general(
        N,
        "After (5)",
        "D₃ > 0 exactly when βδ₂ > 1, βc(1 − δ₁) > 1 and ec(1 − δ₁) < 1.",
        _sign_of_d3,
        try_first=[MET_BUT_NEGATIVE],
    ).corrected(
        experiment(
            CORRECTION,
            "These three conditions are neither sufficient nor necessary.",
            [MET_BUT_NEGATIVE, UNMET_BUT_POSITIVE],
            _neither_way,
        )
    ),
)
