"""Conditions as arithmetic on 1 and 0, so that every switch in a model is a `Step` or a `Floor`."""

from collections.abc import Collection, Iterable

import sympy

from ecoepi.model.symbolic import JUMPS, Expr, Floor, If, Step


def compared(left: Expr, operator: str, right: Expr) -> Expr:
    at_least, at_most = Step(left - right), Step(right - left)
    return {
        ">=": at_least,
        "<=": at_most,
        ">": 1 - at_most,
        "<": 1 - at_least,
        "==": at_least * at_most,
        "!=": 1 - at_least * at_most,
    }[operator]


def all_of(conditions: Iterable[Expr]) -> Expr:
    return sympy.Mul(*dict.fromkeys(conditions))


def any_of(conditions: Iterable[Expr]) -> Expr:
    return 1 - all_of(1 - condition for condition in conditions)


def remainder(dividend: Expr, divisor: Expr) -> Expr:
    """With the sign of the divisor, as in Python, R and MATLAB."""
    return dividend - divisor * Floor(dividend / divisor)


def ceiling(value: Expr) -> Expr:
    return -Floor(-value)


def varies_smoothly(expression: Expr, symbols: Collection[Expr]) -> bool:
    """Whether it depends on any of `symbols` otherwise than by jumps."""
    if isinstance(expression, JUMPS):
        return False
    parts = expression.args[1:] if isinstance(expression, If) else expression.args
    return expression in symbols or any(varies_smoothly(part, symbols) for part in parts)
