"""Small symbolic tools for reasoning about equations, and for showing the result."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import sympy

from ecoepi.model.notation import name_to_latex
from ecoepi.model.symbolic import Expr, Max, Min, Step

_MOST_TERMS = 2000


def terms_of(expression: Expr, variables: Sequence[Expr]) -> list[Expr]:
    """Multiplied out in `variables`. Denominators, and factors such as (1 - p), stay whole."""
    if expression.is_Add and expression.has(*variables):
        return [term for part in expression.args for term in terms_of(part, variables)]
    if not expression.is_Mul:
        return [] if expression == 0 else [expression]
    factors = [terms_of(factor, variables) for factor in expression.args]
    if sympy.prod(map(len, factors)) > _MOST_TERMS:
        return [expression]
    return [sympy.Mul(*chosen) for chosen in product(*factors)]


def evident_sign(expression: Expr, values: Mapping[str, float] | None = None) -> int | None:
    """+1, -1 or 0 if the form shows it while all symbols are positive, else None.

    Symbols that `values` gives as negative are taken as negative.
    """
    if not values and (sign := sign_by_form(expression)):
        return sign
    signed = {
        symbol: sympy.Dummy(positive=True) * (-1 if (values or {}).get(symbol.name, 1) < 0 else 1)
        for symbol in expression.free_symbols
    }
    result = sympy.S(expression.xreplace(signed))
    return 1 if result.is_positive else -1 if result.is_negative else 0 if result == 0 else None


def sign_by_form(expression: Expr) -> int:
    """0 unless sums, products and powers alone show it. SymPy's own search is far slower."""
    if expression.is_Symbol or expression.is_NumberSymbol:
        return 1
    if isinstance(expression, sympy.exp):
        return abs(sign_by_form(expression.args[0]))
    if expression.is_Rational:
        return int(expression.p > 0) - int(expression.p < 0)
    if expression.is_Pow and (expression.exp.is_Rational or sign_by_form(expression.exp)):
        return max(sign_by_form(expression.base), 0)
    if expression.is_Mul:
        return math.prod(map(sign_by_form, expression.args))
    signs = set(map(sign_by_form, expression.args)) if expression.is_Add else set()
    return signs.pop() if len(signs) == 1 else 0


def with_switches_decided(expression: Expr) -> Expr:
    """Each min, max and condition is replaced by its value, where the symbols' signs show that."""

    def decided(switch: Expr) -> Expr:
        if isinstance(switch, Step):
            (level,) = switch.args
            if level.is_nonnegative:
                return sympy.S.One
            return sympy.S.Zero if level.is_negative else switch
        first, second = switch.args
        lead = switch.side * (first - second)
        return first if lead.is_nonnegative else second if lead.is_nonpositive else switch

    return expression.replace(lambda part: isinstance(part, Min | Max | Step), decided)


def is_nil(expression: Expr, symbols: Sequence[Expr] | None = None) -> bool:
    """Whether it is 0 while these symbols, or else all, are positive, as min(0, c) and 0^p are."""
    if expression == 0 or not (expression.has(Min, Max, Step) or _has_a_power_of_zero(expression)):
        return bool(expression == 0)
    symbols = expression.free_symbols if symbols is None else symbols
    positive = {symbol: sympy.Dummy(positive=True) for symbol in symbols}
    return bool(with_switches_decided(sympy.S(expression.xreplace(positive))) == 0)


def _has_a_power_of_zero(expression: Expr) -> bool:
    return any(power.base == 0 for power in expression.atoms(sympy.Pow))


def to_latex(expression: Expr) -> str:
    names = {symbol: name_to_latex(symbol.name) for symbol in expression.free_symbols}
    return str(sympy.latex(expression, symbol_names=names))
