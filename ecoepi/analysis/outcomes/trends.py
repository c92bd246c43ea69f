"""Runs that never rest or repeat: ever deeper swings, endless growth, and chaos."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.outcomes.tangents import largest_exponent
from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.numerics.arrays import Array

# Depths are in factors of e below a population's peak.
_RECOVERED = 20.0
_BEYOND_ANY_PARAMETER = 750.0  # past the smallest double, so no term can still put a floor under it
_DEEP = 100.0
_PLUNGE = 2.0  # times the depth before
_STILL_DEEPENING = 0.02  # share of the depth; a smaller gain could be a cycle settling
_SAME_PEAK = 0.1
# Of the last gain in depth, to the one before. A sum of gains that shrink faster could be finite.
_UNABATED, _HARDLY_ABATING = 0.95, 0.6
_FAR_OUT = 1e3  # times the largest equilibrium, start or typical size
_KEEPS_GROWING = 0.25  # of its logarithm, while the time doubles
_CHAOS_STEPS = 10_000
_SIGNIFICANT = 3.0  # standard errors
_STRETCHED = 15.0  # factors of e; shear on a torus or a slow drift gives fewer in that time
_DIED_AWAY = 100.0  # factors of e between a fading population's best and its present size


@dataclass(frozen=True, eq=False)
class History:
    """A run at its steps, in the coordinates of `latest`, which is its last stretch."""

    times: Array
    values: Array
    latest: Solution

    @classmethod
    def of(cls, stretch: Solution) -> "History":
        return cls(stretch.knots, stretch.raw_at(stretch.knots), stretch)

    def extended(self, stretch: Solution) -> "History":
        more = History.of(stretch)
        if (stretch.coordinates.is_logarithm != self.latest.coordinates.is_logarithm).any():
            return more
        return History(
            np.append(self.times, more.times), np.vstack([self.values, more.values]), stretch
        )

    @property
    def sizes(self) -> Array:
        """Logarithms of the absolute values."""
        plain = np.log(np.maximum(np.abs(self.values), np.finfo(float).tiny))
        return np.where(self.latest.coordinates.is_logarithm, self.values, plain)


def collapsing(history: History, is_last_look: bool) -> list[int]:
    """The populations that recover again and again, each time from nearer to zero."""
    found, sizes = [], history.sizes
    for index in np.flatnonzero(history.latest.coordinates.is_logarithm).tolist():
        values = sizes[:, index]
        level = values[len(values) // 2 :].max() - _RECOVERED
        rises = np.flatnonzero((values[:-1] < level) & (values[1:] >= level))
        laps = level + _RECOVERED - np.minimum.reduceat(values, np.append(0, rises + 1))
        # Deep and shallow laps may alternate, so the deepest of each third of them count too.
        thirds = np.array([part.max(initial=0) for part in np.array_split(laps, 3)])
        if is_last_look and (_plunges(laps) or _plunges(thirds)):
            found.append(index)
            continue
        per_group = max(len(rises) // 6, 1)
        edges = rises[::-per_group][:5][::-1]
        if len(edges) < 5:
            continue
        depths = np.array([level + _RECOVERED - values[a:b].min() for a, b in pairwise(edges)])
        gains = np.diff(depths)
        if not (gains > _STILL_DEEPENING * depths[1:]).all():
            continue
        # While peaks still grow, some limit may yet come into play.
        peaks = [sizes[a:b].max(axis=0) for a, b in pairwise(edges)]
        is_bounded = (peaks[-1] < np.max(peaks[:-1], axis=0) + _SAME_PEAK).all()
        is_sure = is_bounded and depths[-1] > _BEYOND_ANY_PARAMETER
        if (is_sure and (gains[1:] >= _UNABATED * gains[:-1]).all()) or (
            is_last_look and depths[-1] > _DEEP and gains[-1] >= _HARDLY_ABATING * gains[:-1].mean()
        ):
            found.append(index)
    return found


def _plunges(depths: Array) -> bool:
    """For swings that deepen fast. The last may not be over yet."""
    if len(depths) > 1 and depths[-1] < _PLUNGE * depths[-2]:
        depths = depths[:-1]
    last = depths[-3:]
    is_deep = len(last) == 3 and last[1] > _DEEP and last[2] > _BEYOND_ANY_PARAMETER
    return is_deep and all(last[1:] > _PLUNGE * last[:-1])


def growing(history: History, equilibria: Equilibria) -> int | None:
    """A variable that has left every equilibrium far behind, and does not level off."""
    space, marks = equilibria.space, history.times[-1] * np.array([0.125, 0.25, 0.5, 1])
    known = [space.initial, space.scales.variables, *(point.vector for point in equilibria)]
    # Steady growth takes such long steps that a doubling of the time may hold none.
    values = np.array([np.interp(marks[1:], history.times, column) for column in history.values.T])
    tops, sizes = replace(history, values=values.T).sizes, history.sizes
    for top, (first, last) in zip(
        tops, pairwise(np.searchsorted(history.times, marks)), strict=True
    ):
        np.maximum(top, sizes[first:last].max(axis=0, initial=-np.inf), out=top)
    gains = np.diff(tops, axis=0)
    is_far = tops[-1] > np.log(_FAR_OUT * np.abs(known).max(axis=0))
    grows = is_far & (gains > _KEEPS_GROWING).all(axis=0) & (gains[1] > _HARDLY_ABATING * gains[0])
    return int(np.argmax(np.where(grows, gains[1], 0))) if grows.any() else None


def chaos(history: History) -> tuple[float, np.ndarray] | None:
    """The largest Lyapunov exponent if it is clearly positive, and which variables persist."""
    latest = history.latest
    sizes, logarithm = History.of(latest).sizes, latest.coordinates.is_logarithm
    early, late = np.array_split(sizes, 2)
    fading = logarithm & (late.max(axis=0) < early.max(axis=0) - _DIED_AWAY)
    present = ~fading
    present[list(latest.coordinates.held)] = False
    # One that is on its way up or down makes this a passing phase.
    is_level = (late.max(axis=0) > np.median(early, axis=0)) & (
        early.max(axis=0) > np.median(late, axis=0)
    )
    if np.count_nonzero(present) < 3 or not is_level[present].all():
        return None
    exponent, error = largest_exponent(latest, _CHAOS_STEPS) or (0.0, 0.0)
    duration = (latest.end - latest.knots[0]) * _CHAOS_STEPS / len(latest.pieces)
    is_clear = exponent > _SIGNIFICANT * error and exponent * duration > _STRETCHED
    return (exponent, present) if is_clear else None
