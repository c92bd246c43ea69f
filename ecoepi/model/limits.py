"""The value of an expression where some populations are zero, even if it reads 0/0 there."""

import random
from collections.abc import Sequence

import sympy

from ecoepi.model.symbolic import Expr, expanded_size, is_undefined

_MOST_TERMS = 300  # beyond this SymPy could take minutes
_FEW_VARIABLES = 3  # with no more, cancelling is quick
# So small that no product of a model's own numbers makes up for it, with digits to spare.
_NEXT_TO_ZERO, _DIGITS = 1e-200, 1000
NO_LIMIT = sympy.zoo  # shown to be infinite, or to depend on the direction of approach
UNKNOWN_LIMIT = sympy.nan


def limit_at_zero(expression: Expr, vanishing: Sequence[Expr]) -> Expr:
    """The limit as `vanishing` go to 0 from above, else `NO_LIMIT` or `UNKNOWN_LIMIT`."""
    zeros = dict.fromkeys(vanishing, sympy.S.Zero)
    regular, singular = [], []
    for term in sympy.Add.make_args(expression):
        try:
            value = sympy.S(term.xreplace(zeros))
        except (ValueError, TypeError):  # SymPy refuses to compare what has no real value
            value = UNKNOWN_LIMIT
        if is_undefined(value):
            singular.append(term)
        else:
            regular.append(value)
    if not singular:
        return sympy.Add(*regular)
    remainder = sympy.Add(*singular)
    if not remainder.is_rational_function(*vanishing):
        return UNKNOWN_LIMIT
    vanishing = [symbol for symbol in vanishing if remainder.has(symbol)]
    if len(vanishing) > _FEW_VARIABLES and _differs_by_direction(remainder, vanishing):
        return NO_LIMIT
    if not vanishing or expanded_size(remainder) > _MOST_TERMS:
        return UNKNOWN_LIMIT
    limit = _rational_limit(remainder, vanishing)
    return limit if is_undefined(limit) else sympy.Add(limit, *regular)


def _differs_by_direction(expression: Expr, vanishing: Sequence[Expr]) -> bool:
    """Seen from two points next to the origin, which is far quicker than cancelling."""
    generator = random.Random(0)

    def drawn(symbols: Sequence[Expr], size: float) -> dict[Expr, Expr]:
        return {each: sympy.Float(size * generator.uniform(1, 2), _DIGITS) for each in symbols}

    others = drawn(sorted(expression.free_symbols - set(vanishing), key=str), 1.0)
    one, other = (expression.xreplace(others | drawn(vanishing, _NEXT_TO_ZERO)) for _ in range(2))
    gap = abs(one - other)
    return bool(gap.is_Float and gap > _NEXT_TO_ZERO**0.5)


def _rational_limit(expression: Expr, vanishing: Sequence[Expr]) -> Expr:
    top, bottom = (
        sympy.Poly(part, *vanishing) for part in sympy.cancel(expression).as_numer_denom()
    )
    if top.is_zero:
        return sympy.S.Zero
    # Along rays into the origin, the terms of lowest degree decide.
    (top_order, top_part), (bottom_order, bottom_part) = _lowest(top), _lowest(bottom)
    if top_order < bottom_order:
        return NO_LIMIT
    limit = sympy.S.Zero if top_order > bottom_order else sympy.cancel(top_part / bottom_part)
    if limit.has(*vanishing):
        return NO_LIMIT
    if bottom_order == 0:
        return limit
    # Along every other path too, if the denominator cannot cancel and outweighs what is left.
    rest = sympy.Poly(sympy.cancel(top.as_expr() - limit * bottom.as_expr()), *vanishing)
    signs = {number > 0 for number in sympy.Poly(bottom.as_expr()).coeffs()}
    outweighed = rest.is_zero or all(
        any(_strictly_divides(low, high) for low in bottom.monoms()) for high in rest.monoms()
    )
    return limit if len(signs) == 1 and outweighed else UNKNOWN_LIMIT


def _lowest(polynomial: Expr) -> tuple[int, Expr]:
    order = min(map(sum, polynomial.monoms()))
    terms = {powers: value for powers, value in polynomial.terms() if sum(powers) == order}
    return order, sympy.Poly.from_dict(terms, *polynomial.gens).as_expr()


def _strictly_divides(low: tuple[int, ...], high: tuple[int, ...]) -> bool:
    return low != high and all(a <= b for a, b in zip(low, high, strict=True))
