"""Decide whether the end of a run repeats itself, from its returns to a Poincaré section.

The section is where the variable that swings most often rises through the middle of its range.
The run repeats after k loops if its returns x(n) satisfy x(n) = x(n − k), and no smaller k nearly
does: just before a period doubling, the returns alternate for a long time.
"""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.trajectory.dense_output import piece_value
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.runtime.kernels import kernel

SMALLEST_SWING = 1e-4  # relative; anything less could be integration error
MOST_LOOPS = 64  # in one period
_CLOSED_IN_ONE_PERIOD = 1e-6  # the gap after one period, as a share of the swing
_SAME_SPLIT = 1e-3  # of the gap after fewer loops, which may be slowly closing
_CLEAR_SPLIT = 0.1  # of the swing: a gap that cannot be closing unseen
_ERRORS_OF_A_PERIOD = 50.0  # times the solver's tolerance for one step
_STEADY = 1e-4  # relative change, from period to period, in the decline of a rare population
_WIDEST_SWING = 100.0  # e-folds; however deep a crash, the gaps must be small beside this
_SAME_PERIOD = 1e-3  # relative, of the last two
_BISECTIONS = 44  # place a crossing to rounding


class Section(NamedTuple):
    """All values are in the run's coordinates, which for a population are logarithms."""

    times: Array
    points: Array  # a row for each return
    low: Array  # of each variable, over the second half of the run
    high: Array


class Recurrence(NamedTuple):
    period: float
    declining: Flags  # rare populations that shrink by the same factor in every period


def poincare_section(path: Path, is_logarithm: Flags, is_counted: Flags) -> Section:
    return Section(*_section(*path, is_logarithm, is_counted))


def find_recurrence(
    section: Section, sizes: Array, is_counted: Flags, is_rare: Flags, closure: float,
    tolerance: float,
) -> Recurrence | None:  # fmt: skip
    """`closure` is the gap allowed over half the run, as a share of each variable's swing.

    `sizes` are what the solver's `tolerance` is relative to.
    """
    if len(section.times) < 3:
        return None
    swings = np.minimum(section.high - section.low, _WIDEST_SWING * sizes)
    widest = (swings / sizes)[is_counted & ~is_rare].max(initial=0)
    # A spiral's last turns are so small that the solver's errors could make them look closed.
    noise = _ERRORS_OF_A_PERIOD * tolerance * sizes * min(1, 10 * widest or 1)
    loops, declining = _closure(section.points, swings, noise, is_counted, is_rare, closure)
    if not (loops and (is_counted & ~declining & (swings > SMALLEST_SWING * sizes)).any()):
        return None
    before, period = np.diff(section.times[::-loops][:3][::-1]).tolist()
    return Recurrence(period, declining) if abs(period - before) < _SAME_PERIOD * period else None


@kernel
def _closure(
    points: Array, swings: Array, noise: Array, is_counted: Flags, is_rare: Flags, closure: float
) -> tuple[int, Flags]:
    """The number of loops, or 0, and the populations that decline meanwhile."""
    last, size = len(points) - 1, points.shape[1]
    declining = np.zeros(size, np.bool_)
    split = math.inf  # the least gap after fewer loops, as a share of the swing
    for loops in range(1, min(last // 2, MOST_LOOPS) + 1):
        periods = max(last // 2 // loops, 1)
        closes_at_once, closes_in_the_long_run = periods > 1 or split > _CLEAR_SPLIT, periods > 1
        widest = 0.0
        for j in range(size):
            if not is_counted[j]:
                continue
            near = far = 0.0  # the gaps after one period, and after half the run
            for row in range(last - loops + 1, last + 1):
                near = max(near, abs(points[row, j] - points[row - loops, j]))
                far = max(far, abs(points[row, j] - points[row - periods * loops, j]))
            at_once = _CLOSED_IN_ONE_PERIOD * swings[j] + noise[j]
            drift = points[last, j] - points[last - loops, j]
            earlier = points[last - loops, j] - points[last - 2 * loops, j]
            is_steady = abs(drift - earlier) < -_STEADY * drift + noise[j]
            declining[j] = is_rare[j] and drift < -10 * at_once and is_steady
            if declining[j]:
                continue
            is_apart = split > _CLEAR_SPLIT or far <= _SAME_SPLIT * split * swings[j] + noise[j]
            closes_at_once &= is_apart and near <= at_once
            closes_in_the_long_run &= is_apart and max(near, far) <= closure * swings[j] + noise[j]
            if near > noise[j]:
                widest = max(widest, near / swings[j])
        if closes_at_once or closes_in_the_long_run:
            return loops, declining
        split = min(split, widest)
    return 0, declining


@kernel
def _value(
    pieces: Array, logarithms: Flags, is_logarithm: Flags, step: int, column: int, s: float
) -> float:
    """At the share `s` of a step, in the coordinates that the run ends in."""
    value = piece_value(pieces, step, column, s)
    if logarithms[step, column] == is_logarithm[column]:
        return value
    return math.log(max(value, 1e-300)) if is_logarithm[column] else math.exp(value)


@kernel
def _section(
    begins: Array, lengths: Array, pieces: Array, logarithms: Flags, is_logarithm: Flags,
    is_counted: Flags,
) -> tuple[Array, Array, Array, Array]:  # fmt: skip
    steps, size = len(pieces), pieces.shape[2]
    samples = np.empty((size, 3 * steps))  # at the beginning, middle and end of each step
    low, high = np.full(size, math.inf), np.full(size, -math.inf)
    column, most_rises, half = 0, 0, 3 * (steps // 2)
    for j in range(size):
        for k in range(3 * steps):
            samples[j, k] = _value(pieces, logarithms, is_logarithm, k // 3, j, k % 3 / 2)
        for k in range(half, 3 * steps):
            low[j], high[j] = min(low[j], samples[j, k]), max(high[j], samples[j, k])
        level, rises = (low[j] + high[j]) / 2, 0
        for k in range(half, 3 * steps - 1):
            rises += samples[j, k] < level <= samples[j, k + 1]
        scale = 1.0 if is_logarithm[j] else max(-low[j], high[j])
        if is_counted[j] and high[j] - low[j] > SMALLEST_SWING * scale and rises > most_rises:
            column, most_rises = j, rises

    level, count = (low[column] + high[column]) / 2, 0
    times, points = np.empty(2 * steps), np.empty((2 * steps, size))
    for k in range(3 * steps - 1 if most_rises else 0):
        if not samples[column, k] < level <= samples[column, k + 1]:
            continue
        step, above = (k + 1) // 3, (k + 1) % 3 / 2  # a jump crosses at the start of the next step
        below = max(above - 0.5, 0.0)
        for _ in range(_BISECTIONS):
            s = (below + above) / 2
            if _value(pieces, logarithms, is_logarithm, step, column, s) < level:
                below = s
            else:
                above = s
        times[count] = begins[step] + above * lengths[step]
        for j in range(size):
            points[count, j] = _value(pieces, logarithms, is_logarithm, step, j, above)
        count += 1
    return times[:count], points[:count], low, high
