"""Sujatha and Gunasekaran: the conditions for qualitative stability, and Model I."""

from collections.abc import Iterator

import numpy as np
import sympy

from ecoepi.analysis.stability.signs import SignStability, sign_stability
from ecoepi.catalog import load
from ecoepi.model.symbolic import Expr
from ecoepi.papers.algebra import Proof, vanishes
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.check import CORRECTION, Check, Finding, Observation
from ecoepi.papers.checks import closed_form, general, is_stable, jacobian, lemma, repaired
from ecoepi.papers.claim import Verdict
from ecoepi.papers.formulas import Notation
from ecoepi.papers.global_results import volterra_slope
from ecoepi.papers.hypotheses import Hypothesis, condition, exists
from ecoepi.papers.paper import Paper
from ecoepi.papers.sources.sujatha.unit_circle import unit_circle_theorem
from ecoepi.wording.claims import formula_text
from ecoepi.wording.numbers import number

N = Notation(
    load("two-prey-printed"),
    """
    g1 = a*(1 - a/k1); g2 = b*(1 - b/k2)
    ys = (k1*k2*(b - a) - k1*b^2 + k2*a^2)/(k1*k2*(p2 - p1))
    """,
)
LOGISTIC = Notation(load("two-prey"))
A = np.array([[-1, 1, 1], [-1, -1, 0], [-1, 0, -1]])
CHAIN = (np.eye(5, k=-1) - np.eye(5, k=1) - np.diag([0, 0, 1, 0, 0])).astype(int)
E1, E2 = "d/(e1*p1); 0; a*(k1 - a)/(p1*k1)", "0; d/(e2*p2); b*(k2 - b)/(p2*k2)"
JACOBIAN = ["g1 - p1*y; 0; -p1*x1", "0; g2 - p2*y; -p2*x2", "e1*p1*y; e2*p2*y; -d"]
SLOW_SECOND_PREY = Case(N, {"b": 0.4})
POSITIVE_Y = Hypothesis("the printed y* is positive", lambda case: 0 < case.number("ys") < np.inf)


def _unmet(result: SignStability) -> str:
    failures = [f"“{c.statement}” fails ({c.reason})" for c in result.conditions if not c.met]
    return "; ".join(failures) or "all five conditions and the colour test are met"


def _conditions_suffice(_: Check) -> Finding:
    meets_all = all(c.met for c in sign_stability(CHAIN).conditions[:5])
    if not (meets_all and vanishes(sympy.Matrix(CHAIN).charpoly().eval(sympy.I))):
        return Finding(Verdict.INCONCLUSIVE, "The matrix that was tried refutes nothing.")
    rows = ", ".join(point_text(row) for row in CHAIN)
    evidence = (
        f"A chain of five species, damped only in the middle, has the rows {rows}. It meets all "
        "five conditions, and has the eigenvalues ±i."
    )
    return Finding(Verdict.FAILS, evidence)


def _colour_test_rejects() -> list[bool]:
    return [[c.met for c in sign_stability(CHAIN).conditions] == [True] * 5 + [False]]


def _signs_at_coexistence(notation: Notation) -> list[list[int]]:
    """Of the Jacobian at any equilibrium with all three, where growth per head is zero."""

    def sign(entry: Expr) -> int:
        if not (vanishes(entry) or notation.positive(entry) or notation.positive(-entry)):
            raise ValueError(f"{entry} has no fixed sign.")
        return notation.positive(entry) - notation.positive(-entry)

    matrix = notation.jacobian() - sympy.diag(*notation.growth_per_head())
    return [list(map(sign, row)) for row in matrix.tolist()]


def _printed_web(_: Check) -> Finding:
    result = sign_stability(_signs_at_coexistence(N), ["x₁", "x₂", "y"])
    line = Case(N, N.model.scenario("Line of equilibria").parameters)
    evidence = f"At any equilibrium of (1) with all three species, {_unmet(result)}."
    return (
        Finding(Verdict.HOLDS, evidence)
        if result.stable
        else Finding(Verdict.FAILS, evidence, line)
    )


def _e3_is_steady(case: Case) -> Observation:
    if case.truth("p1*ys <= g1 <= p1*ys"):
        return True, "both prey are steady at y*"
    first, second = case.point("g1 - p1*ys; g2 - p2*ys")
    return False, (
        f"at y* = {number(case.number('ys'))} the prey change by {number(first)} and "
        f"{number(second)} per head, so no such point is an equilibrium"
    )


def _e3_is_stable(case: Case) -> Observation:
    is_steady, detail = _e3_is_steady(case)
    return (None if is_steady else False), detail


def _line_of_equilibria() -> Iterator[bool]:
    expected = ("g1 - p1*y", "g2 - p2*y", "e1*p1*x1 + e2*p2*x2 - d")
    yield from map(N.equal, N.growth_per_head(), expected)


def _origin() -> Iterator[bool]:
    expected = sympy.diag(*N.vector("a/k1*(k1 - a); b/k2*(k2 - b); -d"))
    yield from map(vanishes, N.jacobian("0; 0; 0") - expected)


def _one_prey(location: str, name: str, prey: int, inequality: str, witness: Case) -> Check:
    present, point = f"x{prey} y", (E1, E2)[prey - 1]
    plane = ("x1; 0; y", "0; x2; y")[prey - 1]
    centre = Proof(
        "Volterra's function is constant along every run in that plane.",
        lambda: [vanishes(volterra_slope(N, "e1; e2; 1", point, plane))],
    )

    def observe(case: Case) -> Observation:
        is_true, detail = is_stable(present)(case)
        if is_true is None and centre.is_valid:
            return False, f"{detail}, and is a centre in its own plane"
        return is_true, detail

    return general(
        N,
        location,
        f"{name} is asymptotically stable if {formula_text(inequality)}.",
        observe,
        given=[exists(name, present), condition(inequality)],
        try_first=[witness],
    ).corrected(
        lemma(
            N, f"In its own plane {name} is a centre, so it is never asymptotically stable.", centre
        )
    )


ONLY_A_LINE = lemma(
    N,
    "All three species are steady only when a(1 − a/k₁)/p₁ = b(1 − b/k₂)/p₂, and then along a "
    "line.",
    Proof(
        "each prey fixes y by itself, and the predators fix only e₁p₁x₁ + e₂p₂x₂.",
        _line_of_equilibria,
    ),
)
CHECKS = (
    Check(
        N,
        "Section II",
        "Conditions (i) to (v) are sufficient for qualitative stability.",
        _conditions_suffice,
        note="The paper quotes these conditions from earlier work. Its own matrix A is unaffected.",
    ).corrected(
        lemma(
            N,
            "Jeffries' colour test, a sixth condition, rules that chain out.",
            Proof("of the six, it is the only one that the chain fails.", _colour_test_rejects),
        )
    ),
    general(
        N,
        "Section IV, case 1",
        "The sign matrix A is qualitatively stable.",
        proof=Proof(
            "it meets all five conditions and Jeffries' colour test.",
            lambda: [sign_stability(A).stable],
        ),
    ),
    Check(
        N,
        "Conclusion",
        "System (1) is qualitatively stable.",
        _printed_web,
        note="The fault lies in the printed equations, and not in the food web of Fig. 1.",
    ).misprint_for(
        lemma(
            N,
            "It is, with the logistic factors (1 − x₁/k₁) and (1 − x₂/k₂) in place of (1 − a/k₁) "
            "and (1 − b/k₂).",
            Proof(
                "at coexistence the Jacobian's signs then meet all five conditions and the "
                "colour test.",
                lambda: [sign_stability(_signs_at_coexistence(LOGISTIC)).stable],
            ),
        )
    ),
    closed_form(N, "Section IV B", "E₀ = (0, 0, 0)", "0; 0; 0"),
    closed_form(N, "Section IV B", "E₁ = (d/(e₁p₁), 0, a(k₁ − a)/(p₁k₁))", E1),
    closed_form(N, "Section IV B", "E₂ = (0, d/(e₂p₂), b(k₂ − b)/(p₂k₂))", E2),
    general(
        N,
        "Section IV B",
        "There is an equilibrium E₃ with all three species, at the printed y*.",
        _e3_is_steady,
        given=[POSITIVE_Y],
        try_first=[SLOW_SECOND_PREY],
    ).corrected(ONLY_A_LINE),
    jacobian(N, "Section IV C", JACOBIAN).misprint_for(
        jacobian(
            N,
            CORRECTION,
            repaired(JACOBIAN, {(3, 3): "e1*p1*x1 + e2*p2*x2 - d"}),
            "Entry (3, 3) is e₁p₁x₁ + e₂p₂x₂ − d.",
        )
    ),
    unit_circle_theorem(
        N, "Theorem 1", "An equilibrium is stable if all its eigenvalues have modulus below 1."
    ),
    general(
        N,
        "Proposition 1",
        "E₀ is stable if ak₁ − a² < k₁ and bk₂ − b² < k₂.",
        is_stable(""),
        given=[condition("a*k1 - a^2 < k1"), condition("b*k2 - b^2 < k2")],
    ).corrected(
        general(
            N,
            CORRECTION,
            "It is stable if a > k₁ and b > k₂, and unstable if either is reversed.",
            is_stable("", when="a > k1 and b > k2"),
            proof=Proof("its eigenvalues are a(1 − a/k₁), b(1 − b/k₂) and −d.", _origin),
        )
    ),
    _one_prey("Proposition 2", "E₁", 1, "p1*k1*(b*(k2 - b) - 1) < a*p2*k2*(k1 - a)", Case(N)),
    _one_prey(
        "Proposition 3", "E₂", 2, "p2*k2*(a*(k1 - a) - 1) < b*p1*k1*(k2 - b)", SLOW_SECOND_PREY
    ),
    general(
        N,
        "Proposition 4",
        "E₃ is a stable equilibrium if a(1 − a/k₁) < p₁y* and b(1 − b/k₂) < p₂y*.",
        _e3_is_stable,
        given=[
            POSITIVE_Y,
            condition("g1 < p1*ys", "a(1 − a/k₁) < p₁y*"),
            condition("g2 < p2*ys", "b(1 − b/k₂) < p₂y*"),
        ],
        try_first=[SLOW_SECOND_PREY],
    ).corrected(ONLY_A_LINE),
)
PAPER = Paper(
    N,
    CHECKS,
    reading=(
        "The checks use the equations as printed, with (1 − a/k₁) and (1 − b/k₂), as the paper's "
        "analysis does."
    ),
    uses_the_unit_circle=True,
)
