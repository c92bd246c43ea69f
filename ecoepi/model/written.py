"""A rate with its author's brackets and helpers, which SymPy would merge or multiply out."""

from typing import Literal, NamedTuple

import sympy

from ecoepi.model.symbolic import Expr, If


class Written(NamedTuple):
    """A helper has one part, its definition. A choice has the condition and the two values."""

    value: Expr
    kind: Literal["sum", "product", "helper", "choice", "atom"] = "atom"
    parts: tuple["Written", ...] = ()

    @classmethod
    def of(cls, value: Expr) -> "Written":
        """For a formula that has no text."""
        if not (value.is_Add or value.is_Mul or isinstance(value, If)):
            return cls(value)
        parts = tuple(map(cls.of, value.args))
        return cls(value, "sum" if value.is_Add else "product" if value.is_Mul else "choice", parts)


MINUS_ONE = Written(sympy.S.NegativeOne)
