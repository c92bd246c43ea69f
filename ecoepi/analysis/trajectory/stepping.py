"""The integration loop for y' = f(t, y): it chooses step sizes, and between two methods.

It starts with the `explicit` method. Once stability, not accuracy, has limited the steps for a
while, it tries the `implicit` one, and goes back if that gains too little. A step whose error is
e, in units of the error allowed, is followed by one of 0.85 h e^(-1/q).

y has n coordinates, of which the populations' are logarithms. N steps give N + 1 knots, and an
array (N, 8, n) of `dense_output`.

Sources: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, for the control of
steps; Hairer and Wanner, volume II, for the detection of stiffness.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.allowances import SHARE_OF_PEAK, adjust_allowed, deserves_second_try
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS
from ecoepi.analysis.trajectory.explicit import END, STAGES, explicit_step
from ecoepi.analysis.trajectory.implicit import estimate_jacobian, implicit_step
from ecoepi.analysis.trajectory.watching import (
    NO_GUARD,
    Watch,
    admit_start,
    cut_step,
    first_crossing,
    hidden_forcing,
    load_step,
)
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

# Why a run stops.
FINISHED = 0
TOO_LARGE = 1  # a variable passes CEILING
NOT_A_NUMBER = 2  # a rate has no value
STEP_TOO_SMALL = 3  # it is lost in the rounding of the time
OUT_OF_STEPS = 4
# Only runs with switches or events stop in these ways.
ON_GUARD = 5  # never for good: the run is restarted on the other side
BELOW_ZERO = 6  # the rates drive a population negative
OVERDRAWN = 7  # an event takes more than there is
CHATTER = 8  # switches or events pile up without end
AMBIGUOUS = 9  # the equations allow more than one way on

TOLERANCE = 1e-10  # per step, relative to each population however small
CEILING = 1e150  # the product of two values is still a double
LOG_CEILING = math.log(CEILING)
EPSILON = float(np.finfo(float).eps)
TIME_ROUNDING = 8 * EPSILON  # of the time: a shorter step would not move it
LEAST_FIRST_STEP = 8 * TIME_ROUNDING  # leaves room for the first step to fail
VALUE_ROUNDING = 16 * EPSILON  # of a variable: an error that no shorter step removes
ATTEMPTS_PER_STEP = 3  # with SPARE_ATTEMPTS, bounds the work of a run whose steps keep failing
SPARE_ATTEMPTS = 1000
EXPLICIT_LIMIT = 6.0  # the explicit method is stable up to about this h*rate
EXPLICIT_REACH = 4.0  # stopping here makes it contract onto an equilibrium, not hover around it
# A stiff step costs several explicit ones, so it must be this much longer to pay.
IMPLICIT_BREAK_EVEN = 12.0
FIRST_SHARE = 1e-3  # the most that the first step takes of the run
FIRST_CHANGE = 0.05  # and the most that it changes a variable, relatively
SAFETY = 0.85  # on the step that the error suggests, so that few fail
EXPLICIT_ORDER = 8  # q: the power of h that each method's estimate of the error goes with
IMPLICIT_ORDER = 6
MOST_GROWTH = 6.0  # of a step over the one before
MOST_SHRINKING = 0.2  # likewise, after a step that failed
BLIND_SHRINKING = 0.3  # where the error has no value to go by
STRETCH = 1.01  # a step may be this much longer, to leave no sliver before the end
FADING = 0.95  # per step, of the fastest rate that has been seen
SHORTEST_STEP = 1e-290  # at t = 0, where the rounding of the time sets no limit
CEILING_TIME = 1e-4  # the relative precision of the time at which a run passes the ceiling
NO_GROWTH = 0.01  # over a step: a mode that grows by less loses nothing if it is damped
FIRST_PATIENCE = 20  # explicit steps that look stiff before the stiff method gets a trial
MOST_PATIENCE = 1000  # it doubles after each trial that fails, up to this
TRIAL_STEPS = 8  # stiff steps in a row that do not pay, after which the explicit method returns
WORTH_SWITCHING = 300  # explicit steps still to go
NO_SIZE = 1e-40  # for a variable that has never left zero: no unit makes this meaningful
# No step gets a start from zero like t^9 right in relative terms. One this short, as a share of
# the time, is taken on trust, and its error fades as the variable grows.
TRUSTED_START = 1e-12
NEARLY_TRUSTED = 100  # times that step: below this, a variable may be leaving zero
EARLY = 1e-9  # of the run: stands in for the time, where that is still 0


@kernel
def integrate(
    function: NativeFunction,
    parameters: Array,
    t: float,
    t_end: float,
    start: Array,
    is_logarithm: NDArray[np.bool_],
    tolerance: float,
    max_steps: int,
    step_size: Array,
    watch: Watch | None,
) -> tuple[Array, Array, Array, int]:
    """Returns the step boundaries, one piece per step, the last state, and why it stopped.

    `step_size` holds the step to try first, or 0 to have one chosen, and on return the last one
    that it wanted. So a run that is restarted goes on at its pace.

    It stops at the first guard of `watch`. Without one that code is not even compiled, provided
    that each test of `watch` stands alone.
    """
    n = len(start)
    y, y_new, argument = start.copy(), start.copy(), np.empty(n)
    sizes, allowed, peaks = np.ones(n), np.empty(n), np.zeros(n)
    stages, jacobian = np.zeros((STAGES, n)), np.zeros((n, n))
    room = 256 if watch is None else 16
    knots, pieces = np.empty(room + 1), np.empty((room, PIECE_ROWS, n))
    knots[0] = t
    call_native(function, t, y, parameters, stages, 0)
    h, is_restart = step_size[0] or FIRST_SHARE * (t_end - t), step_size[0] > 0
    if watch is not None:
        reached = np.zeros(n)
        admit_start(watch, parameters, t, y)
    for i in range(n):
        if not math.isfinite(stages[0, i]):
            return knots[:1], pieces[:0], y, NOT_A_NUMBER
        if watch is None and is_restart:
            continue
        if is_logarithm[i] or (y[i] != 0 and watch is None):
            h = min(h, FIRST_CHANGE * (1.0 if is_logarithm[i] else abs(y[i])) / abs(stages[0, i]))
    h = max(h, LEAST_FIRST_STEP * t)

    step = np.int64(0)  # a plain 0 would have every callee compiled twice, once for that constant
    attempts = streak = 0
    patience, stiff, rejected, is_stability_limited = FIRST_PATIENCE, False, False, False
    fastest_rate = previous_h = error = 0.0
    outcome = FINISHED
    while t < t_end:
        attempts += 1
        if step >= max_steps or attempts > ATTEMPTS_PER_STEP * max_steps + SPARE_ATTEMPTS:
            outcome = OUT_OF_STEPS
            break
        if h <= TIME_ROUNDING * t or h < SHORTEST_STEP:
            outcome = NOT_A_NUMBER if math.isnan(error) else STEP_TOO_SMALL
            break
        if step == len(pieces):
            knots, pieces = _doubled(knots, pieces)
        if watch is not None:
            shortest = TRUSTED_START * max(t, EARLY * t_end)
            if stiff and h <= NEARLY_TRUSTED * shortest:  # only the explicit method can leave zero
                stiff, streak, fastest_rate = False, 0, 0.0
        if stiff and not rejected:
            jacobian = estimate_jacobian(function, parameters, t, y, sizes, stages)
            fastest_rate, h = _limit_to_growth(jacobian, h)
        step_size[0] = h

        # Try a step.
        t_new = t_end if t + STRETCH * h >= t_end else t + h
        h = t_new - t
        for i in range(n):
            if not is_logarithm[i]:
                peaks[i] = max(peaks[i], abs(y[i]))
                sizes[i] = max(abs(y[i]), SHARE_OF_PEAK * peaks[i], h * abs(stages[0, i]), NO_SIZE)
            allowed[i] = tolerance * sizes[i] + VALUE_ROUNDING * abs(y[i])
        if watch is not None:
            adjust_allowed(
                watch, t, h, h <= shortest, y, stages, reached, is_logarithm, tolerance, allowed
            )

        if stiff:
            error = implicit_step(
                function, parameters, t, h, y, allowed, jacobian, stages, y_new, pieces, step,
                previous_h,
            )  # fmt: skip
        else:
            error, sampled = explicit_step(
                function, parameters, t, h, y, allowed, stages, y_new, argument, pieces, step
            )
            if sampled > 0:  # one sample sees one direction, so remember the recent fastest
                fastest_rate = max(sampled, FADING * fastest_rate)
        order = IMPLICIT_ORDER if stiff else EXPLICIT_ORDER
        factor = SAFETY * error ** (-1 / order) if math.isfinite(error) else BLIND_SHRINKING
        if watch is not None:
            if error <= 1:
                reached[:] = 0.0
            elif deserves_second_try(
                watch, parameters, t, h, y, y_new, not stiff, is_logarithm, tolerance, allowed,
                reached,
            ):  # fmt: skip
                continue
        if watch is not None or is_restart:
            # After a restart at rest, an unstable step can be right at its end and wrong inside.
            is_unstable = not stiff and h * fastest_rate > EXPLICIT_LIMIT
            if error <= 1 and is_unstable and not is_stability_limited:
                h = max(EXPLICIT_REACH / fastest_rate, h / 100)
                rejected = is_stability_limited = True
                continue
        if not error <= 1:
            h, rejected = h * max(factor, MOST_SHRINKING), True
            continue

        # It is accurate. Does it pass the ceiling, a pulse of forcing or a guard?
        too_large = False
        for i in range(n):
            too_large |= y_new[i] > LOG_CEILING if is_logarithm[i] else abs(y_new[i]) > CEILING
        if too_large:
            if h <= CEILING_TIME * t:
                outcome = TOO_LARGE
                break
            h, rejected = h / 2, True
            continue

        is_cut = is_stability_limited = False
        if watch is not None:
            load_step(watch, pieces, step, allowed)
            hidden = hidden_forcing(watch, parameters, t, h) if h > shortest else 0.0
            if hidden > 1:
                h, rejected = h * max(0.8 / hidden, 0.3), True
                continue
            factor = min(factor, max(0.9 / hidden, 1.0))
            cut, watch.crossed[0] = first_crossing(watch, parameters, t, t_new)
            is_cut = cut < t_new
            if is_cut:
                cut_step(watch, pieces, step, (cut - t) / h, y_new)
                t_new, h = cut, cut - t

        # Take it, and choose the length and the method of the next.
        t, step = t_new, step + 1
        knots[step] = t
        for i in range(n):
            y[i], stages[0, i] = y_new[i], stages[END, i]
        if watch is not None:  # noqa: SIM102
            if watch.crossed[0] != NO_GUARD:
                outcome = ON_GUARD
                break
        if stiff or is_cut:
            call_native(function, t, y, parameters, stages, 0)
        previous_h = h if stiff else 0.0
        h, rejected = h * min(factor, 1.0 if rejected else MOST_GROWTH), False

        if stiff:
            streak = streak + 1 if h * fastest_rate < IMPLICIT_BREAK_EVEN else 0
            if streak >= TRIAL_STEPS:
                stiff, streak, patience = False, 0, min(2 * patience, MOST_PATIENCE)
        else:
            streak = streak + 1 if h * fastest_rate > 1 else max(streak - 1, 0)
            is_worth_it = (t_end - t) * fastest_rate > WORTH_SWITCHING * EXPLICIT_REACH
            if streak >= patience and is_worth_it:
                stiff, streak = True, 0
        if not stiff and h * fastest_rate > EXPLICIT_REACH:
            h = EXPLICIT_REACH / fastest_rate
    return knots[: step + 1], pieces[:step], y, outcome


@kernel
def _limit_to_growth(jacobian: Array, h: float) -> tuple[float, float]:
    """The fastest rate, and `h` cut so that the stiff method does not damp a growing mode."""
    fastest_rate = 0.0
    for eigenvalue in np.linalg.eigvals(jacobian.astype(np.complex128)):
        fastest_rate = max(fastest_rate, abs(eigenvalue))
        if eigenvalue.real * h > NO_GROWTH:
            h = min(h, max(2 / abs(eigenvalue), NO_GROWTH / eigenvalue.real))
    return fastest_rate, h


@kernel
def _doubled(knots: Array, pieces: Array) -> tuple[Array, Array]:
    more_knots = np.empty(2 * len(pieces) + 1)
    more_pieces = np.empty((2 * len(pieces), PIECE_ROWS, pieces.shape[2]))
    for index in range(len(knots)):
        more_knots[index] = knots[index]
    source, target = pieces.reshape(-1), more_pieces.reshape(-1)
    for index in range(len(source)):
        target[index] = source[index]
    return more_knots, more_pieces
