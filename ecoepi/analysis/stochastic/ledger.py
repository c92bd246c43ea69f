"""The record of one run, of a fixed size however many events it has."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

Indices = NDArray[np.int64]

# The rows of a run's summary, which has the columns of the counts.
COUNT, PEAK, EMPTIED = range(SUMMARY_ROWS := 3)
# A run's account. Work is measured in exact events, or what takes about as long.
ENDING, TIME, EVENTS, LEAPS, WORK, REPORTED = range(ACCOUNT_SIZE := 6)
FINISHED, BLOW_UP, UNDEFINED, OUT_OF_WORK, CHATTER = range(5)


class Ledger(NamedTuple):
    # One row: the counts, the running totals, and the rest of the summary at its `places`.
    sheet: Array
    counts: Array
    totals: Array  # one row: the rate of the first event, of the first two, and so on
    account: Array
    truths: Array  # of the conditions, when they were last acted on
    due: Array  # the times to report, and an infinite one
    states: Array  # the variables' counts at those times


@kernel
def set_count(sheet: Array, places: Indices, column: int, count: float, t: float) -> None:
    before, peak = sheet[0, column], places[PEAK, column]
    if before:
        sheet[0, places[EMPTIED, column]] = t
    sheet[0, peak], sheet[0, column] = max(sheet[0, peak], before, count), count


@kernel
def report_before(t: float, counts: Array, due: Array, states: Array, account: Array) -> float:
    """Returns the next time that is due."""
    row = int(account[REPORTED])
    while due[row] < t:
        for k in range(states.shape[1]):
            states[row, k] = counts[k]
        row += 1
    account[REPORTED] = row
    return due[row]
