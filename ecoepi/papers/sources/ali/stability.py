"""Ali on local stability."""

from collections.abc import Iterator

import numpy as np

from ecoepi.analysis.stability.gershgorin import gershgorin
from ecoepi.papers.algebra import Proof, characteristic, vanishes
from ecoepi.papers.case import Case
from ecoepi.papers.check import CORRECTION
from ecoepi.papers.checks import general, is_stable, jacobian, lemma, repaired, vacuous
from ecoepi.papers.hypotheses import Hypothesis, condition
from ecoepi.papers.sources.ali.notation import ALL, E1_EXISTS, E2_EXISTS, NO_PREDATORS, N

AT_ORIGIN = ["1 - (w2 + w6); w7; 0; 0", "w2; -L; 0; 0", "0; 0; -w12; w13", "0; 0; 0; -(w13 + w14)"]
WITHOUT_PREDATORS = [
    "f11; f12; -w3*x/A; w4*x/A",
    "w1*y + w2; f22; -w8*y/B; w9*y/B",
    "0; 0; f33; w13",
    "0; 0; w8*y/B; e2*w4*x/B - (w13 + w14)",
]
INTERIOR = [
    "1 - (w2 + w6 + 2*x + (1 + w1)*y + w5*(w3*z + w4*w)/A^2); f12; -w3*x/A; -w4*x/A",
    "w1*y + w2; w1*x - (L + w5*(w3*z + w)/B^2); -w8*y/B; -w9*y/B",
    "e1*w3*w5*z/A^2; -w5*w8*z/B^2; e1*w3*x/A - (w9*y/B + w12); w13",
    "e2*w4*w5*w/A^2; w5*w8*z/B^2; w8*y/B; f44",
]
TRUE_INTERIOR = repaired(INTERIOR, {(2, 2): "w1*x - (L + w5*(w8*z + w9*w)/B^2)", (3, 3): "f33"})
THEOREM_2 = {
    "(29)": "(1 - (w2 + w6 + (1 + w1)*y) - w5*(w3*z + w4*w)/A^2)/2 < x"
    " and x < min(w5*(w3*z + w)/(w1*B^2), min(A/(e1*w3)*(w12 + w8*y/B), A/(e2*w4)*(w13 + w14)))",
    "(30)": "1/A^2 < (1 - (2*w2 + w6 + 2*x + (1 + 2*w1)*y))"
    "/(w5*(e1*w3*z + e2*w4*w + A*(w3*z + w)))"
    " and 1/A^2 < (((e2*w4*x - w9*y)/B - (2*w13 + w14))/(w4*x))^2",
    "(31)": "1/B^2 < (w1*x - L - abs(w7 - x*(1 + w1)))/(w5*z*(3*w8 + 1))"
    " and 1/B^2 < (((e1 - 1)*w3*x - A*w12)/(3*w8*y*A))^2",
}


def _origin_is_stable() -> Iterator[bool]:
    matrix = N.jacobian("0; 0; 0; 0")
    yield matrix[2:, :2].is_zero_matrix
    # w6 is what makes (L + w2 w7)/L fall short of w2 + w6 by s.
    for block in (matrix[:2, :2], matrix[2:, 2:]):
        for coefficient in characteristic(block):
            yield N.positive(coefficient, w6="(L + w2*w7)/L - w2 + s")


def _blocks_are_stable() -> Iterator[bool]:
    matrix = N.jacobian("x; y; 0; 0")
    yield matrix[2:, :2].is_zero_matrix
    named = {(0, 0): "f11", (0, 1): "f12", (1, 1): "f22", (2, 2): "f33", (3, 3): "f44"}
    yield all(N.equal(matrix[place], text) for place, text in named.items())
    yield N.positive(matrix[1, 0])
    yield N.equal(matrix[2, 3] * matrix[3, 2], "w13*w8*y/B")


def _discs_lie_left(case: Case) -> bool:
    point = case.equilibrium(ALL)
    rows = [[case.number(entry, point) for entry in row.split(";")] for row in TRUE_INTERIOR]
    return gershgorin(np.array(rows)).prove_stability


def _disc_excludes_the_right_half_plane() -> list[bool]:
    # A disc of radius R about -(R + s), and a point p + iq with p >= 0.
    return [N.positive(N("(p + R + s)^2 + q^2 - R^2"), p=p) for p in ("0", "p")]


def _predator_block_is_singular() -> list[bool]:
    block, rates = N.jacobian()[2:, 2:], N.rates()[2:]
    return [vanishes(block[k, 0] * N("z") + block[k, 1] * N("w") - rates[k]) for k in range(2)]


CHECKS = (
    jacobian(N, "Equation (14)", AT_ORIGIN, "The Jacobian at E₀ is as printed.", "0; 0; 0; 0"),
    general(
        N,
        "Condition (19)",
        "E₀ is stable under condition (19).",
        is_stable(""),
        given=[condition("max(L, (L + w2 + w6)/L) < w2 + w6", "(19) is met")],
        try_first=[Case(N, {"w2": 3, "w6": 0.1, "w7": 2, "w10": 0.01, "w11": 0.01})],
    ).misprint_for(
        general(
            N,
            CORRECTION,
            "It is stable once the numerator in (19) has w₂w₇ in place of w₂ + w₆, as (16) gives.",
            is_stable(""),
            given=[condition("max(L, (L + w2*w7)/L) < w2 + w6", "(19) is met in that form")],
            proof=Proof(
                "both blocks of the Jacobian then have a negative trace and a positive "
                "determinant.",
                _origin_is_stable,
            ),
        )
    ),
    jacobian(
        N,
        "Equation (20)",
        WITHOUT_PREDATORS,
        "The Jacobian at E₁ is as printed.",
        "x; y; 0; 0",
        at=("E₁", NO_PREDATORS),
    ).misprint_for(
        jacobian(
            N,
            CORRECTION,
            repaired(WITHOUT_PREDATORS, {(1, 4): "-w4*x/A", (2, 4): "-w9*y/B", (4, 4): "f44"}),
            "The entries e₁₄ and e₂₄ have one minus sign too many, and the denominator in e₄₄ is "
            "w₅ + x̂.",
            "x; y; 0; 0",
        )
    ),
    general(
        N,
        "Conditions (25) to (28)",
        "E₁ is stable under conditions (25) to (28), read with the true e₄₄.",
        is_stable(NO_PREDATORS),
        given=[
            E1_EXISTS,
            condition(
                "f11 < 0 and f22 < 0 and f12 < 0 and f33 < 0 and f44 < 0 and w13*w8*y/B < f33*f44",
                "(25) to (28) are met",
                NO_PREDATORS,
            ),
        ],
        proof=Proof(
            "the Jacobian splits into two blocks, and the conditions give each a negative trace "
            "and a positive determinant.",
            _blocks_are_stable,
        ),
    ),
    jacobian(
        N, "Equation (32)", INTERIOR, "The Jacobian at E₂ is as printed.", at=("E₂", ALL)
    ).misprint_for(
        jacobian(
            N,
            CORRECTION,
            TRUE_INTERIOR,
            "The entry r₂₂ needs w₈z* + w₉w* in place of w₃z* + w*, and r₃₃ needs w₈ in place "
            "of w₉.",
        )
    ),
    vacuous(
        N,
        "Theorem 2",
        "E₂ is stable under conditions (29) to (31).",
        [E2_EXISTS, *(condition(text, f"{name} is met", ALL) for name, text in THEOREM_2.items())],
        Proof(
            "(31) needs N₈ > 0, but the numerator of N₈ is at most −(x* + w₁₀ + w₁₁).",
            lambda: [N.equal(N("w1*x - L - (x*(1 + w1) - w7)"), "-(x + w10 + w11)")],
        ),
    ).corrected(
        lemma(
            N,
            "Another test is needed, such as Routh and Hurwitz's: at E₂, r₃₃r₄₄ = r₃₄r₄₃, so those "
            "two diagonal entries cannot both dominate.",
            Proof(
                "the predators' block of the Jacobian takes (z, w) to (z′, w′), which is zero "
                "there.",
                _predator_block_is_singular,
            ),
        )
    ),
    general(
        N,
        "Theorem 2, proof",
        "E₂ is stable if Gershgorin's discs lie in the left half-plane.",
        is_stable(ALL),
        given=[E2_EXISTS, Hypothesis("the discs lie in the left half-plane", _discs_lie_left)],
        proof=Proof(
            "by Gershgorin's theorem the discs hold every eigenvalue, and a disc about a dominant "
            "negative entry has no point with a real part of 0 or more.",
            _disc_excludes_the_right_half_plane,
        ),
    ).noting("The paper claims only that this is sufficient."),
)
