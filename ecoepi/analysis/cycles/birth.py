"""The first, tiny cycle beside a Hopf point, and the units in which it counts as tiny."""

import numpy as np

from ecoepi.analysis.cycles.arclength import Solved, measure, solved_at
from ecoepi.analysis.cycles.shooting import SEGMENTS, Orbit, Shooting
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.numerics.arrays import Array, Eigenvalues

_AMPLITUDES = 2.0 ** np.arange(-24, 7)  # in natural sizes: among these the nonlinear terms set in
_SHIFTED = 0.5  # they have done so when the eigenvalue has moved by this share of itself
_SMALLEST_SHARE = 0.01  # of that amplitude, for a variable with no part in the rhythm at first
FINEST_UNIT = 1e-3  # of a variable's level, so that the first cycle stands clear of rounding


def jacobians(problem: Shooting, points: Array, value: float, units: Array) -> Array:
    """Of the moving coordinates at each of `points`, in `units`; 0 where there is no slope."""
    size, columns, moving = points.shape[1], problem.equations.columns, problem.moving
    entries = problem.equations.function(points, problem.values(value))[:, : size * columns]
    matrices = entries.reshape(-1, size, columns)[:, moving][:, :, moving]
    return np.nan_to_num(matrices * units[moving] / units[moving, None], posinf=0, neginf=0)


def distances_from_rhythm(matrices: Array, frequency: float) -> Array:
    """From each matrix's nearest eigenvalue to that of a Hopf point, relative to it."""
    return np.asarray(np.abs(np.linalg.eigvals(matrices) / frequency - 1j).min(axis=1))


class Birth:
    def __init__(
        self, problem: Shooting, state: Array, value: float, frequency: float, parameter_unit: float
    ) -> None:
        self.problem, self.value, self.frequency = problem, value, frequency
        self.centre, moving = problem.coordinates.from_state(state), problem.moving
        is_logarithm = problem.coordinates.is_logarithm
        units = np.where(is_logarithm, 1.0, problem.sizes)
        values, vectors = np.linalg.eig(jacobians(problem, self.centre[None], value, units)[0])
        mode = vectors[:, np.argmin(np.abs(values - 1j * frequency))]
        mode = mode / mode[np.argmax(np.abs(mode))]
        self.mode: Eigenvalues = np.zeros(len(state), complex)
        self.mode[moving] = mode * units[moving]
        if not is_logarithm[moving].all():
            reach = np.abs(mode).clip(_SMALLEST_SHARE) * self._nonlinear_amplitude(units)
            plain = np.maximum(reach * units[moving], FINEST_UNIT * np.abs(state[moving]))
            units[moving] = np.where(is_logarithm[moving], 1.0, plain)
        self.units = np.append(units, parameter_unit)

    def _ellipse(self, count: int) -> Array:
        return np.asarray((np.exp(2j * np.pi * np.arange(count) / count)[:, None] * self.mode).real)

    def _nonlinear_amplitude(self, units: Array) -> float:
        points = self.centre + _AMPLITUDES[:, None, None] * self._ellipse(4)
        matrices = jacobians(self.problem, np.concatenate(points), self.value, units)
        shifts = distances_from_rhythm(matrices, self.frequency).reshape(-1, 4).max(axis=1)
        return float(next(iter(_AMPLITUDES[shifts > _SHIFTED]), 1.0))

    def cycle_of(self, size: float) -> Solved:
        """The cycle whose nodes are `size` units from the equilibrium, as a root mean square."""
        problem, units = self.problem, self.units
        shifts = (self._ellipse(SEGMENTS) / units[:-1])[:, problem.moving]
        change = np.append(shifts, np.zeros(SEGMENTS + 1))
        change *= size * np.sqrt(SEGMENTS) / np.linalg.norm(change)
        durations = np.full(SEGMENTS, 2 * np.pi / self.frequency / SEGMENTS)
        point = Orbit(np.tile(self.centre, (SEGMENTS, 1)), durations, self.value)
        guess = problem.moved(point, change, units)
        across = measure(problem, guess, units, change)
        if not across @ change > 0:
            raise SolverFailure
        across /= np.sqrt(across @ change)
        lap, iterations = problem.correct(guess, units, across)
        return solved_at(problem, lap, across, iterations)
