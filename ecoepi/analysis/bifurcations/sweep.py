"""Cover a range with slices, close in on every change between them, and join them into curves.

Each slice holds all equilibria, so a curve needs no starting guess and no connection to another.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from ecoepi.analysis.bifurcations.chart import PositiveChart
from ecoepi.analysis.bifurcations.refinement import PRECISION, SPLITS, Refiner
from ecoepi.analysis.bifurcations.slices import Points, Slicer
from ecoepi.numerics.arrays import Array, Eigenvalues, Integers
from ecoepi.numerics.eigenvalues import TOLERANCE
from ecoepi.runtime.kernels import kernel
from ecoepi.runtime.progress import Progress
from ecoepi.wording.bifurcations import TOO_MANY_CHANGES

CELLS = 64  # at first; enough for smooth branches
INSET = 1e-9  # the ends are moved in by this share, since 0 often switches a process off
MAX_SLICES = 5000  # bounds the time where changes pile up
_RESOLUTION = 1e-14  # relative; narrower cells hold too few doubles to split
_STALL = 1e-6  # share of the range within which Newton's method may lose a double root
_FLICKER = 1e-9  # share of the range; a shorter branch of a searched face is an artefact
_FAR_OUT = 8.0  # factors of e beyond a signed variable's usual size
_NEIGHBOURING = 1e-3  # changes this near one another may disturb each other's location
_WORRYING_DIP = 0.3  # share of the way to zero that a real part covers in one cell
_FROM_A_FOLD = (np.arange(1, 11) / 5) ** 2  # cells; even steps along the branch
_SHIFT = 0.0137035  # keeps the slices off round numbers
_COUNTS = 33  # more than any number of eigenvalues
# Random codes for the kinds of equilibria, so that their sum tells two slices apart. There is a
# prime number of them, so that every bit of a face of 16 variables counts.
_CODES = np.random.default_rng(0).integers(2**40, size=65_521).astype(float)


@dataclass(frozen=True, eq=False)
class Sweep:
    values: Array  # of all slices, ascending
    curves: list[Points]  # each on one face, with a point in each of a run of slices
    chart: PositiveChart  # that the curves' states are in
    floor: float  # differences of the parameter below this are not resolved, even near 0
    tracked: list[int]  # the faces that were solved numerically

    def blur(self, curve: Points) -> float:
        """How early a curve may seem to end, because Newton's method stalls at a double root."""
        return _STALL * float(np.ptp(self.values)) if curve.faces[0] in self.tracked else 0.0


class _Change(NamedTuple):
    """A cell whose two sides hold different equilibria."""

    start: float
    stop: float
    is_alone: bool  # no other change is near enough to disturb its location


def sweep(slicer: Slicer, low: float, high: float, cells: int, bar: Progress) -> Sweep:
    """Each round adds slices: where neighbours differ, or else where a real part nears zero."""
    values = new = slicer.with_isolas(_first_values(low, high, cells))
    floor = _RESOLUTION / 10 * (high - low) if low <= 0 <= high else 0.0
    solved: list[Points] = []
    chart, located, has_corners = None, set[_Change](), cells >= CELLS
    while True:
        solved = [Points.joined([*solved, slicer.cut(new)])]
        points = slicer.with_tracked(solved[0], values)
        bar.reach(len(values))
        chart = chart or PositiveChart.fitting(slicer.space, points.states)
        points = points._replace(states=chart.of(points.states))
        slices = np.searchsorted(values, points.values)
        widths, sizes = values[1:] - values[:-1], np.abs(values[1:])
        is_wide = widths > np.maximum(_RESOLUTION * sizes, floor)
        refiner, curves = Refiner(points, slices, values, high - low), None
        wanted: list[float] = []
        for cell, change in _changes(points, slices, values).items():
            if is_wide[cell] and change not in located:
                wanted += (inside := refiner.within(cell, change.is_alone))
                if not inside and not slicer.trackers:  # a tracker may yet add roots to its sides
                    located.add(change)
        is_full = len(values) > MAX_SLICES
        if not wanted or is_full:
            curves = _curves(points, slices)
            split = _near_misses(curves, values) & is_wide & (widths > PRECISION * sizes)
            wanted += (values[:-1][split, None] + widths[split, None] * SPLITS).ravel().tolist()
            if has_corners and not wanted and not is_full:
                wanted, has_corners = _around_folds(curves, values, (high - low) / cells), False
        if wanted and is_full:
            slicer.report.doubt(TOO_MANY_CHANGES)
        new = np.array(sorted(set(wanted) - {0.0, *values.tolist()}))
        if not len(new) or is_full:
            break
        values = np.sort(np.concatenate([values, new]))
    # Newton's method tells two roots that are about to merge apart only now and then.
    lasting = (
        curve
        for curve in curves or _curves(points, slices)
        if curve.faces[0] not in slicer.tracked_faces
        or np.ptp(curve.values) > _FLICKER * (high - low)
    )
    parts = [part for curve in lasting for part in _split_at_poles(curve, chart)]
    return Sweep(values, parts, chart, floor, slicer.tracked_faces)


def _around_folds(curves: list[Points], values: Array, width: float) -> list[float]:
    """A branch leaves a fold as a square root, so even steps would draw a corner there."""
    ends = Counter(
        (int(curve.faces[0]), float(curve.values[end]), side)
        for curve in curves
        for end, side in ((0, 1), (-1, -1))
        if values[0] < curve.values[end] < values[-1]
    )
    folds = [(value, side) for (_, value, side), count in ends.items() if count > 1]
    around = (x + side * min(width, abs(x) / 10) * _FROM_A_FOLD for x, side in folds)
    return [x for some in around for x in some.tolist() if values[0] < x < values[-1]]


def _changes(points: Points, slices: Integers, values: Array) -> dict[int, _Change]:
    """By the number of each cell whose two sides differ."""
    census = _census(points, slices, len(values))
    cells = (census[1:] != census[:-1]).nonzero()[0].tolist()
    starts = values[cells].tolist()
    return {
        cell: _Change(
            start, values[cell + 1], sum(abs(s / start - 1) < _NEIGHBOURING for s in starts) == 1
        )
        for cell, start in zip(cells, starts, strict=True)
    }


def _census(points: Points, slices: Integers, count: int) -> Array:
    """A number for each slice, which changes with its equilibria's faces and stabilities."""
    kinds = (points.faces * _COUNTS + points.unstable) * _COUNTS + points.neutral
    return np.asarray(np.bincount(slices, _CODES[kinds % len(_CODES)], count))


def _first_values(low: float, high: float, cells: int) -> Array:
    span = high - low
    first, last = (
        end + sign * INSET * min(abs(end) or span, span) for end, sign in ((low, 1), (high, -1))
    )
    parts = [[first, last], low + span * (np.arange(1, cells) + _SHIFT) / cells]
    # Thresholds can lie at any scale, so the cells next to 0 are divided by ratio as well.
    near_zero = span / cells * 0.47 ** np.arange(-3, 10) * np.r_[np.ones(9), 0.1, 1e-2, 1e-3, 1e-4]
    if 0 < 150 * low < high:  # likely to be drawn on a logarithmic axis
        near_zero = low * (high / low) ** ((np.arange(cells) + _SHIFT) / cells)
    values = np.unique(np.concatenate([*parts, near_zero, -near_zero]))
    return values[(first <= values) & (values <= last) & (values != 0)]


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
            curves += [run.take(rows) for rows in _matched_rows(run.states, slices[start:stop])]
    return curves


def _split_at_poles(curve: Points, chart: PositiveChart) -> list[Points]:
    """A signed variable can leave through infinity, and be back from the other side at once."""
    if not chart.signed:
        return [curve]
    sizes = np.log(curve.states[:, chart.signed])
    leaps = np.flatnonzero((sizes[:-1] * sizes[1:]).min(axis=1) < -(_FAR_OUT**2)) + 1
    return [curve.take(slice(*ends)) for ends in pairwise([0, *leaps.tolist(), len(sizes)])]


def _matched_rows(states: Array, slices: Integers) -> list[list[int]]:
    """Where a face holds several equilibria, pair each with the nearest in the next slice."""
    logarithms = np.log(states[:, states[0] > 0])
    edges = [0, *(np.diff(slices).nonzero()[0] + 1).tolist(), len(slices)]
    branches: list[list[int]] = []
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
        for row, branch in enumerate(ends, start):
            if not branch:
                branches.append(branch)
            branch.append(row)
    return branches


def _near_misses(curves: list[Points], values: Array) -> NDArray[np.bool_]:
    """Cells where a real part dips so close to zero that it may cross twice unseen."""
    split = np.zeros(len(values) - 1, bool)
    for curve in curves:
        first = int(np.searchsorted(values, curve.values[0]))
        _mark_dips(curve.values, curve.spectra, split[first:])
    return split


@kernel
def _mark_dips(values: Array, spectra: Eigenvalues, split: NDArray[np.bool_]) -> None:
    for row in range(1, len(values) - 1):
        before, after = values[row] - values[row - 1], values[row + 1] - values[row]
        largest = 0.0
        for eigenvalue in spectra[row]:
            largest = max(largest, abs(eigenvalue))
        for k in range(spectra.shape[1]):
            real = spectra[row, k].real
            left, right = spectra[row - 1, k].real / real, spectra[row + 1, k].real / real
            # At the steeper of its two slopes, the share of the way to zero that one cell covers.
            reach = max((left - 1) / before, (right - 1) / after) * max(before, after)
            if (
                abs(real) > TOLERANCE * largest
                and left > 1
                and right >= 1
                and reach > _WORRYING_DIP
            ):
                split[row - 1] = split[row] = True
