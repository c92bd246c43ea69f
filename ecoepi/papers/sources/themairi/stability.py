"""Al Themairi and Alqudah, Section 5: local stability."""

from collections.abc import Iterator

import sympy

from ecoepi.papers.algebra import Proof, characteristic, vanishes
from ecoepi.papers.case import Case
from ecoepi.papers.check import CORRECTION, Observation, Observer
from ecoepi.papers.checks import Pairs, general, identity, is_stable, jacobian, paired, vacuous
from ecoepi.papers.hypotheses import Hypothesis, condition, exists
from ecoepi.papers.sources.themairi.notation import ALL, INTERIOR_EXISTS, N
from ecoepi.wording.claims import formula_text
from ecoepi.wording.numbers import eigenvalue_list

E1 = "1 - delta1; 0; 0"
LAMBDA_2 = "(1 - delta1)*(c*(1 + beta*(1 - delta1)) + n)/(1 + beta*(1 - delta1)) - delta2"
LAMBDA_3 = "c*(1 - delta1) - w"
GENERIC = sympy.Matrix(3, 3, lambda i, j: N(f"C{i + 1}{j + 1}"))
COEFFICIENTS = ("c₁", "c₂", "c₃")


def _is_a_saddle(present: str) -> Observer:
    def observe(case: Case) -> Observation:
        point = case.equilibrium(present)
        detail = f"its eigenvalues are {eigenvalue_list(point.eigenvalues)}"
        if point.stability == "marginal":
            return None, detail
        return "saddle" in point.kind, detail

    return observe


def _has_eigenvalues(point: str, values: str) -> list[bool]:
    matrix = N.jacobian(point).applyfunc(sympy.cancel)
    return [matrix.is_upper, *map(vanishes, matrix.diagonal().T - sympy.Matrix(N.vector(values)))]


def _negative(letter: str, places: str, present: str) -> list[Hypothesis]:
    """That these diagonal entries of the Jacobian are negative at the equilibrium."""
    # Written as a comparison of two sides, so that rounding cannot turn a zero negative.
    sides = {"1": "J11 + 1 < 1", "2": "J22 + delta2 < delta2", "3": "J33 + w < w"}
    return [condition(sides[k], formula_text(f"{letter}{k}{k} < 0"), present) for k in places]


def _entries_are_zero(*indices: int) -> Proof:
    return Proof(
        "each predator's own diagonal entry is its growth per head, which is exactly 0 at an "
        "equilibrium where it is present.",
        lambda: [vanishes(N.jacobian()[k, k] - N.growth_per_head()[k]) for k in indices],
    )


def _stable_in_a_plane(point: str, predator: int) -> Proof:
    def steps() -> Iterator[bool]:
        matrix, absent = N.jacobian(point), 3 - predator
        yield vanishes(matrix[absent, 0]) and vanishes(matrix[absent, predator])
        yield _entries_are_zero(predator).is_valid
        yield N.positive(-matrix[0, predator] * matrix[predator, 0])
        yield all(N.equal(N.jacobian()[k, k], f"J{k + 1}{k + 1}") for k in range(3))

    return Proof(
        "the absent predator's entry is one eigenvalue, and the other two have the first entry "
        "as their sum and a positive product.",
        steps,
    )


def _coefficients() -> Pairs:
    printed = N.vector(
        "-(C11 + C22 + C33); C11*C22 + C11*C33 + C22*C33 - (C12*C21 + C13*C31 + C23*C32);"
        "C12*C21*C33 + C13*C31*C22 + C11*C23*C32 - (C11*C22*C33 + C12*C23*C31 + C13*C21*C32)"
    )
    return paired(COEFFICIENTS, printed, characteristic(GENERIC))


def _coefficients_with_zeros() -> Pairs:
    stated = N.vector(
        "-C11; -(C12*C21 + C13*C31 + C23*C32); C11*C23*C32 - C12*C23*C31 - C13*C21*C32"
    )
    return paired(COEFFICIENTS, stated, characteristic(N.put(GENERIC, {"C22": "0", "C33": "0"})))


CHECKS = (
    jacobian(
        N,
        "Section 5",
        [
            "J11; -X/(1 + beta*X); -m*X",
            "c*Y + n*Y/(1 + beta*X)^2; J22; e*Y",
            "c*Z; -e*Z; J33",
        ],
    ),
    general(
        N,
        "Section 5",
        "E₀ is a saddle.",
        _is_a_saddle(""),
        proof=Proof(
            "its eigenvalues are 1 − δ₁, −δ₂ and −w, and δ₁ < 1.",
            lambda: _has_eigenvalues("0; 0; 0", "1 - delta1; -delta2; -w"),
        ),
    ),
    general(
        N,
        "Equation (6)",
        "At E₁, λ₃ = c(1 − δ₁) − w is positive, so E₁ is a saddle.",
        _is_a_saddle("X"),
        try_first=[Case(N, {"delta1": 0.7, "delta2": 0.4})],
    )
    .noting("Neither (6) nor the conclusion makes this depend on a condition.")
    .corrected(
        general(
            N,
            CORRECTION,
            "It is a saddle when c(1 − δ₁) > w, which is the paper's condition for E₂ to exist, "
            "and stable when λ₂ and λ₃ are both negative.",
            is_stable("X", when=f"{LAMBDA_2} < 0 and {LAMBDA_3} < 0"),
            proof=Proof(
                "the three eigenvalues in (6) are right, and the first is negative.",
                lambda: _has_eigenvalues(E1, f"delta1 - 1; {LAMBDA_2}; {LAMBDA_3}"),
            ),
        )
    ),
    general(
        N,
        "Equation (7)",
        "E₂ is stable if A₁₁ < 0 and A₂₂ < 0.",
        is_stable("X Z"),
        given=[exists("E₂", "X Z"), *_negative("A", "12", "X Z")],
        proof=_stable_in_a_plane("X; 0; Z", 2),
    ),
    vacuous(
        N,
        "Equations (8) and (9)",
        "E₃ is stable if B₁₁, B₂₂ and B₃₃ are negative and M₁ meets a further condition.",
        [exists("E₃", "X Y"), *_negative("B", "123", "X Y")],
        _entries_are_zero(1),
    ).corrected(
        general(
            N,
            CORRECTION,
            "It is enough that B₁₁ < 0 and B₃₃ < 0.",
            is_stable("X Y"),
            given=[exists("E₃", "X Y"), *_negative("B", "13", "X Y")],
            proof=_stable_in_a_plane("X; Y; 0", 1),
        )
    ),
    identity(N, "Equation (10)", "The coefficients c₁, c₂ and c₃ are as printed.", _coefficients),
    vacuous(
        N,
        "Theorem 2",
        "E* is stable if C₁₁, C₂₂ and C₃₃ are negative and M₃ falls in one of three cases.",
        [INTERIOR_EXISTS, *_negative("C", "123", ALL)],
        _entries_are_zero(1, 2),
    ).corrected(
        identity(
            N,
            CORRECTION,
            "Apply the Routh-Hurwitz test to c₁ = −C₁₁, c₂ = −(C₁₂C₂₁ + C₁₃C₃₁ + C₂₃C₃₂) and "
            "c₃ = C₁₁C₂₃C₃₂ − C₁₂C₂₃C₃₁ − C₁₃C₂₁C₃₂.",
            _coefficients_with_zeros,
        )
    ),
)
