"""Ashine, "Study on Prey-Predator Model with Predator in Disease and Harvesting"."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy

from ecoepi.catalog import load
from ecoepi.papers.algebra import Proof, characteristic, vanishes
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.check import CORRECTION, Check, Observation, Observer
from ecoepi.papers.checks import (
    Pairs,
    closed_form,
    experiment,
    general,
    identity,
    is_stable,
    jacobian,
    lemma,
    paired,
)
from ecoepi.papers.formulas import Notation
from ecoepi.papers.global_results import Bound, Lyapunov, volterra_slope
from ecoepi.papers.hypotheses import POSITIVE_START, Hypothesis, condition, exists
from ecoepi.papers.paper import Paper
from ecoepi.wording.claims import formula_text
from ecoepi.wording.numbers import number, state_text

N = Notation(
    load("predator-disease"),
    """
    x2 = h2/c; z2 = a*(1 - x2)/b; x3 = h1/c; y3 = a*(1 - x3)/b
    xs = 1 - b*(h1 - h2)/(a*alpha); ys = (c*xs - h2)/alpha; zs = (h1 - c*xs)/alpha
    """,
    ("b > c", "h1 > h2"),
)
E5, E5_EXISTS, WEIGHTS = "xs; ys; zs", exists("E5", "x y z"), "c/b; 1; 1"
BOUND = Bound(
    N,
    "Theorem 1",
    "x + y + z",
    "1; 1; 1",
    "h2/2",
    "(a + mu)^2/(4*a)",
    square="a*(x - (a + mu)/(2*a))^2",
    slack={"b": "c + s1", "h1": "h2 + s2", "h2": "mu + s3"},
)
UNWEIGHTED = Lyapunov(
    N,
    "Unweighted, as in Theorems 3 and 4",
    "1; 1; 1",
    limits="The paper claims that it falls only with one kind of predator, and within a region.",
)


@dataclass(frozen=True)
class Plane:
    """Prey and one kind of predator: the paper's systems (1a) and (1b)."""

    name: str  # of its equilibrium
    predator: str
    harvest: str
    prey_level: str
    predator_level: str

    def at(self, prey: str, predators: str) -> str:
        return f"{prey}; {predators}; 0" if self.predator == "y" else f"{prey}; 0; {predators}"

    @property
    def whole(self) -> str:
        return self.at("x", self.predator)

    @property
    def centre(self) -> str:
        return self.at(self.prey_level, self.predator_level)

    @property
    def present(self) -> str:
        return f"x {self.predator}"

    @property
    def indices(self) -> list[int]:
        return [0, "xyz".index(self.predator)]


HEALTHY, INFECTED = Plane("E3", "z", "h2", "x2", "z2"), Plane("E4", "y", "h1", "x3", "y3")


def _divergence(plane: Plane, multiplier: str) -> Pairs:
    rates, variables = N.rates(plane.whole), N.model.system.variables
    derived = sum((N(multiplier) * rates[k]).diff(variables[k]) for k in plane.indices)
    return {f"the divergence in the x{plane.predator}-plane": (N(f"-a/{plane.predator}"), derived)}


def _planes_have_no_cycle() -> Iterator[bool]:
    for plane in (HEALTHY, INFECTED):
        ((printed, derived),) = _divergence(plane, f"1/(x*{plane.predator})").values()
        yield vanishes(printed - derived) and N.positive(-derived)


def _e5_attracts() -> Iterator[bool]:
    yield N.equal(volterra_slope(N, WEIGHTS, E5), "-a*c/b*(x - xs)^2")
    # While x stays at x*, y + z is fixed; then so is h1 y + h2 z, and h1 > h2 fixes both.
    yield N.equal(N.growth_per_head("xs; y; z")[0], "-b*(y + z - ys - zs)")
    yield N.equal(sum(N.rates()[1:]), "c*x*(y + z) - h1*y - h2*z")


def _no_cycle_anywhere() -> Iterator[bool]:
    yield from _planes_have_no_cycle()
    yield N.positive(-sum(N.rates("0; y; z")[1:]))
    slopes = sympy.Matrix(N.growth_per_head()).jacobian(N.model.system.variables)
    yield not slopes.free_symbols & set(N.model.system.variables)
    yield N.positive(-slopes.det()) and all(map(vanishes, N.growth_per_head(E5)))
    yield from _e5_attracts()


def _ends_with(present: str) -> Observer:
    def observe(case: Case) -> Observation:
        if (end := case.outcome.equilibrium) is None:
            return None, "the run could not be followed to its end"
        return end.present == tuple(present.split()), f"the run ends at {point_text(end.vector)}"

    return observe


def _does_not_cycle(case: Case) -> Observation:
    if (end := case.outcome.equilibrium) is None:
        return None, "the run could not be followed to its end"
    return True, f"the run comes to rest at {point_text(end.vector)}"


WEIGHTED = identity(
    N,
    CORRECTION,
    "With the prey term weighted by c/b, Volterra's function about E5 has V′ = −(ac/b)(x − x*)².",
    lambda: {"V′": (N("-a*c/b*(x - xs)^2"), volterra_slope(N, WEIGHTS, E5))},
)
E5_IS_GLOBAL = general(
    N,
    CORRECTION,
    "When E5 exists, it attracts every run that starts with all three groups.",
    _ends_with("x y z"),
    given=[E5_EXISTS, POSITIVE_START],
    proof=Proof(
        "Volterra's function, with the weight c/b on its prey term, never rises, and stays "
        "constant only at E5.",
        _e5_attracts,
    ),
)


def _prey_only(location: str, plane: Plane, kind: str) -> Check:
    def pairs() -> Pairs:
        block = N.jacobian("1; 0; 0").extract(plane.indices, plane.indices)
        printed = N.vector(f"a - (c - {plane.harvest}); -a*(c - {plane.harvest})")
        return paired(("the sum", "the product"), printed, characteristic(block))

    harvest = formula_text(plane.harvest)
    statement = (
        f"With only {kind} predators, (1, 0) has the eigenvalues −a and c − {harvest}, "
        f"so it is stable when {harvest} > c."
    )
    return identity(N, location, statement, pairs)


def _threshold(location: str, plane: Plane, sign: str) -> Check:
    quantity = f"1 - a*alpha*(1 - {plane.prey_level})/(b*(h1 - h2))"
    inequality = f"{quantity} {sign} 0"

    def steps() -> Iterator[bool]:
        matrix, invader = N.jacobian(plane.centre), 3 - plane.indices[1]
        for coefficient in characteristic(matrix.extract(plane.indices, plane.indices)):
            yield N.positive(coefficient, c=f"{plane.harvest} + s")
        yield all(vanishes(matrix[invader, k]) for k in plane.indices)
        factor = "h2 - h1" if sign == ">" else "h1 - h2"
        yield N.equal(matrix[invader, invader], f"({factor})*({quantity})")

    return general(
        N,
        location,
        f"{plane.name} is stable when {formula_text(inequality)}.",
        is_stable(plane.present),
        given=[exists(plane.name, plane.present), condition(inequality)],
        proof=Proof("its own plane attracts, and the third eigenvalue is negative.", steps),
    )


def _basin(location: str, plane: Plane, floor: str) -> tuple[Check, Check]:
    """The theorem for the region x > x̂, predators > `floor`, and the sign of V′ there."""
    name, predator, level = plane.name, plane.predator, plane.prey_level
    absent = "yz".replace(predator, "")
    region = formula_text(f"x > {level} and {predator} > {floor}")
    given: list[Hypothesis] = [
        exists(name, plane.present),
        condition(f"0 <= {absent} <= 0", f"the run starts with {absent} = 0"),
        condition(
            f"x > {level} and {predator} > max(0, {floor})", f"the run starts where {region}"
        ),
    ]

    def attracts() -> Iterator[bool]:
        slope = volterra_slope(N, WEIGHTS, plane.centre, plane.whole)
        yield N.equal(slope, f"-a*c/b*(x - {level})^2")
        growth = N.growth_per_head(plane.at(level, predator))[0]
        yield N.equal(growth, f"-b*({predator} - {plane.predator_level})")

    def falls() -> Iterator[bool]:
        slope = volterra_slope(N, "1; 1; 1", plane.centre, plane.whole)
        excess = f"({predator} - {plane.predator_level})"
        yield N.equal(slope, f"-a*(x - {level})^2 - (b - c)*(x - {level})*{excess}")
        yield N.positive(-slope, **{predator: f"{floor} + s1"}, x=f"{level} + s2", b="c + s3")

    def slope_at_start(case: Case) -> Observation:
        start = np.array([list(case.initial.values())])
        slope = UNWEIGHTED.along(case, case.equilibrium(plane.present), start)[1][0]
        return bool(slope < 0), f"at the start, V′ = {number(slope)}"

    def leaves() -> Iterator[bool]:
        growth = N.growth_per_head(plane.at(level, f"{plane.predator_level} + s"))[0]
        yield N.positive(-growth)

    whole_plane = Proof(
        "with its prey term weighted by c/b, Volterra's function has "
        f"V′ = −(ac/b)(x − {formula_text(level)})² in the whole plane, and stays constant only at "
        f"{name}.",
        attracts,
    )
    theorem = general(
        N,
        location,
        f"In the plane {absent} = 0, the region {region} lies in the basin of {name}.",
        _ends_with(plane.present),
        given=given,
        proof=whole_plane,
    ).with_gap(
        "The paper calls this region the basin, which is read as part of it. It shows that V "
        "falls there, but not what becomes of runs that leave.",
        lemma(
            N,
            f"Runs leave the region {region} across its edge x = {formula_text(level)}.",
            Proof(f"on that edge, above {name}, x′ is negative.", leaves),
        ),
        general(
            N,
            CORRECTION,
            f"The basin is larger: in that plane, {name} attracts every run with x > 0 and "
            f"{predator} > 0.",
            given=given[:1],
            proof=whole_plane,
        ),
    )
    step = general(
        N,
        f"{location}, proof",
        f"In that region, the unweighted Volterra function about {name} decreases.",
        slope_at_start,
        given=given,
        proof=Proof("V′ is as printed, and it is negative there because b > c > 0.", falls),
    )
    return theorem, step


def _not_global(case: Case) -> Observation:
    return (False if E5_IS_GLOBAL.holds else None), (
        f"at {state_text(case.parameters)}, E5 is {point_text(case.equilibrium('x y z').vector)}, "
        "and a Lyapunov function shows that it attracts every such run"
    )


def _hurwitz() -> Iterator[bool]:
    a1, a2, a3 = characteristic(N.jacobian(E5))
    printed = "a*x; b*x*c*(y + z) + alpha^2*y*z; a*alpha^2*x*y*z; a*x*b*x*c*(y + z)"
    for formula, derived in zip(N.vector(printed), (a1, a2, a3, a1 * a2 - a3), strict=True):
        yield vanishes(N.at(formula, E5) - derived) and N.positive(formula)


CHECKS = (
    BOUND.check("Theorem 1", "The total x + y + z is bounded by the stated estimate."),
    general(
        N,
        "Theorem 2",
        "There is no periodic solution in the planes y = 0 and z = 0.",
        proof=Proof(
            "by Dulac's criterion, as the divergences are −a/z and −a/y.", _planes_have_no_cycle
        ),
    ),
    identity(
        N,
        "Theorem 2, proof",
        "With the multiplier H = 1/(xz), the divergence in the xy-plane is −a/y.",
        lambda: _divergence(INFECTED, "1/(x*z)"),
    ).misprint_for(
        identity(
            N,
            CORRECTION,
            "In the xy-plane the multiplier is 1/(xy).",
            lambda: _divergence(INFECTED, "1/(x*y)"),
        )
    ),
    general(
        N,
        "Theorem 2",
        "The whole system has no periodic solution.",
        _does_not_cycle,
        proof=Proof(
            "growth per head is linear, so the mean of a cycle with all three groups would be E5; "
            "but where E5 exists, a Lyapunov function leads every such run to it. Without prey "
            "the predators only decline.",
            _no_cycle_anywhere,
        ),
    ).with_gap("Dulac's criterion covers the two planes, and not the space between.", WEIGHTED),
    closed_form(N, "Equilibria", "E1 = (0, 0, 0)", "0; 0; 0"),
    closed_form(N, "Equilibria", "E2 = (1, 0, 0)", "1; 0; 0"),
    closed_form(N, "Equilibria", "E3 = (x₂, 0, a(1 − x₂)/b), with x₂ = h₂/c,", HEALTHY.centre),
    closed_form(N, "Equilibria", "E4 = (x₃, a(1 − x₃)/b, 0), with x₃ = h₁/c,", INFECTED.centre),
    closed_form(
        N, "Equilibria", "E5, with z* = (h₁ − bx*)/α,", "xs; ys; (h1 - b*xs)/alpha"
    ).misprint_for(closed_form(N, CORRECTION, "E5, with z* = (h₁ − cx*)/α,", E5)),
    jacobian(
        N,
        "Section III",
        [
            "a - 2*a*x - b*(y + z); -b*x; -b*x",
            "c*y; c*x + alpha*z - h1; alpha*y",
            "c*z; -alpha*z; c*x - alpha*y - h2",
        ],
    ),
    _prey_only("Proposition 1", HEALTHY, "healthy"),
    *_basin("Theorem 3", HEALTHY, "a*(1 - x)/b"),
    _threshold("Remark after Theorem 3", HEALTHY, ">"),
    _prey_only("Proposition 2", INFECTED, "infected"),
    *_basin("Theorem 4", INFECTED, "y3"),
    _threshold("Proposition 3", INFECTED, "<"),
    general(
        N,
        "Proposition 4",
        "At E5 the coefficients A, B, C and AB − C are as printed, so E5 is stable.",
        is_stable("x y z"),
        given=[E5_EXISTS],
        proof=Proof("derived afresh they are the same, and all are positive.", _hurwitz),
    ),
    experiment(
        "Abstract",
        "The equilibrium is stable locally, but not globally.",
        [Case(N)],
        _not_global,
        given=[E5_EXISTS, POSITIVE_START],
    )
    .noting(
        "The abstract names no equilibrium. It is read for E5, with “globally” in its usual "
        "sense: for starts with all three groups. The truth is stronger than the claim."
    )
    .corrected(E5_IS_GLOBAL),
)
PAPER = Paper(
    N,
    CHECKS,
    (BOUND,),
    (
        UNWEIGHTED,
        Lyapunov(replace(N, assumptions=()), "Prey term weighted by c/b", WEIGHTS, proof=WEIGHTED),
    ),
    reading=(
        "The last clause of the region in Theorem 3 is garbled. It can only narrow the region, "
        "so the checks leave it out."
    ),
)
