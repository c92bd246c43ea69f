"""Which events are due: by the clock, or because their conditions have turned true."""

import math
from collections.abc import Collection, Sequence

from ecoepi.analysis.trajectory.events import SAME_TIME
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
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


class Agenda:
    """The events that are due now, and when the next timed one falls."""

    def __init__(self, system: System, parameters: Array) -> None:
        self.conditional = [k for k, e in enumerate(system.events) if e.condition is not None]
        self.due: set[int] = set()
        self._schedule = system.schedule(parameters)
        self._counts = dict.fromkeys(self._schedule, 0)
        self._truths: list[bool] = []  # of the conditions; empty before the start

    @property
    def next_time(self) -> float:
        return min(map(self._time_of, self._schedule), default=math.inf)

    def _time_of(self, event: int) -> float:
        (first, period), count = self._schedule[event], self._counts[event]
        return float(repeat_time(first, period, float(count))) if count else first

    def note_time(self, t: float) -> None:
        for event in self._schedule:
            if self._time_of(event) <= t * (1 + SAME_TIME):
                self.due.add(event)
                self._counts[event] += 1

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
