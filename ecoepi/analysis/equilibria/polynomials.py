"""The equilibrium conditions on one face of the orthant, as polynomials over the rationals."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import flint

from ecoepi.model.symbolic import Expr
from ecoepi.runtime.deadlines import allowance_is_spent, check_deadline

Polynomial = Any  # flint.fmpq_mpoly

# Bounds the work on one face, counted in products of terms, so that giving up is repeatable.
WORK_LIMIT = 4_000_000
# In a model of more variables than this, each product costs more, and the algebra gives up sooner.
LARGE_MODEL = 8
# FLINT cannot be interrupted, so no single step may be larger than these.
MAX_DEGREE = 100
MAX_TERMS = 20_000


class NotRational(Exception):
    pass


class TooHard(Exception):
    pass


class _Meter(threading.local):
    work = 0


_meter = _Meter()


def work_done() -> int:
    """All that this thread's budgets have spent."""
    return _meter.work


class Budget:
    def __init__(self, limit: int = WORK_LIMIT) -> None:
        self.left = limit

    def spend(self, work: int) -> None:
        check_deadline()
        self.left -= work
        _meter.work += work
        if self.left < 0 or allowance_is_spent():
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


def irreducible_factors(polynomial: Polynomial) -> list[Polynomial]:
    """As FLINT gives them. It takes long to show that a polynomial in many variables has none."""
    if polynomial.is_zero() or 1 not in (degrees := polynomial.degrees()):
        return [factor for factor, _ in polynomial.factor()[1]]
    # Of a*x + b, whatever does not hold x divides both a and b.
    lead, rest = leading(polynomial, degrees.index(1))
    common = lead.gcd(rest)
    others = [] if common.is_constant() else irreducible_factors(common)
    return [*others, _primitive(polynomial / common)]


def _primitive(polynomial: Polynomial) -> Polynomial:
    """With whole coefficients that share no factor, the first of them positive."""
    values = polynomial.coeffs()
    content = reduce(flint.fmpq.gcd, values, flint.fmpq(0))
    return polynomial / (content if values[0] > 0 else -content)


def has_one_sign(polynomial: Polynomial) -> bool:
    """Whether all coefficients share a sign, so that it has no positive root."""
    first, *others = polynomial.coeffs()
    positive = first > 0
    return all((value > 0) == positive for value in others)
