"""Al Themairi and Alqudah on all runs at once: Theorems 1 and 3."""

from collections.abc import Iterator
from dataclasses import replace

from ecoepi.papers.algebra import Proof, vanishes
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.check import CORRECTION, Observation
from ecoepi.papers.checks import experiment, general, is_stable, lemma
from ecoepi.papers.global_results import Bound, Lyapunov, volterra_slope
from ecoepi.papers.hypotheses import NO_NEGATIVE_START, condition
from ecoepi.papers.sources.themairi.notation import ALL, INTERIOR_EXISTS, N
from ecoepi.wording.numbers import number, state_text

PRINTED_BOUND = Bound(
    N,
    "The estimate in the proof of Theorem 1",
    "nX + Y + Z",
    "n; 1; 1",
    "min(delta2, w)",
    "n*((1 - delta1 + mu)/2)^2",
    remark="The theorem itself is true, by the corrected estimate.",
)
CORRECTED_BOUND = Bound(
    replace(N, assumptions=()),  # it needs none of them
    "Corrected, with K = c(1 + β) + n + c/m",
    "KX + Y + Z",
    "K; 1; 1",
    "min(delta2, w)",
    "K*((1 - delta1 + mu)/2)^2",
    (condition("X <= 1", "the run starts with X ≤ 1"),),
    square="K*(X - (1 - delta1 + mu)/2)^2",
    slack={"X": "1/(1 + s0)", "delta2": "mu + s1", "w": "mu + s2"},
)


def _uniformly_bounded() -> Iterator[bool]:
    for variable, rate in zip(N.model.system.variables, N.rates(), strict=True):
        yield vanishes(rate.subs(variable, 0))
    yield N.positive(-N.growth_per_head()[0] - N("delta1"), X="1 + s")
    yield CORRECTED_BOUND.is_proved


THEOREM_1 = general(
    N,
    "Theorem 1",
    "All solutions stay positive and are uniformly bounded.",
    given=[NO_NEGATIVE_START],
    proof=Proof(
        "no run crosses a face, X falls below 1 and stays there, and from then on a weighted "
        "total obeys an estimate that does not depend on the start.",
        _uniformly_bounded,
    ),
).with_gap(
    "The paper's estimate for nX + Y + Z leaves out the predators' gains cXY and cXZ.",
    CORRECTED_BOUND.check(
        CORRECTION,
        "Solutions are bounded all the same: once X ≤ 1, the estimate holds with "
        "K = c(1 + β) + n + c/m in place of n.",
    ),
)
BOUNDEDNESS = (
    THEOREM_1,
    PRINTED_BOUND.check(
        "Theorem 1, proof", "Q = nX + Y + Z is bounded by the estimate Q′ + μQ ≤ n(D/2)²."
    ).step_of(THEOREM_1),
)

_LIMITS = "(4*n*e*u*eps - n*D^2)/(4*u*eps*(c + e)), n*(e - c)/(e - n*m)"
CONDITIONS = (
    INTERIOR_EXISTS,
    condition(
        "1 + beta*X > n*(4*c*u*eps + D^2*(n + 1))/(4*u*eps*(n*(1 + m) - c))", "(12) holds", ALL
    ),
    condition(f"1 + beta*X < max({_LIMITS})", "(13) holds", ALL),
    condition("c < n + n*m < e + n", "(14) holds"),
)
WITH_MIN = condition(f"1 + beta*X < min({_LIMITS})", "(13) holds with min for max", ALL)
FUNCTION = Lyapunov(N, "Theorem 3", "1 + beta*X; (1 + beta*X)/n; 1", CONDITIONS, interior_only=True)
# (12) to (14) are met so rarely that sampling needs a place to start.
_NAMES = ("e", "delta1", "delta2", "m", "beta", "c", "n", "w")
SADDLE, SADDLE_WITH_MIN = (
    Case(N, dict(zip(_NAMES, values, strict=True)))
    for values in (
        (0.758, 0.509, 0.436, 1.69, 0.423, 0.681, 0.446, 0.232),
        (4.62, 0.703, 0.69, 2.14, 0.234, 0.917, 1.94, 0.0251),
    )
)


def _negative_definite(case: Case) -> Observation:
    point = case.equilibrium(ALL)
    states = point.vector * [[1, 1.5, 1.5], [1, 1.5, 0.5]]
    slopes = FUNCTION.along(case, point, states)[1]
    detail = f"at {point_text(states[slopes.argmax()])}, V′ = {number(slopes.max())}"
    return (False if slopes.max() >= 0 else None), detail


def _slope_where_prey_are_steady() -> list[bool]:
    slope = volterra_slope(N, "1 + beta*X; (1 + beta*X)/n; 1", "X; Y0; Z0")
    steady = {"delta2": "c*X + e*Z0 + n*X/(1 + beta*X)", "w": "c*X - e*Y0"}
    return [N.equal(N.put(slope, steady), "e*((1 + beta*X)/n - 1)*(Y - Y0)*(Z - Z0)")]


def _globally_stable(case: Case) -> Observation:
    is_locally_stable, detail = is_stable(ALL)(case)
    if is_locally_stable is False:
        return False, detail
    if rivals := [
        e for e in case.found if e.stability == "stable" and e is not case.with_only(ALL)
    ]:
        return False, f"{point_text(rivals[0].vector)} is stable too"
    return None, f"{detail}, which does not show that it attracts every run"


def _is_unstable(case: Case) -> Observation:
    is_locally_stable, detail = is_stable(ALL)(case)
    return is_locally_stable is False, f"at {state_text(case.parameters)}, {detail}"


GLOBAL_STABILITY = (
    general(
        N,
        "Theorem 3",
        "Under (12) to (14), E* is globally stable.",
        _globally_stable,
        given=CONDITIONS,
        try_first=[SADDLE],
    ).corrected(
        experiment(
            CORRECTION,
            "The conditions do not ensure local stability, even with min for max in (13).",
            [SADDLE_WITH_MIN],
            _is_unstable,
            given=[*CONDITIONS, WITH_MIN],
        )
    ),
    general(
        N,
        "Theorem 3, proof",
        "Under (12) to (14), V′ is negative definite.",
        _negative_definite,
        given=CONDITIONS,
        try_first=[SADDLE],
    ).corrected(
        lemma(
            N,
            "Where X = X*, V′ = e(L₂ − 1)(Y − Y*)(Z − Z*), which cannot be negative on all sides "
            "of E*.",
            Proof("derived afresh from the equations.", _slope_where_prey_are_steady),
        )
    ),
)
