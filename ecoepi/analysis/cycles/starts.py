"""Where a family of cycles is taken up, and how its first cycle is found there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, eye_array
from scipy.sparse.linalg import splu

from ecoepi.analysis.cycles.arclength import Solved, measure, solve_at_value, solved_at
from ecoepi.analysis.cycles.birth import FINEST_UNIT
from ecoepi.analysis.cycles.floquet import Multipliers
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, SEGMENTS, Cycle, Lap, Orbit, Shooting
from ecoepi.analysis.trajectory.dense_output import evaluate_pieces
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.variational import Counts
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import products

# A family starts at a Hopf point or on a cycle of another family, or passes through a given cycle:
# the run's, or one that another family merged with.
ORIGINS = HOPF, DOUBLING, INVASION, MERGER, RUN = (
    "hopf", "period-doubling", "invasion", "merger", "run",
)  # fmt: skip
HELD, PLAIN, LOGARITHM = range(3)  # how a variable is treated

_STILL_NEUTRAL = 0.2  # a first cycle's multiplier is this near 1, or it is too far along its branch
_ARRIVALS = 0.1  # times a first cycle's size: the invader's peak, in its natural size
_NO_PART = 1e-9  # a smaller share of an eigenvector is rounding
_STEPS_OF_A_SEGMENT, _STEPS_OF_A_LAP = 12, 50_000


class Origin(NamedTuple):
    kind: str  # one of ORIGINS
    roles: Counts  # of each variable
    orbit: Orbit  # of a cycle to branch from; otherwise one state as it is, and the period
    extent: Array  # a row of each variable's lowest value, and one of its highest
    side: int = 0  # towards which values a family through a cycle is followed
    is_second_half: bool = False  # of such a family
    is_from_the_run: bool = False  # by way of any other families
    doublings: int = 0  # on the way here
    parent: int = -1  # the number of the family that led here


def extent_of(cycle: Cycle) -> Array:
    return np.array(list(cycle.extent.values())).T


def roles_in(problem: Shooting) -> Counts:
    roles = np.where(problem.coordinates.is_logarithm, LOGARITHM, PLAIN)
    roles[list(problem.coordinates.held)] = HELD
    return roles


class OnACycle:
    """As `Birth` is for a Hopf point."""

    def __init__(self, problem: Shooting, origin: Origin, parameter_unit: float) -> None:
        self.problem, self.origin, self.value = problem, origin, origin.orbit.value
        extent, is_plain = origin.extent, origin.roles == PLAIN
        self.centre = problem.coordinates.from_state(extent[1])
        plain = np.maximum(np.ptp(extent, axis=0) / 2, FINEST_UNIT * np.abs(extent).max(axis=0))
        units = np.where(is_plain & (plain > 0), plain, problem.sizes)
        self.units = np.append(np.where(origin.roles == LOGARITHM, 1.0, units), parameter_unit)

    def cycle_of(self, size: float) -> Solved:
        raise NotImplementedError

    def _beside(self, guess: Orbit, change: Array) -> Solved:
        """The cycle near `guess`, on a branch that runs along `change`."""
        across = measure(self.problem, guess, self.units, change)
        across /= np.sqrt(across @ change)
        lap, iterations = self.problem.correct(guess, self.units, across)
        first = solved_at(self.problem, lap, across, iterations)
        if not _is_neutral(first.cycle.own):
            raise SolverFailure
        return first


def _is_neutral(multipliers: Multipliers) -> bool:
    return bool(np.abs(multipliers.values - 1).min() < _STILL_NEUTRAL)


class Through(OnACycle):
    def cycle_of(self, size: float) -> Solved:
        problem, ((state,), (period,), value) = self.problem, self.origin.orbit
        node = problem.coordinates.from_state(state)
        steps, _ = problem.equations.run(problem.values(value), 0, period, node, _STEPS_OF_A_LAP)
        count = np.clip(len(steps.lengths) // _STEPS_OF_A_SEGMENT, SEGMENTS, MOST_SEGMENTS)
        times = np.interp(
            np.linspace(0, len(steps.lengths), count + 1),
            np.arange(len(steps.lengths) + 1),
            np.append(steps.begins, period),
        )
        nodes = evaluate_pieces(np.append(steps.begins, period), steps.pieces, times[:-1])
        guess = Orbit(np.asarray(nodes), np.diff(times), value)
        lap = solve_at_value(problem, guess, self.units, value)
        across = np.zeros(count * (len(problem.moving) + 1) + 1)
        across[-1] = self.origin.side
        return solved_at(problem, lap, across)


class Doubling(OnACycle):
    def cycle_of(self, size: float) -> Solved:
        """Two laps, disturbed in opposite senses along the eigenvector of the multiplier -1."""
        problem, (nodes, durations, value) = self.problem, self.origin.orbit
        moving, count = len(problem.moving), len(nodes)
        if 2 * count > MOST_SEGMENTS:
            raise SolverFailure
        matrices = problem.lap(self.origin.orbit, self.units).matrices[:, :moving, :moving]
        length = count * moving
        onward = eye_array(length, k=moving) - eye_array(length, k=moving - length)
        try:
            factors = splu((block_diag(list(matrices)) - onward).tocsc())
        except RuntimeError:  # exactly singular
            raise SolverFailure from None
        shifts = factors.solve(factors.solve(np.random.default_rng(0).standard_normal(length)))
        change = np.concatenate([shifts, -shifts, np.zeros(2 * count + 1)]) / np.abs(shifts).max()
        twice = Orbit(np.tile(nodes, (2, 1)), np.tile(durations, 2), value)
        change *= size / np.sqrt(measure(problem, twice, self.units, change) @ change)
        return self._beside(problem.moved(twice, change, self.units), change)


class Invasion(OnACycle):
    def __init__(
        self, problem_for: Callable[[Counts], Shooting], origin: Origin, parameter_unit: float
    ) -> None:
        host = OnACycle(problem_for(origin.roles), origin, parameter_unit)
        self.levels = _invader(host.problem, host.problem.lap(origin.orbit, host.units))
        self.is_new = self.levels.max(axis=0) > 0
        extent = np.where(self.is_new, self.levels.max(axis=0), origin.extent)
        roles = np.where(self.is_new, LOGARITHM, origin.roles)
        origin = origin._replace(roles=roles, extent=extent)
        super().__init__(problem_for(roles), origin, parameter_unit)

    def cycle_of(self, size: float) -> Solved:
        orbit = self.origin.orbit
        nodes = np.where(self.is_new, np.log(_ARRIVALS * size * self.levels), orbit.nodes)
        growth = np.tile(self.is_new[self.problem.moving], len(nodes))
        return self._beside(
            orbit._replace(nodes=nodes), np.append(growth, np.zeros(len(nodes) + 1))
        )


def _invader(problem: Shooting, lap: Lap) -> Array:
    """At each node, the populations that neither grow nor decline over a lap, at natural size."""
    absent = problem.spaces.absent
    blocks = np.ascontiguousarray(lap.transfers.matrices[:, absent][:, :, absent])
    reached = products(blocks, np.zeros(len(blocks), bool), np.inf)[0]
    if not np.isfinite(reached).all():
        raise SolverFailure
    values, vectors = np.linalg.eig(reached[-1])
    vector = vectors[:, np.argmin(np.abs(values - 1))].real
    vector /= vector[np.argmax(np.abs(vector))]
    if vector.min() < -_NO_PART:  # the branch has a negative population
        raise SolverFailure
    vector[vector < _NO_PART] = 0
    shares = np.vstack([vector, reached[lap.lasts[:-1]] @ vector])
    shares[:, shares.max(axis=0) < _NO_PART * shares.max()] = 0
    levels = np.zeros(lap.orbit.nodes.shape)
    levels[:, absent] = shares.clip(0) / shares.max() * problem.sizes[absent]
    return levels
