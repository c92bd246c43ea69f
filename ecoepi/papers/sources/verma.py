"""Verma, Badshah, Jain and Daga, "A Study of Infected Prey with Predator - Prey Model"."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import sympy

from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.catalog import load
from ecoepi.papers.algebra import Proof, characteristic, vanishes
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.check import CORRECTION, Check, Finding, Observation
from ecoepi.papers.checks import (
    closed_form,
    experiment,
    general,
    jacobian,
    lemma,
    repaired,
    vacuous,
)
from ecoepi.papers.formulas import Notation
from ecoepi.papers.global_results import Bound
from ecoepi.papers.hypotheses import NO_NEGATIVE_START, condition, exists
from ecoepi.papers.paper import Paper
from ecoepi.runtime.caches import shared
from ecoepi.wording.numbers import eigenvalue_list, number

N = Notation(
    load("infected-prey"),
    "q = 1 - a/c; xs = b*q/(k - b*q*alpha); ys = (alpha*xs + 1)*(1 - xs)/k; zs = ys*c/a*q",
    ("0.4 <= alpha <= 1",),
)
INTERIOR, INTERIOR_EXISTS = "xs; ys; zs", exists("Ê", "x y z")
BOUND = Bound(
    N,
    "The paper's estimate",
    "x + y + z",
    "1; 1; 1",
    "a/2",
    "((1 + 2*mu)/2)^2",
    (condition("b > c"), condition("y <= x", "y ≤ x, from the start on")),
    ordered=("y", "x"),
    square="(x - (1 + 2*mu)/2)^2",
    slack={"x": "y + s1", "b": "c + s2", "a": "mu + s3"},
)
# alpha -> the digits in the paper's table
PRINTED = {
    1.0: (0.2711, 0.6176, 0.4116), 0.9: (0.2640, 0.6072, 0.4047), 0.8: (0.2572, 0.5970, 0.3979),
    0.7: (0.2507, 0.5871, 0.3913), 0.6: (0.2446, 0.5775, 0.3849), 0.5: (0.2388, 0.5680, 0.3784),
    0.4: (0.2332, 0.5588, 0.3724),
}  # fmt: skip
THREE_DECIMALS = 5e-4
BESIDE = {"x": 0.28, "y": 0.62, "z": 0.41}
ROWS = [
    Case(N, {"a": 0.3, "b": 0.8, "c": 0.5, "k": 1.5, "alpha": alpha}, BESIDE) for alpha in PRINTED
]
HOPF_POINTS = ("0.04692", "0.240759")  # in a, for the table's first row
JACOBIAN = [
    "1 - 2*x - k*y/(alpha*x + 1)^2; -k*x/(alpha*x + 1); 0",
    "k*y/(alpha*x + 1)^2; k*x/(alpha*x + 1) - b*z^2/(z + y)^2; -b*y^2/(z + y)^2",
    "0; c*z^2/(y + z)^2; c*z^2/(y + z)^2 - a",
]
AT_THE_EQUILIBRIUM = [
    "1 - 2*xs - (1 - xs)/(alpha*xs + 1); -k*xs/(alpha*xs + 1); 0",
    "(1 - xs)/(alpha*xs + 1); k*xs/(alpha*xs + 1) - b*q^2; -a^2*b/c^2",
    "0; c*q^2; -a*q",
]


def _each_run_is_bounded() -> Iterator[bool]:
    f, g, h = N.rates()
    yield N.positive(-f, x="1 + s")
    yield N.positive(-(2 * f + g), y="2/k + s1", alpha="1/(1 + s2)")
    yield N.positive(N("c*y - a*z") - h)


EACH_RUN_IS_BOUNDED = Proof(
    "x cannot rise above 1, 2x + y cannot rise while y ≥ 2/k, and z′ ≤ cy − az.",
    _each_run_is_bounded,
)
LINE = Proof(
    "put into the equations, (0, y, 0) makes every rate zero.",
    lambda: map(vanishes, N.rates("0; y; 0")),
)
NEEDS_C_ABOVE_A = Proof(
    "z′ = 0 gives z/y = (c − a)/a.",
    lambda: [N.equal(N.growth_per_head()[2], "a*y/(y + z)*((c - a)/a - z/y)")],
)


def _interior(case: Case) -> Equilibrium:
    return case.equilibrium("x y z")


def _gap(case: Case) -> float:
    return float(np.abs(_interior(case).vector - PRINTED[case.parameters["alpha"]]).max())


def _matches_the_table(case: Case) -> Observation:
    return _gap(
        case
    ) < THREE_DECIMALS, f"the largest difference is {number(max(map(_gap, ROWS)), 2)}"


def _table_check() -> Check:
    check = experiment(
        "Section IV, table",
        "The seven equilibria are as tabulated (a = 0.3), to three decimals.",
        ROWS,
        _matches_the_table,
    )

    def with_table(_: Check) -> Finding:
        rows = [
            (
                f"{alpha:g}",
                ", ".join(f"{value:.4f}" for value in printed),
                ", ".join(f"{value:.6f}" for value in _interior(case).vector),
                eigenvalue_list(_interior(case).eigenvalues),
            )
            for (alpha, printed), case in zip(PRINTED.items(), ROWS, strict=True)
        ]
        return replace(check.finding, table=(("α", "Printed", "Computed", "Eigenvalues"), *rows))

    return replace(check, decide=with_table)


def _row_is_stable(case: Case) -> Observation:
    unstable = sum(_interior(row).stability == "unstable" for row in ROWS)
    values = eigenvalue_list(_interior(ROWS[0]).eigenvalues, 4)
    return (
        _interior(case).stability == "stable",
        f"of the seven, {unstable} are unstable; at α = 1 the eigenvalues are {values}",
    )


@shared(None)
def _stable_ranges() -> list[tuple[float, float, bool]]:
    """In a, for the table's first row; each with whether both its ends are Hopf points."""
    row, a = {"alpha": "1", "b": "4/5", "c": "1/2", "k": "3/2"}, N("a")
    coefficients = characteristic(N.put(N.jacobian(INTERIOR), row).applyfunc(sympy.cancel))
    a1, a2, a3 = map(sympy.cancel, coefficients)
    signs = [sympy.cancel(N.put(e, row)) for e in (a1 * a2 - a3, a1, a3, *N.vector(INTERIOR))]
    roots = [
        {float(root) for root in sympy.Poly(part, a).real_roots() if root > 0}
        for e in signs
        for part in e.as_numer_denom()
    ]
    zeros = sorted({0.0}.union(*roots))
    return [
        (left, right, {left, right} <= roots[0])
        for left, right in pairwise([*zeros, zeros[-1] + 1])
        if all(e.subs(a, sympy.Rational((left + right) / 2)) > 0 for e in signs)
    ]


def stable_only_between(low: str, high: str) -> bool:
    """Whether these are the Hopf points, to the digits given."""
    rounded = [
        (f"{left:.{len(low) - 2}f}", f"{right:.{len(high) - 2}f}", are_hopf_points)
        for left, right, are_hopf_points in _stable_ranges()
    ]
    return rounded == [(low, high, True)]


def _three_equilibria(case: Case) -> Observation:
    lines = [", ".join(continuum.variables) for continuum in case.found.continua]
    if not lines:
        return None, "no line of equilibria was found"
    return False, f"there is also a line of equilibria with only {lines[0]} present"


def _boundary_unstable(case: Case) -> Observation:
    points = [case.equilibrium(present) for present in ("", "x")]
    rates = [max((item.rate for item in e.face_growth), default=0) for e in points]
    return (
        all(e.stability != "stable" for e in points),
        f"without predators, disturbances grow at the rates {point_text(rates)}",
    )


def _face_rates() -> list[bool]:
    prey, infected, _ = map(sympy.cancel, N.growth_per_head("x; y; 0"))
    return [
        N.equal(N.at(prey, "0; 0; 0"), "1"),
        N.equal(N.at(infected, "1; 0; 0"), "k/(alpha + 1)"),
    ]


def _has_no_derivative() -> list[bool]:
    along = [N.at(N.rates()[2], f"x; {y}; {z}").diff(N("s")) for y, z in ("s0", "0s", "ss")]
    return [N.positive(along[2] - along[0] - along[1])]


def _first_coefficient(case: Case) -> Observation:
    value = -sum(case.number(row.split(";")[k]) for k, row in enumerate(AT_THE_EQUILIBRIUM))
    return value > 0, f"A = {number(value)}"


def _falls_with_alpha(_: Case) -> Observation:
    steps = np.diff([_interior(row).vector for row in ROWS], axis=0)
    return (
        bool((steps < 0).all()),
        f"from row to row the coordinates change by {number(steps.min(), 2)} to "
        f"{number(steps.max(), 2)}",
    )


NEGATIVE_A = Case(N, {"a": 0.4, "b": 1.5, "c": 0.5, "k": 4, "alpha": 1})
CHECKS = (
    general(
        N,
        "Section II, theorem",
        "Each solution is bounded.",
        given=[NO_NEGATIVE_START],
        proof=EACH_RUN_IS_BOUNDED,
    ).with_gap(
        "The paper's proof supposes that the infected prey stay comparable to the healthy, which "
        "it uses as y ≤ x. That leaves out other runs, and every equilibrium in its table.",
        lemma(
            N,
            "No one bound serves all starts, since (0, y, 0) is at rest however large y is.",
            LINE,
        ),
    ),
    BOUND.check(
        "Section II, proof", "While y ≤ x, the total x + y + z stays under the stated estimate."
    ),
    general(N, "Section III", "There are three equilibria.", _three_equilibria).corrected(
        lemma(N, "Every (0, y, 0) is an equilibrium too.", LINE)
    ),
    closed_form(N, "Section III", "E₀ = (0, 0, 0)", "0; 0; 0"),
    closed_form(N, "Section III", "E₁ = (1, 0, 0)", "1; 0; 0"),
    closed_form(N, "Section III", "The closed form of Ê", INTERIOR),
    general(
        N,
        "Section III",
        "Ê is positive only if c > a.",
        lambda case: (case.truth("c > a"), f"Ê is {point_text(_interior(case).vector)}"),
        given=[INTERIOR_EXISTS],
        proof=NEEDS_C_ABOVE_A,
    ),
    jacobian(N, "Section III", JACOBIAN).misprint_for(
        jacobian(
            N,
            CORRECTION,
            repaired(JACOBIAN, {(3, 3): "c*y^2/(y + z)^2 - a"}),
            "Entry (3, 3) is cy²/(y + z)² − a.",
        )
    ),
    general(
        N,
        "Section III",
        "E₀ and E₁ are not asymptotically stable.",
        _boundary_unstable,
        proof=Proof(
            "in the face z = 0, x grows at rate 1 from E₀, and y at rate k/(α + 1) from E₁.",
            _face_rates,
        ),
    ).with_gap(
        "The paper argues from the eigenvalues of the Jacobian at these points.",
        lemma(
            N,
            "There is no Jacobian there: yz/(y + z) has no derivative at y = z = 0.",
            Proof("its slope is 0 along both axes, but not along y = z.", _has_no_derivative),
        ),
    ),
    jacobian(N, "Section III", AT_THE_EQUILIBRIUM, "The Jacobian at Ê is as printed.", INTERIOR),
    general(
        N,
        "Section III",
        "The first Routh-Hurwitz coefficient A, minus the trace at Ê, is positive if c > a.",
        _first_coefficient,
        given=[INTERIOR_EXISTS, condition("c > a")],
        try_first=[NEGATIVE_A],
    ).corrected(
        experiment(
            CORRECTION,
            "A can have either sign: it is positive for the table's first row.",
            ROWS[:1],
            lambda case: (
                _first_coefficient(case)[0] and not _first_coefficient(NEGATIVE_A)[0],
                f"there {_first_coefficient(case)[1]}",
            ),
            given=[INTERIOR_EXISTS],
        )
    ),
    vacuous(
        N,
        "Section III",
        "At Ê, AB − C > 0 when c < a and the Jacobian's first entry is positive.",
        [
            INTERIOR_EXISTS,
            condition("c < a"),
            condition("1 - 2*xs - (1 - xs)/(alpha*xs + 1) > 0", "1 − 2x̂ − (1 − x̂)/(αx̂ + 1) > 0"),
        ],
        replace(NEEDS_C_ABOVE_A, argument="Ê has z/y = (c − a)/a, which is negative when c < a."),
    ).corrected(lemma(N, "Ê exists only when c > a, as the paper says earlier.", NEEDS_C_ABOVE_A)),
    _table_check(),
    experiment(
        "Section IV, text",
        "The table belongs to a = 0.4.",
        [Case(N, {**ROWS[0].changes, "a": 0.4})],
        lambda case: (
            _gap(case) < THREE_DECIMALS,
            f"with a = 0.4 and α = 1 the equilibrium is {point_text(_interior(case).vector)}, "
            f"where the table has {point_text(PRINTED[1])}",
        ),
    ).misprint_for(
        experiment(
            CORRECTION,
            "The table's own value, a = 0.3, gives its digits.",
            ROWS,
            _matches_the_table,
        )
    ),
    experiment("Section IV", "The equilibrium falls as α falls.", ROWS[:1], _falls_with_alpha),
    experiment("Section IV", "The tabulated equilibria are stable.", ROWS, _row_is_stable)
    .noting("The paper ends its table with “we get stability of the model”.")
    .corrected(
        lemma(
            N,
            "With α = 1 and the table's b, c and k, Ê is stable only between two Hopf points, "
            f"a = {HOPF_POINTS[0]} and a = {HOPF_POINTS[1]}.",
            Proof(
                "the Routh-Hurwitz quantities are rational in a, and their zeros are isolated "
                "exactly.",
                lambda: [stable_only_between(*HOPF_POINTS)],
            ),
        )
    ),
)
PAPER = Paper(N, CHECKS, (BOUND,))
