"""Whether the iterates of a map are closing in on a periodic orbit.

Distances are in the map's units, which for a population are e-folds.
"""

import math
from collections.abc import Iterator

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.interface import PeriodMap
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit, close
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.numerics.arrays import Array

MOST_PERIODS = 64  # of the forcing, in one of an orbit
CAUGHT = 1e-3  # by a stable orbit that it is closing in on
_ON_IT = 1e-7  # as near as the solver's errors allow
_ATTEMPTS = 3  # of Newton's method in one look
_WORTH_A_TRY = 1.0
_CLOSER = 0.5  # than after any fewer periods
_CLOSING = 0.9  # times as far as half the run before
_LINEAR = 0.2  # the share of its motion that the orbit's Jacobian may leave unexplained
_WITNESSES = 6  # returns over which it must do so


def return_distances(points: Array, ago: int = 0) -> Array:
    """For k = 1, 2, ..., how far the last points are from those k before.

    With `ago`, it is as it was that many points back, which may be up to half of all.
    """
    most = max(min(MOST_PERIODS, (len(points) - 1) // 4), 1)
    recent = np.arange(len(points) - most, len(points)) - min(ago, len(points) - 2 * most)
    gaps = points[recent] - points[recent - np.arange(1, most + 1)[:, None]]
    return np.asarray(np.abs(gaps).max(axis=(1, 2), initial=0))


def orbits_ahead(
    strobe: PeriodMap, points: Array, is_last: bool, tolerance: float
) -> Iterator[PeriodicOrbit]:
    """Those that Newton's method finds from the last point, and that account for the run."""
    scaled = strobe.in_units(points)
    distances, earlier = return_distances(scaled), return_distances(scaled, len(points) // 2)
    # On a torus or in chaos a run keeps returning about as near, and there is no orbit to find.
    is_closing = (distances < _CLOSING * earlier) | (distances < CAUGHT)
    is_closing[0] = True
    counts = [count for count in _likely_counts(distances) if is_closing[count - 1]]
    for count in counts[:1] + counts[1:][1 - _ATTEMPTS :]:
        orbit = close(strobe, points[-1], count, tolerance, is_for_an_attractor=True)
        try:
            if orbit and _is_caught(orbit, points, is_last):
                yield orbit
        except SolverFailure:  # it has no multipliers
            continue


def repeats_after(strobe: PeriodMap, points: Array) -> int:
    """The periods after which the run closes on itself, with no orbit solved for. Else 0."""
    is_closed = return_distances(strobe.in_units(points)) < _ON_IT
    return int(is_closed.argmax()) + 1 if is_closed.any() else 0


def _likely_counts(distances: Array) -> Iterator[int]:
    best = math.inf
    for count, gap in enumerate(distances.tolist(), start=1):
        if gap < min(_CLOSER * best, _WORTH_A_TRY):
            yield count
        if (best := min(best, gap)) < _ON_IT:
            return


def _is_caught(orbit: PeriodicOrbit, points: Array, is_last: bool) -> bool:
    strobe, count, phases = orbit.map, orbit.iterates.count, orbit.iterates.points[:-1]
    phase = int(np.abs(strobe.gaps(phases, points[-1])).max(axis=1, initial=0).argmin())
    # The Jacobian is that at the orbit's first point, so take the run where it passes that.
    last = len(points) - 1 - phase
    offsets = strobe.gaps(points[last::-count][: _WITNESSES + 1][::-1], phases[0])
    distances = np.abs(offsets).max(axis=1, initial=0)
    if not (distances[-1] < CAUGHT or _approaches_linearly(orbit.jacobian, offsets)):
        return False
    stability = orbit.own_stability
    if stability == Stability.STABLE:
        return True
    return bool(distances.max() < _ON_IT and (is_last or stability == Stability.MARGINAL))


def _approaches_linearly(jacobian: Array, offsets: Array) -> bool:
    """Whether the orbit's own Jacobian accounts for the last returns, so nothing lies between."""
    if len(offsets) < 3 or not np.abs(offsets[-1]).max() < _WORTH_A_TRY:
        return False
    multipliers, vectors = np.linalg.eig(jacobian)
    modes = offsets @ np.linalg.pinv(vectors).T
    before, predicted, after = modes[:-1], modes[:-1] * multipliers, modes[1:]
    misfit, motion = (np.linalg.norm(predicted - other, axis=1) for other in (after, before))
    size, expected, seen = (np.linalg.norm(m, axis=1) for m in (before, predicted, after))
    return bool((misfit < _LINEAR * motion).all() and (seen < (size + expected) / 2).all())
