"""Which events are due: by the clock, or because their conditions have turned true."""

import copy
import math
from collections.abc import Collection, Sequence

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.events import NO_EVENT, SAME_TIME
from ecoepi.analysis.trajectory.fields import values_of
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel

_DIGITS = 12
_ROUNDING = 1e-15  # relative: a few units in the last place


@kernel
def repeat_time(first: float, period: float, count: float) -> float:
    """The third of `every 0.1` is at 0.3 itself, so that a condition such as t <= 0.3 holds."""
    time = first + count * period
    if not 1e-10 < time < 10.0**_DIGITS:  # else the scale below would not be exact
        return time
    scale = 10.0 ** (_DIGITS - math.ceil(math.log10(time)))
    decimal = math.floor(time * scale + 0.5) / scale
    return decimal if abs(decimal - time) <= _ROUNDING * time else time


@kernel
def _time_of(timing: Array, event: int, count: int) -> float:
    first, period = timing[event, 0], timing[event, 1]
    return float(repeat_time(first, period, float(count)) if count else first)


@kernel
def upcoming(
    timing: Array, passed: NDArray[np.int64], t: float, end: float, most: int
) -> tuple[Array, NDArray[np.int64]]:
    """The times and indices of the events from `t` to `end`, in order, but at most so many.

    `timing` has a row of each event's first time and period, and `passed` says how often each has
    happened. One more entry follows, without an event: the end, or else the next event's time.
    """
    times, events = np.empty(most + 1), np.empty(most + 1, np.int64)
    counts, due = passed.copy(), np.empty(len(timing))
    for event in range(len(timing)):
        due[event] = _time_of(timing, event, counts[event])
    found = 0
    while True:
        soonest = math.inf
        for time in due:
            soonest = min(soonest, time)
        if soonest > t * (1 + SAME_TIME):
            t = end if soonest >= end * (1 - SAME_TIME) else soonest
        times[found], events[found] = t, NO_EVENT
        if found == most or soonest > t * (1 + SAME_TIME):
            return times[: found + 1], events[: found + 1]
        for event in range(len(timing)):
            if due[event] <= t * (1 + SAME_TIME) and found < most:
                times[found], events[found] = t, event
                found, counts[event] = found + 1, counts[event] + 1
                due[event] = _time_of(timing, event, counts[event])


@kernel
def _due_at(timing: Array, passed: NDArray[np.int64], t: float) -> NDArray[np.bool_]:
    is_due = np.empty(len(timing), np.bool_)
    for event in range(len(timing)):
        is_due[event] = _time_of(timing, event, passed[event]) <= t * (1 + SAME_TIME)
    return is_due


@shared()
def timing_of(system: System) -> NativeFunction:
    """Gives the rows for `upcoming`. An event with a condition is never due by the clock."""
    formulas = [
        sympy.oo if formula is None else formula
        for event in system.events
        for formula in (event.time, event.period)
    ]
    return NativeFunction(formulas, (), system.parameters)


class Agenda:
    """The events that are due now, and when the next timed ones fall."""

    def __init__(self, system: System, parameters: Array) -> None:
        self.conditional = [k for k, e in enumerate(system.events) if e.condition is not None]
        self.due: set[int] = set()
        self._timing = values_of(timing_of(system), 0.0, np.empty(0), parameters).reshape(-1, 2)
        self._passed = np.zeros(len(system.events), np.int64)
        self._truths: list[bool] = []  # of the conditions; empty before the start

    def copy(self) -> "Agenda":
        other = copy.copy(self)
        other.due, other._passed = set(self.due), self._passed.copy()
        return other

    def upcoming(self, t: float, end: float, most: int) -> tuple[Array, NDArray[np.int64]]:
        times, events = upcoming(self._timing, self._passed, t, end, most)
        return times, events

    def note_passed(self, events: NDArray[np.int64]) -> None:
        self._passed += np.bincount(events, minlength=len(self._passed))

    def has_events_at(self, t: float) -> bool:
        return True in _due_at(self._timing, self._passed, t).tolist()

    def note_time(self, t: float) -> None:
        (events,) = _due_at(self._timing, self._passed, t).nonzero()
        self.due.update(events.tolist())
        self.note_passed(events)

    def note_truths(
        self, now: Sequence[bool], onward: Sequence[bool], rearmed: Collection[int]
    ) -> None:
        """Of each condition, at this instant and just after it.

        `x > 1` turns true once as x passes 1, though it is false at that instant, however many
        events then fall there. It is `rearmed` only by an event that sets x itself to 1.
        """
        before = self._truths or now
        for k, event in enumerate(self.conditional):
            was_true = before[k] and (now[k] or k not in rearmed)
            if (now[k] or onward[k]) and not was_true:
                self.due.add(event)
        # While events are due the instant lasts, and what is true in it has had its turn.
        self._truths = [
            after or (during and bool(self.due)) for during, after in zip(now, onward, strict=True)
        ]

    def pop(self) -> int:
        """Events that fall together come in the order written."""
        self.due.remove(event := min(self.due))
        return event
