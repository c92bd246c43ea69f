"""A model with switches, such as min or if, as smooth pieces that each hold in their own region."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import sympy

from ecoepi.analysis.equilibria.polynomials import NotRational, TooHard
from ecoepi.model.symbolic import Expr, Flat, Max, Min, Step
from ecoepi.model.system import System

_MOST_PIECES = 16
_SWITCHES = (Max, Min, Step, Flat, sympy.Abs, sympy.Heaviside)


class Piece(NamedTuple):
    system: System
    tests: tuple[tuple[Expr, int], ...] = ()  # each has that sign there, and 0 counts as positive


def pieces_of(system: System) -> list[Piece]:
    """May raise `TooHard`."""
    found = list(islice(_split(Piece(system)), _MOST_PIECES + 1))
    if len(found) > _MOST_PIECES:
        raise TooHard
    return found


def _split(piece: Piece) -> Iterator[Piece]:
    if (switch := _innermost(sympy.Tuple(*piece.system.rates))) is None:
        yield piece
        return
    test, *values = _branches(switch)
    for side, value in zip((1, -1), values, strict=True):
        if (test, -side) not in piece.tests:
            rates = tuple(sympy.S(rate.xreplace({switch: value})) for rate in piece.system.rates)
            tests = tuple(dict.fromkeys((*piece.tests, (test, side))))
            yield from _split(Piece(replace(piece.system, rates=rates), tests))


def without_switches(expression: Expr, sign_of: Callable[[Expr], int]) -> Expr:
    """Raises `NotRational` unless `sign_of` settles each."""
    while (switch := _innermost(expression := sympy.S(expression))) is not None:
        test, above, below = _branches(switch)
        if not (side := sign_of(test)):
            raise NotRational
        expression = expression.xreplace({switch: above if side > 0 else below})
    return expression


def _innermost(expression: Expr) -> Expr | None:
    found = (
        own for own in expression.atoms(*_SWITCHES) if not sympy.Tuple(*own.args).has(*_SWITCHES)
    )
    return min(found, key=sympy.default_sort_key, default=None)


def _branches(switch: Expr) -> tuple[Expr, Expr, Expr]:
    """A test, and the switch's values where that is positive and where it is negative."""
    first, zero = switch.args[0], sympy.S.Zero
    if isinstance(switch, Max | Min):
        test, above, below = switch.side * (first - switch.args[1]), first, switch.args[1]
    elif isinstance(switch, sympy.Abs):
        test, above, below = first, first, -first
    else:
        return first, zero if isinstance(switch, Flat) else sympy.S.One, zero
    # So that max(u, 0) and min(u, 0) have one test.
    return (-test, below, above) if test.could_extract_minus_sign() else (test, above, below)
