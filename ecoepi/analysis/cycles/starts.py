"""Where a family of cycles is taken up, and how its first cycle is found there.

This is branch switching. At a period doubling the new branch leaves along the eigenfunction of the
multiplier -1, and at an invasion along that of the absent populations' multiplier 1. A small step
that way is corrected with the parameter free.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, eye_array
from scipy.sparse.linalg import splu

from ecoepi.analysis.cycles.arclength import FamilyPoint, family_point, metric_times, solve_at_value
from ecoepi.analysis.cycles.birth import FINEST_UNIT
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.floquet import Multipliers, stability_of
from ecoepi.analysis.cycles.monodromy import multipliers_along
from ecoepi.analysis.cycles.orbit import Orbit, Shot
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, SEGMENTS, Shooting
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.trajectory.dense_output import evaluate_pieces
from ecoepi.analysis.trajectory.failures import (
    DisturbanceOverflow,
    LeftTheBranch,
    NewtonFailed,
    NoBranch,
    NoSuitableMesh,
    NotIsolated,
    SingularSystem,
)
from ecoepi.analysis.trajectory.variational import Counts
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import products

HOPF = "hopf"
DOUBLING = "period-doubling"  # on a cycle of another family
INVASION = "invasion"  # likewise
MERGER = "merger"  # the family passes through the cycle that another one merged with
RUN = "run"  # it passes through the cycle that the run approaches
ORIGINS = (HOPF, DOUBLING, INVASION, MERGER, RUN)

# How a variable is treated.
HELD = 0  # at zero: an absent population, or a running total
PLAIN = 1  # as it is, since it may pass through zero
LOGARITHM = 2  # a population, which then keeps its relative accuracy in a crash

_STILL_NEUTRAL = 0.2  # a first cycle's multiplier is this near 1, or it is too far along its branch
_ARRIVALS = 0.1  # times a first cycle's size: the invader's peak, in its natural size
_NO_PART = 1e-9  # a smaller share of an eigenvector is rounding
_STEPS_OF_A_SEGMENT = 12  # of the integrator; so few cannot magnify a disturbance much
_STEPS_OF_A_PERIOD = 50_000  # the most for one run round a given cycle


class Origin(NamedTuple):
    kind: str  # one of ORIGINS
    treatments: Counts  # of each variable
    orbit: Orbit  # of a cycle to branch from; otherwise one state as it is, and the period
    extent: Array  # a row of each variable's lowest value, and one of its highest
    side: int = 0  # towards which values a family through a cycle is followed
    is_second_half: bool = False  # of such a family
    is_from_the_run: bool = False  # by way of any other families
    doublings: int = 0  # on the way here
    parent: int = -1  # the number of the family that led here


def without_nan(states: Array) -> Array:
    """Results give a running total as NaN, and the solvers hold it at 0."""
    return np.where(np.isnan(states), 0.0, states)


def extent_of(cycle: Cycle) -> Array:
    """As an `Origin` has it."""
    return without_nan(np.array(list(cycle.extent.values())).T)


def treatments_in(shooting: Shooting) -> Counts:
    treatments = np.where(shooting.coordinates.is_logarithm, LOGARITHM, PLAIN)
    treatments[list(shooting.coordinates.held)] = HELD
    return treatments


class FromCycle:
    """As `FromHopf` is for a Hopf point."""

    def __init__(self, shooting: Shooting, origin: Origin, parameter_unit: float) -> None:
        self.shooting, self.origin, self.value = shooting, origin, origin.orbit.value
        extent, is_plain = origin.extent, origin.treatments == PLAIN
        self.centre = shooting.coordinates.from_state(extent[1])
        plain = np.maximum(np.ptp(extent, axis=0) / 2, FINEST_UNIT * np.abs(extent).max(axis=0))
        units = np.where(is_plain & (plain > 0), plain, shooting.sizes)
        self.units = np.append(np.where(origin.treatments == LOGARITHM, 1.0, units), parameter_unit)

    def first_point(self, size: float) -> FamilyPoint:
        """The first cycle of the family, about `size` along it."""
        raise NotImplementedError

    def _beside(self, guess: Orbit, change: Array) -> FamilyPoint:
        """The cycle near `guess`, on a branch that runs along `change`."""
        normal = metric_times(self.shooting, guess, self.units, change)
        normal /= np.sqrt(normal @ change)
        shot, iterations = self.shooting.correct(guess, self.units, normal)
        first = family_point(self.shooting, shot, normal, iterations)
        if not _is_neutral(first.cycle.own):
            raise LeftTheBranch
        return first


def _is_neutral(multipliers: Multipliers) -> bool:
    return bool(np.abs(multipliers.values - 1).min() < _STILL_NEUTRAL)


class ThroughCycle(FromCycle):
    def first_point(self, size: float) -> FamilyPoint:
        shooting, ((state,), (period,), value) = self.shooting, self.origin.orbit
        node = shooting.coordinates.from_state(state)
        steps, _ = shooting.equations.run(
            shooting.values(value), 0, period, node, _STEPS_OF_A_PERIOD
        )
        count = np.clip(len(steps.lengths) // _STEPS_OF_A_SEGMENT, SEGMENTS, MOST_SEGMENTS)
        times = np.interp(
            np.linspace(0, len(steps.lengths), count + 1),
            np.arange(len(steps.lengths) + 1),
            np.append(steps.begins, period),
        )
        nodes = evaluate_pieces(np.append(steps.begins, period), steps.pieces, times[:-1])
        guess = Orbit(np.asarray(nodes), np.diff(times), value)
        try:
            shot = solve_at_value(shooting, guess, self.units, value)
        except NewtonFailed:
            own = multipliers_along(shooting, shooting.shoot(guess, self.units)).own
            if _is_neutral(own) and stability_of(own.nearest_to_one()) == Stability.MARGINAL:
                raise NotIsolated from None
            raise
        normal = self.origin.side * shooting.along_the_parameter(count)
        return family_point(shooting, shot, normal)


class FromDoubling(FromCycle):
    def first_point(self, size: float) -> FamilyPoint:
        """Two periods, disturbed in opposite senses along the eigenvector of the multiplier -1."""
        shooting, (nodes, durations, value) = self.shooting, self.origin.orbit
        moving, count = len(shooting.moving), len(nodes)
        if 2 * count > MOST_SEGMENTS:
            raise NoSuitableMesh
        matrices = shooting.shoot(self.origin.orbit, self.units).matrices[:, :moving, :moving]
        length = count * moving
        onward = eye_array(length, k=moving) - eye_array(length, k=moving - length)
        try:
            factors = splu((block_diag(list(matrices)) - onward).tocsc())
        except RuntimeError:  # exactly singular
            raise SingularSystem from None
        # Two steps of inverse iteration find the null vector.
        shifts = factors.solve(factors.solve(np.random.default_rng(0).standard_normal(length)))
        change = np.concatenate([shifts, -shifts, np.zeros(2 * count + 1)]) / np.abs(shifts).max()
        twice = Orbit(np.tile(nodes, (2, 1)), np.tile(durations, 2), value)
        change *= size / np.sqrt(metric_times(shooting, twice, self.units, change) @ change)
        return self._beside(shooting.moved(twice, change, self.units), change)


class FromInvasion(FromCycle):
    def __init__(
        self, shooting_for: Callable[[Counts], Shooting], origin: Origin, parameter_unit: float
    ) -> None:
        host = FromCycle(shooting_for(origin.treatments), origin, parameter_unit)
        self.levels = _invader(host.shooting, host.shooting.shoot(origin.orbit, host.units))
        self.is_new = self.levels.max(axis=0) > 0
        extent = np.where(self.is_new, self.levels.max(axis=0), origin.extent)
        treatments = np.where(self.is_new, LOGARITHM, origin.treatments)
        origin = origin._replace(treatments=treatments, extent=extent)
        super().__init__(shooting_for(treatments), origin, parameter_unit)

    def first_point(self, size: float) -> FamilyPoint:
        orbit = self.origin.orbit
        nodes = np.where(self.is_new, np.log(_ARRIVALS * size * self.levels), orbit.nodes)
        growth = np.tile(self.is_new[self.shooting.moving], len(nodes))
        return self._beside(
            orbit._replace(nodes=nodes), np.append(growth, np.zeros(len(nodes) + 1))
        )


def _invader(shooting: Shooting, shot: Shot) -> Array:
    """At each node, the populations that neither grow nor decline in a period, at natural size."""
    if not (absent := shooting.spaces.absent):
        raise NoBranch
    blocks = np.ascontiguousarray(shot.transfers.matrices[:, absent][:, :, absent])
    reached = products(blocks, np.zeros(len(blocks), bool), np.inf)[0]
    if not np.isfinite(reached).all():
        raise DisturbanceOverflow
    values, vectors = np.linalg.eig(reached[-1])
    vector = vectors[:, np.argmin(np.abs(values - 1))].real
    vector /= vector[np.argmax(np.abs(vector))]
    if vector.min() < -_NO_PART:  # the branch has a negative population
        raise NoBranch
    vector[vector < _NO_PART] = 0
    shares = np.vstack([vector, reached[shot.last_steps[:-1]] @ vector])
    shares[:, shares.max(axis=0) < _NO_PART * shares.max()] = 0
    levels = np.zeros(shot.orbit.nodes.shape)
    levels[:, absent] = shares.clip(0) / shares.max() * shooting.sizes[absent]
    return levels
