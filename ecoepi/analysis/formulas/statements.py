"""What is said of a model, as a reader sees it: in short, with names for some of its parts.

Such a name has a character that no name of a model has, as in x*, R₀, k₁ and S(0).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import sympy

from ecoepi.model.symbolic import Expr, symbol
from ecoepi.runtime.caches import shared

Definitions = Mapping[Expr, Expr]  # they may use one another, but in no circle

R0 = symbol("R₀")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def starred(variable: Expr) -> Expr:
    """Its value at the equilibrium."""
    return symbol(f"{variable.name}*")


def start_of(variable: Expr) -> Expr:
    return symbol(f"{variable.name}(0)")


def numbered(letter: str, number: object) -> Expr:
    return symbol(letter + str(number).translate(_LOWERED))


@shared(4096)
def length(expression: Expr) -> int:
    """The symbols and numbers that a reader meets in it."""
    if expression.is_Atom:
        return 1
    parts = [part for part in expression.args if part != -1]
    return sum(map(length, parts)) + (
        not (expression.is_Add or expression.is_Mul or expression.is_Pow)
    )


def written_out(expression: Expr, definitions: Definitions) -> Expr:
    while not expression.free_symbols.isdisjoint(definitions):
        expression = expression.xreplace(definitions)
    return expression


@dataclass(frozen=True)
class Inequality:
    larger: Expr
    smaller: Expr
    reason: str = ""  # what it means
    solved: "Inequality | None" = None  # the same, as a bound on one parameter
    parameter: Expr | None = None  # that it bounds, if it is solved for one

    @property
    def length(self) -> int:
        return length(self.larger) + length(self.smaller)

    @property
    def sides(self) -> tuple[Expr, ...]:
        return (self.larger, self.smaller, *(self.solved.sides if self.solved else ()))


Clause = tuple[Inequality, ...]  # all hold


@dataclass(frozen=True)
class Polynomial:
    """An equation for one coordinate, whose roots have no useful closed form."""

    root: Expr
    coefficients: tuple[Expr, ...]  # the highest power first
    signs: tuple[int, ...]  # of those; 0 where it depends on the parameters

    @property
    def expression(self) -> Expr:
        return sympy.Add(*(c * self.root**k for k, c in enumerate(reversed(self.coefficients))))


@dataclass(frozen=True, eq=False)
class Working:
    """One equilibrium. Without `stability`, that could not be derived."""

    name: str
    present: tuple[int, ...]
    state: dict[Expr, Expr]  # by starred variable, each in terms of those before
    closed: dict[Expr, Expr]  # the same, in parameters and the polynomial's root alone
    existence: tuple[Clause, ...]  # one of them holds
    polynomial: Polynomial | None = None
    quadratic: Polynomial | None = None  # of which `state` holds one root
    helpers: dict[Expr, Expr] = field(default_factory=dict)  # that the state uses
    terms: dict[Expr, Expr] = field(default_factory=dict)  # that the conditions use
    eigenvalues: tuple[Expr, ...] = ()  # those that are simple
    stability: Clause | None = None  # where it exists
    never_stable: str = ""  # why
    r0: Expr | None = None  # where it is free of disease
    is_confirmed: bool = True  # false if it exists in none of the draws that were compared

    @property
    def definitions(self) -> dict[Expr, Expr]:
        return self.helpers | self.state | self.terms

    @property
    def inequalities(self) -> Iterator[Inequality]:
        for clause in (*self.existence, self.stability or ()):
            yield from clause
