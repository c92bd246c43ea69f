"""Write a fraction as one wherever a decimal would change it: t/365 must repeat after 365."""

from fractions import Fraction

from ecoepi.model.symbolic import Expr

_DIGITS = 15  # that every format keeps


def needs_a_fraction(number: Expr) -> bool:
    if not number.is_Rational or max(abs(number.p), number.q) >= 10**_DIGITS:
        return False
    return Fraction(f"{float(number):.{_DIGITS}g}") != Fraction(number.p, number.q)
