"""The equilibria on one face, from the triangular chains of the engine's own elimination.

At most one coordinate may be the root of a polynomial of higher degree. The others are then ratios
in that root and the parameters.
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from ecoepi.analysis.equilibria.elimination import triangulate
from ecoepi.analysis.equilibria.faces import subsets
from ecoepi.analysis.equilibria.polynomials import (
    Conditions,
    Polynomial,
    TooHard,
    coefficients,
    degree,
    leading,
)
from ecoepi.analysis.formulas.field import Field, Ratio, used_in
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System

_WORK_OF_A_RETRY = 1_500_000


class NotIsolated(Exception):
    """The face holds a line of equilibria, or more."""


@dataclass(frozen=True, eq=False)
class Solution:
    field: Field
    equations: tuple[Polynomial, ...]  # that vanish on the face
    values: dict[int, Ratio]  # by generator, in the order in which they were solved for
    root: int | None = None  # the variable that `polynomial` gives
    polynomial: Polynomial | None = None
    inverted: Mapping[int, Expr] = dataclasses.field(
        default_factory=dict
    )  # variables that are no ratios
    system: System | None = None  # the smooth piece of the model that it belongs to
    tests: tuple[Ratio, ...] = ()  # that must be positive too
    is_smooth: bool = True  # false if it lies on a switch

    def vanishes(self, polynomial: Polynomial) -> bool:
        rest, budget = self.field.whole(polynomial).at(self.values).top, self.field.budget
        if self.root is not None:
            lead, lower = leading(self.polynomial, self.root)
            generator = self.field.generators[self.root]
            while (excess := degree(rest, self.root) - degree(self.polynomial, self.root)) >= 0:
                top, others = leading(rest, self.root)
                rest = budget.times(others, lead) - budget.times(lower * generator**excess, top)
        return bool(rest.is_zero())

    @property
    def present(self) -> tuple[int, ...]:
        return tuple(
            sorted({*self.coordinates, *self.inverted, *([] if self.root is None else [self.root])})
        )

    @property
    def coordinates(self) -> dict[int, Ratio]:
        return {k: value for k, value in self.values.items() if k < len(self.field.variables)}

    @property
    def order(self) -> int:
        """How many equilibria it can stand for."""
        return 1 if self.root is None else degree(self.polynomial, self.root)

    @property
    def coefficients(self) -> list[Polynomial]:
        """The polynomial's, the highest first, and that one positive if it can be."""
        assert self.root is not None
        found = coefficients(self.polynomial, self.root)[::-1]
        signs = [self.field.evident_sign(coefficient) for coefficient in found]
        is_negative = (signs[0] or -signs[-1] or _at_small_shares(found[0])) < 0
        return [-c for c in found] if is_negative else found

    @property
    def square(self) -> Ratio | None:
        """Of the root, if the polynomial is ax² + c."""
        if self.order != 2 or not self.coefficients[1].is_zero():
            return None
        return self.field.reduced(-self.coefficients[2], self.coefficients[0])

    def closed(self, value: Ratio) -> Ratio | None:
        """In the parameters, and at most a plain square root. None if that cannot be had."""
        if self.root is None:
            return value.at(self.values)
        if (square := self.square) is None:
            return None
        field, value, sides = self.field, value.at(self.values), []
        for polynomial in (value.top, value.bottom):
            total, power = field.whole(0), field.whole(1)
            for k, coefficient in enumerate(coefficients(polynomial, self.root)):
                total += power * field.whole(coefficient * field.generators[self.root] ** (k % 2))
                power = power * square if k % 2 else power
            sides.append(total)
        return sides[0] / sides[1]

    @property
    def key(self) -> str:
        values = sorted((k, str(v.top), str(v.bottom)) for k, v in self.values.items())
        return str((self.root, self.polynomial, values))


def solutions_of(
    field: Field, present: tuple[int, ...], ratios: list[Ratio], infected: Sequence[int]
) -> list[Solution]:
    """For all values of the parameters, but for those on some boundary.

    A polynomial is in the infected if that is no worse, since its last coefficient then has R₀.
    """
    whole = Conditions([r.top for r in ratios], [r.bottom for r in ratios])
    found = _solutions(field, present, whole, None)
    last = next((index for index in reversed(infected) if index in present), None)
    if last is not None and any(own.root not in (None, last) for own in found):
        with suppress(TooHard), field.allowing(_WORK_OF_A_RETRY):
            others = _solutions(field, present, whole, last)
            is_no_higher = sum(own.order for own in others) <= sum(own.order for own in found)
            if is_no_higher and _terms(others) <= 2 * _terms(found):
                return others
    return found


def _terms(solutions: list[Solution]) -> int:
    return sum(len(own.polynomial) for own in solutions if own.polynomial is not None)


def _solutions(
    field: Field, present: tuple[int, ...], whole: Conditions, last: int | None
) -> list[Solution]:
    found: dict[str, Solution] = {}
    start = Solution(field, tuple(p for p in whole.equations if not p.is_zero()), {})
    # Elimination looks for positive roots, so a signed variable is also tried with its sign turned.
    used = {k for equation in start.equations for k in used_in(equation)}
    for negative in subsets(sorted(field.signed & {*present, *used})):
        turned = partial(
            _turned, [-g if k in negative else g for k, g in enumerate(field.generators)]
        )
        mirrored = Conditions([*map(turned, whole.equations)], [*map(turned, whole.denominators)])
        for chain in triangulate(mirrored, present, parametric=True, last=last).chains:
            for solution in _along(start, tuple((k, turned(link)) for k, link in chain.links)):
                if _is_sound(solution, [*map(turned, chain.nonzero)], whole):
                    if chain.free:
                        raise NotIsolated
                    found.setdefault(solution.key, solution)
    return list(found.values())


def _at_small_shares(polynomial: Polynomial) -> int:
    """The sign of its term of the lowest degree."""
    return 1 if min(polynomial.terms(), key=lambda term: sum(term[0]))[1] > 0 else -1


def _turned(mirror: list[Polynomial], polynomial: Polynomial) -> Polynomial:
    return polynomial.compose(*mirror)


def _along(solution: Solution, links: tuple[tuple[int, Polynomial], ...]) -> Iterator[Solution]:
    if not links:
        yield solution
        return
    field, (variable, link) = solution.field, links[0]
    equation = field.whole(link).at(solution.values).top
    for factor, _ in field.factors(equation)[1] if not equation.is_zero() else ():
        order = degree(factor, variable)
        if not order or field.evident_sign(factor) or factor == field.generators[variable]:
            continue
        if order > 1 and solution.root is not None:
            raise TooHard
        if order > 1:
            yield from _along(replace(solution, root=variable, polynomial=factor), links[1:])
            continue
        rest, slope = coefficients(factor, variable)
        if not (solution.vanishes(slope) or solution.vanishes(rest)):
            values = solution.values | {variable: field.reduced(-rest, slope)}
            yield from _along(replace(solution, values=values), links[1:])


def _is_sound(solution: Solution, nonzero: list[Polynomial], whole: Conditions) -> bool:
    """A chain may have equations left over, or lie where another chain or a pole does."""
    if not all(map(solution.vanishes, whole.equations)):
        return False
    return not any(map(solution.vanishes, (*nonzero, *whole.denominators)))
