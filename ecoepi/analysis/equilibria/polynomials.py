"""The equilibrium conditions on one face of the orthant, as polynomials over the rationals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import flint

from ecoepi.model.symbolic import Expr
from ecoepi.runtime.deadlines import working_time

Polynomial = Any  # flint.fmpq_mpoly

# Bounds the work on one face, counted in products of terms, so that giving up is repeatable.
WORK_LIMIT = 4_000_000
# FLINT cannot be interrupted, so no single step may be larger than these.
MAX_DEGREE = 100
MAX_TERMS = 20_000


class NotRational(Exception):
    pass


class TooHard(Exception):
    pass


_deadline = ContextVar("deadline", default=math.inf)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Algebra inside raises `TooHard` at its first step past this much processor time."""
    token = _deadline.set(working_time() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def is_out_of_time() -> bool:
    return working_time() > _deadline.get()


class Budget:
    def __init__(self) -> None:
        self.left = WORK_LIMIT

    def spend(self, work: int) -> None:
        self.left -= work
        if self.left < 0 or is_out_of_time():
            raise TooHard

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.spend(len(a) * len(b))
        if a.total_degree() + b.total_degree() > MAX_DEGREE:
            raise TooHard
        product = a * b
        if len(product) > MAX_TERMS:
            raise TooHard
        return product


@dataclass(frozen=True)
class Conditions:
    """`equations` vanish and `denominators` do not."""

    equations: list[Polynomial]
    denominators: list[Polynomial]


def ring(size: int) -> Any:
    return flint.fmpq_mpoly_ctx.get(("v", size), "lex")


def as_rational(value: float) -> Any:
    """The number that was meant: 0.24 is 24/100, and 0.3333333333333333 is 1/3."""
    fraction = Fraction(repr(value))
    if float(f"{value:.12g}") != value:
        simple = fraction.limit_denominator(100_000)
        fraction = simple if float(simple) == value else fraction
    return flint.fmpq(*fraction.as_integer_ratio())


def conditions(rates: Sequence[Expr], atoms: Mapping[Expr, Polynomial], context: Any) -> Conditions:
    """Clear the denominators of `rates`. `atoms` gives the polynomial for each symbol."""
    budget, one = Budget(), context.constant(1)

    def fraction(expression: Expr) -> tuple[Polynomial, Polynomial]:
        if expression in atoms:
            return atoms[expression], one
        if expression.is_Rational:
            return context.constant(flint.fmpq(expression.p, expression.q)), one
        if expression.is_Pow and expression.exp.is_Integer:
            parts = [fraction(expression.base)[:: 1 if expression.exp > 0 else -1]]
            parts *= abs(int(expression.exp))
        elif expression.is_Add or expression.is_Mul:
            parts = [fraction(argument) for argument in expression.args]
        else:
            raise NotRational
        top, bottom = parts[0]
        for next_top, next_bottom in parts[1:]:
            if expression.is_Add:
                top = budget.times(top, next_bottom) + budget.times(next_top, bottom)
            else:
                top = budget.times(top, next_top)
            bottom = budget.times(bottom, next_bottom)
        if bottom.is_zero():
            raise ZeroDivisionError
        budget.spend(len(top))
        common = top.gcd(bottom)
        return top / common, bottom / common

    fractions = [fraction(rate) for rate in rates]
    return Conditions([top for top, _ in fractions], [bottom for _, bottom in fractions])


def degree(polynomial: Polynomial, variable: int) -> int:
    return int(polynomial.degrees()[variable])


def leading(polynomial: Polynomial, variable: int) -> tuple[Polynomial, Polynomial]:
    """The coefficient of the highest power of `variable`, and the lower terms."""
    power = polynomial.context().gen(variable) ** degree(polynomial, variable)
    coefficient, rest = divmod(polynomial, power)
    return coefficient, rest


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """The coefficients of the powers of `variable`, lowest first."""
    found, generator = [], polynomial.context().gen(variable)
    while not polynomial.is_zero():
        polynomial, constant = divmod(polynomial, generator)
        found.append(constant)
    return found


def has_one_sign(polynomial: Polynomial) -> bool:
    """Whether all coefficients share a sign, so that it has no positive root."""
    first, *others = polynomial.coeffs()
    positive = first > 0
    return all((value > 0) == positive for value in others)
