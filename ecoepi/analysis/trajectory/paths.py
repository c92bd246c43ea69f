"""A stretch of a run that may jump between its steps: its samples and its peaks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.course import Trail
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, TO_POWERS, piece_value
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel

_PARTS_OF_A_STEP = 4  # in which peaks are looked for; a step holds at most one swing
_NARROWINGS = 12  # each halves the bracket around a peak, and quarters the error of its height


class Path(NamedTuple):
    """A row for each step."""

    begins: Array
    lengths: Array
    pieces: Array
    logarithms: NDArray[np.bool_]  # which variables each piece holds as logarithms

    @classmethod
    def of(cls, knots: Array, pieces: Array, is_logarithm: NDArray[np.bool_]) -> "Path":
        flags = np.empty((len(pieces), pieces.shape[2]), bool)
        flags[:] = is_logarithm
        return cls(knots[:-1], knots[1:] - knots[:-1], pieces, flags)

    @classmethod
    def along(cls, trail: Trail) -> "Path":
        flags = np.repeat(trail.logarithms, list(map(len, trail.pieces)), axis=0)
        return cls.of(np.concatenate(trail.knots), np.concatenate(trail.pieces), flags)

    @classmethod
    def joined(cls, paths: list["Path"]) -> "Path":
        return cls(*map(np.concatenate, zip(*paths, strict=True)))

    @property
    def end(self) -> float:
        return float(self.begins[-1] + self.lengths[-1])

    def last(self, count: int) -> "Path":
        rows = slice(-count, None)
        return Path(self.begins[rows], self.lengths[rows], self.pieces[rows], self.logarithms[rows])

    def since(self, time: float) -> "Path":
        """From the step that holds this time."""
        return self.last(len(self.begins) + 1 - int(np.searchsorted(self.begins, time, "right")))

    def repeated(self, count: int) -> "Path":
        """Of a closed path."""
        shifts = (self.end - self.begins[0]) * np.arange(count)
        return Path.joined([self._replace(begins=self.begins + shift) for shift in shifts])

    def samples(self, parts: int) -> tuple[Array, Array]:
        """Times and states at both ends of each of the `parts` of each step, so jumps show."""
        shares, basis = _basis(parts)
        values = basis @ self.pieces
        np.exp(values, out=values, where=self.logarithms[:, None, :])
        times = self.begins[:, None] + self.lengths[:, None] * shares
        return times.ravel(), values.reshape(-1, values.shape[2])

    def means(self) -> Array:
        """Of each variable over time, roughly."""
        states = self.samples(2)[1].reshape(len(self.pieces), 3, -1)
        return np.asarray(self.lengths @ (np.array([1, 4, 1]) / 6 @ states) / self.lengths.sum())

    def peaks(self, column: int, noise: float) -> tuple[Array, Array]:
        """The heights of one variable's local maxima, and where they are, counted in steps.

        A rise or fall by less than the share `noise` of the value does not count.
        """
        return _peaks(self.pieces, np.ascontiguousarray(self.logarithms[:, column]), column, noise)


@shared()
def _basis(parts: int) -> tuple[Array, Array]:
    shares = np.linspace(0, 1, parts + 1)
    return shares, shares[:, None] ** np.arange(PIECE_ROWS) @ TO_POWERS


@kernel
def _peaks(
    pieces: Array, is_logarithm: NDArray[np.bool_], column: int, noise: float
) -> tuple[Array, Array]:
    heights, places = np.empty(2 * len(pieces) + 1), np.empty(2 * len(pieces) + 1)
    count, is_rising, extreme, top_step, top_part = 0, False, math.inf, 0, 0
    for step in range(len(pieces)):
        for part in range(_PARTS_OF_A_STEP + 1):
            value = piece_value(pieces, step, column, part / _PARTS_OF_A_STEP)
            value = math.exp(value) if is_logarithm[step] else value
            if value > extreme if is_rising else value < extreme:
                extreme, top_step, top_part = value, step, part
            elif abs(value - extreme) > noise * max(abs(value), abs(extreme)):
                if is_rising and count < len(heights):
                    # A top at the edge of a step may lie just inside the neighbouring one.
                    first = max(top_step - (top_part == 0), 0)
                    last = min(top_step + (top_part == _PARTS_OF_A_STEP), len(pieces) - 1)
                    for near in range(first, last + 1):
                        s = top_part / _PARTS_OF_A_STEP + top_step - near
                        best, width = piece_value(pieces, near, column, s), 1 / _PARTS_OF_A_STEP
                        for _ in range(_NARROWINGS):
                            width /= 2
                            for other in (max(s - width, 0.0), min(s + width, 1.0)):
                                height = piece_value(pieces, near, column, other)
                                if height > best:
                                    best, s = height, other
                        extreme = max(extreme, math.exp(best) if is_logarithm[near] else best)
                    heights[count], places[count] = extreme, top_step + top_part / _PARTS_OF_A_STEP
                    count += 1
                is_rising, extreme, top_step, top_part = not is_rising, value, step, part
    return heights[:count], places[:count]
