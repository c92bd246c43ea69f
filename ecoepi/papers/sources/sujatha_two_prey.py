"""Sujatha and Gunasekaran, "Qualitative and Quantitative Approaches in Dynamics of Two Different
Prey-Predator Systems": the general criteria, and Model I."""

import numpy as np

from ecoepi.analysis.stability.classifier import linearize
from ecoepi.analysis.stability.jury import passes_jury
from ecoepi.analysis.stability.signs import SignStability, sign_stability
from ecoepi.analysis.stability.spectrum import eigenvalues
from ecoepi.catalog import load
from ecoepi.model.definition import Array
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.checks import closed_form, experiment, general, jacobian, stable_if
from ecoepi.papers.claim import Check, Finding, Observation, Verdict
from ecoepi.papers.formulas import Notation
from ecoepi.papers.global_results import Paper
from ecoepi.wording.numbers import eigenvalue_list

N = Notation(load("two-prey-printed"), "ys = (k1*k2*(b - a) - k1*b^2 + k2*a^2)/(k1*k2*(p2 - p1))")
LOGISTIC = Notation(load("two-prey"))
A = np.array([[-1, 1, 1], [-1, -1, 0], [-1, 0, -1]])
PREDATOR_FIRST = np.ix_([2, 0, 1], [2, 0, 1])
FOR_MAPS = "That is the test for maps. These are flows, which need negative real parts."


def jacobian_at(case: Case, state: Array) -> Array:
    parameters = case.model.parameter_vector(case.parameters)
    (linear,) = linearize(case.model.system.for_parameters(parameters), parameters, state[None])
    return np.full((len(state),) * 2, np.nan) if linear is None else linear[0]


def unmet(result: SignStability) -> str:
    failures = [f"“{c.statement}” fails ({c.reason})" for c in result.conditions if not c.met]
    return "; ".join(failures) or "all five conditions and the colour test are met"


def unit_circle_decides(case: Case) -> Observation:
    for point in reversed(case.found):
        inside = passes_jury(jacobian_at(case, point.vector))
        if point.stability != "marginal" and inside != (point.stability == "stable"):
            return False, (
                f"{point_text(point.vector)} is {point.stability}, though its eigenvalues "
                f"{eigenvalue_list(point.eigenvalues)} are {'all' if inside else 'not all'} "
                "inside the unit circle"
            )
    return True, "the two tests happen to agree at every equilibrium"


def _conditions_suffice() -> Finding:
    chain = np.eye(5, k=-1) - np.eye(5, k=1) - np.diag([0, 0, 1, 0, 0])
    values = eigenvalues(chain, np.abs(chain))
    refutes = all(c.met for c in sign_stability(chain).conditions[:5]) and values[-1].real >= 0
    evidence = (
        "A chain of five species, damped only in the middle, meets all five and has the "
        f"eigenvalues {eigenvalue_list(values)}."
    )
    return Finding(Verdict.FAILS if refutes else Verdict.INCONCLUSIVE, evidence)


def _matrix_a() -> Finding:
    result = sign_stability(A)
    return Finding(
        Verdict.HOLDS if result.stable else Verdict.FAILS,
        f"With the predator first, {unmet(result)}.",
    )


def _web_is_sign_stable(present: str) -> Check:
    def observe(case: Case) -> Observation:
        point = case.with_only(present)
        state = point.vector if point else np.array(list(case.found.continua[0].example.values()))
        signs = np.sign(jacobian_at(case, state)[PREDATOR_FIRST])
        result = sign_stability(signs, ["y", "x₁", "x₂"])
        return (
            result.stable,
            f"in the form “{case.model.form}” the diagonal has the signs "
            f"{point_text(np.diag(signs))}, and {unmet(result)}",
        )

    line = Case(N, N.model.scenario("Line of equilibria").parameters)
    return experiment(
        "Conclusion",
        "System (1) is qualitatively stable.",
        [line, Case(LOGISTIC)],
        observe,
        "That needs the logistic factors (1 − x₁/k₁) and (1 − x₂/k₂). Even then the predator's "
        "own entry is 0, where A has a minus.",
    )


def _isolated_e3(case: Case) -> Observation:
    isolated, line = (
        case.with_only("x1 x2 y"),
        any(len(c.variables) == 3 for c in case.found.continua),
    )
    return (
        isolated is not None,
        "with all three present there is "
        f"{'one' if isolated else 'a line' if line else 'no equilibrium'}",
    )


def _proposition_4(case: Case) -> Observation:
    if not case.truth("a*(1 - a/k1) < p1*ys and b*(1 - b/k2) < p2*ys"):
        return None, "the conditions are not met"
    point = case.with_only("x1 x2 y")
    return (
        point is not None and point.stability == "stable",
        f"the conditions are met, and E₃ {point.stability if point else 'does not exist'}",
    )


CENTRE = "In its own plane it is a centre, so it is never asymptotically stable."
CHECKS = (
    Check(
        "Section II",
        "Conditions (i) to (v) are sufficient for qualitative stability.",
        _conditions_suffice,
        None,
        "Add Jeffries' colour test.",
    ),
    Check("Section IV, case 1", "The sign matrix A is qualitatively stable.", _matrix_a),
    _web_is_sign_stable("x1 x2 y"),
    closed_form(N, "Section IV B", "E₀ = (0, 0, 0)", "0; 0; 0"),
    closed_form(
        N,
        "Section IV B",
        "E₁ = (d/(e₁p₁), 0, a(k₁ − a)/(p₁k₁))",
        "d/(e1*p1); 0; a*(k1 - a)/(p1*k1)",
    ),
    closed_form(
        N,
        "Section IV B",
        "E₂ = (0, d/(e₂p₂), b(k₂ − b)/(p₂k₂))",
        "0; d/(e2*p2); b*(k2 - b)/(p2*k2)",
    ),
    general(
        N,
        "Section IV B",
        "There is an isolated equilibrium E₃ with all three species.",
        _isolated_e3,
        "There is only a line of them, and only when a(1 − a/k₁)/p₁ = b(1 − b/k₂)/p₂.",
    ),
    jacobian(
        N,
        "Section IV C",
        [
            "a*(1 - a/k1) - p1*y; 0; -p1*x1",
            "0; b*(1 - b/k2) - p2*y; -p2*x2",
            "e1*p1*y; e2*p2*y; -d",
        ],
        "Entry (3, 3) is e₁p₁x₁ + e₂p₂x₂ − d.",
    ),
    general(
        N,
        "Theorem 1",
        "An equilibrium is stable when all eigenvalues have modulus below 1, and unstable "
        "otherwise.",
        unit_circle_decides,
        FOR_MAPS,
    ),
    general(
        N,
        "Proposition 1",
        "E₀ is stable if ak₁ − a² < k₁ and bk₂ − b² < k₂.",
        stable_if("", "a*k1 - a^2 < k1 and b*k2 - b^2 < k2"),
        "It is stable exactly when a > k₁ and b > k₂.",
    ),
    general(
        N,
        "Proposition 2",
        "E₁ is stable if p₁k₁(b(k₂ − b) − 1) < ap₂k₂(k₁ − a).",
        stable_if("x1 y", "p1*k1*(b*(k2 - b) - 1) < a*p2*k2*(k1 - a)"),
        CENTRE,
    ),
    general(
        N,
        "Proposition 3",
        "E₂ is stable if p₂k₂(a(k₁ − a) − 1) < bp₁k₁(k₂ − b).",
        stable_if("x2 y", "p2*k2*(a*(k1 - a) - 1) < b*p1*k1*(k2 - b)"),
        CENTRE,
    ),
    general(
        N,
        "Proposition 4",
        "E₃ is stable if a(1 − a/k₁) < p₁y* and b(1 − b/k₂) < p₂y*.",
        _proposition_4,
        "At an equilibrium with both prey, these would be equalities.",
    ),
)
PAPER = Paper(
    N,
    CHECKS,
    reading=(
        "The checks use the equations as printed, with (1 − a/k₁) and (1 − b/k₂), as the paper's "
        "analysis does."
    ),
)
