"""Write an expression as equation text, which the parser reads back."""

import sympy
from sympy.printing.str import StrPrinter

from ecoepi.model.symbolic import Expr

_FUNCTIONS = {"Step": "heav", "Floor": "floor", "If": "if", "Abs": "abs"}
_FUNCTIONS |= {"Max": "max", "Min": "min"}
_LONGEST_FRACTION = 12  # as a denominator; beyond it 0.07 reads better than 7/100


def to_text(expression: Expr) -> str:
    return str(_Printer().doprint(with_decimals(expression))).replace("**", "^")


def with_decimals(expression: Expr) -> Expr:
    """Numbers are held as fractions, but were most likely typed as decimals."""
    return sympy.S(expression).xreplace(
        {
            number: sympy.Float(float(number))
            for number in sympy.S(expression).atoms(sympy.Rational)
            if number.q > _LONGEST_FRACTION or number.q in (5, 10)
        }
    )


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Function(self, call: Expr) -> str:
        name = type(call).__name__
        return f"{_FUNCTIONS.get(name, name)}({self.stringify(call.args, ', ')})"

    def _print_Float(self, number: Expr) -> str:
        return repr(float(number)).removesuffix(".0")

    def _print_Exp1(self, _number: Expr) -> str:
        return "exp(1)"
