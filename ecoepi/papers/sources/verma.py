"""Verma, Badshah, Jain and Daga, "A Study of Infected Prey with Predator - Prey Model"."""

from dataclasses import replace

import numpy as np

from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.catalog import load
from ecoepi.model.symbolic import Expr
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.checks import (
    closed_form,
    entries,
    exists_if,
    experiment,
    general,
    identity,
    jacobian,
)
from ecoepi.papers.claim import Check, Finding, Observation
from ecoepi.papers.formulas import Notation
from ecoepi.papers.global_results import Bound, Paper
from ecoepi.wording.numbers import eigenvalue_list, number

N = Notation(
    load("infected-prey"),
    "q = 1 - a/c; xs = b*q/(k - b*q*alpha); ys = (alpha*xs + 1)*(1 - xs)/k; zs = ys*c/a*q",
)
INTERIOR = "xs; ys; zs"
BOUND = Bound(
    N, "The paper's estimate", "x + y + z", "1; 1; 1", "a/2", "((1 + 2*mu)/2)^2", "b > c and a > 0"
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


def _interior(case: Case) -> Equilibrium:
    return case.found[-1]


def _gap(case: Case) -> float:
    return float(np.abs(_interior(case).vector - PRINTED[case.parameters["alpha"]]).max())


def _table_check() -> Check:
    def observe(case: Case) -> Observation:
        worst = max(map(_gap, ROWS))
        return _gap(case) < THREE_DECIMALS, f"the largest difference is {number(worst, 2)}"

    check = experiment(
        "Section IV, table",
        "The seven equilibria are as tabulated (a = 0.3), to three decimals.",
        ROWS,
        observe,
    )

    def with_table() -> Finding:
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


def _all_stable(case: Case) -> Observation:
    unstable = sum(_interior(row).stability == "unstable" for row in ROWS)
    values = eigenvalue_list(_interior(ROWS[0]).eigenvalues, 4)
    return (
        _interior(case).stability == "stable",
        f"of the seven, {unstable} are unstable; at α = 1 the eigenvalues are {values}",
    )


def _three_equilibria(case: Case) -> Observation:
    lines = [", ".join(continuum.variables) for continuum in case.found.continua]
    return (
        not lines,
        f"there is also a line of equilibria with only {lines[0]} present"
        if lines
        else "there is no line",
    )


def _boundary_unstable(case: Case) -> Observation:
    points = [e for e in case.found if e.present in ((), ("x",))]
    rates = [max((item.rate for item in e.face_growth), default=0) for e in points]
    return all(
        e.stability != "stable" for e in points
    ), f"without predators, disturbances grow at the rates {point_text(rates)}"


def _face_rates() -> list[Expr]:
    (x, y, _), (f, g, _) = N.model.system.variables, N.model.system.rates
    return [
        N.at(f.diff(x), "0; 0; 0") - 1,
        N.at(N.at(g, "x; y; 0").diff(y), "1; 0; 0") - N("k/(alpha + 1)"),
    ]


def _stable_when_c_below_a(case: Case) -> Observation:
    if not case.truth("c < a"):
        return None, "c is not below a"
    exists = case.with_only("x y z") is not None
    return exists, f"c < a, and the equilibrium {'exists' if exists else 'does not exist'}"


def _trace_negative(case: Case) -> Observation:
    point = case.with_only("x y z")
    if point is None or point.eigenvalues is None:
        return None, "the equilibrium does not exist"
    value = -point.eigenvalues.real.sum()
    return bool(value > 0), f"c > a and A = {number(value)}"


def _falls_with_alpha(_: Case) -> Observation:
    steps = np.diff([_interior(row).vector for row in ROWS], axis=0)
    return (
        bool((steps < 0).all()),
        f"from row to row the coordinates change by {number(steps.min(), 2)} to "
        f"{number(steps.max(), 2)}",
    )


AT_THE_EQUILIBRIUM = [
    "1 - 2*xs - (1 - xs)/(alpha*xs + 1); -k*xs/(alpha*xs + 1); 0",
    "(1 - xs)/(alpha*xs + 1); k*xs/(alpha*xs + 1) - b*q^2; -a^2*b/c^2",
    "0; c*q^2; -a*q",
]
CHECKS = (
    BOUND.check(
        "Section II, theorem",
        "The total x + y + z is bounded by the stated estimate.",
        "The proof treats y as no larger than x. Every (0, y, 0) is an equilibrium, however "
        "large y is, so no bound holds for all starts.",
        Case(N, {"a": 0.8}, {"x": 0.5, "y": 3.0, "z": 0.2}),
    ),
    general(
        N,
        "Section III",
        "There are three equilibria.",
        _three_equilibria,
        "Every (0, y, 0) is an equilibrium too.",
    ),
    closed_form(N, "Section III", "E₀ = (0, 0, 0)", "0; 0; 0"),
    closed_form(N, "Section III", "E₁ = (1, 0, 0)", "1; 0; 0"),
    closed_form(N, "Section III", "The closed form of Ê", INTERIOR),
    general(
        N,
        "Section III",
        "Ê is positive only if c > a.",
        exists_if("x y z", "c > a", "only if"),
        proof=(
            "z′ = 0 gives z/y = (c − a)/a.",
            lambda: [N.at(N.model.system.rates[2], "x; y; y*(c - a)/a")],
        ),
    ),
    jacobian(
        N,
        "Section III",
        [
            "1 - 2*x - k*y/(alpha*x + 1)^2; -k*x/(alpha*x + 1); 0",
            "k*y/(alpha*x + 1)^2; k*x/(alpha*x + 1) - b*z^2/(z + y)^2; -b*y^2/(z + y)^2",
            "0; c*z^2/(y + z)^2; c*z^2/(y + z)^2 - a",
        ],
        "Entry (3, 3) is cy²/(y + z)² − a.",
    ),
    experiment(
        "Section III",
        "E₀ and E₁ can be judged by the eigenvalues of the Jacobian there.",
        [Case(N)],
        lambda case: (
            all(e.eigenvalues is not None for e in case.found),
            f"at E₀ and E₁ the engine finds {eigenvalue_list(case.found[0].eigenvalues)}",
        ),
        "yz/(y + z) has no derivative at y = z = 0. Growth along the face z = 0 decides instead.",
    ),
    general(
        N,
        "Section III",
        "E₀ and E₁ are not asymptotically stable.",
        _boundary_unstable,
        proof=(
            "in the face z = 0, x grows at rate 1 from E₀, and y at rate k/(α + 1) from E₁.",
            _face_rates,
        ),
    ),
    identity(
        N,
        "Section III",
        "The Jacobian at Ê is as printed.",
        lambda: entries(N, AT_THE_EQUILIBRIUM, N.jacobian(INTERIOR)),
    ),
    general(
        N,
        "Section III",
        "The first Routh-Hurwitz coefficient A is positive if c > a.",
        _trace_negative,
        "A can have either sign.",
    ),
    general(
        N,
        "Section III",
        "The Routh-Hurwitz conditions hold at Ê when c < a.",
        _stable_when_c_below_a,
        "Ê exists only when c > a.",
    ),
    _table_check(),
    experiment(
        "Section IV, text",
        "The table belongs to a = 0.4.",
        [Case(N, {**ROWS[0].changes, "a": 0.4})],
        lambda case: (
            _gap(case) < THREE_DECIMALS,
            f"with a = 0.4 and α = 1 the equilibrium is {point_text(_interior(case).vector)}",
        ),
        "The table's own value, a = 0.3, is the one that gives its digits.",
    ),
    experiment("Section IV", "The equilibrium falls as α falls.", ROWS[:1], _falls_with_alpha),
    experiment(
        "Section IV",
        "The tabulated equilibria are stable.",
        ROWS,
        _all_stable,
        "Runs spiral away from them. At α = 1 the equilibrium is stable below the Hopf point a = "
        "0.240759, for instance at a = 0.2.",
    ),
)
PAPER = Paper(N, CHECKS, (BOUND,))
