"""Cover a range with slices, close in on every change between them, and join them into curves.

Each slice holds all equilibria, so a curve needs no starting guess and no connection to another.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from ecoepi.analysis.continuation.slices import Points, Slicer
from ecoepi.analysis.equilibria.enclosures import Integers
from ecoepi.model.definition import Array

CELLS = 100
PRECISION = 1e-10  # relative width of the bracket around a change
INSET = 1e-9  # the ends are moved in by this share, since 0 often switches a process off
MAX_SLICES = 5000
MAX_EXACT_SOLUTIONS = 4000
# Uneven, so that no slice falls on a round number, where special points like to be.
_SPLITS = np.array([0.2468013, 0.5031416, 0.7527183])
_SHIFT = 0.0137035
_CODES = np.random.default_rng(0).integers(1 << 40, size=1 << 16).astype(float)


@dataclass(frozen=True, eq=False)
class Survey:
    values: Array  # of all slices, ascending
    curves: list[Points]  # each on one face, with a point in each of a run of slices
    floor: float  # differences of the parameter below this are not resolved, even near 0
    tracked: list[int]  # the faces that were solved numerically

    def blur(self, curve: Points) -> float:
        """How early a curve may seem to end, because Newton's method stalls at a double root."""
        return 1e-6 * float(np.ptp(self.values)) if curve.faces[0] in self.tracked else 0.0


def survey(slicer: Slicer, low: float, high: float, cells: int = CELLS) -> Survey:
    values = new = _first_values(low, high, cells)
    floor = 1e-15 * (high - low) if low <= 0 <= high else 0.0
    parts: list[Points] = []
    while True:
        parts = [Points.joined([*parts, slicer.cut(new)])]
        points = _with_tracked(slicer, parts[0], values)
        slices = np.searchsorted(values, points.values)
        codes = _CODES[(points.faces * 256 + points.unstable * 16 + points.neutral) % len(_CODES)]
        census = np.bincount(slices, codes, len(values))
        widths = values[1:] - values[:-1]
        is_wide = widths > PRECISION * np.minimum(np.abs(values[1:]), 10 * (high - low)) + floor
        is_wide &= widths > 1e-14 * np.abs(values[1:])
        split = (census[1:] != census[:-1]) & is_wide
        is_spent = len(values) > MAX_SLICES or slicer.exact_solutions > MAX_EXACT_SOLUTIONS
        if is_spent or not split.any():
            curves = _curves(points, slices)
            split |= _near_misses(curves, values) & is_wide
            if split.any() and is_spent:
                slicer.report.doubt(
                    "There were more changes than could be located, so special points may be "
                    "missing or rough. Try a narrower range."
                )
            if is_spent or not split.any():
                return Survey(values, curves, floor, slicer.tracked_faces)
        new = (values[:-1][split, None] + widths[split, None] * _SPLITS).ravel()
        values = np.sort(np.concatenate([values, new]))


def _first_values(low: float, high: float, cells: int) -> Array:
    span = high - low
    first, last = (
        end + sign * INSET * min(abs(end) or span, span) for end, sign in ((low, 1), (high, -1))
    )
    parts = [[first, last], low + span * (np.arange(1, cells) + _SHIFT) / cells]
    # Thresholds can lie at any scale, so the cells next to 0 are divided by ratio as well.
    near_zero = span / cells * 0.47 ** np.arange(-3, 10) * np.r_[np.ones(9), 0.1, 1e-2, 1e-3, 1e-4]
    values = np.unique(np.concatenate([*parts, near_zero, -near_zero]))
    return values[(first <= values) & (values <= last) & (values != 0)]


def _with_tracked(slicer: Slicer, points: Points, values: Array) -> Points:
    if not slicer.trackers:
        return points
    solved = points.take(~np.isin(points.faces, slicer.tracked_faces))
    return Points.joined([solved, slicer.tracked(values)])


def _curves(points: Points, slices: Integers) -> list[Points]:
    order = np.lexsort((slices, points.faces))
    points, slices = points.take(order), slices[order]
    breaks = (np.diff(points.faces) != 0) | (np.diff(slices) > 1)
    curves = []
    for start, stop in pairwise([0, *(breaks.nonzero()[0] + 1).tolist(), len(slices)]):
        run = points.take(slice(start, stop))
        if stop > start and slices[stop - 1] - slices[start] == stop - start - 1:
            curves.append(run)
        elif stop > start:
            curves += [run.take(rows) for rows in _threads(run.states, slices[start:stop])]
    return curves


def _threads(states: Array, slices: Integers) -> list[list[int]]:
    """Where a face holds several equilibria, pair each with the nearest in the next slice."""
    logarithms = np.log(states[:, states[0] > 0])
    edges = [0, *(np.diff(slices).nonzero()[0] + 1).tolist(), len(slices)]
    threads: list[list[int]] = []
    ends: list[list[int]] = []
    for start, stop in pairwise(edges):
        following: dict[int, list[int]] = {}
        if len(ends) == stop - start == 1:
            following[0] = ends[0]
        elif ends:
            gaps = logarithms[start - len(ends) : start, None] - logarithms[start:stop]
            old, new = linear_sum_assignment((gaps * gaps).sum(axis=2))
            following = {j: ends[i] for i, j in zip(old.tolist(), new.tolist(), strict=True)}
        ends = [following.get(k, []) for k in range(stop - start)]
        for row, thread in enumerate(ends, start):
            if not thread:
                threads.append(thread)
            thread.append(row)
    return threads


def _near_misses(curves: list[Points], values: Array) -> np.ndarray:
    """Cells where a real part dips so close to zero that it may cross twice unseen."""
    split = np.zeros(len(values) - 1, bool)
    for curve in (curve for curve in curves if len(curve.values) > 2):
        real = curve.spectra.real
        sizes, widths = np.abs(real), np.diff(curve.values)[:, None]
        slopes = np.diff(sizes, axis=0) / widths
        reach = np.maximum(-slopes[:-1], slopes[1:]) * np.maximum(widths[:-1], widths[1:])
        dips = (slopes[:-1] < 0) & (slopes[1:] > 0) & (sizes[1:-1] < reach)
        signs = np.sign(real)
        dips &= (signs[:-2] == signs[1:-1]) & (signs[2:] == signs[1:-1])
        dips &= sizes[1:-1] > 1e-11 * np.abs(curve.spectra[1:-1]).max(axis=1, keepdims=True)
        middles = np.searchsorted(values, curve.values[1:-1][dips.any(axis=1)])
        split[middles] = split[middles - 1] = True
    return split
