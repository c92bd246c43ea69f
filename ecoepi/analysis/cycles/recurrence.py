"""Decide whether the end of a trajectory repeats itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.numerics.arrays import Array

CLOSES = 1e-6  # the gap after one period, as a share of the swing
SMALLEST_SWING = 1e-4  # relative; anything less could be integration error
MOST_LOOPS = 16  # per period
_NOISE = 1e-8  # relative; what the integrator's errors add up to over a lap
_STEADY = 1e-4  # relative change, from lap to lap, in the decline of a fading population


@dataclass(frozen=True, eq=False)
class Recurrence:
    period: float
    low: Array  # of each variable over a period, in the solution's coordinates
    high: Array
    fading: NDArray[np.bool_]  # populations that shrink by the same factor every period


def section_times(solution: Solution) -> Array:
    """The last times at which the most often swinging variable rises through its mid-range."""
    times = solution.fine_times(2)
    times = times[len(times) // 2 :]
    values = solution.raw_at(times)
    low, high = values.min(axis=0), values.max(axis=0)
    size = np.where(solution.coordinates.is_logarithm, 1.0, np.maximum(-low, high))
    levels = (low + high) / 2
    rises = (values[:-1] < levels) & (values[1:] >= levels) & (high - low > SMALLEST_SWING * size)
    column = int(np.argmax(rises.sum(axis=0)))
    index = np.flatnonzero(rises[:, column])[-2 * MOST_LOOPS - 1 :]
    before, after = times[index], times[index + 1]
    below, above = (
        values[index, column] - levels[column],
        values[index + 1, column] - levels[column],
    )
    crossing = before
    for _ in range(12):  # false position, halving the far end's weight so that both ends move
        crossing = before + (after - before) * below / (below - above)
        value = solution.raw_at(crossing)[:, column] - levels[column]
        under = value < 0
        before, after = np.where(under, crossing, before), np.where(under, after, crossing)
        below, above = np.where(under, value, below * 0.9), np.where(under, above * 0.9, value)
    return crossing


def find_recurrence(solution: Solution, crossings: Array) -> Recurrence | None:
    points, logarithm = solution.raw_at(crossings), solution.coordinates.is_logarithm
    if len(crossings) < 3:
        return None
    knots = solution.fine_times(4)
    knots = knots[np.searchsorted(knots, crossings[0]) :]
    for loops in range(1, (len(crossings) - 1) // 2 + 1):
        begin, end = crossings[-1 - loops], crossings[-1]
        values = solution.raw_at(knots[(knots >= begin) & (knots <= end)])
        low, high = values.min(axis=0), values.max(axis=0)
        drift, earlier = (
            points[-1] - points[-1 - loops],
            points[-1 - loops] - points[-1 - 2 * loops],
        )
        size = np.where(logarithm, 1.0, np.maximum(-low, high))
        closed = np.abs(drift) <= CLOSES * (high - low) + _NOISE * size * np.minimum(
            1, 10 * (high - low).max()
        )
        # A fading population must already be too rare to affect the others, or they would drift.
        fading = logarithm & ~closed & (drift < 0) & (np.abs(drift - earlier) < -_STEADY * drift)
        swinging = closed & (high - low > SMALLEST_SWING * size)
        if (closed | fading).all() and swinging.any():
            return Recurrence(float(end - begin), low, high, fading)
    return None
