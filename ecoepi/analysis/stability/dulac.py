"""Dulac's criterion on the invariant coordinate planes, derived from the equations."""

from dataclasses import dataclass
from itertools import combinations

import sympy

from ecoepi.model.symbolic import JUMPS, Expr, expanded_size, is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_MOST_TERMS = 150  # in each of a plane's rates; beyond this the algebra would stall the page


@dataclass(frozen=True)
class PlaneResult:
    plane: tuple[int, int]
    multiplier: Expr
    divergence: Expr
    sign: int | None  # throughout the positive quadrant; None if it is not shown to have one

    @property
    def rules_out_cycles(self) -> bool:
        return self.sign in (1, -1)


def dulac_planes(system: System, parameters: Array) -> list[PlaneResult]:
    """For each invariant plane, a multiplier that rules out closed orbits, or else the first."""
    system = system.for_parameters(parameters)
    values = dict(zip(system.parameters, map(sympy.Rational, parameters.tolist()), strict=True))
    found = []
    for plane, attempts in _attempts(system).items():
        results = [
            PlaneResult(plane, multiplier, divergence, _sign(parts, values))
            for multiplier, divergence, parts in attempts
        ]
        found.append(next((result for result in results if result.rules_out_cycles), results[0]))
    return found


@shared()
def _attempts(system: System) -> dict[tuple[int, int], list[tuple[Expr, Expr, list[list[Expr]]]]]:
    size, attempts = len(system.variables), {}
    for plane in combinations(range(size), 2) if system.is_autonomous else ():
        outside = [index for index in range(size) if index not in plane]
        rates = [system.at_zero(rate, outside) for rate in system.rates]
        if any(map(is_undefined, rates)) or any(rates[index] != 0 for index in outside):
            continue
        (x, f), (y, g) = ((system.variables[index], rates[index]) for index in plane)
        # Across a jump the flow can be squeezed or spread in a way that no divergence shows.
        has_jump = any(jump.has(x, y) for rate in (f, g) for jump in rate.atoms(*JUMPS))
        is_easy = (
            not has_jump
            and max(map(expanded_size, (f, g))) <= _MOST_TERMS
            and (f + g).is_rational_function(x, y)
        )
        tried = []
        for multiplier in (1 / (x * y), sympy.S.One, 1 / x, 1 / y):
            divergence = (multiplier * f).diff(x) + (multiplier * g).diff(y)
            parts = []
            if is_easy and divergence.is_rational_function(x, y):
                divergence = sympy.factor(divergence)
                parts = [sympy.Poly(part, x, y).coeffs() for part in divergence.as_numer_denom()]
            tried.append((multiplier, divergence, parts))
        attempts[plane] = tried
    return attempts


def _sign(parts: list[list[Expr]], values: dict[Expr, Expr]) -> int | None:
    """A polynomial whose coefficients share a sign has that sign where x and y are positive."""
    signs = [{sympy.sign(c.xreplace(values)) for c in part} - {0} for part in parts]
    if not signs or len(signs[0]) > 1 or len(signs[1]) != 1 or not set.union(*signs) <= {1, -1}:
        return None
    return int(signs[0].pop() * signs[1].pop()) if signs[0] else 0
