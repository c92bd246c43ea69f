"""Ali on boundedness and on which equilibria exist."""

from collections.abc import Iterator

import sympy

from ecoepi.papers.algebra import Proof, vanishes
from ecoepi.papers.case import Case, point_text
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
from ecoepi.papers.global_results import Bound
from ecoepi.papers.hypotheses import Hypothesis, condition
from ecoepi.papers.sources.ali.notation import ALL, E2_EXISTS, NO_PREDATORS, SET_33, N
from ecoepi.wording.numbers import number

BOUND = Bound(
    N,
    "Theorem 1",
    "x + y + z + w",
    "1; 1; 1; 1",
    "min(min(w6, w10 + w11), min(w12, w14))",
    "1",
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
FOUR_EQUILIBRIA = Case(N, {
    "e1": 0.35, "e2": 0.49, "w1": 1.3, "w2": 0.0062, "w3": 0.1, "w4": 0.077, "w5": 1.0, "w6": 0.026,
    "w7": 0.032, "w8": 0.14, "w9": 0.11, "w10": 0.72, "w11": 0.19,
    "w12": 0.0046, "w13": 0.049, "w14": 0.22,
})  # fmt: skip
# Set (33) breaks (13) too, but does not have x₂ > x₁, which the paper supposes on its way there.
BELOW_THE_LOWER_LIMIT = Case(N, {
    "e1": 0.18, "e2": 0.4, "w1": 0.63, "w2": 0.65, "w3": 0.44, "w4": 0.9, "w5": 0.23, "w6": 0.089,
    "w7": 0.23, "w8": 0.27, "w9": 0.2, "w10": 0.13, "w11": 0.14,
    "w12": 0.079, "w13": 0.3, "w14": 0.029,
})  # fmt: skip
ISOCLINE_1 = (
    "y*(1 - (x + y) - (w1*y + w2) - w4*B*C/D - w6 + w7*y/x)"
    " - w3*B^2*C*((w13 + w14)*A - e2*w4)/(w8*A*D)"
)
ISOCLINE_2 = "y*(w8*w13*A/(B*((w13 + w14)*A - e2*w4)) - w8/B) + e1*w3*x/A - w12"
SLOPE_STEP = 1e-6  # relative; only the sign of the central difference is used


def _slope_has_sign(label: str, isocline: str, sign: int) -> Hypothesis:
    """That dx/dy along the printed isocline has this sign at E₂."""

    def is_met(case: Case) -> bool:
        values = case.parameters | case.equilibrium(ALL).state

        def change(name: str) -> float:
            ends = (values | {name: values[name] * (1 + s)} for s in (SLOPE_STEP, -SLOPE_STEP))
            above, below = (N.number(isocline, end) for end in ends)
            return above - below

        return -change("x") * change("y") * sign > 0

    return Hypothesis(f"{label} is met at E₂", is_met)


BEFORE_13 = (
    condition("e2*w4 > w13 + w14"),
    condition("e1*w3 > w12"),
    condition("w12*w5/(e1*w3 - w12) > w5*(w13 + w14)/(e2*w4 - (w13 + w14))", "x₂ > x₁"),
    E2_EXISTS,
    _slope_has_sign("(11)", ISOCLINE_1, 1),
    _slope_has_sign("(12)", ISOCLINE_2, -1),
)


def _at_most_three(case: Case) -> Observation:
    stable = sum(e.stability == "stable" for e in case.found)
    return len(case.found) <= 3, f"there are {len(case.found)}, of which {stable} are stable"


def _two_interior(case: Case) -> Observation:
    points = [point_text(e.vector) for e in case.found if len(e.present) == 4]
    return len(points) == 2, f"in the counterexample they are {' and '.join(points)}"


def _predator_free() -> Pairs:
    f, g, *_ = N.rates("x; w2*x/(L - w1*x); 0; 0")
    derived = [g, sympy.cancel(f * N("(L - w1*x)/x"))]
    return paired(("y′", "the quadratic"), N.vector("0; B1*x^2 + B2*x + B3"), derived)


def _one_root_below_the_pole() -> Iterator[bool]:
    yield all(vanishes(printed - derived) for printed, derived in _predator_free().values())
    yield N.positive(N("B1"))
    yield N.positive(-N("B1*x^2 + B2*x + B3"), x="L/w1")


def _predators_from_prey() -> Pairs:
    rates = N.rates("x; y; B^2*C*G/(w8*y*D); A*B*C/D")
    return paired(("y′", "w′"), N.vector("0; 0"), [rates[1], rates[3]])


def _within_13(case: Case) -> Observation:
    point = case.equilibrium(ALL)
    limits = [number(case.number(text, point)) for text in ("L/w1", "A*(w13 + w14)/(e2*w4)")]
    detail = f"E₂ is {point_text(point.vector)}, and the limits on x* are {' and '.join(limits)}"
    return case.truth("L/w1 < x < A*(w13 + w14)/(e2*w4)", point), detail


def _signs_of_the_predators() -> Iterator[bool]:
    z, w = N.vector("B^2*C*G/(w8*y*D); A*B*C/D")
    yield all(vanishes(derived) for _, derived in _predators_from_prey().values())
    yield N.positive(sympy.cancel(z / w / N("G")))
    yield N.positive(N("D - B*G"))  # so D > 0 where G > 0
    yield N.positive(sympy.cancel(w * N("D/C")))
    yield N.equal(N("C"), "(w1*y + w2)*x - (w7 + w10 + w11)*y")


CHECKS = (
    BOUND.check(
        "Theorem 1", "The total x + y + z + w ends below 1/n, with n the smallest rate of loss."
    ),
    general(
        N,
        "Existence of equilibria",
        "There are at most three equilibria.",
        _at_most_three,
        try_first=[FOUR_EQUILIBRIA],
    ).corrected(
        experiment(
            CORRECTION,
            "Two interior equilibria can exist at once.",
            [FOUR_EQUILIBRIA],
            _two_interior,
        )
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
        is_present(NO_PREDATORS, when="B3 < 0"),
        try_first=[Case(N, SET_33)],
    ).corrected(
        general(
            N,
            CORRECTION,
            "The sign is the other way round: E₁ exists, and is unique, exactly when B₃ > 0.",
            is_present(NO_PREDATORS, when="L*(w2 + w6) < w2*w7 + L"),
            proof=Proof(
                "ŷ > 0 needs x̂ < (w₇ + w₁₀ + w₁₁)/w₁, and the convex quadratic (4) is B₃ at 0 and "
                "negative at that limit.",
                _one_root_below_the_pole,
            ),
        )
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
        "z* and w* are positive only if condition (13) holds.",
        _within_13,
        given=BEFORE_13,
        try_first=[BELOW_THE_LOWER_LIMIT],
    )
    .noting(
        "The paper does not say where the slopes in (11) and (12) are taken. They are read at E₂."
    )
    .corrected(
        general(
            N,
            CORRECTION,
            "Its upper limit is right. In place of its lower limit, they need "
            "(w₁y* + w₂)x* > (w₇ + w₁₀ + w₁₁)y*.",
            lambda case: (
                case.truth("C > 0 and G > 0", case.equilibrium(ALL)),
                f"E₂ is {point_text(case.equilibrium(ALL).vector)}",
            ),
            given=[E2_EXISTS],
            proof=Proof(
                "by (6e) and (6f), z/w is positive exactly below the upper limit, and there w has "
                "the sign of C.",
                _signs_of_the_predators,
            ),
        )
    ),
)
