"""Formulas for the least and the greatest value of an expression between the times t and `END`.

This is interval arithmetic, so no pulse is missed, however short. A bound that is not known has no
value. The formulas are for the compiler alone: SymPy is kept from looking into them.
"""

import math
from functools import reduce

import sympy

from ecoepi.errors import InputError
from ecoepi.model.compile.native import FALLBACK
from ecoepi.model.symbolic import TIME, Expr

END = sympy.Dummy("end", real=True)

Bounds = tuple[Expr, Expr]

_MONOTONE = ("exp", "log", "asin", "acos", "atan", "sinh", "tanh", "Floor")
_TURNING_AT_ZERO = ("Abs", "cosh")
_FIRST_CREST = {"sin": math.pi / 2, "cos": 0.0}


def verbatim(name: str, *arguments: Expr) -> Expr:
    """A function that the compiler knows by this name."""
    return sympy.Function(name)(*arguments)


def plus(*terms: Expr) -> Expr:
    return sympy.Add(*terms, evaluate=False)


def times(*factors: Expr) -> Expr:
    return sympy.Mul(*factors, evaluate=False)


class Bounder:
    def __init__(self) -> None:
        self._known: dict[Expr, Bounds] = {TIME: (TIME, END)}

    def __call__(self, expression: Expr) -> Bounds:
        if expression not in self._known:
            is_fixed = not expression.has(TIME)
            self._known[expression] = (expression,) * 2 if is_fixed else self._of(expression)
        return self._known[expression]

    def _of(self, expression: Expr) -> Bounds:
        name, parts = type(expression).__name__, list(map(self, expression.args))
        lows, highs = zip(*parts, strict=True)
        low, high = parts[0]
        if name == "Add":
            return plus(*lows), plus(*highs)
        if name == "Mul":
            return reduce(_product, parts)
        if name == "Pow":
            base, exponent = expression.args
            if exponent.has(TIME):
                return self(verbatim("exp", exponent * sympy.log(base)))
            return _power(low, high, exponent)
        if name in ("Max", "Min"):
            return verbatim(name, *lows), verbatim(name, *highs)
        if name == "If":
            return _choice("Min", low, high, lows, sympy.oo), _choice(
                "Max", low, high, highs, -sympy.oo
            )
        if name == "Step":
            low, high = FALLBACK(low, -sympy.oo), FALLBACK(high, sympy.oo)
            return verbatim(name, low), verbatim(name, high)
        if name in _MONOTONE:
            return _span(verbatim(name, low), verbatim(name, high))
        if name in _TURNING_AT_ZERO:
            return _span(*(verbatim(name, x) for x in (low, high, _nearest_zero(low, high))))
        if name in (*_FIRST_CREST, "tan"):
            return _periodic(name, low, high)
        raise InputError(f"Chance cannot follow a rate with {name} of time in it.")


def _span(*values: Expr) -> Bounds:
    return verbatim("Min", *values), verbatim("Max", *values)


def _product(first: Bounds, second: Bounds) -> Bounds:
    return _span(*(times(a, b) for a in dict.fromkeys(first) for b in dict.fromkeys(second)))


def _nearest_zero(low: Expr, high: Expr) -> Expr:
    return verbatim("Min", verbatim("Max", low, 0), high)


def _power(low: Expr, high: Expr, exponent: Expr) -> Bounds:
    values = [sympy.Pow(x, exponent, evaluate=False) for x in (low, high, _nearest_zero(low, high))]
    at_a_pole = times(0, values[-1])  # no value there, and otherwise 0
    least, most = _span(*values)
    return plus(least, at_a_pole), plus(most, at_a_pole)


def _choice(extreme: str, surely: Expr, maybe: Expr, ends: Bounds, never: Expr) -> Expr:
    chosen, otherwise = ends[-2:]
    return verbatim(
        extreme, verbatim("If", maybe, chosen, never), verbatim("If", surely, never, otherwise)
    )


def _periodic(name: str, low: Expr, high: Expr) -> Bounds:
    def passes(first: float, period: float) -> Expr:
        before, after = (verbatim("Floor", times(plus(x, -first), 1 / period)) for x in (low, high))
        return plus(after, times(-1, before))

    least, most = _span(verbatim(name, low), verbatim(name, high))
    if name == "tan":
        pole = passes(math.pi / 2, math.pi)
        return verbatim("If", pole, -sympy.oo, least), verbatim("If", pole, sympy.oo, most)
    crest, trough = (passes(_FIRST_CREST[name] + turn, math.tau) for turn in (0, math.pi))
    return verbatim("If", trough, -1, least), verbatim("If", crest, 1, most)
