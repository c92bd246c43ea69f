"""The compiled loop from one known time to the next, with the events that fall there.

Runs, stroboscopic maps and fits all use it. It keeps one set of coordinates throughout, so it stops
before an event that needs others: one that empties a population that has a logarithm, seeds an
absent one, takes more than there is, or has no finite value. A `Course` knows what to do then.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS
from ecoepi.analysis.trajectory.events import NO_EVENT, NOTHING_LEFT, UNCHANGED
from ecoepi.analysis.trajectory.watching import Watch
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel

Integers = NDArray[np.int64]

# How a variable is carried.
LOGARITHM = 0
ABSENT = 1  # held at zero
BOUNDED = 2  # a population, as it is
WAITING = 3  # the same, but it is to get a logarithm once an event finds it above zero
SIGNED = 4  # any other variable

BEFORE_AN_EVENT = -1  # a reason to stop, beside those of `stepping`
WORK_OF_A_LEG = 5  # in steps, for starting the solver
_FIRST_ROOM = 256  # rows


class Passage(NamedTuple):
    """What `through_events` returns. A leg leads to one of its `times`, and includes the event."""

    steps: Array  # a row for each: when it begins, and when it ends
    pieces: Array
    counts: Integers  # of the steps in each leg that was completed
    jumps: Array  # for each of those legs, a row of the point before its event and one after
    t: float
    y: Array
    stop: int

    @classmethod
    def joined(cls, parts: list["Passage"]) -> "Passage":
        if len(parts) == 1:
            return parts[0]
        steps, pieces, counts, jumps = map(np.concatenate, list(zip(*parts, strict=True))[:4])
        return parts[-1]._replace(steps=steps, pieces=pieces, counts=counts, jumps=jumps)


@shared()
def kinds_of(
    size: int, logarithms: Indices, held: Indices, populations: Indices, waiting: Indices
) -> Integers:
    kinds = np.full(size, SIGNED, np.int64)
    groups = {BOUNDED: populations, WAITING: waiting, LOGARITHM: logarithms, ABSENT: held}
    for kind, members in groups.items():
        kinds[list(members)] = kind
    return kinds


@kernel
def through_events(
    rates: NativeFunction, changes: NativeFunction, rows: Integers, kinds: Integers, inputs: Array,
    begin: float, start: Array, times: Array, events: Integers, tolerance: float, max_steps: int,
    step_size: Array, rounds: int, work: float, watch: Watch | None,
) -> tuple[Array, Array, Integers, Array, float, Array, int]:  # fmt: skip
    """Integrate to each of the ascending `times`, and apply its event. Returns a `Passage`.

    `changes` and `rows` are those of `Changes`. `inputs` has a row of parameters for each of the
    times, or one for all. `step_size` is as for `integrate`; if empty, each leg starts afresh.

    For a map the clock is set back to `begin` after the last time, for so many `rounds` or until
    one ends with `work` spent. Each round may take `max_steps`.
    """
    n, is_logarithm = len(start), np.empty(len(start), np.bool_)
    for i in range(n):
        is_logarithm[i] = kinds[i] == LOGARITHM
    steps, pieces = np.empty((_FIRST_ROOM, 2)), np.empty((_FIRST_ROOM, PIECE_ROWS * n))
    counts, jumps = np.empty(rounds * len(times), np.int64), np.empty((len(times), 2 * n))
    values = np.empty((1, 3 * rows.size))
    t, y, after, afresh = begin, start.copy(), np.empty(n), np.empty(1)
    taken = legs = last_step = 0
    stop = stepping.FINISHED
    while legs < len(counts):
        place = legs % len(times)
        if place == 0:
            if legs and taken + WORK_OF_A_LEG * legs >= work:
                break
            t, last_step = begin, taken + max_steps
        parameters, counts[legs] = inputs[place % len(inputs)], 0
        if t < times[place]:
            afresh[0] = 0.0
            knots, more, y, stop = stepping.integrate(
                rates, parameters, t, times[place], y, is_logarithm, tolerance, last_step - taken,
                step_size if len(step_size) else afresh, watch,
            )  # fmt: skip
            t, counts[legs] = knots[-1], len(more)
            if taken + len(more) > len(steps):
                steps, pieces = _grown(steps, len(more)), _grown(pieces, len(more))
            for step in range(len(more)):
                steps[taken, 0], steps[taken, 1] = knots[step], knots[step + 1]
                for row in range(PIECE_ROWS):
                    for i in range(n):
                        pieces[taken, row * n + i] = more[step, row, i]
                taken += 1
            if watch is None:  # noqa: SIM102
                if stop == stepping.FINISHED and _falls_below_zero(kinds, more, y):
                    stop = stepping.BELOW_ZERO
            if stop != stepping.FINISHED:
                break

        for i in range(n):
            after[i] = y[i]
        if events[place] != NO_EVENT:
            call_native(changes, t, y, parameters, values, 0)
            is_usual = _apply(values[0], rows[events[place]], kinds, after)
            if watch is not None:
                is_usual &= _none_is_lost(rates, parameters, t, y, after, kinds)
            if not is_usual:
                stop = BEFORE_AN_EVENT
                break
        if legs == len(jumps):
            jumps = _grown(jumps, len(times))
        for i in range(n):
            jumps[legs, i], jumps[legs, n + i], y[i] = y[i], after[i], after[i]
        legs += 1
    return (
        steps[:taken], pieces[:taken].reshape(taken, PIECE_ROWS, n), counts[:legs],
        jumps[:legs].reshape(legs, 2, n), t, y, stop,
    )  # fmt: skip


@kernel
def _apply(values: Array, rows: Integers, kinds: Integers, y: Array) -> bool:
    """As `after_event`, in place. False if these coordinates cannot hold the result."""
    for i in range(len(y)):
        kind, row = kinds[i], 3 * rows[i]
        if rows[i] == UNCHANGED:
            if kind == WAITING and y[i] != 0:
                return False
            continue
        mantissa, scale, size = values[row], values[row + 1], values[row + 2]
        if kind != SIGNED and abs(mantissa) <= NOTHING_LEFT * size < math.inf:
            mantissa = scale = 0.0
        if kind == LOGARITHM:
            y[i] = np.log(mantissa) + scale
            is_usual = -math.inf < y[i] <= stepping.LOG_CEILING
        else:
            y[i] = mantissa * np.exp(scale)
            may_be_there = kind == SIGNED or (kind == BOUNDED and mantissa > 0)
            is_usual = abs(y[i]) <= stepping.CEILING and (may_be_there or mantissa == 0)
        if not is_usual:
            return False
    return True


@kernel
def _none_is_lost(
    rates: NativeFunction, parameters: Array, t: float, before: Array, after: Array, kinds: Integers
) -> bool:
    """Whether all that an event has set to zero leave it again. Else they may stay absent."""
    for i in range(len(after)):
        if kinds[i] != LOGARITHM and after[i] == 0 and before[i] != 0:
            slopes = np.empty((1, len(after)))
            call_native(rates, t, after, parameters, slopes, 0)
            if not (slopes[0, i] > 0 or (kinds[i] == SIGNED and slopes[0, i] < 0)):
                return False
    return True


@kernel
def _falls_below_zero(kinds: Integers, pieces: Array, last: Array) -> bool:
    for i in range(len(last)):
        if kinds[i] == BOUNDED:
            for step in range(len(pieces) + 1):
                if (pieces[step, 0, i] if step < len(pieces) else last[i]) < 0:
                    return True
    return False


@kernel
def _grown(table: Array, more: int) -> Array:
    larger = np.empty((2 * len(table) + more, table.shape[1]))
    for row in range(len(table)):
        for column in range(table.shape[1]):
            larger[row, column] = table[row, column]
    return larger
