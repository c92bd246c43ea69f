"""The steps that proofs are made of: identities, and signs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import sympy

from ecoepi.model.symbolic import Expr
from ecoepi.runtime.caches import lazy


@dataclass(frozen=True, eq=False)
class Proof:
    """An argument in words, and every identity and sign that it rests on."""

    argument: str
    steps: Callable[[], Iterable[bool]]

    @lazy
    def is_valid(self) -> bool:
        results = list(self.steps())
        return bool(results) and all(results)


def vanishes(expression: Expr) -> bool:
    """Whether it is zero for all values of its symbols."""
    return bool(sympy.expand(sympy.together(expression).as_numer_denom()[0]) == 0)


def is_positive(expression: Expr) -> bool:
    """True only if it is positive for all positive values of its symbols.

    It must be a ratio of polynomials whose coefficients all have one sign.
    """
    symbols = sorted(expression.free_symbols, key=str) or [sympy.Dummy()]
    parts = sympy.together(expression).as_numer_denom()
    if not all(part.is_polynomial(*symbols) for part in parts):
        return False
    signs = {sympy.sign(c) for part in parts for c in sympy.Poly(part, *symbols).coeffs()}
    return signs in ({1}, {-1})


def characteristic(matrix: Expr) -> list[Expr]:
    """a₁ to aₙ of λⁿ + a₁λⁿ⁻¹ + ... + aₙ."""
    generic = sympy.MatrixSymbol("m", *matrix.shape).as_explicit()
    entries = dict(zip(generic, matrix, strict=True))
    return [c.xreplace(entries) for c in generic.charpoly().all_coeffs()[1:]]
