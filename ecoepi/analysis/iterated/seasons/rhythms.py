"""Read from the form of the equations with which periods they repeat, and from when on.

An expression has the drift c if, over each of its periods T, it gains exactly c*T. So t has the
drift 1, and floor(t/7) has 1/7 and the period 7. In mod(t, 7), which is t - 7*floor(t/7), the
drifts cancel. Equations are periodic if no drift is left.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.model.compile.native import compiled, values_of
from ecoepi.model.symbolic import KINKS, TIME, Expr, Floor, Max, Step
from ecoepi.model.system import Event, System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

# How far its argument moves while each function repeats itself.
_TURNS = {sympy.sin: 2 * sympy.pi, sympy.cos: 2 * sympy.pi, sympy.tan: sympy.pi, Floor: 1}
_WHOLE = sympy.Float(1e-9)  # a count of periods this near a whole number is one
_WOBBLE_SAMPLES = 257  # of a guard such as floor(t) - 3, over some of its periods
_WOBBLE_PERIODS = 7.3  # not a whole number, so that the samples fall on many phases


class Ramp(NamedTuple):
    """A switch such as t > 10, whose guard drifts, so that it ends up on one side for good."""

    switch: Expr
    guard: Expr
    drift: Expr

    def in_the_end(self, is_rising: bool) -> Expr:
        if isinstance(self.switch, Step):
            return sympy.Integer(is_rising)
        if isinstance(self.switch, sympy.Abs):
            return self.guard if is_rising else -self.guard
        return self.switch.args[0 if is_rising == isinstance(self.switch, Max) else 1]


@dataclass(frozen=True)
class Rhythms:
    system: System  # as it is from `begin` on, with each event's first time within one period
    begin: float
    periods: tuple[float, ...]  # of the waves, staircases and events in it
    is_periodic: bool  # else time enters in some other way too


def rhythms_of(system: System, parameters: Array) -> Rhythms:
    firsts = [
        first - (period if period < math.inf else 0.0)
        for first, period in system.schedule(parameters).values()
    ]
    begin, system = max([0.0, *firsts]), _with_repeating_events(system)
    while True:
        scan = _scan(system)
        lengths = _numbers(tuple(scan.periods), system, parameters)
        periods = tuple(abs(length) for length in lengths if math.isfinite(length))
        if not scan.ramps:
            return Rhythms(system, begin, periods, scan.is_periodic)
        drifts = _numbers(tuple(ramp.drift for ramp in scan.ramps), system, parameters)
        if not all(0 < abs(drift) < math.inf for drift in drifts):
            return Rhythms(system, begin, periods, False)
        for ramp, drift in zip(scan.ramps, drifts, strict=True):
            begin = max(begin, _last_crossing(system, parameters, ramp, drift, periods))
        system = _past_the_ramps(system, tuple(drift > 0 for drift in drifts))


def expressions_in(system: System) -> list[Expr]:
    values = [value for event in system.events for _, value in event.assignments]
    conditions = [event.condition for event in system.events if event.condition is not None]
    return [sympy.S(expression) for expression in (*system.rates, *values, *conditions)]


def changes_anything(system: System, event: Event) -> bool:
    return any(value != system.variables[k] for k, value in event.assignments)


def rewritten(system: System, changes: dict[Expr, Expr]) -> System:
    """With `changes` made throughout, and without the events that then never happen."""

    def new(expression: Expr) -> Expr:
        return sympy.S(sympy.S(expression).xreplace(changes))

    events = (
        replace(
            event,
            assignments=tuple((index, new(value)) for index, value in event.assignments),
            condition=None if event.condition is None else new(event.condition),
        )
        for event in system.events
    )
    kept = (e for e in events if e.condition is None or e.condition.has(TIME, *system.variables))
    return replace(system, rates=tuple(map(new, system.rates)), events=tuple(kept))


def in_time(expressions: tuple[Expr, ...], system: System, parameters: Array, t: Array) -> Array:
    """Of expressions in time and parameters alone, a row for each of the times `t`."""
    return compiled(expressions, (TIME,), system.parameters)(t[:, None], parameters)


def _numbers(formulas: tuple[Expr, ...], system: System, parameters: Array) -> list[float]:
    return values_of(formulas, system.parameters, parameters).tolist() if formulas else []


def _last_crossing(
    system: System, parameters: Array, ramp: Ramp, drift: float, periods: tuple[float, ...]
) -> float:
    margin = max(periods, default=0.0) if ramp.guard.has(*_TURNS) else 0.0
    times = np.linspace(0, _WOBBLE_PERIODS * margin, _WOBBLE_SAMPLES if margin else 1)
    guards = in_time((ramp.guard,), system, parameters, times)[:, 0]
    return float((times - guards / drift).max()) + margin


@shared()
def _with_repeating_events(system: System) -> System:
    def acts(event: Event) -> bool:
        repeats = event.time is None or event.period is not None
        return repeats and changes_anything(system, event)

    def in_phase(event: Event) -> Event:
        if event.period is None:
            return event
        missed = -Floor(_WHOLE - event.time / event.period) - 1
        return replace(event, time=event.time - missed * event.period)

    events = tuple(in_phase(event) for event in system.events if acts(event))
    return system if events == system.events else replace(system, events=events)


@shared()
def _past_the_ramps(system: System, are_rising: tuple[bool, ...]) -> System:
    pairs = zip(_scan(system).ramps, are_rising, strict=True)
    return rewritten(system, {ramp.switch: ramp.in_the_end(rises) for ramp, rises in pairs})


class _Scan:
    def __init__(self, system: System) -> None:
        self.variables = system.variables
        self.periods = [event.period for event in system.events if event.period is not None]
        self.ramps: list[Ramp] = []  # the innermost ones
        self._known: dict[Expr, Expr] = {TIME: sympy.S.One}
        drifts = [self.drift(expression) for expression in expressions_in(system)]
        self.is_periodic = all(drift == 0 for drift in drifts)

    def drift(self, part: Expr) -> Expr:
        """NaN if it has none."""
        if part not in self._known:
            self._known[part] = self._drift(part) if part.has(TIME) else sympy.S.Zero
        return self._known[part]

    def _drift(self, part: Expr) -> Expr:
        drifts = [self.drift(argument) for argument in part.args]
        if sympy.nan in drifts:
            return sympy.nan
        if all(drift == 0 for drift in drifts):
            return sympy.S.Zero
        if part.is_Add:
            total = sympy.Add(*drifts)
            return sympy.S.Zero if sympy.cancel(total) == 0 else total
        if part.is_Mul:
            factor, rest = part.as_independent(TIME, as_Add=False)
            return sympy.nan if rest.is_Mul else factor * self.drift(rest)
        if type(part) in _TURNS and not drifts[0].has(*self.variables):
            self.periods.append(_TURNS[type(part)] / drifts[0])
            return drifts[0] if isinstance(part, Floor) else sympy.S.Zero
        if isinstance(part, (Step, *KINKS)) and not part.has(*self.variables):
            guard = part.args[0] - sympy.Add(*part.args[1:])
            if (drift := sympy.cancel(drifts[0] - sympy.Add(*drifts[1:]))) == 0:
                return drifts[0]
            self.ramps.append(Ramp(part, guard, drift))
        return sympy.nan


_scan = shared()(_Scan)
