"""Reduce polynomial equations to triangular chains, which are solved one variable at a time.

This is elimination by pseudo-division with a case split wherever a leading coefficient can
vanish, as in Dongming Wang's "Elimination Methods". Every symbol is positive, so a factor whose
coefficients share a sign is dropped. The chains are disjoint and hold every positive solution.

Generators of the ring that are not unknowns are parameters. The result then holds for all
parameter values at which no guard vanishes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ecoepi.analysis.equilibria.polynomials import (
    LARGE_MODEL,
    WORK_LIMIT,
    Budget,
    Conditions,
    Polynomial,
    degree,
    has_one_sign,
    irreducible_factors,
    leading,
)

_COST_OF_A_CASE = 2_000
_COST_OF_FACTORING_A_TERM = 50
_WORK_IN_A_LARGE_MODEL = 1_000_000  # about a third of a second
_LOOK_AHEAD_TERMS = 150
_LOOK_AHEAD_OPTIONS = 10

Polynomials = tuple[Polynomial, ...]


@dataclass(frozen=True)
class Chain:
    """Each link gives one unknown in terms of `free` and the links before it."""

    links: tuple[tuple[int, Polynomial], ...]
    free: tuple[int, ...]
    nonzero: Polynomials
    # With parameters only: further equations in the first unknown, left to be tested numerically.
    surplus: Polynomials


@dataclass(frozen=True)
class Triangulation:
    chains: list[Chain]
    guards: list[Polynomial]


@dataclass(frozen=True)
class _Case:
    equations: Polynomials = ()  # irreducible
    links: tuple[tuple[int, Polynomial], ...] = ()
    nonzero: Polynomials = ()  # the inequations that define this case
    implied: Polynomials = ()  # irreducible and nonzero here; kept only to prune
    focus: int | None = None  # the unknown being eliminated; holding to it ensures an end


def triangulate(
    conditions: Conditions, unknowns: Sequence[int], parametric: bool, last: int | None = None
) -> Triangulation:
    """`last` is an unknown to eliminate last, so that the first link is in it."""
    eliminator = _Eliminator(unknowns, parametric, len(conditions.equations) > LARGE_MODEL)
    eliminator.last = last
    case = eliminator.assume_nonzero(_Case(), conditions.denominators)
    eliminator.solve(case, conditions.equations)
    return Triangulation(eliminator.chains, eliminator.guards)


class _Eliminator:
    def __init__(self, unknowns: Sequence[int], parametric: bool, is_large: bool) -> None:
        self.unknowns = unknowns
        self.parametric = parametric
        self.is_large = is_large
        self.last: int | None = None
        self.budget = Budget(_WORK_IN_A_LARGE_MODEL if self.is_large else WORK_LIMIT)
        self.chains: list[Chain] = []
        self.guards: list[Polynomial] = []

    def unknowns_in(self, polynomial: Polynomial) -> list[int]:
        degrees = polynomial.degrees()
        return [unknown for unknown in self.unknowns if degrees[unknown] > 0]

    def factors(self, polynomial: Polynomial) -> list[Polynomial]:
        self.budget.spend(_COST_OF_FACTORING_A_TERM * len(polynomial))
        if self.is_large:
            return irreducible_factors(polynomial)
        return [factor for factor, _ in polynomial.factor()[1]]

    def vanishing_factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """The factors that can be zero at a positive point, after guarding the parameters."""
        found = []
        for factor in self.factors(polynomial) if not has_one_sign(polynomial) else ():
            if has_one_sign(factor):
                continue
            if self.unknowns_in(factor):
                found.append(factor)
            elif factor not in self.guards:
                self.guards.append(factor)
        return found

    def assume_nonzero(self, case: _Case, polynomials: Iterable[Polynomial]) -> _Case:
        for polynomial in polynomials:
            fresh = [f for f in self.vanishing_factors(polynomial) if f not in case.nonzero]
            implied = [f for f in self.factors(polynomial) if self.unknowns_in(f)]
            case = replace(case, nonzero=(*case.nonzero, *fresh), implied=(*case.implied, *implied))
        return case

    def remainder(self, dividend: Polynomial, divisor: Polynomial, variable: int) -> Polynomial:
        lead, rest = leading(divisor, variable)
        generator = divisor.context().gen(variable)
        while (excess := degree(dividend, variable) - degree(divisor, variable)) >= 0:
            top, lower = leading(dividend, variable)
            common = top.gcd(lead)
            dividend = self.budget.times(lower, lead / common) - self.budget.times(
                rest * generator**excess, top / common
            )
        return dividend

    def solve(self, case: _Case, pending: Sequence[Polynomial]) -> None:
        self.budget.spend(_COST_OF_A_CASE)
        if any(equation in case.implied for equation in case.equations):
            return
        choices = []
        for equation in sorted((p for p in pending if not p.is_zero()), key=len):
            factors = [f for f in self.vanishing_factors(equation) if f not in case.implied]
            if not factors:
                return
            choices.append(factors)
        self.split(case, choices)

    def split(self, case: _Case, choices: list[list[Polynomial]]) -> None:
        """One case for each way of choosing the first factor that vanishes in each equation."""
        if not choices:
            self.eliminate(case)
        elif any(factor in case.equations for factor in choices[0]):
            self.split(case, choices[1:])
        else:
            for factor in choices[0]:
                if factor not in case.implied:
                    self.split(replace(case, equations=(*case.equations, factor)), choices[1:])
                    case = self.assume_nonzero(case, [factor])

    def eliminate(self, case: _Case) -> None:
        self.budget.spend(_COST_OF_A_CASE)
        left = [unknown for unknown in self.unknowns if unknown not in dict(case.links)]
        if not case.equations:
            self.chains.append(Chain(case.links, tuple(left), case.nonzero, ()))
            return
        variable, pivot = self.choose_pivot(case)
        others = tuple(equation for equation in case.equations if equation != pivot)
        lead, rest = leading(pivot, variable)
        case = replace(case, equations=others, focus=variable)
        self.solve(case, [lead, rest])

        case = self.assume_nonzero(case, [lead])
        links = ((variable, pivot), *case.links)
        if self.parametric and len(left) == 1:  # a resultant in many parameters would be huge
            self.chains.append(Chain(links, (), case.nonzero, others))
            return
        rivals = [equation for equation in others if degree(equation, variable) > 0]
        if rivals:
            kept = (pivot, *(equation for equation in others if equation not in rivals))
            remainders = [self.remainder(rival, pivot, variable) for rival in rivals]
            self.solve(replace(case, equations=kept), remainders)
            return
        if degree(pivot, variable) > 1 and len(self.unknowns_in(pivot)) > 1 and not self.parametric:
            # Multiple roots get a case of their own, so that every chain is smooth.
            slope = pivot.derivative(variable)
            self.solve(replace(case, equations=(pivot, *others)), [slope])
            case = self.assume_nonzero(case, [slope])
        implied = self.carry_down(case.implied, pivot, variable)
        if implied is not None:
            self.solve(replace(case, links=links, implied=implied, focus=None), [])

    def carry_down(
        self, implied: Polynomials, pivot: Polynomial, variable: int
    ) -> Polynomials | None:
        """What stays known to be nonzero where `pivot` vanishes; None on a contradiction."""
        carried: list[Polynomial] = []
        for polynomial in (*implied, pivot.context().gen(variable)):
            factors = [polynomial]
            if degree(polynomial, variable) >= degree(pivot, variable):
                reduced = self.remainder(polynomial, pivot, variable)
                if reduced.is_zero():
                    return None
                factors = self.factors(reduced)
            carried += [f for f in factors if self.unknowns_in(f) and f not in carried]
        return tuple(carried)

    def choose_pivot(self, case: _Case) -> tuple[int, Polynomial]:
        options = [(v, equation) for equation in case.equations for v in self.unknowns_in(equation)]
        focused = [option for option in options if option[0] == case.focus]
        options = [option for option in options if option[0] != self.last] or options
        if self.is_large and not focused and (plain := self.plain_pivot(case)):
            return plain
        ranked = sorted(focused or options, key=lambda o: (degree(o[1], o[0]), len(o[1])))
        linear = [(v, equation) for v, equation in ranked if degree(equation, v) == 1]
        if focused or len(linear) < 2 or sum(map(len, case.equations)) > _LOOK_AHEAD_TERMS:
            return ranked[0]
        return min(linear[:_LOOK_AHEAD_OPTIONS], key=lambda o: self.size_after(case, *o))

    def plain_pivot(self, case: _Case) -> tuple[int, Polynomial] | None:
        """An equation that is linear in all unknowns, as most stages of a disease are.

        It raises no degree and splits off no case, so there is no need to look ahead.
        """
        for equation in sorted(case.equations, key=len):
            if all(sum(powers[v] for v in self.unknowns) < 2 for powers in equation.monoms()):
                return self.unknowns_in(equation)[-1], equation
        return None

    def size_after(self, case: _Case, variable: int, pivot: Polynomial) -> tuple[int, int]:
        """Degrees and terms left by a substitution. The right one often splits off factors."""
        left = [
            factor
            for equation in case.equations
            for factor in self.factors(self.remainder(equation, pivot, variable))
            if not has_one_sign(factor) and factor not in case.implied
        ]
        return sum(degree(f, v) for f in left for v in self.unknowns), sum(map(len, left))
