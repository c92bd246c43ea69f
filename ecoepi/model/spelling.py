"""Write an expression as equation text, which the parser reads back."""

from collections.abc import Sequence

import sympy
from sympy.printing.str import StrPrinter

from ecoepi.model.symbolic import Expr, Floor, If, Step

_FUNCTIONS = {"Floor": "floor", "Abs": "abs", "Max": "max", "Min": "min"}
_LONGEST_FRACTION = 12  # as a denominator; beyond it 0.07 reads better than 7/100
_MOD, _BELOW = sympy.Function("mod"), sympy.Function("below")


def to_text(expression: Expr, variables: Sequence[Expr] = ()) -> str:
    """In each product the `variables` come last, in their order."""
    rejoined = sympy.S(expression).replace(lambda part: part.is_Add, _rejoined)
    return str(_Printer(variables).doprint(_with_decimals(rejoined))).replace("**", "^")


def _rejoined(total: Expr) -> Expr:
    """A remainder and a strict comparison are each held as a sum."""
    for term in total.args:
        for factor in sympy.Mul.make_args(term):
            scale = -term / factor
            if isinstance(factor, Step) and scale in total.args:
                return total - term - scale + scale * _BELOW(*factor.args)
            if isinstance(factor, Floor):
                dividend = sympy.expand_mul(scale * factor.args[0], deep=False)
                if set(sympy.Add.make_args(dividend)) <= set(total.args):
                    sign = -1 if scale.could_extract_minus_sign() else 1
                    return total - term - dividend + sign * _MOD(sign * dividend, sign * scale)
    return total


def _with_decimals(expression: Expr) -> Expr:
    """Numbers are held as fractions, but were most likely typed as decimals."""
    numbers = expression.atoms(sympy.Rational)
    decimal = (number for number in numbers if number.q > _LONGEST_FRACTION or number.q in (5, 10))
    return expression.xreplace({number: sympy.Float(float(number)) for number in decimal})


class _Printer(StrPrinter):  # type: ignore[misc]
    def __init__(self, variables: Sequence[Expr]) -> None:
        super().__init__({"order": "none"})
        self.variables = variables

    def _rank(self, part: Expr) -> tuple[bool, list[int], bool, str]:
        inside = [k for k, variable in enumerate(self.variables) if part.has(variable)]
        return not part.is_Number, inside, not part.is_Atom, str(part)

    def _as_ordered_terms(self, total: Expr, order: object = None) -> list[Expr]:
        return sorted(total.args, key=lambda t: (t.could_extract_minus_sign(), self._rank(t)))

    def _print_Mul(self, product: Expr) -> str:
        return super()._print_Mul(sympy.Mul._from_args(sorted(product.args, key=self._rank)))

    def _print_Function(self, call: Expr) -> str:
        name, parts = type(call).__name__, list(map(self._print, call.args))
        if isinstance(call, Step | _BELOW):
            return self._comparison(call.args[0], isinstance(call, Step))
        if isinstance(call, If):
            is_comparison = isinstance(call.args[0], Step | _BELOW)
            name, parts[0] = "if", parts[0][1:-1] if is_comparison else parts[0]
        return f"{_FUNCTIONS.get(name, name)}({', '.join(parts)})"

    def _comparison(self, excess: Expr, is_at_least: bool) -> str:
        terms = sympy.Add.make_args(excess)
        right = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
        left, signs = excess + right, ("<", ">=")
        if self._rank(left) < self._rank(right):
            left, right, signs = right, left, (">", "<=")
        return f"({self._print(left)} {signs[is_at_least]} {self._print(right)})"

    def _print_Float(self, number: Expr) -> str:
        return repr(float(number)).removesuffix(".0")

    def _print_Exp1(self, _number: Expr) -> str:
        return "exp(1)"
