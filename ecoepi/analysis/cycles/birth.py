"""The first, tiny cycle beside a Hopf point, and the units in which it counts as tiny.

Where the Jacobian at the equilibrium x₀ has J q = iω q, small cycles are near the ellipses

    x(t) = x₀ + ε Re(q exp(iωt)).

One is corrected with ε fixed and the parameter free, so the side on which they lie is not needed.

Source: Doedel, Keller and Kernévez, Numerical analysis and control of bifurcation problems.
"""

import numpy as np

from ecoepi.analysis.cycles.arclength import FamilyPoint, family_point, metric_times
from ecoepi.analysis.cycles.orbit import Orbit
from ecoepi.analysis.cycles.shooting import SEGMENTS, Shooting
from ecoepi.analysis.trajectory.failures import (
    NoBranch,
    SingularSystem,
)
from ecoepi.numerics.arrays import Array, Eigenvalues

_AMPLITUDES = 2.0 ** np.arange(-24, 7)  # in natural sizes: among these the nonlinear terms set in
_SHIFTED = 0.5  # they have done so when the eigenvalue has moved by this share of itself
_SAME_EIGENVALUE = 0.01  # relative: the pair that crosses is then one of the face's own
_SMALLEST_SHARE = 0.01  # of that amplitude, for a variable with no part in the oscillation at first
FINEST_UNIT = 1e-3  # of a variable's level, so that the first cycle stands clear of rounding


def jacobians(shooting: Shooting, points: Array, value: float, units: Array) -> Array:
    """Of the moving coordinates at each of `points`, in `units`; 0 where there is no derivative."""
    size, columns, moving = points.shape[1], shooting.equations.columns, shooting.moving
    entries = shooting.equations.function(points, shooting.values(value))[:, : size * columns]
    matrices = entries.reshape(-1, size, columns)[:, moving][:, :, moving]
    return np.nan_to_num(matrices * units[moving] / units[moving, None], posinf=0, neginf=0)


def distances_from_hopf_eigenvalue(matrices: Array, frequency: float) -> Array:
    """From each matrix's nearest eigenvalue to that of a Hopf point, relative to it."""
    return np.asarray(np.abs(np.linalg.eigvals(matrices) / frequency - 1j).min(axis=1))


class FromHopf:
    def __init__(
        self,
        shooting: Shooting,
        state: Array,
        value: float,
        frequency: float,
        parameter_unit: float,
    ) -> None:
        self.shooting, self.value, self.frequency = shooting, value, frequency
        self.centre, moving = shooting.coordinates.from_state(state), shooting.moving
        is_logarithm = shooting.coordinates.is_logarithm
        units = np.where(is_logarithm, 1.0, shooting.sizes)
        self.units = np.append(units, parameter_unit)
        self.eigenvector: Eigenvalues = np.zeros(len(state), complex)
        values, vectors = np.linalg.eig(jacobians(shooting, self.centre[None], value, units)[0])
        misses = np.abs(values - 1j * frequency)
        # If the pair belongs to absent populations, the cycles take those below zero.
        self.has_cycles = misses.min(initial=np.inf) < _SAME_EIGENVALUE * frequency
        if not self.has_cycles:
            return
        q = vectors[:, np.argmin(misses)]
        q = q / q[np.argmax(np.abs(q))]
        self.eigenvector[moving] = q * units[moving]
        if not is_logarithm[moving].all():
            reach = np.abs(q).clip(_SMALLEST_SHARE) * self._nonlinear_amplitude(units)
            plain = np.maximum(reach * units[moving], FINEST_UNIT * np.abs(state[moving]))
            self.units[moving] = np.where(is_logarithm[moving], 1.0, plain)

    def _ellipse(self, count: int) -> Array:
        return np.asarray(
            (np.exp(2j * np.pi * np.arange(count) / count)[:, None] * self.eigenvector).real
        )

    def _nonlinear_amplitude(self, units: Array) -> float:
        points = self.centre + _AMPLITUDES[:, None, None] * self._ellipse(4)
        matrices = jacobians(self.shooting, np.concatenate(points), self.value, units)
        shifts = distances_from_hopf_eigenvalue(matrices, self.frequency).reshape(-1, 4).max(axis=1)
        return float(next(iter(_AMPLITUDES[shifts > _SHIFTED]), 1.0))

    def first_point(self, size: float) -> FamilyPoint:
        """The cycle whose nodes are `size` units from the equilibrium, as a root mean square."""
        if not self.has_cycles:
            raise NoBranch
        shooting, units = self.shooting, self.units
        shifts = (self._ellipse(SEGMENTS) / units[:-1])[:, shooting.moving]
        change = np.append(shifts, np.zeros(SEGMENTS + 1))
        change *= size * np.sqrt(SEGMENTS) / np.linalg.norm(change)
        durations = np.full(SEGMENTS, 2 * np.pi / self.frequency / SEGMENTS)
        point = Orbit(np.tile(self.centre, (SEGMENTS, 1)), durations, self.value)
        guess = shooting.moved(point, change, units)
        normal = metric_times(shooting, guess, units, change)
        if not normal @ change > 0:
            raise SingularSystem
        normal /= np.sqrt(normal @ change)
        shot, iterations = shooting.correct(guess, units, normal)
        return family_point(shooting, shot, normal, iterations)
