"""Steps along a family of cycles by pseudo-arclength, on a mesh that follows the orbit's shape.

Let F(u) = 0 be the shooting equations, for u = (nodes, log durations, parameter). From a solution
u₀ with the unit tangent v, a step of length s solves

    F(u) = 0,  <v, u - u₀> = s

by Newton's method from u₀ + s v. The inner product is <a, b> = aᵀ W b, for the metric W of
`metric_times`. So the corrector moves at right angles to `normal` = W v.

Source: Keller, Numerical solution of bifurcation and nonlinear eigenvalue problems.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.monodromy import cycle_of
from ecoepi.analysis.cycles.orbit import Change, Orbit, Shot
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, SEGMENTS, Shooting
from ecoepi.analysis.trajectory.failures import (
    NoSuitableMesh,
    SingularSystem,
)
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.numerics.linear_algebra import products

UNITS_IN_A_SWING = 4.0  # once a swing is larger than this, the variable's unit grows with it
# A mesh is made to the first of each two bounds, and made afresh when it passes the second.
_GROWTH = 30.0  # of a disturbance over a segment: Newton's method still sees a gap's linear part
_TOO_MUCH_GROWTH = 300.0
_STEPS = 200  # of the integrator in a segment
_TOO_MANY_STEPS = 500
_GROWTH_OF_A_PRODUCT = 100.0  # which can exceed that of its factors' eigenvalues
_SLACK = 1.6  # by this factor a segment's length, their number or a unit may drift
_FEWEST_SEGMENTS = 3  # fewer nodes enclose nothing


class FamilyPoint(NamedTuple):
    """A cycle of a family, with the way on from it."""

    shot: Shot
    tangent: Array  # a change to the orbit, of length 1
    normal: Array  # its product with a change is the distance gone along the family
    cycle: Cycle
    iterations: int = 0  # that Newton's method took

    @property
    def value(self) -> float:
        return float(self.shot.orbit.value)

    @property
    def parameter_rate(self) -> float:
        """How fast the parameter moves along the family, in its unit."""
        return float(self.tangent[-1])


def family_point(shooting: Shooting, shot: Shot, normal: Array, iterations: int = 0) -> FamilyPoint:
    """`normal` need only point roughly along the family."""
    tangent = shooting.tangent(shot, normal)
    normal = metric_times(shooting, shot.orbit, shot.units, tangent)
    length = np.sqrt(normal @ tangent)
    if not 0 < length < np.inf:
        raise SingularSystem
    return FamilyPoint(
        shot, tangent / length, normal / length, cycle_of(shooting, shot), iterations
    )


def step_from(shooting: Shooting, origin: FamilyPoint, distance: float) -> FamilyPoint:
    units = origin.shot.units
    guess = shooting.moved(origin.shot.orbit, distance * origin.tangent, units)
    shot, iterations = shooting.correct(guess, units, origin.normal)
    return family_point(shooting, shot, origin.normal, iterations)


def solve_at_value(shooting: Shooting, guess: Orbit, units: Array, value: float) -> Shot:
    """The cycle near `guess` at exactly this value of the parameter."""
    fixed = shooting.along_the_parameter(len(guess.nodes))
    shot, _ = shooting.correct(guess._replace(value=value), units, fixed)
    return replace(shot, orbit=shot.orbit._replace(value=value))  # it moved by rounding only


def distance_scales(shooting: Shooting, nodes: Array) -> Array:
    """What counts as one unit of distance, in each coordinate's units. Deep crashes count less."""
    swings = np.ptp(nodes, axis=0) / UNITS_IN_A_SWING
    return np.where(shooting.coordinates.is_logarithm, swings.clip(1), 1.0)[shooting.moving]


def metric_times(shooting: Shooting, orbit: Orbit, units: Array, vector: Array) -> Array:
    """W times a change, so that its product with the change is the change's squared length.

    That counts the orbit's sideways movement, the period's logarithm and the parameter. Nodes that
    slide along the orbit, or trade time between segments, go no distance.
    """
    change, scale = Change.of(vector, len(orbit.nodes)), distance_scales(shooting, orbit.nodes)
    flows = shooting.flows(orbit.nodes, orbit.value, units) / scale
    flows /= np.linalg.norm(flows, axis=1, keepdims=True)
    shifts = change.shifts / scale
    sideways = shifts - flows * (flows * shifts).sum(axis=1, keepdims=True)
    chords = _chords(shooting, orbit.nodes, units)
    length_shares = (chords + np.roll(chords, 1)) / (2 * chords.sum())
    time_shares = orbit.durations / orbit.period
    return Change(
        length_shares[:, None] * sideways / scale,
        time_shares * (time_shares @ change.stretches),
        change.parameter,
    ).vector()


def _chords(shooting: Shooting, points: Array, units: Array) -> Array:
    """From each point to the next, round the orbit."""
    scaled = points[:, shooting.moving] / (
        units[shooting.moving] * distance_scales(shooting, points)
    )
    return np.asarray(np.linalg.norm(np.roll(scaled, -1, axis=0) - scaled, axis=1))


def remeshed(shooting: Shooting, point: FamilyPoint, least_units: Array) -> FamilyPoint:
    """The same cycle on nodes and in units that suit it; `point` itself if its own still do."""
    shot, moving = point.shot, shooting.moving
    starts = shot.steps.pieces[:, 0]
    swings = np.where(shooting.coordinates.is_logarithm, 0, np.ptp(starts, axis=0))
    units = np.maximum(least_units, np.append(swings / UNITS_IN_A_SWING, 0))
    travelled = np.cumsum(_chords(shooting, starts, units))
    travelled *= SEGMENTS / travelled[-1]
    blocks = np.ascontiguousarray(shot.transfers.matrices[:, moving][:, :, moving])
    # Decay must not be set against later growth, which magnifies the errors made in between.
    log_growth = np.cumsum(np.log(np.abs(np.linalg.eigvals(blocks)).max(axis=1).clip(1)))
    is_last = np.diff(np.floor(travelled) + np.floor(log_growth / np.log(_GROWTH)), prepend=0) > 0
    is_last[_STEPS::_STEPS] = True
    is_last |= products(blocks, is_last, _GROWTH_OF_A_PRODUCT)[1] > _GROWTH_OF_A_PRODUCT
    firsts = np.append(0, np.flatnonzero(is_last[:-1]) + 1)
    if (
        shot.growth.max() < _TOO_MUCH_GROWTH
        and np.diff(log_growth[shot.last_steps], prepend=0).max() < np.log(_TOO_MUCH_GROWTH)
        and np.diff(shot.last_steps, prepend=0).max() < _TOO_MANY_STEPS
        and np.diff(travelled[shot.last_steps], prepend=0).max() < _SLACK + 1
        and len(shot.last_steps) < _SLACK * len(firsts)
        and np.abs(np.log(units / shot.units)).max() < np.log(_SLACK)
    ):
        return point
    if not _FEWEST_SEGMENTS <= len(firsts) <= MOST_SEGMENTS:
        raise NoSuitableMesh
    orbit = Orbit(starts[firsts], np.add.reduceat(shot.steps.lengths, firsts), point.value)
    normal = metric_times(shooting, orbit, units, _tangent_on(shooting, point, firsts, units))
    return family_point(shooting, shooting.shoot(orbit, units), normal)


def _tangent_on(shooting: Shooting, point: FamilyPoint, firsts: Integers, units: Array) -> Array:
    """The tangent, carried by the transfer matrices to new nodes at the steps `firsts`."""
    shot, moving = point.shot, shooting.moving
    tangent = Change.of(point.tangent, len(shot.last_steps))
    old_firsts = np.append(0, shot.last_steps[:-1] + 1)
    is_old_last = np.isin(np.arange(len(shot.steps.pieces)), shot.last_steps)
    kept = [*moving, len(units) - 1]
    blocks = np.ascontiguousarray(shot.transfers.matrices[:, kept][:, :, kept])
    shifts = np.column_stack([tangent.shifts, np.full(len(old_firsts), tangent.parameter)])
    owners = np.searchsorted(old_firsts, firsts, side="right") - 1
    reached = products(blocks, is_old_last, np.inf)[0][firsts - 1]
    reached[firsts == old_firsts[owners]] = np.eye(len(kept))
    carried = (reached @ shifts[owners, :, None])[:, :-1, 0] * (shot.units / units)[moving]
    slowing = shot.orbit.durations @ tangent.stretches / shot.orbit.period
    return Change(carried, np.full(len(firsts), slowing), tangent.parameter).vector()
