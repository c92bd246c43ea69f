"""Take runs from their start to their end, leaping where that is allowed and pays."""

import math
from typing import Any, NamedTuple

import numpy as np

from ecoepi.analysis.stochastic.draws import Stream, stream_of
from ecoepi.analysis.stochastic.exact import exact_events
from ecoepi.analysis.stochastic.leaping import leap
from ecoepi.analysis.stochastic.ledger import (
    BLOW_UP,
    COUNT,
    EMPTIED,
    ENDING,
    FINISHED,
    LEAPS,
    OUT_OF_WORK,
    PEAK,
    TIME,
    WORK,
    Ledger,
    report_before,
)
from ecoepi.analysis.stochastic.network import Code, Tables
from ecoepi.analysis.stochastic.sudden import make_changes
from ecoepi.analysis.trajectory.agenda import repeat_time
from ecoepi.analysis.trajectory.events import SAME_TIME
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

MOST_INDIVIDUALS = 1e15  # a double stops counting in ones at nine times this
# Exact events between two attempts to leap. The more have failed, the longer the wait.
_SHORTEST_STRETCH, _LONGEST_STRETCH = 64, 8192
_LEAPS_AT_A_TIME = 64  # too few to take a population from the limit above to overflow
_WORK_OF_A_STRETCH = 40.0


class Course(NamedTuple):
    """What all runs of an ensemble share."""

    start: Array  # every column of the counts
    schedule: Array  # of each sudden change: its first time and its period, either may be infinite
    due: Array
    horizon: float
    seed: Stream
    longest_exact: float  # events in a run, at the present rate, beyond which it may leap
    most_work: float  # for one run


@kernel
def take_runs(
    code: Code, tables: Tables, constants: Array, course: Course, first: int, quota: float,
    states: Array, summaries: Array, accounts: Array,
) -> int:  # fmt: skip
    """Fill the rows of the last three with the runs from `first` on, until `quota` work is done.

    Returns how many that were.
    """
    start, schedule, horizon = course.start, course.schedule, course.horizon
    columns, events, places = len(start), len(tables.columns), tables.places
    sheet = np.empty(places.size + events)
    counts, truths = sheet[:columns], np.empty(len(tables.triggered))
    parts = sheet.reshape((1, -1)), counts, sheet[columns : columns + events].reshape((1, events))
    stretch: Any  # not a literal, for which Numba would compile the callees once more
    pending, passed = np.empty(len(schedule)), np.empty(len(schedule))
    for run in range(len(accounts)):
        account = accounts[run]
        ledger = Ledger(*parts, account, truths, course.due, states[run])
        for k in range(columns):
            counts[k] = sheet[places[PEAK, k]] = start[k]
        for k in range(len(truths)):
            truths[k] = 1.0  # one that is true at the start has not turned true
        for k in range(len(schedule)):
            pending[k] = passed[k] = 0.0
        stream, stretch = stream_of(course.seed, first + run), np.int64(_SHORTEST_STRETCH)
        may_leap = False

        while account[ENDING] == FINISHED:
            t, stop = account[TIME], horizon
            for k in range(len(schedule)):
                begin, period = schedule[k, 0], schedule[k, 1]
                time = repeat_time(begin, period, passed[k]) if passed[k] else begin
                if time <= t * (1 + SAME_TIME):
                    pending[k], passed[k] = 1.0, passed[k] + 1
                    time = repeat_time(begin, period, passed[k])
                stop = min(stop, max(time, t))
            if len(schedule):
                stream = make_changes(code, tables, constants, ledger, pending, stream)
            account[WORK] += _WORK_OF_A_STRETCH
            for k in range(len(tables.is_counted)):
                if counts[k] > MOST_INDIVIDUALS and tables.is_counted[k]:
                    account[ENDING] = BLOW_UP
            if account[ENDING] != FINISHED:
                break
            if t >= horizon:
                report_before(math.inf, counts, course.due, ledger.states, account)
                break
            if account[WORK] > course.most_work:
                account[ENDING] = OUT_OF_WORK
            elif may_leap:
                leaps = account[LEAPS]
                stream = leap(code, tables, constants, ledger, stop, _LEAPS_AT_A_TIME, stream)
                may_leap = account[LEAPS] > leaps
                stretch = _SHORTEST_STRETCH if may_leap else stretch
            else:
                total, stream = exact_events(code, tables, constants, ledger, stop, stretch, stream)
                may_leap = total * horizon > course.longest_exact
                stretch = min(2 * stretch, _LONGEST_STRETCH)

        for k in range(columns):
            peak = max(sheet[places[PEAK, k]], counts[k])
            summaries[run, COUNT, k], summaries[run, PEAK, k] = counts[k], peak
            is_gone = peak > 0 and counts[k] == 0
            summaries[run, EMPTIED, k] = sheet[places[EMPTIED, k]] if is_gone else math.nan
        quota -= account[WORK]
        if quota <= 0 or account[ENDING] == OUT_OF_WORK:
            return run + 1
    return len(accounts)
