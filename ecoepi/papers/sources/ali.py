"""Ali, "Modeling and Stability of Prey - Predator System Involving Infectious Disease in Each
Population with Harvesting of the Prey": the analysis."""

import sympy

from ecoepi.analysis.stability.classifier import linearize
from ecoepi.analysis.stability.gershgorin import gershgorin
from ecoepi.model.symbolic import Expr
from ecoepi.papers.case import Case
from ecoepi.papers.checks import (
    closed_form,
    entries,
    exists_if,
    general,
    identity,
    jacobian,
    stable_if,
)
from ecoepi.papers.claim import Observation
from ecoepi.papers.global_results import Bound, Paper
from ecoepi.papers.sources.ali_experiments import EXPERIMENTS, SET_33, N

BOUND = Bound(
    N,
    "Theorem 1",
    "x + y + z + w",
    "1; 1; 1; 1",
    "min(min(w6, w10 + w11), min(w12, w14))",
    "1",
    "e1 <= 1 and e2 <= 1 and min(min(w6, w10 + w11), min(w12, w14)) > 0",
    square="(x - 1/2)^2",
    slack={
        "w6": "mu + s1",
        "w10": "mu + s2 - w11",
        "w12": "mu + s3",
        "w14": "mu + s4",
        "e1": "1/(1 + s5)",
        "e2": "1/(1 + s6)",
    },
)
FOUR_EQUILIBRIA = {
    "e1": 0.35, "e2": 0.49, "w1": 1.3, "w2": 0.0062, "w3": 0.1, "w4": 0.077, "w5": 1.0, "w6": 0.026,
    "w7": 0.032, "w8": 0.14, "w9": 0.11, "w10": 0.72, "w11": 0.19,
    "w12": 0.0046, "w13": 0.049, "w14": 0.22,
}  # fmt: skip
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
THEOREM_2 = (
    "(1 - (w2 + w6 + (1 + w1)*y) - w5*(w3*z + w4*w)/A^2)/2 < x"
    " and x < min(w5*(w3*z + w)/(w1*B^2), min(A/(e1*w3)*(w12 + w8*y/B), A/(e2*w4)*(w13 + w14)))"
    " and 1/A^2 < (1 - (2*w2 + w6 + 2*x + (1 + 2*w1)*y))/(w5*(e1*w3*z + e2*w4*w + A*(w3*z + w)))"
    " and 1/A^2 < (((e2*w4*x - w9*y)/B - (2*w13 + w14))/(w4*x))^2"
    " and 1/B^2 < (w1*x - L - abs(w7 - x*(1 + w1)))/(w5*z*(3*w8 + 1))"
    " and 1/B^2 < (((e1 - 1)*w3*x - A*w12)/(3*w8*y*A))^2"
)
RATES = N.model.system.rates


def _predator_free() -> dict[str, tuple[Expr, Expr]]:
    point = "x; w2*x/(L - w1*x); 0; 0"
    quadratic = sympy.cancel(N.at(RATES[0], point) * N("(L - w1*x)/x"))
    return {
        "the rate of y": (N("0"), N.at(RATES[1], point)),
        "the quadratic": (N("B1*x^2 + B2*x + B3"), quadratic),
    }


def _predators_from_prey() -> dict[str, tuple[Expr, Expr]]:
    point = "x; y; B^2*C*G/(w8*y*D); A*B*C/D"
    return {
        f"the rate of {name}": (N("0"), N.at(RATES[k], point)) for name, k in (("y", 1), ("w", 3))
    }


def _blocks() -> list[Expr]:
    true = N.jacobian("x; y; 0; 0")
    stated = {
        (0, 0): "f11",
        (0, 1): "f12",
        (1, 0): "w1*y + w2",
        (1, 1): "f22",
        (2, 2): "f33",
        (2, 3): "w13",
        (3, 2): "w8*y/B",
        (3, 3): "f44",
    }
    return [*true[2:, :2], *(true[place] - N(text) for place, text in stated.items())]


def _discs_decide(case: Case) -> Observation:
    if (point := case.with_only("x y z w")) is None:
        return None, "the equilibrium does not exist"
    (linear,) = linearize(
        N.model.system, N.model.parameter_vector(case.parameters), point.vector[None]
    )
    proves = linear is not None and gershgorin(linear[0]).prove_stability
    detail = (
        f"the equilibrium is {point.stability}, and the discs of the true Jacobian "
        f"{'stay left of' if proves else 'reach'} zero"
    )
    return proves == (point.stability == "stable"), detail


CHECKS = (
    BOUND.check(
        "Theorem 1", "The total x + y + z + w ends below 1/n, with n the smallest rate of loss."
    ),
    general(
        N,
        "Existence of equilibria",
        "There are at most three equilibria.",
        lambda case: (
            len(case.found) <= 3,
            f"there are {len(case.found)}, of which "
            f"{sum(e.stability == 'stable' for e in case.found)} are stable",
        ),
        "Two interior equilibria can exist at once.",
        try_first=[FOUR_EQUILIBRIA],
    ),
    closed_form(N, "Existence, item 1", "E₀ = (0, 0, 0, 0)", "0; 0; 0; 0"),
    identity(
        N,
        "Equations (3) and (4)",
        "The quadratic gives the predator-free equilibrium E₁.",
        _predator_free,
    ),
    general(
        N,
        "Condition (5)",
        "E₁ exists exactly when B₃ < 0.",
        exists_if("x y", "B3 < 0"),
        "The sign is the other way round: E₁ exists where B₃ > 0.",
        try_first=[SET_33],
    ),
    identity(
        N,
        "Equations (6e) and (6f)",
        "At E₂, z and w follow from x and y as printed.",
        _predators_from_prey,
    ),
    general(
        N,
        "Condition (13)",
        "E₂ is positive only if condition (13) holds.",
        exists_if("x y z w", "L/w1 < x < A*(w13 + w14)/(e2*w4)", "only if"),
        "The lower limit on x* is not needed, because infection from outside also feeds y.",
        try_first=[SET_33],
    ),
    identity(
        N,
        "Equation (14)",
        "The Jacobian at E₀ is as printed.",
        lambda: entries(N, AT_ORIGIN, N.jacobian("0; 0; 0; 0")),
    ),
    general(
        N,
        "Condition (19)",
        "E₀ is stable under condition (19).",
        stable_if("", "max(L, (L + w2 + w6)/L) < w2 + w6"),
        "E₀ is stable exactly when B₃ < 0 and w₂ + w₆ + w₇ + w₁₀ + w₁₁ > 1.",
        try_first=[{"w2": 3, "w6": 0.1, "w7": 2, "w10": 0.01, "w11": 0.01}],
    ),
    identity(
        N,
        "Equation (20)",
        "The Jacobian at E₁ is as printed.",
        lambda: entries(N, WITHOUT_PREDATORS, N.jacobian("x; y; 0; 0")),
        "e₁₄ and e₂₄ have one minus sign too many, and the denominator in e₄₄ is w₅ + x.",
    ),
    general(
        N,
        "Conditions (25) to (28)",
        "E₁ is stable under conditions (25) to (28), read with the true e₄₄.",
        stable_if(
            "x y",
            "f11 < 0 and f22 < 0 and f12 < 0 and f33 < 0 and f44 < 0 and w13*w8*y/B < f33*f44",
        ),
        proof=(
            "the Jacobian splits into two blocks, and the conditions give each a negative trace "
            "and a positive determinant.",
            _blocks,
        ),
    ),
    jacobian(N, "Equation (32)", INTERIOR, "r₂₂ needs w₈z + w₉w, and r₃₃ needs w₈ in place of w₉."),
    general(
        N,
        "Theorem 2",
        "E₂ is stable under conditions (29) to (31).",
        stable_if("x y z w", THEOREM_2),
    ),
    general(
        N,
        "Theorem 2, proof",
        "E₂ is stable exactly when Gershgorin's discs lie in the left half-plane.",
        _discs_decide,
        "The discs give a sufficient test only.",
        try_first=[SET_33],
    ),
    *EXPERIMENTS,
)
PAPER = Paper(N, CHECKS, (BOUND,))
