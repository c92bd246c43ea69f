"""Gillespie's direct method: every event, at its own random time.

Where rates vary in time, candidates are drawn at a rate that is proved to be at least theirs over a
window, and each is kept in proportion. That thinning (Lewis and Shedler) leaves no error either.
"""

import math

import numpy as np

from ecoepi.analysis.stochastic.draws import Stream, exponential, uniform
from ecoepi.analysis.stochastic.ledger import (
    BLOW_UP,
    ENDING,
    EVENTS,
    REPORTED,
    TIME,
    UNDEFINED,
    WORK,
    Ledger,
    report_before,
)
from ecoepi.analysis.stochastic.network import Code, Tables
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.intervals import ROUNDING
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

# Candidates in one window. A longer one has a looser ceiling, and a shorter is often passed empty.
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 2.0, 8.0
_SHORTEST_WINDOW = 1e-300  # near t = 0; later it is the rounding of t
_WORK_OF_A_WINDOW = 4.0


@kernel
def exact_events(
    code: Code, tables: Tables, constants: Array, ledger: Ledger, stop: float, most: int,
    stream: Stream,
) -> tuple[float, Stream]:  # fmt: skip
    """Until `stop`, a condition turns, or `most` are drawn. Returns the total rate by then."""
    sheet, counts, totals, account, truths, due, states = ledger
    last, spare = np.uintp(totals.shape[1] - 1), np.empty((1, len(truths) + 2))
    t, next_due = account[TIME], due[int(account[REPORTED])]
    end, window, ceiling = stop, stop - t, 0.0
    drawn = events = np.int64(0)
    is_steady = not tables.is_forced and not len(truths)
    call_native(code.running_totals, t, counts, constants, totals, 0)
    while drawn < most and t < stop:
        if is_steady:
            t, taken, stream = _steady_events(
                code.fire,
                constants,
                sheet,
                totals,
                t,
                min(stop, next_due),
                most - drawn - 1,
                stream,
            )
            drawn, events = drawn + taken, events + taken
        drawn += 1
        ceiling, is_bounded = totals[0, last], False
        if tables.is_forced:
            shortest = max(2 * ROUNDING * t, _SHORTEST_WINDOW)
            constants[0] = end = min(t + max(window, shortest), stop)
            call_native(code.ceiling, t, counts, constants, spare, 0)
            ceiling = spare[0, 0]
            is_bounded = ceiling * (end - t) <= _MOST_CANDIDATES
            if not is_bounded and window > shortest:
                window, most = (end - t) / 4, most + 1
                continue
            if not is_bounded or ceiling * (end - t) < _FEWEST_CANDIDATES:
                window = 2 * (end - t)
            if not is_bounded:  # over a window so short, time stands still
                call_native(code.running_totals, t, counts, constants, totals, 0)
                ceiling = totals[0, last]

        wait, stream = exponential(stream)
        share, stream = uniform(stream)
        if ceiling < math.inf:
            t = t + wait / ceiling if ceiling > 0 else end
            if not t < end:
                t, share = end, 1.0
            elif is_bounded:
                call_native(code.running_totals, t, counts, constants, totals, 0)
                share = share * ceiling / totals[0, last] if totals[0, last] > 0 else 1.0
            if next_due < t:
                next_due = report_before(t, counts, due, states, account)
        elif not _leaves_one_event(totals, tables.amounts):
            account[ENDING] = BLOW_UP if ceiling == math.inf else UNDEFINED
            break

        if share < 1:
            events += 1
            constants[0] = share
            call_native(code.fire, t, sheet, constants, sheet, 0)
        if len(truths):
            call_native(code.conditions, t, counts, constants, spare, 0)
            for k in range(len(truths)):
                if spare[0, k] != truths[k]:
                    most = 0
    account[TIME] = t
    account[EVENTS] += events
    account[WORK] += drawn * (_WORK_OF_A_WINDOW if tables.is_forced else 1.0)
    return ceiling, stream


@kernel
def _steady_events(
    fire: NativeFunction, constants: Array, sheet: Array, totals: Array, t: float, limit: float,
    most: int, stream: Stream,
) -> tuple[float, int, Stream]:  # fmt: skip
    """The common case, bare. An event that needs more is left undrawn, for the caller."""
    last = np.uintp(totals.shape[1] - 1)
    for taken in range(most):
        wait, onward = exponential(stream)
        arrival = t + wait / totals[0, last]
        if not t < arrival < limit:
            return t, taken, stream
        constants[0], stream = uniform(onward)
        t = arrival
        call_native(fire, t, sheet, constants, sheet, 0)
    return t, most, stream


@kernel
def _leaves_one_event(totals: Array, amounts: Array) -> bool:
    """Those who die at an infinite rate, as Leslie's predators do without prey, die at once."""
    first, is_defined = 0, totals[0, -1] == math.inf
    while totals[0, first] < math.inf:
        first += 1
    for event in range(len(amounts)):
        totals[0, event] = event >= first
    takes_any = False
    for amount in amounts[first]:
        takes_any |= amount < 0
    return is_defined and takes_any
