"""Al Themairi and Alqudah, "Predator-prey model of Holling-type II with harvesting and predator
in disease"."""

import sympy

from ecoepi.catalog import load
from ecoepi.model.symbolic import Expr
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.checks import (
    Observer,
    closed_form,
    exists_if,
    general,
    identity,
    jacobian,
    stable_if,
)
from ecoepi.papers.claim import Check, Finding, Observation, Verdict
from ecoepi.papers.formulas import Notation, characteristic, vanishes
from ecoepi.papers.global_results import Bound, Lyapunov, Paper
from ecoepi.wording.numbers import eigenvalue_list, number

N = Notation(
    load("holling-predator-disease"),
    """
    X2 = w/c; Z2 = (c*(1 - delta1) - w)/(m*c)
    X3 = (-(c + n - delta2*beta) + sqrt((c + n - delta2*beta)^2 + 4*c*beta*delta2))/(2*c*beta)
    Xs = (w + e*Y)/c; Zs = ((1 + beta*Xs)*(delta2 - c*Xs) - n*Xs)/(e*(1 + beta*Xs))
    D1 = beta*e^2*(m - e/c)
    D2 = m*e*(c + n + beta*(2*w - delta2) - c/m) - e^2*(1 - beta*(1 - 2*w/c - delta1))
    D3rest = m*(c*delta2 + w*(beta*(delta2 - w) - (c + n))) - e*c*(1 - delta1)
    D3term = e*w*(beta*(1 - delta1 - w/c) - 1)
    K = c*(1 + beta) + n + c/m
    u = min(delta2, w); D = 1 - delta1 + u; eps = 1/beta
    """,
)
PRINTED_BOUND = Bound(
    N,
    "Theorem 1",
    "nX + Y + Z",
    "n; 1; 1",
    "min(delta2, w)",
    "n*((1 - delta1 + mu)/2)^2",
    "delta1 < 1",
)
CORRECTED_BOUND = Bound(
    N,
    "Corrected, with K = c(1 + β) + n + c/m",
    "KX + Y + Z",
    "K; 1; 1",
    "min(delta2, w)",
    "K*((1 - delta1 + mu)/2)^2",
    "X <= 1 and m > 0 and min(delta2, w) > 0",
    square="K*(X - (1 - delta1 + mu)/2)^2",
    slack={"X": "1/(1 + s0)", "delta2": "mu + s1", "w": "mu + s2"},
)
# The paper leaves mu open; u is the largest value that its Theorem 1 allows.
CONDITIONS = {
    "(12)": "1 + beta*X > n*(4*c*u*eps + D^2*(n + 1))/(4*u*eps*(n*(1 + m) - c))",
    "(13)": "1 + beta*X < max((4*n*e*u*eps - n*D^2)/(4*u*eps*(c + e)), n*(e - c)/(e - n*m))",
    "(14)": "c < n + n*m < e + n",
}
FUNCTION = Lyapunov(N, "Theorem 3", "1 + beta*X; (1 + beta*X)/n; 1", CONDITIONS, interior_only=True)
FOR_POSITIVE_D3 = "c*beta*(1 - delta1) > 1 and beta*delta2 > 1 and e*c*(1 - delta1) < 1"


def _quadratic(sign: str) -> dict[str, tuple[Expr, Expr]]:
    (x, y, _), rate = N.model.system.variables, N.model.system.rates[0]
    cleared = sympy.cancel(N.at(sympy.cancel(rate / x), "Xs; Y; Zs") * N("c*e*(1 + beta*Xs)"))
    printed = N.vector(f"D1; D2; -(D3rest {sign} D3term)")
    derived = [sympy.expand(cleared).coeff(y, power) for power in (2, 1, 0)]
    return dict(zip(("D₁", "D₂", "−D₃"), zip(printed, derived, strict=True), strict=True))


def _always_a_saddle(present: str) -> Observer:
    def observe(case: Case) -> Observation:
        if (point := case.with_only(present)) is None:
            return None, "it does not exist"
        return "saddle" in point.kind, f"its eigenvalues are {eigenvalue_list(point.eigenvalues)}"

    return observe


def _origin_check() -> Check:
    """Section 5 makes this claim without Theorem 1's assumption that delta1 < 1."""
    observe, harvested = _always_a_saddle(""), Case(N, {"delta1": 1.2})

    def decide() -> Finding:
        is_true, detail = observe(harvested)
        return Finding(
            Verdict.INCONCLUSIVE if is_true else Verdict.FAILS, f"At δ₁ = 1.2, {detail}.", harvested
        )

    return Check(
        "Section 5", "E₀ is always a saddle.", decide, observe, "It is stable when δ₁ > 1."
    )


def _can_be_negative(location: str, statement: str, indices: list[int], present: str) -> Check:
    def decide() -> Finding:
        system = N.model.system
        # Where a population is present and steady, its growth per head is zero.
        are_zero = all(
            vanishes(system.jacobian[k][k] - system.rates[k] / system.variables[k]) for k in indices
        )
        if not are_zero:
            return Finding(
                Verdict.INCONCLUSIVE, "The entries do not reduce to a growth rate per head."
            )
        evidence = (
            "Proved: each such entry is that group's growth per head, which is exactly 0 at the "
            "equilibrium."
        )
        return Finding(Verdict.FAILS, evidence, Case(N) if Case(N).with_only(present) else None)

    return Check(
        location,
        statement,
        decide,
        None,
        "The hypothesis is never met, so the result is empty. Apply Routh-Hurwitz with those "
        "entries at 0.",
    )


def _e2_identities() -> list[Expr]:
    j = N.jacobian("X2; 0; Z2")
    return [j[1, 0], j[1, 2], j[2, 2], j[0, 2] * j[2, 0] + N("m*c*X2*Z2")]


def _coefficients() -> dict[str, tuple[Expr, Expr]]:
    generic = sympy.Matrix(3, 3, lambda i, j: N(f"C{i + 1}{j + 1}"))
    printed = N.vector(
        "-(C11 + C22 + C33); C11*C22 + C11*C33 + C22*C33 - (C12*C21 + C13*C31 + C23*C32);"
        "C12*C21*C33 + C13*C31*C22 + C11*C23*C32 - (C11*C22*C33 + C12*C23*C31 + C13*C21*C32)"
    )
    return dict(
        zip(("c₁", "c₂", "c₃"), zip(printed, characteristic(generic), strict=True), strict=True)
    )


def _sign_of_d3(case: Case) -> Observation:
    value, is_met = case.number("D3rest + D3term"), case.truth(FOR_POSITIVE_D3)
    return (
        (value > 0) == is_met,
        f"D₃ as printed is {number(value)}, and the three conditions are "
        f"{'met' if is_met else 'not met'}",
    )


def _negative_definite(case: Case) -> Observation:
    point = case.with_only("X Y Z")
    if point is None or not all(case.truth(text, point) for text in CONDITIONS.values()):
        return None, "E* does not exist, or (12) to (14) are not all met"
    states = point.vector * [[1, 1.5, 1.5], [1, 1.5, 0.5]]
    slopes = FUNCTION.along(case, point, states)[1]
    return (
        bool(slopes.max() < 0),
        f"(12) to (14) are met, and at {point_text(states[slopes.argmax()])}, V′ = "
        f"{number(slopes.max())}",
    )


# (12) to (14) are met so rarely that sampling needs a place to start.
WITNESSES = [
    {
        "beta": 0.8,
        "m": 1.9,
        "delta1": 0.34,
        "c": 0.78,
        "n": 0.5,
        "delta2": 0.67,
        "w": 0.4,
        "e": 0.97,
    }
]
CHECKS = (
    PRINTED_BOUND.check(
        "Theorem 1",
        "nX + Y + Z is bounded by the stated estimate.",
        "The proof drops the gains cXY and cXZ. The next entry repairs it.",
    ),
    CORRECTED_BOUND.check(
        "Correction",
        "Solutions are bounded all the same: once X ≤ 1, the estimate holds with K = c(1 + β) + "
        "n + c/m in place of n.",
    ),
    closed_form(N, "Section 4 (i)", "E₀ = (0, 0, 0)", "0; 0; 0"),
    closed_form(N, "Section 4 (ii)", "E₁ = (1 − δ₁, 0, 0)", "1 - delta1; 0; 0"),
    closed_form(
        N,
        "Section 4 (iii)",
        "E₂ = (w/c, 0, (c(1 − δ₁) − w)/m)",
        "X2; 0; (c*(1 - delta1) - w)/m",
        "The denominator is mc.",
    ),
    general(
        N,
        "Section 4 (iii)",
        "E₂ exists when c(1 − δ₁)/w > 1.",
        exists_if("X Z", "c*(1 - delta1)/w > 1"),
        proof=(
            "the equilibrium has Z₂ = (c(1 − δ₁) − w)/(mc).",
            lambda: [N.at(r, "X2; 0; Z2") for r in N.model.system.rates],
        ),
    ),
    closed_form(
        N, "Section 4 (iv)", "The closed form of E₃", "X3; (1 - delta1 - X3)*(1 + beta*X3); 0"
    ),
    general(
        N,
        "Section 4 (iv)",
        "E₃ exists when 1 − δ₁ > X₃.",
        exists_if("X Y", "1 - delta1 > X3"),
        proof=(
            "X′ = 0 gives Y₃ = (1 − δ₁ − X₃)(1 + βX₃).",
            lambda: [N.at(N.model.system.rates[0], "X; (1 - delta1 - X)*(1 + beta*X); 0")],
        ),
    ),
    identity(
        N,
        "Section 4 (v)",
        "At E*, X* and Z* follow from Y* as printed.",
        lambda: {
            f"the rate of {v}": (N("0"), N.at(r, "Xs; Y; Zs"))
            for v, r in zip("YZ", N.model.system.rates[1:], strict=True)
        },
    ),
    identity(
        N,
        "Equations (4) and (5)",
        "Y* solves the printed quadratic.",
        lambda: _quadratic("+"),
        "The term ew(…) of D₃ has the wrong sign. D₁ and D₂ are right.",
    ),
    identity(
        N,
        "Correction",
        "Y* solves the quadratic once that sign is turned.",
        lambda: _quadratic("-"),
    ),
    general(
        N,
        "After (5)",
        "D₃ > 0 exactly when βδ₂ > 1, βc(1 − δ₁) > 1 and ec(1 − δ₁) < 1.",
        _sign_of_d3,
        "The sign of D₃ has to be computed.",
    ),
    general(
        N,
        "After (5)",
        "E* exists if mc > e and those three conditions hold.",
        exists_if("X Y Z", f"m*c > e and {FOR_POSITIVE_D3}", "if"),
        "A positive Y* is not enough: Z* must be positive too.",
    ),
    jacobian(
        N,
        "Section 5",
        [
            "1 - 2*X - Y/(1 + beta*X)^2 - m*Z - delta1; -X/(1 + beta*X); -m*X",
            "c*Y + n*Y/(1 + beta*X)^2; c*X + e*Z + n*X/(1 + beta*X) - delta2; e*Y",
            "c*Z; -e*Z; c*X - e*Y - w",
        ],
    ),
    _origin_check(),
    general(
        N,
        "Equation (6)",
        "E₁ is always a saddle.",
        _always_a_saddle("X"),
        "It is stable when neither kind of predator can invade.",
    ),
    general(
        N,
        "Equation (7)",
        "E₂ is stable if A₁₁ < 0 and A₂₂ < 0.",
        stable_if(
            "X Z", "1 - 2*X - m*Z - delta1 < 0 and c*X + e*Z + n*X/(1 + beta*X) - delta2 < 0"
        ),
        proof=(
            "A₂₂ is one eigenvalue, and the other two have the sum A₁₁ and the product mcX₂Z₂.",
            _e2_identities,
        ),
    ),
    _can_be_negative(
        "Equations (8) and (9)", "The test for E₃ can be met with B₂₂ < 0.", [1], "X Y"
    ),
    identity(N, "Equation (10)", "The coefficients c₁, c₂ and c₃ are as printed.", _coefficients),
    _can_be_negative(
        "Theorem 2", "The test for E* can be met with C₂₂ < 0 and C₃₃ < 0.", [1, 2], "X Y Z"
    ),
    general(
        N,
        "Theorem 3, proof",
        "Under (12) to (14), V′ is negative definite.",
        _negative_definite,
        "Where X = X*, V′ is a multiple of (Y − Y*)(Z − Z*), which takes both signs.",
        try_first=WITNESSES,
    ),
    general(
        N,
        "Theorem 3",
        "Under (12) to (14), E* is globally stable.",
        stable_if("X Y Z", " and ".join(CONDITIONS.values())),
        "The conditions do not even ensure local stability.",
        try_first=WITNESSES,
    ),
)
PAPER = Paper(N, CHECKS, (PRINTED_BOUND, CORRECTED_BOUND), (FUNCTION,))
