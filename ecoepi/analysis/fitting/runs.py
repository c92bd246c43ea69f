"""The kernels that turn many sets of values into the means of measurements."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.agenda import upcoming
from ecoepi.analysis.trajectory.dense_output import evaluate_restarted
from ecoepi.analysis.trajectory.events import SAME_TIME
from ecoepi.analysis.trajectory.timed import BEFORE_AN_EVENT, LOGARITHM, through_events
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

Indices = NDArray[np.int64]
# The rows of `Schedule.wanted`: the time of a measurement, the time since which it counts new
# cases, its formula, and its place among all measurements.
AT, SINCE, FORMULA, PLACE = range(4)


class Schedule(NamedTuple):
    """The measurements of one experiment."""

    times: Array  # ascending
    wanted: Indices


@kernel
def read_means(
    formulas: NativeFunction, count: int, is_rise: NDArray[np.bool_], parameters: Array,
    times: Array, wanted: Indices, states: Array, means: Array,
) -> None:  # fmt: skip
    """A row of `states` holds the state at one time, and then that at each lag before it."""
    state, values = np.empty(states.shape[1]), np.empty((1, count))
    for k in range(wanted.shape[1]):
        at = wanted[AT, k]
        for i in range(len(state)):
            state[i] = states[at, i] - (states[wanted[SINCE, k], i] if is_rise[i] else 0.0)
        call_native(formulas, times[at], state, parameters, values, 0)
        mean = values[0, wanted[FORMULA, k]]
        means[wanted[PLACE, k]] = mean if abs(mean) < stepping.CEILING else math.nan


@kernel
def run_many(
    rates: NativeFunction, changes: NativeFunction, rows: Indices, kinds: Indices,
    timing: NativeFunction, starts: NativeFunction,
    followers: Indices, lags: NativeFunction, formulas: NativeFunction, count: int,
    is_rise: NDArray[np.bool_], given: Array, slots: Indices, values: Array, times: Array,
    wanted: Indices, tolerance: float, max_steps: int, means: Array,
) -> NDArray[np.bool_]:  # fmt: skip
    """A row of `means` for each row of `values`; that of a run that fails is left as it is.

    `given` holds the parameters and then the starts, and `slots` says where each value goes in it.
    `followers` has the variable for each formula in `starts`. In both, -1 is for none.

    Returns which runs it had to leave, as an event or a population at zero needs more care.
    """
    size, needs_care = len(kinds), np.zeros(len(values), np.bool_)
    clock, passed = np.empty((1, 2 * len(rows))), np.zeros(len(rows), np.int64)
    first = len(given) - size
    inputs, y, begun = given.copy(), np.empty(size), np.empty((1, len(followers)))
    delays = np.zeros((1, len(is_rise) // size))  # the first is 0, for the present
    moments, states = np.empty(len(times)), np.empty((len(times), len(is_rise)))
    parameters, start = inputs[:first], inputs[first:]
    for row in range(len(values)):
        for k in range(len(slots)):
            if slots[k] >= 0:
                inputs[slots[k]] = values[row, k]
        for k in range(len(followers)):
            if followers[k] >= 0:
                call_native(starts, 0.0, start, parameters, begun, 0)
                start[followers[k]] = begun[0, k]
        is_valid = True
        for i in range(size):
            y[i] = np.log(start[i]) if kinds[i] == LOGARITHM else start[i]
            is_valid &= math.isfinite(y[i])
        if delays.shape[1] > 1:
            call_native(lags, 0.0, start, parameters, delays, 0)
        for delay in delays[0]:
            is_valid &= delay >= 0
        call_native(timing, 0.0, start, parameters, clock, 0)
        for event in range(len(rows)):
            is_valid &= 0 <= clock[0, 2 * event] < math.inf and clock[0, 2 * event + 1] > 0
        if not is_valid:
            continue
        begin, most = np.float64(0), max_steps if len(rows) else 0
        stops, events = upcoming(clock.reshape(-1, 2), passed, begin, times[-1], most)
        if len(rows) and len(events) > most:
            continue
        steps, pieces, _, _, _, last, stop = through_events(
            rates, changes, rows, kinds, parameters.reshape(1, first), begin, y, stops, events,
            tolerance, max_steps, np.zeros(1), np.int64(1), np.float64(math.inf), None,
        )  # fmt: skip
        if stop != stepping.FINISHED:
            needs_care[row] = stop in (BEFORE_AN_EVENT, stepping.BELOW_ZERO)
            continue
        knots, instants = np.zeros(len(steps) + 1), stops[:-1]
        for step in range(len(steps)):
            knots[step + 1] = steps[step, 1]
        for lag in range(delays.shape[1]):
            for k in range(len(times)):
                moments[k] = max(times[k] - delays[0, lag], 0.0)
            found, _ = evaluate_restarted(knots, pieces, last, moments, SAME_TIME, instants)
            for k in range(len(times)):
                is_the_start = moments[k] == 0 and not (len(instants) and instants[0] == 0)
                for i in range(size):
                    value = math.exp(found[k, i]) if kinds[i] == LOGARITHM else found[k, i]
                    states[k, lag * size + i] = start[i] if is_the_start else value
        read_means(formulas, count, is_rise, parameters, times, wanted, states, means[row])
    return needs_care
