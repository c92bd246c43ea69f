"""Ashine, "Study on Prey-Predator Model with Predator in Disease and Harvesting"."""

import numpy as np

from ecoepi.analysis.attractors.outcome import Fate
from ecoepi.analysis.cycles.dulac import dulac_planes
from ecoepi.catalog import load
from ecoepi.model.symbolic import Expr
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.checks import closed_form, experiment, general, identity, jacobian, stable_if
from ecoepi.papers.claim import Check, Observation, Verdict
from ecoepi.papers.formulas import Notation, characteristic
from ecoepi.papers.global_results import Bound, Lyapunov, Paper, volterra_slope
from ecoepi.wording.numbers import number

N = Notation(
    load("predator-disease"),
    """
    x2 = h2/c; z2 = a*(1 - x2)/b; x3 = h1/c; y3 = a*(1 - x3)/b
    xs = 1 - b*(h1 - h2)/(a*alpha); ys = (c*xs - h2)/alpha; zs = (h1 - c*xs)/alpha
    """,
)
_AS_WRITTEN = str.maketrans({"*": "", "-": "−", "2": "₂", "3": "₃"})
E3, E4, E5 = "x2; 0; z2", "x3; y3; 0", "xs; ys; zs"
BOUND = Bound(
    N,
    "Theorem 1",
    "x + y + z",
    "1; 1; 1",
    "h2/2",
    "(a + mu)^2/(4*a)",
    "b > c and h1 > h2 > 0 and a > 0",
    square="a*(x - (a + mu)/(2*a))^2",
    slack={"b": "c + s1", "h1": "h2 + s2", "h2": "mu + s3"},
)
WEIGHTED = identity(
    N,
    "Correction",
    "With the prey term weighted by c/b, Volterra's function about E5 has V′ = −(ac/b)(x − x*)².",
    lambda: {"V′": (N("-a*c/b*(x - xs)^2"), volterra_slope(N, "c/b; 1; 1", E5))},
)


def _planes_have_no_cycle(case: Case) -> Observation:
    results = dulac_planes(N.model.system, N.model.parameter_vector(case.parameters))
    signs = [result.rules_out_cycles for result in results if 0 in result.plane]
    return signs == [
        True,
        True,
    ], "with the multipliers 1/(xy) and 1/(xz) the divergence keeps one sign"


def _divergences(multiplier: str) -> dict[str, tuple[Expr, Expr]]:
    (x, y, z), (f, g, h) = N.model.system.variables, N.model.system.rates
    across, up = N(multiplier), N("1/(x*z)")
    f_y, g, f_z, h = N.at(f, "x; y; 0"), N.at(g, "x; y; 0"), N.at(f, "x; 0; z"), N.at(h, "x; 0; z")
    return {
        "the divergence in the xy-plane": (
            N("-a/y"),
            (across * f_y).diff(x) + (across * g).diff(y),
        ),
        "the divergence in the xz-plane": (N("-a/z"), (up * f_z).diff(x) + (up * h).diff(z)),
    }


def _run_does_not_cycle(case: Case) -> Observation:
    fate = case.outcome.fate
    return {Fate.EQUILIBRIUM: True, Fate.CYCLE: False}.get(fate), f"the run's outcome is: {fate}"


def _prey_only(count: int, harvest: str, other: int, name: str) -> Check:
    def pairs() -> dict[str, tuple[Expr, Expr]]:
        block = N.jacobian("1; 0; 0").extract([0, other], [0, other])
        printed = N.vector(f"a - (c - {harvest}); -a*(c - {harvest})")
        return dict(
            zip(
                ("the sum", "the product"),
                zip(printed, characteristic(block), strict=True),
                strict=True,
            )
        )

    statement = (
        f"With only {name} predators, (1, 0) has the eigenvalues −a and c − {harvest}, "
        f"so it is stable when {harvest} > c."
    )
    return identity(N, f"Proposition {count}", statement, pairs)


def _threshold(
    location: str, name: str, present: str, point: str, condition: str, invader: int, rate: str
) -> Check:
    def residuals() -> list[Expr]:
        matrix, x, plane = N.jacobian(point), point.split(";")[0], [0, 3 - invader]
        harvest = "h2" if invader == 1 else "h1"
        first, second = characteristic(matrix.extract(plane, plane))
        return [
            first - N(f"a*{x}"),
            second - N(f"a*{harvest}*(1 - {x})"),
            matrix[invader, invader] - N(rate),
            *(matrix[invader, k] for k in plane),
        ]

    statement = (
        f"{name} is stable when "
        f"{condition.replace('alpha', 'α').replace('h1', 'h₁').translate(_AS_WRITTEN)}."
    )
    proof = "its own plane always attracts, and the third eigenvalue has that sign.", residuals
    return general(N, location, statement, stable_if(present, condition, exactly=True), proof=proof)


def _decreases(location: str, name: str, present: str, other: str) -> Check:
    def observe(case: Case) -> Observation:
        if (point := case.with_only(present)) is None:
            return None, "the equilibrium does not exist"
        # Where the two terms of V' pull against each other hardest.
        height = point.state[other] / 2
        shift = case.number("(b - c)/(2*a)") * height
        state = point.vector + np.array([shift, *(-height * (v == other) for v in "yz")])
        slope = UNWEIGHTED.along(case, point, state[None])[1][0]
        return bool(slope < 0), f"at {point_text(state)}, V′ = {number(slope)}"

    return general(
        N,
        location,
        f"The unweighted Volterra function about {name} decreases, which gives its basin.",
        observe,
        "It decreases where both populations are above the equilibrium, but runs leave that "
        "region. "
        "Weight the prey term by c/b: then V′ = −(ac/b)(x − x*)² on the whole plane.",
    )


def _not_global(case: Case) -> Observation:
    is_global = WEIGHTED.finding.verdict == Verdict.HOLDS and case.with_only("x y z") is not None
    return (False if is_global else None), (
        "the weighted Volterra function is proved never to increase and is constant only at E5, "
        "so E5 attracts every run that starts with all three groups"
    )


def _hurwitz() -> dict[str, tuple[Expr, Expr]]:
    a1, a2, a3 = characteristic(N.jacobian(E5))
    printed = N.vector(
        "a*xs; b*xs*c*(ys + zs) + alpha^2*ys*zs; a*alpha^2*xs*ys*zs; a*xs*b*xs*c*(ys + zs)"
    )
    return dict(
        zip(
            ("A", "B", "C", "AB − C"),
            zip(printed, (a1, a2, a3, a1 * a2 - a3), strict=True),
            strict=True,
        )
    )


UNWEIGHTED = Lyapunov(N, "As in Theorems 3 and 4", "1; 1; 1", {"b > c": "b > c"})
CHECKS = (
    BOUND.check("Theorem 1", "The total x + y + z is bounded by the stated estimate."),
    general(
        N,
        "Theorem 2",
        "There is no periodic solution in the planes y = 0 and z = 0.",
        _planes_have_no_cycle,
        proof=(
            "the divergences are −a/y and −a/z.",
            lambda: [p - d for p, d in _divergences("1/(x*y)").values()],
        ),
    ),
    identity(
        N,
        "Theorem 2, proof",
        "The multiplier 1/(xz) serves in both planes.",
        lambda: _divergences("1/(x*z)"),
        "In the xy-plane the multiplier is 1/(xy).",
    ),
    general(
        N,
        "Theorem 2",
        "Hence the whole system has none. (Dulac's criterion reaches only the planes. The last "
        "entry covers the rest of space whenever E5 exists.)",
        _run_does_not_cycle,
    ),
    closed_form(N, "Equilibria", "E1 = (0, 0, 0)", "0; 0; 0"),
    closed_form(N, "Equilibria", "E2 = (1, 0, 0)", "1; 0; 0"),
    closed_form(N, "Equilibria", "E3 = (x₂, 0, a(1 − x₂)/b), with x₂ = h₂/c,", E3),
    closed_form(N, "Equilibria", "E4 = (x₃, a(1 − x₃)/b, 0), with x₃ = h₁/c,", E4),
    closed_form(
        N,
        "Equilibria",
        "E5, with z* = (h₁ − bx*)/α,",
        "xs; ys; (h1 - b*xs)/alpha",
        "z* = (h₁ − cx*)/α. The formulas for x* and y* are right.",
    ),
    closed_form(N, "Correction", "E5, with z* = (h₁ − cx*)/α,", E5),
    jacobian(
        N,
        "Section III",
        [
            "a - 2*a*x - b*(y + z); -b*x; -b*x",
            "c*y; c*x + alpha*z - h1; alpha*y",
            "c*z; -alpha*z; c*x - alpha*y - h2",
        ],
    ),
    _prey_only(1, "h2", 2, "healthy"),
    _decreases("Theorem 3", "E3", "x z", "z"),
    _threshold(
        "Remark after Theorem 3",
        "E3",
        "x z",
        E3,
        "1 - a*alpha*(1 - x2)/(b*(h1 - h2)) > 0",
        1,
        "-(h1 - h2)*(1 - a*alpha*(1 - x2)/(b*(h1 - h2)))",
    ),
    _prey_only(2, "h1", 1, "infected"),
    _decreases("Theorem 4", "E4", "x y", "y"),
    _threshold(
        "Proposition 3",
        "E4",
        "x y",
        E4,
        "1 - a*alpha*(1 - x3)/(b*(h1 - h2)) < 0",
        2,
        "(h1 - h2)*(1 - a*alpha*(1 - x3)/(b*(h1 - h2)))",
    ),
    identity(
        N,
        "Proposition 4",
        "At E5 the coefficients A, B, C and AB − C are as printed, so E5 is stable.",
        _hurwitz,
    ),
    experiment(
        "Abstract",
        "The equilibrium is stable locally, but not globally.",
        [Case(N)],
        _not_global,
        "When E5 exists it is globally stable: a stronger result than the paper claims.",
    ),
    WEIGHTED,
)
PAPER = Paper(
    N,
    CHECKS,
    (BOUND,),
    (UNWEIGHTED, Lyapunov(N, "Prey term weighted by c/b", "c/b; 1; 1", proof=WEIGHTED)),
)
