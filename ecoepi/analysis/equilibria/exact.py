"""Solve one face in exact arithmetic. Slower than the enclosures, but it leaves no doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise, product
from typing import Any

import flint

from ecoepi.analysis.equilibria.elimination import Chain, triangulate
from ecoepi.analysis.equilibria.polynomials import (
    MAX_DEGREE,
    Budget,
    Conditions,
    Polynomial,
    TooHard,
    coefficients,
    degree,
)
from ecoepi.runtime.locks import FLINT_PRECISION_LOCK

Ball = Any  # flint.arb: a real number with a rigorous error bound
Point = dict[int, Ball]

# An irrational quantity counts as zero if its ball still holds zero at this many bits, plus
# some for every bit in the largest coefficient.
BASE_PRECISION = 512
_NUDGE = flint.fmpq(1, 10**40)
_NEARBY = 1e-6


@dataclass(frozen=True, eq=False)
class Family:
    """A chain with free variables, and one rational value of them in each cell that has points."""

    chain: Chain
    anchors: list[dict[int, Any]]

    def points_at(self, free_values: dict[int, Any]) -> list[dict[int, float]]:
        with FLINT_PRECISION_LOCK, flint.ctx.workprec(_precision(self.chain)):
            return [_rounded(point) for point in _lift(self.chain, free_values)]


@dataclass
class FaceSolution:
    points: list[dict[int, float]] = field(default_factory=list)
    families: list[Family] = field(default_factory=list)


def solve_exactly(conditions: Conditions, unknowns: Sequence[int]) -> FaceSolution:
    """All positive solutions, the isolated ones apart from the families. May raise `TooHard`."""
    chains = triangulate(conditions, unknowns, parametric=False).chains
    solution = FaceSolution()
    if not chains:
        return solution
    with FLINT_PRECISION_LOCK, flint.ctx.workprec(max(map(_precision, chains))):
        for chain in chains:
            if chain.free and (anchors := [a for a in _cell_samples(chain) if _lift(chain, a)]):
                solution.families.append(Family(chain, anchors))
        for point in (p for chain in chains if not chain.free for p in _lift(chain, {})):
            if not any(_touches(family.chain, point) for family in solution.families):
                solution.points.append(_rounded(point))
    return solution


def _precision(chain: Chain) -> int:
    polynomials = [*(link for _, link in chain.links), *chain.nonzero]
    bits = [value.height_bits() for polynomial in polynomials for value in polynomial.coeffs()]
    return BASE_PRECISION + 6 * int(max(bits, default=0))


def _rounded(point: Point) -> dict[int, float]:
    return {variable: float(value) for variable, value in point.items()}


def _evaluate(polynomial: Polynomial, point: Point) -> Ball:
    total = flint.arb(0)
    for powers, coefficient in polynomial.terms():
        term = flint.arb(coefficient)
        for variable, value in point.items():
            term *= value ** int(powers[variable])
        total += term
    return total


def _positive_roots(polynomial: Polynomial, variable: int) -> list[Ball]:
    """Of a polynomial in `variable` alone."""
    rational = [c.leading_coefficient() if c else 0 for c in coefficients(polynomial, variable)]
    roots = flint.fmpq_poly(rational).complex_roots()
    return [root.real for root, _ in roots if root.imag.is_zero() and root.real > 0]


def _resultant(a: Polynomial, b: Polynomial, variable: int, budget: Budget) -> Polynomial:
    budget.spend(len(a) * len(b) * (degree(a, variable) + degree(b, variable)) ** 2)
    if a.total_degree() * b.total_degree() > 4 * MAX_DEGREE:
        raise TooHard
    return a.resultant(b, variable)


def _lift(chain: Chain, free_values: dict[int, Any]) -> list[Point]:
    """The chain's positive points at the given rational values of its free variables."""
    links = [(variable, link.subs(free_values)) for variable, link in chain.links]
    points = [{variable: flint.arb(value) for variable, value in free_values.items()}]
    for level, (variable, link) in enumerate(links):
        parts = coefficients(chain.links[level][1], variable)
        points = [point for point in points if not _evaluate(parts[-1], point).contains(0)]
        if len(parts) == 2:
            points = [
                point | {variable: -_evaluate(parts[0], point) / _evaluate(parts[1], point)}
                for point in points
            ]
        elif points:
            roots = _positive_roots(_project(link, links[:level]), variable)
            points = [point | {variable: root} for point in points for root in roots]
            points = [point for point in points if _evaluate(link, point).contains(0)]
        points = [point for point in points if point[variable] > 0]
    return [
        point
        for point in points
        if not any(_evaluate(polynomial, point).contains(0) for polynomial in chain.nonzero)
    ]


def _project(link: Polynomial, earlier: list[tuple[int, Polynomial]]) -> Polynomial:
    """A polynomial in the link's own variable alone, whose roots include the link's."""
    budget = Budget()
    for variable, other in reversed(earlier):
        if degree(link, variable) > 0:
            link = _resultant(link, other, variable, budget)
    if link.is_zero():
        raise TooHard
    return link


def _touches(chain: Chain, point: Point) -> bool:
    """Whether the chain's family comes arbitrarily close to `point`."""
    for steps in product((1, -1, 0), repeat=len(chain.free)):
        nudged = {
            variable: _fraction(point[variable]) * (1 + step * _NUDGE)
            for variable, step in zip(chain.free, steps, strict=True)
        }
        for other in _lift(chain, nudged):
            if all(abs(other[variable] / value - 1) < _NEARBY for variable, value in point.items()):
                return True
    return False


def _fraction(ball: Ball) -> Any:
    mantissa, exponent = ball.mid().man_exp()
    return flint.fmpq(mantissa) * flint.fmpq(2) ** int(exponent)


def _cell_samples(chain: Chain) -> Iterator[dict[int, Any]]:
    """A point in every open cell of the free variables over which the solutions keep their form.

    This is the open part of a cylindrical algebraic decomposition.
    """
    budget = Budget()
    critical = list(chain.nonzero)
    for variable, link in reversed(chain.links):
        involved = [link, *(p for p in critical if degree(p, variable) > 0)]
        critical = [p for p in critical if degree(p, variable) <= 0]
        critical += _shadow([link], variable, budget)
        critical += [_resultant(link, other, variable, budget) for other in involved[1:]]
        if any(polynomial.is_zero() for polynomial in critical):
            raise TooHard
    yield from _samples(critical, chain.free, budget)


def _shadow(polynomials: list[Polynomial], variable: int, budget: Budget) -> list[Polynomial]:
    """Where roots in `variable` meet one another, pass through zero or escape to infinity."""
    shadow = [_resultant(a, b, variable, budget) for a, b in combinations(polynomials, 2)]
    for polynomial in polynomials:
        parts = [part for part in coefficients(polynomial, variable) if not part.is_zero()]
        shadow += [parts[0], parts[-1]]
        if degree(polynomial, variable) > 1:
            shadow.append(_resultant(polynomial, polynomial.derivative(variable), variable, budget))
    return shadow


def _samples(
    critical: list[Polynomial], free: Sequence[int], budget: Budget
) -> Iterator[dict[int, Any]]:
    if not free:
        yield {}
        return
    variable, factors = free[-1], []
    for factor, _ in (pair for polynomial in critical for pair in polynomial.factor()[1]):
        if factor not in factors:
            factors.append(factor)
    involved = [factor for factor in factors if degree(factor, variable) > 0]
    lower = [factor for factor in factors if factor not in involved]
    if len(free) > 1:
        lower += _shadow(involved, variable, budget)
    for base in _samples(lower, free[:-1], budget):
        budget.spend(5_000)
        roots = (r for factor in involved for r in _positive_roots(factor.subs(base), variable))
        cuts = sorted(map(_fraction, roots))
        bounds = [flint.fmpq(0), *cuts, 3 * cuts[-1] if cuts else flint.fmpq(2)]
        for low, high in pairwise(bounds):
            yield base | {variable: _short_fraction_between(low, high)}


def _short_fraction_between(low: Any, high: Any) -> Any:
    if not low < high:
        raise TooHard
    denominator = 1
    while (high - low) * denominator < 4:
        denominator *= 2
    return flint.fmpq(((low + high) / 2 * denominator).floor(), denominator)
