"""An orbit cut into segments for multiple shooting, and one integration of them all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.trajectory.dense_output import evaluate_pieces
from ecoepi.analysis.trajectory.variational import (
    Counts,
    Steps,
    Transfers,
)
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy

_SAMPLES = 24  # in each step of the integrator: enough to read the extent off them
_DRAWN_SAMPLES = 4  # of those, for drawing


class Orbit(NamedTuple):
    nodes: Array  # a row of coordinates for each segment's start
    durations: Array  # of the segments
    value: float = 0.0  # of the free parameter

    @property
    def period(self) -> float:
        return float(self.durations.sum())


@dataclass(frozen=True, eq=False)
class Shot:
    """One integration of every segment."""

    orbit: Orbit
    units: Array  # of each coordinate, then of the free parameter
    steps: Steps  # of the integrator, through all the segments
    last_steps: Counts  # the index of each segment's last step
    transfers: Transfers  # over each step
    matrices: Array  # the transfer matrix of each whole segment
    growth: Array  # of disturbances over each segment

    @lazy
    def values(self) -> Array:
        """The coordinates at even shares of each step, from the first node round to it again."""
        count = len(self.steps.pieces)
        shares = np.linspace(0, count, _SAMPLES * count + 1)
        return np.asarray(evaluate_pieces(np.arange(count + 1.0), self.steps.pieces, shares))

    @property
    def drawn_values(self) -> Array:
        return self.values[:: _SAMPLES // _DRAWN_SAMPLES]

    @lazy
    def extent(self) -> Array:
        """A row of each coordinate's lowest value, and one of its highest."""
        rows = np.ascontiguousarray(self.values.T)  # NumPy reduces along rows ten times faster
        return np.array([rows.min(axis=1), rows.max(axis=1)])

    @lazy
    def times(self) -> Array:
        """Of each row of `values`."""
        return np.append(0, np.cumsum(np.repeat(self.steps.lengths / _SAMPLES, _SAMPLES)))


class Change(NamedTuple):
    """A change to an orbit, in its shot's units. The solvers hold it as one vector."""

    shifts: Array  # of the moving coordinates, with a row for each node
    stretches: Array  # of the logarithms of the durations
    parameter: float  # 0 if none is free

    @classmethod
    def of(cls, vector: Array, segments: int) -> "Change":
        shifts, stretches = vector[: -1 - segments], vector[-1 - segments : -1]
        return cls(shifts.reshape(segments, -1), stretches, vector[-1])

    def vector(self) -> Array:
        return np.concatenate([self.shifts.ravel(), self.stretches, [self.parameter]])
