"""Rewrite a rate of change in terms of the logarithms of the populations.

Ratios such as y/x and y/(y + z) are formed from differences of logarithms, so they stay right
when both populations are far below the smallest double.
"""

from collections.abc import Collection

import sympy

from ecoepi.model.algebra import is_nil
from ecoepi.model.compile.native import EXP, EXPM1, LARGEST, LOG1P
from ecoepi.model.symbolic import JUMPS, Expr, If

# Below this a smooth f(x)/x equals its limit to every digit.
_NEGLIGIBLE = sympy.Float(1e-100)


class LogForm:
    """In what it returns, each symbol of `populations` stands for that population's logarithm."""

    def __init__(self, populations: Collection[Expr]) -> None:
        self.populations = populations

    def rate(self, variable: Expr, rate: Expr) -> Expr:
        rate = without_cancellation(rate)
        if variable not in self.populations:
            return self.value(rate)
        return sympy.Add(*(self._per_capita(term, variable) for term in sympy.Add.make_args(rate)))

    def _per_capita(self, term: Expr, variable: Expr) -> Expr:
        ratio = term / variable
        factors = sympy.Mul.make_args(ratio)
        choice = next((f for f in factors if isinstance(f, If) and f.has(variable)), None)
        if choice is not None and 1 / variable in factors:  # a branch may cancel the division
            condition, *branches = choice.args
            each = (
                sympy.Add(*(self._per_capita(term / choice * part, variable) for part in parts))
                for parts in map(sympy.Add.make_args, branches)
            )
            return If(self.value(condition), *each)
        if 1 / variable in factors and _has_hidden_factor(term, variable):
            return self._per_head_of_a_trace(term, variable)
        return self.value(ratio)

    def _per_head_of_a_trace(self, term: Expr, variable: Expr) -> Expr:
        floor = {EXP(variable): LARGEST(EXP(variable), _NEGLIGIBLE)}
        return (self.value(term) / EXP(variable)).xreplace(floor)

    def value(self, expression: Expr) -> Expr:
        if expression in self.populations:
            return EXP(expression)
        if not expression.has(*self.populations):
            return expression
        if isinstance(expression, sympy.log):
            mantissa, scale = self.split(expression.args[0])
            return sympy.log(mantissa) + scale
        if any(map(self._can_underflow_badly, sympy.Mul.make_args(expression))):
            mantissa, scale = self.split(expression)
            return mantissa * _exp(scale)
        return expression.func(*map(self.value, expression.args))

    def _can_underflow_badly(self, factor: Expr) -> bool:
        return bool(
            factor.is_Pow
            and not factor.exp.has(*self.populations)
            and not (factor.exp.is_Integer and factor.exp > 0)
            and self.split(factor.base)[1] != 0
        )

    def split(self, expression: Expr) -> tuple[Expr, Expr]:
        """(mantissa, scale), with expression = mantissa * exp(scale)."""
        if expression in self.populations:
            return sympy.S.One, expression
        if expression.is_Pow and not expression.exp.has(*self.populations):
            mantissa, scale = self.split(expression.base)
            return mantissa**expression.exp, scale * expression.exp
        if expression.is_Mul:
            mantissas, scales = zip(*map(self.split, expression.args), strict=True)
            return sympy.Mul(*mantissas), sympy.Add(*scales)
        if expression.is_Add:
            parts = [self.split(term) for term in expression.args]
            distinct = list(dict.fromkeys(scale for _, scale in parts))
            if 0 not in distinct:
                top = LARGEST(*distinct) if len(distinct) > 1 else distinct[0]
                return sympy.Add(*(m * _exp(scale - top) for m, scale in parts)), top
        inside = [x for x in self.populations if expression.has(x)]
        is_continuous = expression.is_Function and not expression.has(*JUMPS)
        if is_continuous and len(inside) == 1 and _has_hidden_factor(expression, *inside):
            return self._per_head_of_a_trace(expression, *inside), inside[0]
        return self.value(expression), sympy.S.Zero


def _has_hidden_factor(term: Expr, variable: Expr) -> bool:
    """As 1 - exp(-x) and min(x, c) have x. Divided by x, they would read 0/0 once it underflows."""
    if term.is_rational_function(variable):
        return False
    return is_nil(term.xreplace({variable: sympy.S.Zero}).replace(EXPM1(0), 0).replace(LOG1P(0), 0))


def _exp(scale: Expr) -> Expr:
    return sympy.S.One if scale == 0 else EXP(scale)


def without_cancellation(expression: Expr) -> Expr:
    """Use expm1 and log1p, so that 1 - exp(-x) keeps its digits when x is tiny."""
    if expression.is_Atom or not expression.has(sympy.exp, sympy.log):
        return expression
    if isinstance(expression, sympy.log) and sympy.S.One in sympy.Add.make_args(expression.args[0]):
        return LOG1P(without_cancellation(expression.args[0] - 1))
    if expression.is_Add:
        for term in expression.args:
            for factor in sympy.Mul.make_args(term):
                if isinstance(factor, sympy.exp) and -(weight := term / factor) in expression.args:
                    rest = without_cancellation(expression - term + weight)
                    return rest + weight * EXPM1(factor.args[0])
    return expression.func(*map(without_cancellation, expression.args))
