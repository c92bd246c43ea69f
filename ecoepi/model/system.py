"""The equations alone, in symbolic form."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.errors import InputError, shorten
from ecoepi.model.algebra import is_nil
from ecoepi.model.compile.freezing import forcings_in
from ecoepi.model.compile.native import values_of
from ecoepi.model.limits import limit_at_zero
from ecoepi.model.symbolic import JUMPS, KINKS, TIME, Expr, is_undefined
from ecoepi.runtime.caches import lazy, shared


@dataclass(frozen=True)
class Event:
    """A sudden change of state. It has a `time`, perhaps with a `period`, or else a `condition`."""

    text: str  # as written, for labels
    assignments: tuple[tuple[int, Expr], ...]  # a variable's index, and its value from those before
    time: Expr | None = None  # of the first occurrence, in parameters
    period: Expr | None = None
    condition: Expr | None = None  # 1 or 0; the event happens each time that it turns 1


@dataclass(frozen=True)
class Reaction:
    """Something that happens to single individuals, by chance: a birth, a death or a transfer."""

    reactants: tuple[tuple[int, int], ...]  # a variable's index, and how many of it take part
    products: tuple[tuple[int, int], ...]
    rate: Expr  # as a term of an equation, times the variable's own size if it has one
    label: str = ""

    @property
    def changes(self) -> dict[int, int]:
        """By the index of each variable that it changes, how many that gains."""
        taken, made = dict(self.reactants), dict(self.products)
        net = {index: made.get(index, 0) - taken.get(index, 0) for index in taken | made}
        return {index: change for index, change in net.items() if change}


@dataclass(frozen=True, eq=False)
class System:
    variables: tuple[Expr, ...]
    parameters: tuple[Expr, ...]
    rates: tuple[Expr, ...]
    events: tuple[Event, ...] = ()  # those that fall together happen in this order
    has_negative_parameters: bool = False  # known only where a switch could depend on it
    is_discrete: bool = field(default=False, kw_only=True)  # see `discrete`
    is_difference: bool = field(default=False, kw_only=True)  # each rate is a map's f(x) − x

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
    def is_plain(self) -> bool:
        """Whether error control alone can follow it: no switch, event, forcing or narrow pulse."""
        switches = (part for rate in self.rates for part in rate.atoms(*JUMPS, *KINKS))
        return (
            self.is_autonomous
            and not any(switch.has(*self.variables) for switch in switches)
            and not forcings_in(self.rates, self.variables)
        )

    @lazy
    def jacobian(self) -> tuple[tuple[Expr, ...], ...]:
        return tuple(tuple(derivative(rate, x) for x in self.variables) for rate in self.rates)

    def for_parameters(self, values: NDArray[np.float64]) -> "System":
        """The system without the terms that parameters at exactly 0 switch off."""
        if self.events:
            self.schedule(values)  # refuses a bad time or period
        zeros = tuple(index for index, value in enumerate(values.tolist()) if value == 0)
        system = _without_parameters(self, zeros) if zeros else self
        if self._has_switches and not system.has_negative_parameters and values.min(initial=0) < 0:
            return _with_negative_parameters(system)
        return system

    @lazy
    def _has_switches(self) -> bool:
        changes = (value for event in self.events for _, value in event.assignments)
        whole = sympy.Tuple(*self.rates, *changes)
        has_free_power = any(power.exp.has(*self.parameters) for power in whole.atoms(sympy.Pow))
        return has_free_power or bool(whole.has(*JUMPS, *KINKS))

    def vanishes(self, expression: Expr) -> bool:
        """Whether it is 0, as min(0, c) and 0^p are too while no parameter is negative."""
        if expression == 0 or self.has_negative_parameters or not self._has_switches:
            return bool(expression == 0)
        return is_nil(sympy.S(expression), self.parameters)

    def schedule(self, values: NDArray[np.float64]) -> dict[int, tuple[float, float]]:
        """By the index of each timed event, its first time and its period (infinite for none)."""
        if not self.events:
            return {}
        return _schedule(self, np.asarray(values, float).tobytes())

    def at_zero(self, expression: Expr, absent: Collection[int]) -> Expr:
        """`expression` where the variables `absent` are 0; see `limit_at_zero`."""
        return limit_at_zero(expression, [self.variables[index] for index in absent])


@shared(16)
def _schedule(system: System, values: bytes) -> dict[int, tuple[float, float]]:
    timed = {k: event for k, event in enumerate(system.events) if event.time is not None}
    if not timed:
        return {}
    formulas = tuple(
        formula
        for event in timed.values()
        for formula in (event.time, sympy.S.One if event.period is None else event.period)
    )
    numbers = values_of(formulas, system.parameters, np.frombuffer(values).copy()).reshape(-1, 2)
    schedule = {}
    for (k, event), (time, period) in zip(timed.items(), numbers.tolist(), strict=True):
        if not 0 < period < math.inf:
            raise _bad_timing(event, "period", event.period, period, "above 0")
        if not 0 <= time < math.inf:
            raise _bad_timing(event, "time", event.time, time, "0 or later")
        schedule[k] = time, math.inf if event.period is None else period
    return schedule


def derivative(expression: Expr, variable: Expr) -> Expr:
    """Term by term over one denominator, so that d/dx x/(m + x) suffers no cancellation."""
    terms = (term.diff(variable) for term in sympy.Add.make_args(expression) if term.has(variable))
    return sympy.Add(*(sympy.together(term) if term.is_Add else term for term in terms))


def _bad_timing(event: Event, what: str, formula: Expr, value: float, wanted: str) -> InputError:
    names = sorted(symbol.name for symbol in sympy.S(formula).free_symbols)
    found = f"is {value:g}" if math.isfinite(value) else "has no finite value"
    remedy = f" Change {' or '.join(names)}." if names else ""
    return InputError(
        f"The {what} of the event {shorten(event.text)} {found}, but must be {wanted}.{remedy}",
        names[0] if names else None,
    )


@shared()
def _with_negative_parameters(system: System) -> System:
    return replace(system, has_negative_parameters=True)


@shared()
def _without_parameters(system: System, zeros: tuple[int, ...]) -> System:
    symbols = [system.parameters[index] for index in zeros]

    def switched_off(chosen: list[Expr]) -> System:
        def off(expression: Expr) -> Expr:
            return sympy.S(expression).xreplace(dict.fromkeys(chosen, sympy.S.Zero))

        events = tuple(
            replace(
                event,
                assignments=tuple((index, off(value)) for index, value in event.assignments),
                condition=None if event.condition is None else off(event.condition),
            )
            for event in system.events
        )
        return replace(system, rates=tuple(map(off, system.rates)), events=events)

    reduced = switched_off(symbols)
    if _divides_by_zero(reduced):
        culprits = list(symbols)
        for candidate in symbols:
            others = [symbol for symbol in culprits if symbol != candidate]
            if _divides_by_zero(switched_off(others)):
                culprits = others
        names = " and ".join(symbol.name for symbol in culprits)
        raise InputError(
            f"With {names} at 0 the equations divide by zero. Use a value above 0.",
            culprits[0].name,
        )
    return reduced


def _divides_by_zero(system: System) -> bool:
    values = [value for event in system.events for _, value in event.assignments]
    conditions = [event.condition for event in system.events if event.condition is not None]
    return any(map(is_undefined, (*system.rates, *values, *conditions)))
