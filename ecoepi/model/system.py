"""The equations alone, in symbolic form."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.errors import InputError
from ecoepi.model.limits import limit_at_zero
from ecoepi.model.symbolic import JUMPS, TIME, Expr, is_undefined
from ecoepi.runtime.caches import lazy, shared


@dataclass(frozen=True)
class Event:
    """A sudden change of state. It has a `time`, perhaps with a `period`, or else a `condition`."""

    text: str  # as written, for labels
    assignments: tuple[tuple[int, Expr], ...]  # a variable's index, and its value from those before
    time: Expr | None = None  # of the first occurrence, in parameters
    period: Expr | None = None
    condition: Expr | None = None  # 1 or 0; the event happens each time that it turns 1


@dataclass(frozen=True, eq=False)
class System:
    variables: tuple[Expr, ...]
    parameters: tuple[Expr, ...]
    rates: tuple[Expr, ...]
    events: tuple[Event, ...] = ()  # those that fall together happen in this order

    @lazy
    def is_autonomous(self) -> bool:
        """Whether the present state alone decides the future, with no events."""
        return not self.events and not any(rate.has(TIME) for rate in self.rates)

    @lazy
    def has_jumps(self) -> bool:
        """Whether a rate jumps somewhere in time or state. The Jacobian does not see that."""
        jumps = (jump for rate in self.rates for jump in rate.atoms(*JUMPS))
        return any(jump.has(TIME, *self.variables) for jump in jumps)

    @lazy
    def jacobian(self) -> tuple[tuple[Expr, ...], ...]:
        return tuple(tuple(derivative(rate, x) for x in self.variables) for rate in self.rates)

    def for_parameters(self, values: NDArray[np.float64]) -> "System":
        """The system without the terms that parameters at exactly 0 switch off."""
        zeros = tuple(index for index, value in enumerate(values.tolist()) if value == 0)
        return _without_parameters(self, zeros) if zeros else self

    def at_zero(self, expression: Expr, absent: Collection[int]) -> Expr:
        """`expression` where the variables `absent` are 0; see `limit_at_zero`."""
        return limit_at_zero(expression, [self.variables[index] for index in absent])


def derivative(expression: Expr, variable: Expr) -> Expr:
    """Term by term over one denominator, so that d/dx x/(m + x) suffers no cancellation."""
    terms = (term.diff(variable) for term in sympy.Add.make_args(expression) if term.has(variable))
    return sympy.Add(*(sympy.together(term) if term.is_Add else term for term in terms))


@shared()
def _without_parameters(system: System, zeros: tuple[int, ...]) -> System:
    symbols = [system.parameters[index] for index in zeros]

    def switched_off(chosen: list[Expr]) -> tuple[Expr, ...]:
        return tuple(rate.xreplace(dict.fromkeys(chosen, sympy.S.Zero)) for rate in system.rates)

    rates = switched_off(symbols)
    if any(map(is_undefined, rates)):
        culprits = list(symbols)
        for candidate in symbols:
            others = [symbol for symbol in culprits if symbol != candidate]
            if any(map(is_undefined, switched_off(others))):
                culprits = others
        names = " and ".join(symbol.name for symbol in culprits)
        raise InputError(
            f"With {names} at 0 the equations divide by zero. Use a value above 0.",
            culprits[0].name,
        )
    return System(system.variables, system.parameters, rates, system.events)
