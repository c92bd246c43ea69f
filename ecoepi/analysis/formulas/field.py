"""Exact ratios of polynomials in a model's symbols, on which all the algebra here is done.

Every generator stands for something positive, so the signs of coefficients can show a sign. A
negative parameter enters as minus a generator. Only signed variables and logarithms are exempt.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sympy

from ecoepi.analysis.equilibria.polynomials import (
    Budget,
    NotRational,
    Polynomial,
    coefficients,
    conditions,
    degree,
    has_one_sign,
    irreducible_factors,
    ring,
    work_done,
)
from ecoepi.model.algebra import evident_sign
from ecoepi.model.symbolic import Expr, is_undefined

Factors = list[tuple[Polynomial, int]]

_SPARE = 16  # generators, for parts such as exp(-μτ) that are no ratios
_COST_OF_A_TERM = 60  # of factoring or of a common divisor, in products of terms
_LONG = 60  # terms, from which FLINT is slow to find that a polynomial has no factors


class Field:
    def __init__(
        self,
        variables: Sequence[Expr],
        signs: Mapping[Expr, int],
        signed: Collection[int],
        work: int,
    ) -> None:
        """`signs` has each constant with its sign. `work` bounds all that is done in the field."""
        self.variables, self.signed = tuple(variables), set(signed)
        self.meanings: list[Expr] = [*variables, *(sign * c for c, sign in signs.items())]
        self.context = ring(len(self.meanings) + _SPARE + 1)
        self.generators = self.context.gens()
        self.unknown = len(self.generators) - 1  # stands for an eigenvalue, or for a square root
        own = zip((*variables, *signs), (*[1] * len(variables), *signs.values()), strict=True)
        self.atoms = {
            symbol: sign * g for (symbol, sign), g in zip(own, self.generators, strict=False)
        }
        self._negative = {c.name: -1.0 for c, sign in signs.items() if sign < 0}
        self.budget = Budget(work)
        self._factors: dict[str, tuple[Any, Factors]] = {}

    @contextmanager
    def allowing(self, work: int) -> Iterator[None]:
        """Inside, `TooHard` is raised after this much, so that one part cannot use up all."""
        outer, begun = self.budget, work_done()
        self.budget = Budget(min(work, outer.left))
        try:
            yield
        finally:
            outer.left -= work_done() - begun
            self.budget = outer

    def whole(self, polynomial: Polynomial | int) -> "Ratio":
        one = self.context.constant(1)
        return Ratio(self, one * polynomial, one)

    def ratio(self, expression: Expr) -> "Ratio":
        """A part that is no ratio gets a generator of its own. It may raise `NotRational`."""
        if is_undefined(expression := sympy.S(expression)):
            raise ZeroDivisionError
        powers = (own for own in expression.atoms(sympy.Pow) if own.base == 0)
        nil = {own: sympy.S.Zero for own in powers if evident_sign(own.exp, self._negative) == 1}
        for part in _irrational_parts(expression := expression.xreplace(nil), self.atoms):
            if len(self.meanings) == self.unknown:
                raise NotRational
            is_signed = part.has(*(x for k, x in enumerate(self.variables) if k in self.signed))
            is_positive = not is_signed and evident_sign(part, self._negative) == 1
            if not (is_positive or part.func is sympy.exp):
                self.signed.add(len(self.meanings))
            self.atoms[part] = self.generators[len(self.meanings)]
            self.meanings.append(part)
        cleared = conditions([expression], self.atoms, self.context)
        return self.reduced(cleared.equations[0], cleared.denominators[0])

    def variables_in(self, index: int) -> set[int]:
        """Those that a generator stands for, or depends on."""
        return {k for k, x in enumerate(self.variables) if self.meanings[index].has(x)}

    def reduced(self, top: Polynomial, bottom: Polynomial) -> "Ratio":
        if bottom.is_zero():
            raise ZeroDivisionError
        self.budget.spend(_COST_OF_A_TERM * min(len(top), len(bottom)) + len(top) + len(bottom))
        common = top.gcd(bottom)
        common *= (bottom / common).leading_coefficient()
        return Ratio(self, top / common, bottom / common)

    def factors(self, polynomial: Polynomial) -> tuple[Any, Factors]:
        """A number, and irreducible factors with their powers."""
        if (key := str(polynomial)) not in self._factors:
            self.budget.spend(_COST_OF_A_TERM * len(polynomial))
            if len(polynomial) > _LONG:
                found = [(factor, 0) for factor in irreducible_factors(polynomial)]
                for k, (factor, _) in enumerate(found):
                    while (step := divmod(polynomial, factor))[1].is_zero():
                        polynomial, found[k] = step[0], (factor, found[k][1] + 1)
                self._factors[key] = polynomial.leading_coefficient(), found
            else:
                self._factors[key] = polynomial.factor()
        return self._factors[key]

    def evident_sign(self, polynomial: Polynomial) -> int:
        """0 unless its coefficients show it."""
        if polynomial.is_zero() or not has_one_sign(polynomial) or self.has_signed(polynomial):
            return 0
        return 1 if polynomial.leading_coefficient() > 0 else -1

    def has_signed(self, polynomial: Polynomial) -> bool:
        return any(degree(polynomial, k) > 0 for k in self.signed)

    def open_factors(self, *polynomials: Polynomial) -> tuple[int, list[Polynomial]]:
        """Their product has the sign of this number times these factors, whose signs are open."""
        sign, found = 1, list[Polynomial]()
        for polynomial in polynomials:
            if known := self.evident_sign(polynomial):
                sign *= known
                continue
            number, factors = self.factors(polynomial)
            sign *= (number > 0) - (number < 0)
            for factor in (factor for factor, power in factors if power % 2):
                if known := self.evident_sign(factor):
                    sign *= known
                elif factor in found:
                    found.remove(factor)
                else:
                    found.append(factor)
        return sign, found

    def cleared(
        self, polynomial: Polynomial, index: int, top: Polynomial, bottom: Polynomial
    ) -> Polynomial:
        """With top/bottom for a generator, times the power of `bottom` that makes it whole."""
        times, result = self.budget.times, self.context.constant(0)
        power = self.context.constant(1)
        for coefficient in reversed(coefficients(polynomial, index)):
            result = times(result, top) + times(coefficient, power)
            power = times(power, bottom)
        return result


def used_in(polynomial: Polynomial) -> list[int]:
    return [index for index, power in enumerate(polynomial.degrees()) if power > 0]


def _irrational_parts(expression: Expr, known: Collection[Expr]) -> Iterator[Expr]:
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        for part in expression.args:
            yield from _irrational_parts(part, known)
    elif not expression.is_Rational and expression not in known:
        yield expression


@dataclass(frozen=True, eq=False)
class Ratio:
    """In lowest terms."""

    field: Field
    top: Polynomial
    bottom: Polynomial

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __len__(self) -> int:
        return len(self.top) + len(self.bottom)

    def __neg__(self) -> "Ratio":
        return Ratio(self.field, -self.top, self.bottom)

    def __add__(self, other: "Ratio") -> "Ratio":
        if not (self and other):
            return self or other
        common, times = self.bottom.gcd(other.bottom), self.field.budget.times
        own, theirs = self.bottom / common, other.bottom / common
        return self.field.reduced(
            times(self.top, theirs) + times(other.top, own), times(own, other.bottom)
        )

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        times = self.field.budget.times
        return self.field.reduced(times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * Ratio(self.field, other.bottom, other.top)

    @property
    def evident_sign(self) -> int:
        return self.field.evident_sign(self.top) * self.field.evident_sign(self.bottom)

    @property
    def generators(self) -> set[int]:
        return {*used_in(self.top), *used_in(self.bottom)}

    def at(self, values: Mapping[int, "Ratio"]) -> "Ratio":
        """With values for some generators, one after another."""
        result, field = self, self.field
        for index, value in values.items():
            if index in result.generators:
                top, bottom = (
                    field.cleared(p, index, value.top, value.bottom)
                    for p in (result.top, result.bottom)
                )
                excess = degree(result.top, index) - degree(result.bottom, index)
                for _ in range(abs(excess)):
                    if excess > 0:
                        bottom = field.budget.times(bottom, value.bottom)
                    else:
                        top = field.budget.times(top, value.bottom)
                result = field.reduced(top, bottom)
        return result
