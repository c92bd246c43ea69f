"""The saddles that a cycle passes close to, and the time that they should hold it.

Near a saddle whose leading eigenvalues are λ > 0 and -μ < 0, an orbit that comes within the
distance d stays for about (1/λ + 1/μ) log(1/d). As a family nears a homoclinic or heteroclinic
loop, these times account for all the growth of its period.
"""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.orbit import Shot
from ecoepi.analysis.cycles.shooting import Shooting
from ecoepi.analysis.equilibria.newton import root_near
from ecoepi.analysis.trajectory.variational import variational
from ecoepi.model.state_space import state_space
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import perpendiculars

# Distances are in the variables themselves, not their logarithms, as shares of their swings.
NEARBY = 0.03  # within this of a saddle, its linear terms rule
RESOLVABLE = 1e-8  # a smaller distance is lost in the orbit's own error
_SLOW = 0.02  # of the greatest speed; only there is a saddle looked for
_MOST_SEARCHES = 5  # one for each saddle of a loop
_LEAST_SWING = 1e-6  # of a variable's level or natural size


class Passage(NamedTuple):
    saddle: Array
    distance: float  # of the closest approach
    dwell: float  # the time spent nearby
    delay: float  # the time that each e-fold of closeness adds: 1/growth + 1/decay


class OrbitStates:
    """An orbit in the variables themselves."""

    def __init__(self, shooting: Shooting, shot: Shot) -> None:
        self.shooting, self.shot = shooting, shot
        self.states = shooting.coordinates.to_states(shot.values)
        extent = shooting.coordinates.to_states(shot.extent)
        levels = np.maximum(np.abs(extent).max(axis=0), shooting.sizes)
        self.swings = np.maximum(np.ptp(extent, axis=0), _LEAST_SWING * levels)
        moves = self._lengths(np.diff(self.states, axis=0))
        speeds = moves / np.diff(shot.times).clip(np.finfo(float).tiny)
        self.speeds = speeds / speeds.max()

    def distances(self, state: Array) -> Array:
        return self._lengths(self.states[1:] - state)

    def _lengths(self, rows: Array) -> Array:
        return np.asarray(np.sqrt(rows**2 @ self.swings**-2))

    def passages(self) -> list[Passage]:
        speeds, found = self.speeds.copy(), list[Passage]()
        for _ in range(_MOST_SEARCHES):
            if speeds.min() > _SLOW:
                break
            slowest = self.states[np.argmin(speeds)]
            speeds[self.distances(slowest) < 3 * NEARBY] = np.inf
            if (passage := self.passage_near(slowest)) and passage.distance < NEARBY:
                speeds[self.distances(passage.saddle) < 3 * NEARBY] = np.inf
                found.append(passage)
        return found

    def passage_near(self, guess: Array) -> Passage | None:
        """By Newton's method, which may end on the boundary, and keeps to the totals."""
        shooting, moving, size = self.shooting, self.shooting.moving, len(guess)
        plain = variational(shooting.system, frozenset(), shooting.held, False)
        values, swings = shooting.values(self.shot.orbit.value), self.swings[moving]
        weights = shooting.weights(values)
        (basis,) = perpendiculars(
            shooting.spaces.normals(weights, plain.coordinates, guess[None], self.swings)
        )
        space = state_space(shooting.model, values, shooting.start(values))
        state = root_near(space, guess, shooting.held, self.swings)
        if state is None or not np.abs((state - guess) / self.swings).max() < 3 * NEARBY:
            return None
        whole = plain.function(state[None], values)[0, : size**2].reshape(size, size)
        jacobian = basis.T @ (whole[np.ix_(moving, moving)] * swings / swings[:, None]) @ basis
        return (
            self._passage(state, np.linalg.eigvals(jacobian).real)
            if np.isfinite(jacobian).all()
            else None
        )

    def _passage(self, saddle: Array, growth: Array) -> Passage | None:
        if not growth.min() < 0 < growth.max():
            return None
        distances = self.distances(saddle)
        dwell = np.diff(self.shot.times) @ (distances < NEARBY)
        delay = 1 / growth[growth > 0].min() - 1 / growth[growth < 0].max()
        return Passage(saddle, float(distances.min()), float(dwell), float(delay))
