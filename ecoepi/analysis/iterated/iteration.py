"""Iterate a map P from one state: x, P(x), P²(x), and so on."""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.iterated.interface import (
    Face,
    Iterates,
    LeftTheFace,
    MapProblem,
    PeriodMap,
    RunStopped,
)
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.numerics.arrays import Array


class RunEnd(NamedTuple):
    """Where the iteration from the start has led."""

    map: PeriodMap
    iterates: Iterates | None = None  # the last that were followed; None if the run stopped
    orbit: PeriodicOrbit | None = None  # that it approaches, where that could be solved for
    periods: int = 0  # after which it repeats


class Iteration:
    """It changes to the solver and the coordinates that the run needs."""

    def __init__(self, problem: MapProblem, amounts: list[Amount], tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.followed = 0  # periods so far
        self._plain: Indices = frozenset()
        self._is_watched = False
        self._begin(amounts)

    def _begin(self, amounts: list[Amount]) -> None:
        face = self.problem.face_of(amounts, self._plain)
        self.map = self.problem.map_on(face, state_of(amounts), self._is_watched)
        self.points = self.map.point_of(amounts)[None]  # all since the coordinates last changed

    def advance(self, count: int, work: float = math.inf, fewest: int = 1) -> Iterates:
        """As `PeriodMap.follow`. Raises `RunStopped`."""
        while True:
            try:
                iterates = self.map.follow(self.points[-1], count, work, self.tolerance, fewest)
                break
            except RunStopped as stopped:
                stopped.time += self.followed * self.map.period
                raise
            except LeftTheFace as left:
                self._plain |= {k for k, amount in enumerate(left.amounts) if not amount.mantissa}
                self.followed += left.periods
                self._begin(left.amounts)
            except SolverFailure:
                self._is_watched = True
                self._begin(self.map.amounts_of(self.points[-1]))
        self.points = np.vstack([self.points, iterates.points[1:]])
        self.followed += iterates.count
        return iterates


def on_smaller_face(strobe: PeriodMap, points: Array, absent: Indices) -> tuple[PeriodMap, Array]:
    """The map and the points with these variables at zero too."""
    if not absent - strobe.face.held:
        return strobe, points
    face = Face(strobe.face.logarithms - absent, strobe.face.held | absent)
    points = points.copy()
    points[:, list(absent)] = 0.0
    plain_values = np.where(strobe.coordinates.is_logarithm, 0, points[-1])
    return strobe.problem.map_on(face, plain_values), points
