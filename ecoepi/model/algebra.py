"""Small symbolic tools for reasoning about equations, and for showing the result."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import sympy

from ecoepi.model.notation import name_to_latex
from ecoepi.model.symbolic import Expr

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
    if not values and (sign := _sign_by_form(expression)):
        return sign
    signed = {
        symbol: sympy.Dummy(positive=True) * (-1 if (values or {}).get(symbol.name, 1) < 0 else 1)
        for symbol in expression.free_symbols
    }
    result = sympy.S(expression.xreplace(signed))
    return 1 if result.is_positive else -1 if result.is_negative else 0 if result == 0 else None


def _sign_by_form(expression: Expr) -> int:
    """0 unless sums, products and powers alone show it. SymPy's own search is far slower."""
    if expression.is_Symbol:
        return 1
    if expression.is_Rational:
        return int(expression.p > 0) - int(expression.p < 0)
    if expression.is_Pow and expression.exp.is_Rational:
        return max(_sign_by_form(expression.base), 0)
    if expression.is_Mul:
        return math.prod(map(_sign_by_form, expression.args))
    signs = set(map(_sign_by_form, expression.args)) if expression.is_Add else set()
    return signs.pop() if len(signs) == 1 else 0


def to_latex(expression: Expr) -> str:
    names = {symbol: name_to_latex(symbol.name) for symbol in expression.free_symbols}
    return str(sympy.latex(expression, symbol_names=names))
