"""Pick the few points of a trajectory that draw it faithfully."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.events import SAME_TIME
from ecoepi.analysis.trajectory.solution import TOLERANCE, Solution, Status
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.polylines import points_needed
from ecoepi.runtime.kernels import kernel

Indices = NDArray[np.intp]

SAMPLES_PER_STEP = 8  # as many as its polynomial has coefficients
EVEN_SAMPLES = 1500  # for steps that are long because a logarithm runs straight
DEVIATION = 5e-4  # the most a drawn line strays, as a share of the plot
MOST_POINTS = 4000  # of one curve; more would slow the drawing, and show no more
ENVELOPE_BUCKETS = 1000  # about one for each pixel
SMALLEST_DRAWN = 1e-300  # on a logarithmic axis
BEFORE_THE_RUSH = 0.95  # axes hold a run that blows up for this share of its time
RUSH_FROM_THE_START = 1e30  # if it has grown so much even by then, they hold less:
SHOWN_GROWTH = 1e3  # only its first growth, by this factor
OFF_THE_PLOT = 3  # times what the axes hold: beyond that, a curve needs no detail
NO_DETAIL = 1e-5  # of a value: rounding noise on a constant is not drawn as detail
_FOR_PRINT = 4  # times as many points, which stray a sixteenth as far
_detail = ContextVar("detail", default=1)


@contextmanager
def for_print() -> Iterator[None]:
    """Curves that are drawn within this stay smooth when a reader zooms in."""
    token = _detail.set(_FOR_PRINT)
    try:
        yield
    finally:
        _detail.reset(token)


@dataclass(frozen=True, eq=False)
class Samples:
    """An event's time comes twice: with the state before it, then with the state after."""

    times: Array
    states: Array  # stored by columns, which is how they are read
    blows_up: bool = False
    is_stepwise: bool = False  # there is nothing between its times

    @classmethod
    def of(cls, solution: Solution, window: tuple[float, float] | None = None) -> "Samples":
        begin, end = np.clip(window or (0.0, solution.end), 0.0, solution.end)
        if solution.model.system.is_discrete:
            times = np.arange(np.floor(begin), min(np.ceil(end), np.floor(solution.end)) + 1)
            states = np.asfortranarray(solution.states_at(times))
            return cls(times, states, solution.ending()[0] == Status.BLOW_UP, True)
        fine = solution.fine_times(SAMPLES_PER_STEP * _detail.get())
        times = np.union1d(
            fine[(fine > begin) & (fine < end)], np.linspace(begin, end, EVEN_SAMPLES)
        )
        states = solution.states_at(times)
        before = {e.time: e.before for e in reversed(solution.events) if begin <= e.time <= end}
        if before:
            instants = np.array(sorted(before))
            rows = np.searchsorted(times * (1 + SAME_TIME), instants)
            states = np.insert(states, rows, [before[time] for time in instants.tolist()], axis=0)
            times = np.insert(times, rows, times[rows])
        return cls(times, np.asfortranarray(states), solution.ending()[0] == Status.BLOW_UP)

    @property
    def framed(self) -> Array:
        """The states that axes should hold. The last rush of a blow-up would flatten all else."""
        if not self.blows_up:
            return self.states
        early = self.states[: np.searchsorted(self.times, BEFORE_THE_RUSH * self.times[-1]) + 1]
        sizes = np.maximum.accumulate(np.abs(early).max(axis=1))
        if sizes[0] and sizes[-1] > RUSH_FROM_THE_START * sizes[0]:
            return early[sizes <= SHOWN_GROWTH * sizes[0]]
        return early

    def series(self, column: int, logarithmic: bool = False) -> tuple[Array, Array]:
        """One variable against time. More swings than can be drawn become their envelope."""
        times, values = self.times, self.states[:, column]
        is_change = np.abs(np.diff(values)) > TOLERANCE * np.abs(values[1:])
        heights, corners = values, (np.diff(times) == 0) & is_change
        if logarithmic:
            is_drawn = values > SMALLEST_DRAWN
            heights = np.log(values.clip(values.min(where=is_drawn, initial=1 / SMALLEST_DRAWN)))
            corners |= np.diff(is_drawn)
        elif self.blows_up:
            reach = OFF_THE_PLOT * np.abs(self.framed[:, column]).max()
            heights = values.clip(-reach, reach)
        kept = np.arange(len(times)) if self.is_stepwise else _thin(np.array([times, heights]))
        if (rows := np.flatnonzero(corners)).size:
            kept = np.unique(np.concatenate([kept, rows, rows + 1]))
        if len(kept) > MOST_POINTS * _detail.get():
            kept = _envelope(times, heights)
        return times[kept], values[kept]

    def path(self, columns: list[int]) -> tuple[Array, bool]:
        """Rows of time and `columns`, and whether the middle had to give way to a row of NaN."""
        axes = np.array([self.times, *(self.states[:, column] for column in columns)])
        rows = axes.T if self.is_stepwise else axes[:, _thin(axes)].T
        if len(rows) <= 2 * (half := MOST_POINTS * _detail.get() // 2):
            return rows, False
        return np.vstack([rows[:half], np.full(len(columns) + 1, np.nan), rows[-half:]]), True


def _thin(axes: Array) -> Indices:
    """`axes` has one row for each axis of the plot."""
    return np.flatnonzero(points_needed(_in_plot_units(axes), DEVIATION / _detail.get() ** 2))


@kernel
def _in_plot_units(axes: Array) -> Array:
    scaled = np.empty(axes.shape)
    for axis in range(len(axes)):
        low = high = axes[axis, 0]
        for value in axes[axis]:
            low, high = min(low, value), max(high, value)
        span = max(high - low, NO_DETAIL * max(high, -low), 1e-300)
        for k in range(axes.shape[1]):
            scaled[axis, k] = axes[axis, k] / span
    return scaled


def _envelope(times: Array, heights: Array) -> Indices:
    edges = np.unique(
        np.searchsorted(times, np.linspace(times[0], times[-1], ENVELOPE_BUCKETS + 1))
    )
    kept = [0, len(times) - 1]
    for begin, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        bucket = heights[begin:end]
        kept += [begin + int(bucket.argmin()), begin + int(bucket.argmax())]
    return np.unique(kept)
