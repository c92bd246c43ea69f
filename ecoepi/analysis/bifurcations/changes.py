"""Where a curve of a sweep ends, gains unstable directions, or passes through another.

States are in the sweep's chart, where whatever is present is positive.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from ecoepi.analysis.bifurcations.slices import Points
from ecoepi.analysis.bifurcations.sweep import Sweep
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

_OFF_THE_END = 1e-3  # share of its cell by which a last point must precede an end, to show a power

_LEAST_POWER = 0.2  # a population that goes as a higher power of the distance vanishes or diverges

_JUMP = 1e-2  # share of the largest eigenvalue by which one leaps, if it does not cross

_TOUCH = 1e-6  # relative gap between two curves that pass through each other


@dataclass(frozen=True, eq=False)
class End:
    """Where a curve stops inside the range. `state` is its limit: it may hold 0 or infinity."""

    curve: Points
    value: float
    slack: float  # how far off `value` may be
    state: Array
    side: int  # +1 if the curve lies above `value`
    order: float  # the vanishing populations go as this power of the distance
    is_unbounded: bool

    @property
    def last(self) -> Array:
        return self.curve.states[0 if self.side > 0 else -1]

    @property
    def leaves_face(self) -> bool:
        return not self.is_unbounded and bool(((self.state == 0) & (self.last > 0)).any())

    @property
    def is_stable(self) -> bool:
        rows = _clear_rows(self.curve)
        return is_stable(self.curve, rows[0 if self.side > 0 else -1])


@dataclass(frozen=True, eq=False)
class Crossing:
    """A change in the number of unstable directions between two rows of a curve."""

    curve: Points
    below: int
    above: int
    value: float
    slack: float  # how far off `value` may be
    state: Array
    eigenvalue: complex  # NaN if it jumps over the imaginary axis

    @property
    def side(self) -> int:
        """+1 if the curve is more unstable above `value`."""
        return 1 if self.curve.unstable[self.above] > self.curve.unstable[self.below] else -1

    @property
    def is_first_instability(self) -> bool:
        return not self.curve.unstable[[self.below, self.above]].all()

    @property
    def changes_stability(self) -> bool:
        return is_stable(self.curve, self.below) != is_stable(self.curve, self.above)


def is_stable(curve: Points, row: int) -> bool:
    return bool(curve.unstable[row] == curve.neutral[row] == 0)


def ends_of(curve: Points, found: Sweep, crossings: list[Crossing]) -> list[End]:
    ends = []
    for side in (1, -1):
        values, states = curve.values[::side], curve.states[::side]
        beyond = int(np.searchsorted(found.values, values[0])) - side
        if not 0 <= beyond < len(found.values):
            continue
        start, stop = sorted((float(values[0]), float(found.values[beyond])))
        exact = [crossing.value for crossing in crossings if start < crossing.value < stop]
        value = exact[0] if exact else (start + stop) / 2
        distances = np.abs(values - value)
        # A population that vanishes or diverges does so as a power of the distance to the end.
        # The less surely that end is known, the farther off the power has to be measured.
        is_sure = exact and distances[0] > _OFF_THE_END * (stop - start)
        marks = [0, 3 * distances[0]] if is_sure else [15 * (stop - start), 1e3 * (stop - start)]
        near, far = np.minimum(np.searchsorted(distances, marks), len(values) - 1)
        near = 0 if near == far else near
        present = states[0] > 0
        powers = np.zeros(len(present))
        if far > near:
            growth = np.log(states[far, present] / states[near, present])
            powers[present] = growth / math.log(distances[far] / distances[near])
        state = np.where(
            powers > _LEAST_POWER, 0.0, np.where(powers < -_LEAST_POWER, np.inf, states[0])
        )
        order = float(powers[powers > _LEAST_POWER].min(initial=np.inf))
        is_unbounded = bool(np.isinf(state).any() or not state[found.chart.signed].all())
        ends.append(End(curve, value, found.blur(curve), state, side, order, is_unbounded))
    return ends


def _clear_rows(curve: Points) -> np.ndarray:
    """The rows with no more zero real parts than the curve has all along."""
    return (curve.neutral == curve.neutral.min()).nonzero()[0]


def crossings_of(curve: Points) -> list[Crossing]:
    rows, crossings = _clear_rows(curve), []
    for k in np.diff(curve.unstable[rows]).nonzero()[0].tolist():
        below, above = rows[k : k + 2].tolist()
        less_unstable, more_unstable = sorted((below, above), key=lambda row: curve.unstable[row])
        column = -int(curve.unstable[more_unstable])
        rising = complex(curve.spectra[more_unstable, column])
        falling = complex(curve.spectra[less_unstable, column - curve.neutral[less_unstable]])
        share = rising.real / (rising.real - falling.real)
        value, state = (
            part[more_unstable] + share * (part[less_unstable] - part[more_unstable])
            for part in (curve.values, curve.states)
        )
        if abs(rising - falling) > _JUMP * np.nanmax(np.abs(curve.spectra)):
            rising = complex(math.nan, 0)
        elif abs(rising.imag) < 100 * abs(rising.real - falling.real):
            rising = complex(rising.real, 0)  # a pair that meets at 0 makes no oscillation
        slack = float(curve.values[above] - curve.values[below])
        crossings.append(Crossing(curve, below, above, float(value), slack, state, rising))
    return crossings


def touches_among(curves: list[Points]) -> list[Crossing]:
    """Where two curves on one face pass through each other and both go on."""
    touches = []
    for first, second in combinations(curves, 2):
        if first.faces[0] != second.faces[0]:
            continue
        check_deadline()
        values, rows, others = np.intersect1d(first.values, second.values, True, True)
        present = first.states[0] > 0
        gaps = np.abs(first.states[rows][:, present] / second.states[others][:, present] - 1)
        is_close = np.r_[False, gaps.max(axis=1) < _TOUCH, False]
        edges = np.diff(is_close).nonzero()[0].tolist()
        for start, stop in list(pairwise(edges))[::2]:
            if start > 0 and stop < len(values):
                k = start + int(gaps[start:stop].max(axis=1).argmin())
                # The two exchange stability, so the second shows what the first becomes.
                pair = Points.joined(
                    [first.take([rows[start - 1]]), second.take([others[start - 1]])]
                )
                slack, state = float(values[stop] - values[start - 1]), first.states[rows[k]]
                touches.append(Crossing(pair, 0, 1, float(values[k]), slack, state, 0j))
    return touches
