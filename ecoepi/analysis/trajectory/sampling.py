"""Pick the few points of a trajectory that draw it faithfully."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.model.definition import Array
from ecoepi.model.native import kernel

Indices = NDArray[np.intp]

SAMPLES_PER_STEP = 8
EVEN_SAMPLES = 1500  # for steps that are long because a logarithm runs straight
DEVIATION = 5e-4  # the most a drawn line strays, as a share of the plot
MOST_POINTS = 4000
ENVELOPE_BUCKETS = 1000
_CHUNK = 512  # keeps the thinning linear in the length of the run


@dataclass(frozen=True, eq=False)
class Samples:
    times: Array
    states: Array

    @classmethod
    def of(cls, solution: Solution, window: tuple[float, float] | None = None) -> "Samples":
        begin, end = np.clip(window or (0.0, solution.end), 0.0, solution.end)
        fine = solution.fine_times(SAMPLES_PER_STEP)
        times = np.union1d(
            fine[(fine > begin) & (fine < end)], np.linspace(begin, end, EVEN_SAMPLES)
        )
        return cls(times, solution.states_at(times))

    def series(self, column: int, logarithmic: bool = False) -> tuple[Array, Array]:
        """One variable against time. More swings than can be drawn become their envelope."""
        times, values = self.times, self.states[:, column]
        heights = np.log(values.clip(1e-300)) if logarithmic else values
        kept = _thin(np.column_stack([times, heights]))
        if len(kept) > MOST_POINTS:
            kept = _envelope(times, heights)
        return times[kept], values[kept]

    def path(self, columns: list[int]) -> tuple[Array, bool]:
        """Rows of time and `columns`, and whether the middle had to give way to a row of NaN."""
        rows = np.column_stack([self.times, self.states[:, columns]])
        rows = rows[_thin(rows)]
        if len(rows) <= MOST_POINTS:
            return rows, False
        half = MOST_POINTS // 2
        return np.vstack([rows[:half], np.full(len(columns) + 1, np.nan), rows[-half:]]), True


def _thin(points: Array) -> Indices:
    return np.flatnonzero(_needed(_in_plot_units(np.ascontiguousarray(points)), DEVIATION))


@kernel
def _in_plot_units(points: Array) -> Array:
    scaled = np.empty_like(points)
    for axis in range(points.shape[1]):
        low = high = points[0, axis]
        for value in points[:, axis]:
            low, high = min(low, value), max(high, value)
        # The floor keeps rounding noise on a constant from being drawn as detail.
        span = max(high - low, 1e-5 * max(high, -low), 1e-300)
        for row in range(len(points)):
            scaled[row, axis] = points[row, axis] / span
    return scaled


@kernel
def _needed(points: Array, deviation: float) -> NDArray[np.bool_]:
    """Douglas and Peucker's rule: keep the point farthest from a chord, until none is far."""
    count, size = points.shape
    needed = np.zeros(count, np.bool_)
    needed[0] = True
    first = 0
    while first < count - 1:
        last = first + 1
        while not (needed[last] or last % _CHUNK == 0 or last == count - 1):
            last += 1
        needed[last] = True
        length = 1e-300
        for axis in range(size):
            length += (points[last, axis] - points[first, axis]) ** 2
        farthest, worst = 0, deviation**2
        for index in range(first + 1, last):
            along = distance = 0.0
            for axis in range(size):
                chord = points[last, axis] - points[first, axis]
                along += (points[index, axis] - points[first, axis]) * chord
            along = min(max(along / length, 0.0), 1.0)
            for axis in range(size):
                chord = points[last, axis] - points[first, axis]
                distance += (points[index, axis] - points[first, axis] - along * chord) ** 2
            if distance > worst:
                farthest, worst = index, distance
        if farthest:
            needed[farthest] = True
        else:
            first = last
    return needed


def _envelope(times: Array, heights: Array) -> Indices:
    edges = np.unique(
        np.searchsorted(times, np.linspace(times[0], times[-1], ENVELOPE_BUCKETS + 1))
    )
    kept = [0, len(times) - 1]
    for begin, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        bucket = heights[begin:end]
        kept += [begin + int(bucket.argmin()), begin + int(bucket.argmax())]
    return np.unique(kept)
