"""The errors allowed in a step where a variable may leave zero at any time, not only at t = 0.

A step that fails may get a second try, against what the first showed: the sizes that it reached,
and the rounding in the rates.
"""

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.watching import Watch
from ecoepi.model.compile.intervals import NOISE, ROUNDING, VALUE, evaluate
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

SHARE_OF_PEAK = 1e-6  # a variable that passes through zero is judged against at least this
SMALLEST_POPULATION = 1e-130  # without a logarithm; the square of its error is still a double
TIMING = 64 * ROUNDING  # of the time: an error that no shorter step removes
MOST_ROUNDING = 0.01  # of a variable; to excuse more would let a step leap over a pole
LEAP = 10  # a variable that grows so much in one step is judged by where it ends
WILD = 1e150  # a trial that gets this far was unstable


@kernel
def adjust_allowed(
    watch: Watch,
    t: float,
    h: float,
    is_trusted: bool,
    y: Array,
    stages: Array,
    reached: Array,
    is_logarithm: NDArray[np.bool_],
    tolerance: float,
    allowed: Array,
) -> None:
    """`reached` holds the sizes from `deserves_second_try`, or zeros."""
    for i in range(len(y)):
        if is_logarithm[i]:
            allowed[i] = max(allowed[i], min(tolerance * reached[i], MOST_ROUNDING))
            continue
        size, speed = abs(y[i]), abs(stages[0, i])
        watch.peaks[i] = max(watch.peaks[i], size)
        floor = 0.0 if watch.is_population[i] else SHARE_OF_PEAK * watch.peaks[i]
        scale = max(size, floor, h * speed, reached[i], SMALLEST_POPULATION)
        allowed[i] = tolerance * scale + min(TIMING * t * speed, MOST_ROUNDING * size)
        if is_trusted and size <= SMALLEST_POPULATION:
            allowed[i] = max(allowed[i], reached[i])


@kernel
def deserves_second_try(
    watch: Watch,
    parameters: Array,
    t: float,
    h: float,
    y: Array,
    y_new: Array,
    is_explicit: bool,
    is_logarithm: NDArray[np.bool_],
    tolerance: float,
    allowed: Array,
    reached: Array,
) -> bool:
    """After a failed step. If so, `reached` gets the size to judge each variable by."""
    is_first_try, is_deserved = True, False
    for i in range(len(y)):
        is_first_try &= reached[i] == 0
        reached[i], watch.state[i, VALUE], watch.state[i, NOISE] = 0.0, y[i], 0.0
    if not is_first_try:
        return False
    # The tail of 1 + tanh(t) is all rounding, which a population near zero would try to follow.
    evaluate(watch.rate_tape, t, 1.0, watch.state, parameters, watch.table)
    for i in range(len(y)):
        rounding = h * watch.table[watch.rates[i], NOISE]
        if allowed[i] < rounding < WILD:
            reached[i] = rounding / tolerance
        if is_explicit and not is_logarithm[i] and LEAP * abs(y[i]) < abs(y_new[i]) < WILD:
            reached[i] = max(reached[i], abs(y_new[i]))
        is_deserved |= reached[i] > 0
    return is_deserved
