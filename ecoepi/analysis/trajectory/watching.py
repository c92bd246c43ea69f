"""Look inside a step, by interval bounds, for what its few samples could miss.

A guard is a function g(t, y) that must stay between two limits; at a limit the rates switch or an
event happens. This is event location. Interval arithmetic bounds g and dg/dt along the step's
polynomial, and the step is bisected until g is inside its limits or monotone on each stretch. So a
guard that crosses and comes back within one step is seen too. The same bounds show a pulse of
forcing that falls between the stages.

A guard's noise is how far the errors of the step could move it.

Source: Moore, Kearfott and Cloud, Introduction to Interval Analysis.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.dense_output import FROM_POWERS, PIECE_ROWS, TO_POWERS
from ecoepi.model.compile.intervals import (
    HIGH,
    HIGH_RATE,
    LOW,
    LOW_RATE,
    NOISE,
    RATE,
    ROUNDING,
    VALUE,
    Tape,
    enclose,
    evaluate,
)
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

NO_GUARD = -1
# Over a step, a forcing's steepest slope may account for this many times the change seen in it.
# A pulse or front then spans several of the step's samples, and error control does the rest.
STEEPNESS = 8.0
FAINT = 1e-9  # of a forcing's largest value: its far tails are left to error control
# Bounds cannot part a guard from a level that it runs along, as x - y does while x = y. Once this
# many stretches of a step are spent, a short one on which it is nearly flat is judged by its end.
PATIENCE = 300
SHORT = 1 / 32  # of the step
FLAT = 1e8  # times its noise
MOST_STRETCHES = 3000  # then the step is cut to the part that has been cleared
HALVINGS = 60  # from a whole step down to rounding
# A step that ends with a guard at its limit, and moving out briskly, has met it.
BRISK = 1e6  # noises in a step
AT_LIMIT = 2e-3  # of its noise
CLEARLY_INSIDE = 1e-3  # of a guard's noise; less could be the rounding of a start on its level


class Watch(NamedTuple):
    """What a run must not step over. Each guard stays between its `lower` and `upper`."""

    tape: Tape  # computes the guards and the forcings
    guards: NDArray[np.int64]  # rows of the tape
    lower: Array
    upper: Array
    forcings: NDArray[np.int64]  # likewise
    largest: Array  # of each forcing, so far
    rate_tape: Tape
    rates: NDArray[np.int64]  # rows of that
    is_population: NDArray[np.bool_]
    peaks: Array  # of each variable, so far
    crossed: NDArray[np.int64]  # one number, on return: the guard that ended the run
    state: Array  # room for each variable's value, rate, noise and bounds
    table: Array  # room for the same of each row of a tape
    powers: Array  # the loaded step, as coefficients of 1, s, s², ...; the last row is room


@kernel
def admit_start(watch: Watch, parameters: Array, t: float, y: Array) -> None:
    """Widen the limits to hold the start, which may be a rounding error outside them."""
    for i in range(len(y)):
        watch.state[i, VALUE] = y[i]
    evaluate(watch.tape, t, 1.0, watch.state, parameters, watch.table)
    for j in range(len(watch.guards)):
        value = watch.table[watch.guards[j], VALUE]
        if value < watch.lower[j]:
            watch.lower[j] = value
        if value > watch.upper[j]:
            watch.upper[j] = value


@kernel
def load_step(watch: Watch, pieces: Array, step: int, allowed: Array) -> None:
    """Make this step the one that the other functions look at."""
    for i in range(len(allowed)):
        watch.state[i, NOISE] = 2 * allowed[i]  # a smaller excursion could be the step's error
        for power in range(PIECE_ROWS):
            total = 0.0
            for row in range(PIECE_ROWS):
                total += TO_POWERS[power, row] * pieces[step, row, i]
            watch.powers[i, power] = total


@kernel
def cut_step(watch: Watch, pieces: Array, step: int, share: float, y_new: Array) -> None:
    """Keep the first `share` of the loaded step."""
    for i in range(len(y_new)):
        for row in range(PIECE_ROWS):
            total = 0.0
            for power in range(PIECE_ROWS - 1, -1, -1):
                total = total * share + FROM_POWERS[row, power] * watch.powers[i, power]
            pieces[step, row, i] = total
        y_new[i] = pieces[step, 0, i] + pieces[step, 1, i]


@kernel
def _evaluate_at(
    watch: Watch, parameters: Array, t: float, h: float, at: float, radius: float
) -> None:
    """Run the tape at time `at` of the loaded step, with bounds if `radius` is above 0."""
    state, powers, shifted = watch.state, watch.powers, watch.powers[-1]
    s, r = (at - t) / h, radius / h
    for i in range(len(state)):
        for power in range(PIECE_ROWS):
            shifted[power] = powers[i, power]
        for done in range(PIECE_ROWS - 1 if radius else 1):  # Horner's rule moves the origin to s
            for power in range(PIECE_ROWS - 2, done - 1, -1):
                shifted[power] += s * shifted[power + 1]
        value, slope, spread, slope_spread = shifted[0], shifted[1], 0.0, 0.0
        for power in range(PIECE_ROWS - 1, 1, -1):
            spread = (spread + abs(shifted[power])) * r
            slope_spread = (slope_spread + power * abs(shifted[power])) * r
        spread = (spread + abs(slope)) * r
        state[i, VALUE], state[i, RATE] = value, slope / h
        state[i, LOW], state[i, HIGH] = value - spread, value + spread
        state[i, LOW_RATE] = (slope - slope_spread) / h
        state[i, HIGH_RATE] = (slope + slope_spread) / h
    evaluate(watch.tape, at, 1.0, state, parameters, watch.table)
    if radius:
        enclose(watch.tape, at, radius, state, watch.table)


@kernel
def hidden_forcing(watch: Watch, parameters: Array, t: float, h: float) -> float:
    """Above 1 if a forcing could do much more within the loaded step than samples of it show."""
    count, table = len(watch.forcings), watch.table
    if not count:
        return 0.0
    least, most, worst = np.empty(count), np.empty(count), 0.0
    for sample in range(3):
        if sample < 2:  # both ends
            _evaluate_at(watch, parameters, t, h, t + sample * h, 0.0)
        else:  # the middle comes last, and leaves its bounds in the table
            _evaluate_at(watch, parameters, t, h, t + 0.5 * h, h / 2)
        for j in range(count):
            value = table[watch.forcings[j], VALUE]
            least[j] = min(least[j], value) if sample else value
            most[j] = max(most[j], value) if sample else value
    for j in range(count):
        row, size = watch.forcings[j], max(abs(least[j]), abs(most[j]))
        if not size < math.inf:  # overflow: whatever tames it is watched too
            continue
        faint = FAINT * max(watch.largest[j], size) + 1e-300
        if table[row, HIGH] - table[row, LOW] > faint:
            possible = h * max(abs(table[row, LOW_RATE]), abs(table[row, HIGH_RATE]))
            worst = max(worst, possible / (STEEPNESS * (most[j] - least[j]) + faint))
    if worst <= 1:
        for j in range(count):
            if abs(least[j]) < math.inf:
                watch.largest[j] = max(watch.largest[j], min(abs(least[j]), abs(most[j])))
    return worst


@kernel
def first_crossing(watch: Watch, parameters: Array, t: float, t_new: float) -> tuple[float, int]:
    """How far the loaded step is good, and the guard that ends it there."""
    table, h = watch.table, t_new - t
    begin, width, stretches = t, h, 0
    while begin < t_new and len(watch.guards):
        stretches += 1
        if stretches > MOST_STRETCHES and begin > t:
            return begin, NO_GUARD
        end = min(begin + width, t_new)
        _evaluate_at(watch, parameters, t, h, (begin + end) / 2, (end - begin) / 2)
        is_least = width <= 8 * ROUNDING * max(end, ROUNDING * h)
        is_out_of_patience = stretches > PATIENCE and width <= SHORT * h
        is_clear = is_decided = True
        for j in range(len(watch.guards)):
            row = watch.guards[j]
            low, high, noise = table[row, LOW], table[row, HIGH], table[row, NOISE]
            is_clear &= min(low - watch.lower[j], watch.upper[j] - high) > AT_LIMIT * noise
            if low < watch.lower[j] - noise or high > watch.upper[j] + noise:
                is_monotone = table[row, LOW_RATE] >= 0 or table[row, HIGH_RATE] <= 0
                is_decided &= (
                    is_monotone or is_least or (is_out_of_patience and high - low < FLAT * noise)
                )
        if not is_decided:
            width = (end - begin) / 2
            continue
        first, crossed = math.inf, NO_GUARD
        for j in range(0 if is_clear else len(watch.guards)):
            time = _crossing_time(watch, parameters, t, h, begin, end, end == t_new, j)
            if time < first:
                first, crossed = time, j
        if crossed != NO_GUARD:
            return first, crossed
        begin, width = end, 2 * width
    return t_new, NO_GUARD


@kernel
def _crossing_time(
    watch: Watch,
    parameters: Array,
    t: float,
    h: float,
    begin: float,
    end: float,
    is_last: bool,
    j: int,
) -> float:
    """When guard `j` passed its limit, if at `end` it is beyond its noise, or sure to be."""
    table, row = watch.table, watch.guards[j]
    _evaluate_at(watch, parameters, t, h, end, 0.0)
    value, noise = table[row, VALUE], table[row, NOISE]
    is_upper = value - watch.upper[j] > watch.lower[j] - value
    outward, limit = (1.0, watch.upper[j]) if is_upper else (-1.0, watch.lower[j])
    excess, is_brisk = outward * (value - limit), outward * table[row, RATE] * h > BRISK * noise
    if not (excess > noise or (is_brisk and is_last and excess > -AT_LIMIT * noise)):
        return math.inf
    # A guard that was never clearly inside in this step leaves at the edge of its noise.
    inside, margin = begin, noise
    for attempt in range(HALVINGS):
        earlier = t + (end - t) * 0.5**attempt if attempt else begin
        _evaluate_at(watch, parameters, t, h, earlier, 0.0)
        if outward * (limit - table[row, VALUE]) > CLEARLY_INSIDE * table[row, NOISE]:
            inside, margin = earlier, 0.0
            break
    for _ in range(2 * HALVINGS):
        middle = (inside + end) / 2
        if not inside < middle < end:
            break
        _evaluate_at(watch, parameters, t, h, middle, 0.0)
        if outward * (table[row, VALUE] - limit) >= margin:
            end = middle
        else:
            inside = middle
    return end
