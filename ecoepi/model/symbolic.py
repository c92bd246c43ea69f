"""The symbols and functions that a model's expressions are made of."""

import math
from typing import Any

import sympy

Expr = Any  # SymPy ships no usable type information

TIME = sympy.Symbol("t", real=True)


def degree_of(expression: Expr) -> float:
    """An upper bound on its degree in all symbols together, denominators counted."""
    parts = list(map(degree_of, expression.args))
    if expression.is_Pow and expression.exp.is_Number:
        return parts[0] * abs(float(expression.exp))
    return sum(parts) if expression.is_Mul else max(parts, default=float(expression.is_Symbol))


def expanded_size(expression: Expr) -> float:
    """An upper bound on its number of terms over a common denominator, multiplied out."""
    top, bottom = _sizes(expression)
    return top + bottom


def _sizes(expression: Expr) -> tuple[float, float]:
    parts = list(map(_sizes, expression.args))
    below = math.prod(bottom for _, bottom in parts)
    if expression.is_Add:
        return min(sum(top * below / bottom for top, bottom in parts), 1e30), min(below, 1e30)
    if expression.is_Pow and expression.exp.is_Integer:
        k = abs(int(expression.exp))
        top, bottom = (min(math.comb(int(min(n, 1e4)) + k - 1, k), 1e30) for n in parts[0])
        return (top, bottom) if expression.exp > 0 else (bottom, top)
    return min(math.prod(top for top, _ in parts), 1e30), min(below, 1e30)


class _Extreme(sympy.Function):  # type: ignore[misc]
    """Of two values. SymPy's own Min and Max search for proofs of order, and raise on 0/0."""

    side: int
    is_real = True

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr:
        if is_undefined(a) or is_undefined(b):
            return sympy.nan
        if a == b or (a.is_Number and b.is_Number):
            return a if a == b or cls.side * (a - b) > 0 else b
        return None

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return (any if self.side > 0 else all)(value.is_nonnegative for value in self.args) or None

    def fdiff(self, argindex: int = 1) -> Expr:
        own, other = self.args if argindex == 1 else reversed(self.args)
        return sympy.Heaviside(self.side * (own - other), evaluate=False)


class Max(_Extreme):
    side = 1


class Min(_Extreme):
    side = -1


class Flat(sympy.Function):  # type: ignore[misc]
    """The slope of a step: 0, except on the jump, where it has no value."""

    is_real = True

    def fdiff(self, argindex: int = 1) -> Expr:
        return self


class Step(sympy.Function):  # type: ignore[misc]
    """1 from zero upwards, else 0."""

    is_nonnegative = True

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        if is_undefined(x):
            return sympy.nan
        return sympy.Integer(int(bool(x >= 0))) if x.is_Number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return Flat(self.args[0])


class Floor(sympy.Function):  # type: ignore[misc]
    """The largest whole number that is not above its argument."""

    is_real = True

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        if is_undefined(x):
            return sympy.nan
        return sympy.floor(x) if x.is_Number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return Flat(self.args[0] - self)


class If(sympy.Function):  # type: ignore[misc]
    """Of a condition that is 1 or 0, and two values. The one not chosen may be undefined."""

    is_real = True

    @classmethod
    def eval(cls, condition: Expr, chosen: Expr, otherwise: Expr) -> Expr:
        if is_undefined(condition):
            return sympy.nan
        if condition.is_Number or chosen == otherwise:
            return otherwise if condition == 0 else chosen
        return None

    def _eval_derivative(self, x: Expr) -> Expr:
        condition, chosen, otherwise = self.args
        # The condition's own slope is 0, or has no value on the switch.
        return If(condition, chosen.diff(x), otherwise.diff(x)) + condition.diff(x)

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return all(value.is_nonnegative for value in self.args[1:]) or None


JUMPS = (Step, Floor)  # every comparison is written with `Step`
KINKS = (sympy.Abs, Min, Max)


def symbol(name: str) -> Expr:
    return sympy.Symbol(name, real=True)


def is_undefined(expression: Expr) -> bool:
    return bool(expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds))
