"""The stroboscopic map where the state itself sets off switches or events.

The full solver follows each period. The Jacobian is by differences between neighbouring runs, so it
includes the shift in the time of each crossing, and holds along a slide too.
"""

import math

import numpy as np

from ecoepi.analysis.iterated.interface import (
    STEPS_OF_A_PERIOD,
    Face,
    Iterates,
    Jacobians,
    LeftTheFace,
    MapProblem,
    PeriodMap,
    RunStopped,
    goes_on,
)
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import coordinates_for
from ecoepi.analysis.trajectory.course import Course, Trail
from ecoepi.analysis.trajectory.events import Amount, amounts_of
from ecoepi.analysis.trajectory.failures import NoJacobian
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import perpendiculars
from ecoepi.numerics.lyapunov import tilted

# Each period runs this share of itself late, so that a condition that turns true at a whole
# period does so once, and not at the end of one period and again at the start of the next.
LATE = 1e-11
# In the map's units. Central differences then err by its square, and by the solver's error over it.
_SHIFT = 1e-4
_NEIGHBOUR = 1e-6  # for one-sided differences, which err by as much
_TRACE = 1e-60  # of its typical size: an invader that acts on nothing, however fast it grows
_WORK_OF_A_STEP = 3  # in steps of a smooth model
_WORK_OF_A_RESTART = 300


class WatchedMap(PeriodMap):
    noise = 1e-6

    def __init__(self, problem: MapProblem, face: Face, state: Array) -> None:
        super().__init__(problem, face, coordinates_for(problem.system, *face), state)

    def follow(
        self, point: Array, count: int, work: float = np.inf, tolerance: float = stepping.TOLERANCE,
        fewest: int = 1,
    ) -> Iterates:  # fmt: skip
        points, paths, spent = [point], list[Path](), 0
        while goes_on(len(paths), count, fewest, spent, work):
            amounts, trail = self._period(self.amounts_of(points[-1]), len(paths))
            if any(amounts[k].mantissa <= 0 for k in self.face.logarithms):
                raise LeftTheFace(len(paths) + 1, amounts)
            path = Path.along(trail)
            paths.append(path._replace(begins=path.begins + len(paths) * self.period))
            points.append(self.point_of(amounts))
            spent += _WORK_OF_A_STEP * len(path.pieces) + _WORK_OF_A_RESTART * len(trail.knots)
        ends = np.cumsum([len(path.pieces) for path in paths])
        return Iterates(np.array(points), Path.joined(paths), ends, spent)

    def jacobians(self, iterates: Iterates, effort: int = 0) -> Jacobians:
        size, count = len(self.units), iterates.count
        matrices, blur = np.zeros((count, size, size)), np.full(count, self.noise)
        for row, (point, image) in enumerate(
            zip(iterates.points, iterates.points[1:], strict=False)
        ):
            bends = [0.0]
            for k in self.spaces.moving:
                shift = (_SHIFT if effort else _NEIGHBOUR) * np.eye(size)[k]
                column = self._difference(point, image, shift)
                if effort and self._is_allowed(point - shift * self.units):
                    other = -self._difference(point, image, -shift)
                    bends.append(float(np.abs(other - column).max()))
                    column = (column + other) / 2
                elif effort:
                    column = 2 * self._difference(point, image, shift / 2) - column
                matrices[row, :, k] = column
            # The two sides disagree where the run only grazes a switch.
            blur[row] += (max(bends) / max(np.abs(matrices[row]).max(), 1)) ** 2
            for k in self.spaces.absent if effort else ():
                matrices[row, self.spaces.absent, k] = self._invasion(point, k)
        if not np.isfinite(matrices).all():
            raise NoJacobian
        return Jacobians(matrices, iterates.points, np.arange(count), blur)

    def stretching(self, iterates: Iterates) -> Array:
        moving, growth = self.spaces.moving, []
        bases = perpendiculars(self.normals(iterates.points))
        direction, shift = tilted(self.spaces.freedom)[:, 0], np.zeros(len(self.units))
        for row in range(iterates.count):
            point, image = iterates.points[row : row + 2]
            shift[moving] = _NEIGHBOUR * bases[row] @ direction
            if not self._is_allowed(point + shift * self.units):
                shift = np.where(point == 0, np.abs(shift), shift)
            moved = bases[row + 1].T @ self._difference(point, image, shift)[moving]
            factor = float(np.linalg.norm(moved))
            direction = moved / factor if factor else direction
            growth.append(math.log(max(factor, self.noise)))
        return np.array(growth)

    def _period(self, amounts: list[Amount], periods: int = 0) -> tuple[list[Amount], Trail]:
        problem, begin = self.problem, LATE * self.period
        course = Course(problem.system, problem.parameters, problem.populations, begin, amounts)
        course, trail = course.followed(begin + self.period, STEPS_OF_A_PERIOD)
        amounts = amounts_of(course.field, course.y)
        if course.stop != stepping.FINISHED:
            raise RunStopped(course.stop, periods * self.period + course.t, amounts, course.culprit)
        return amounts, trail

    def _is_allowed(self, point: Array) -> bool:
        return all(point[k] >= 0 for k in self.problem.populations - self.face.logarithms)

    def _difference(self, point: Array, image: Array, shift: Array) -> Array:
        """The change of the image, for each unit of the length of `shift`."""
        other = self.follow(point + shift * self.units, 1).points[-1]
        return np.asarray((other - image) / self.units / np.linalg.norm(shift))

    def _invasion(self, point: Array, invader: int) -> Array:
        amounts, absent = self.amounts_of(point), self.spaces.absent
        amounts[invader] = Amount(_TRACE * self.units[invader])
        after = self._period(amounts)[0]
        return np.array([after[k].value for k in absent]) / self.units[absent] / _TRACE
