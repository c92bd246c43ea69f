"""The faces of state space: each choice of which variables are zero, and of the others' signs."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import sympy

from ecoepi.analysis.equilibria.exact import FaceSolution, solve_exactly
from ecoepi.analysis.equilibria.polynomials import Conditions, as_rational, conditions, ring
from ecoepi.model.populations import Indices
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.model.totals import resting_conditions, totals_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared

_LARGEST_WHOLE_EXPONENT = 16  # a Hill coefficient up to this is multiplied out


@dataclass(frozen=True, eq=False)
class Face:
    """The states where exactly the variables `present` are not zero."""

    present: tuple[int, ...]
    rates: tuple[Expr, ...]  # what must vanish there
    negative: tuple[int, ...] = ()

    @lazy
    def is_rational(self) -> bool:
        return all(rate.is_rational_function() for rate in self.rates)

    @lazy
    def signs(self) -> Array:
        return np.array([-1.0 if k in self.negative else 1.0 for k in range(len(self.rates))])

    def state(self, sizes: dict[int, float]) -> Array:
        return np.array([sizes.get(index, 0.0) for index in range(len(self.rates))]) * self.signs


def subsets(items: list[int]) -> list[tuple[int, ...]]:
    return [chosen for count in range(len(items) + 1) for chosen in combinations(items, count)]


def faces_of(system: System, communities: list[tuple[int, ...]], by_sign: Indices) -> list[Face]:
    """The smallest first. Each variable of `by_sign` may also be zero, or negative."""
    options = [k for k in range(len(system.variables)) if k in by_sign]
    supports = {
        tuple(index for index in community if index not in zeros)
        for community in communities
        for zeros in subsets(options)
    }
    faces = []
    for present in sorted(supports, key=lambda present: (len(present), present)):
        rates = rates_on(system, present)
        # With all of a total's members absent, what is left of its condition is its amount.
        left = (rates[total.pivot] for total in totals_of(system))
        if not any(rate != 0 and not rate.has(*system.variables) for rate in left):
            choices = subsets([index for index in present if index in by_sign])
            faces += [Face(present, rates, negative) for negative in choices]
    return faces


def rates_on(system: System, present: tuple[int, ...]) -> tuple[Expr, ...]:
    absent = [index for index in range(len(system.variables)) if index not in present]
    return tuple(system.at_zero(rate, absent) for rate in resting_conditions(system))


@shared()
def face_with(system: System, present: tuple[int, ...]) -> Face:
    return Face(present, rates_on(system, present))


def face_conditions(
    system: System, face: Face, rates: tuple[Expr, ...], parameters: list[Any], context: Any
) -> Conditions:
    """In the sizes of the variables, which are the first generators of `context`."""
    sizes = (int(sign) * gen for sign, gen in zip(face.signs, context.gens(), strict=False))
    symbols = (*system.variables, *system.parameters)
    return conditions(rates, dict(zip(symbols, (*sizes, *parameters), strict=True)), context)


def solve_face(system: System, face: Face, parameters: Array) -> FaceSolution:
    """In exact arithmetic. May raise `NotRational`, `TooHard` or `ZeroDivisionError`."""
    context, values = ring(len(system.variables)), parameters.tolist()
    whole = {
        symbol: int(value)
        for symbol, value in zip(system.parameters, values, strict=True)
        if value % 1 == 0 and abs(value) <= _LARGEST_WHOLE_EXPONENT
    }
    rates = tuple(rate.subs(whole) if _has_symbolic_power(rate) else rate for rate in face.rates)
    constants = [context.constant(as_rational(value)) for value in values]
    return solve_exactly(face_conditions(system, face, rates, constants, context), face.present)


def _has_symbolic_power(rate: Expr) -> bool:
    return any(not power.exp.is_Number for power in rate.atoms(sympy.Pow))
