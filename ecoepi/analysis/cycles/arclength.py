"""Steps along a family of cycles by pseudo-arclength, on a mesh that follows the orbit's shape."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, SEGMENTS, Cycle, Lap, Orbit, Shooting
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import products

UNITS_IN_A_SWING = 4.0  # once a swing is larger than this, the variable's unit grows with it
# A segment is cut where it has magnified a disturbance this much, and the mesh is made afresh when
# one magnifies the second amount. Newton's method then still sees the linear part of a gap.
_GROWTH, _TOO_MUCH_GROWTH = 30.0, 300.0
_GROWTH_OF_A_PRODUCT = 100.0  # which can exceed that of its factors' eigenvalues
_STEPS, _TOO_MANY_STEPS = 200, 500  # likewise, for the integrator's steps in a segment
_SLACK = 1.6  # by this factor a segment's length, their number or a unit may drift


class Solved(NamedTuple):
    lap: Lap
    tangent: Array  # a change to the orbit, of length 1
    across: Array  # its product with a change is the distance gone along the family
    cycle: Cycle
    iterations: int = 0

    @property
    def value(self) -> float:
        return float(self.lap.orbit.value)

    @property
    def drift(self) -> float:
        """How fast the parameter moves along the family, in its unit."""
        return float(self.tangent[-1])


def solved_at(problem: Shooting, lap: Lap, across: Array, iterations: int = 0) -> Solved:
    """`across` need only point roughly along the family."""
    tangent = problem.tangent(lap, across)
    across = measure(problem, lap.orbit, lap.units, tangent)
    length = np.sqrt(across @ tangent)
    if not 0 < length < np.inf:
        raise SolverFailure
    return Solved(lap, tangent / length, across / length, problem.cycle(lap), iterations)


def step_from(problem: Shooting, origin: Solved, distance: float) -> Solved:
    units = origin.lap.units
    guess = problem.moved(origin.lap.orbit, distance * origin.tangent, units)
    lap, iterations = problem.correct(guess, units, origin.across)
    return solved_at(problem, lap, origin.across, iterations)


def solve_at_value(problem: Shooting, guess: Orbit, units: Array, value: float) -> Lap:
    fixed = np.zeros(len(guess.nodes) * (len(problem.moving) + 1) + 1)
    fixed[-1] = 1
    lap, _ = problem.correct(guess._replace(value=value), units, fixed)
    return replace(lap, orbit=lap.orbit._replace(value=value))  # it moved by rounding only


def spans(problem: Shooting, nodes: Array) -> Array:
    """What counts as one unit of distance, in each coordinate's units. Deep crashes count less."""
    swings = np.ptp(nodes, axis=0) / UNITS_IN_A_SWING
    return np.where(problem.coordinates.is_logarithm, swings.clip(1), 1.0)[problem.moving]


def measure(problem: Shooting, orbit: Orbit, units: Array, change: Array) -> Array:
    """The vector whose product with `change` is its squared length.

    That counts the orbit's sideways movement, the period's logarithm and the parameter. Nodes that
    slide along the orbit, or trade time between segments, go no distance.
    """
    count, scale = len(orbit.nodes), spans(problem, orbit.nodes)
    flows = problem.flows(orbit.nodes, orbit.value, units) / scale
    flows /= np.linalg.norm(flows, axis=1, keepdims=True)
    shifts = change[: -1 - count].reshape(count, -1) / scale
    sideways = shifts - flows * (flows * shifts).sum(axis=1, keepdims=True)
    chords = _chords(problem, orbit.nodes, units)
    shares, times = (
        (chords + np.roll(chords, 1)) / (2 * chords.sum()),
        orbit.durations / orbit.period,
    )
    return np.concatenate([
        (shares[:, None] * sideways / scale).ravel(),
        times * (times @ change[-1 - count : -1]),
        change[-1:],
    ])  # fmt: skip


def _chords(problem: Shooting, points: Array, units: Array) -> Array:
    """From each point to the next, round the orbit."""
    scaled = points[:, problem.moving] / (units[problem.moving] * spans(problem, points))
    return np.asarray(np.linalg.norm(np.roll(scaled, -1, axis=0) - scaled, axis=1))


def remeshed(problem: Shooting, point: Solved, least_units: Array) -> Solved:
    """The same cycle on nodes and in units that suit it; `point` itself if its own still do."""
    lap, moving = point.lap, problem.moving
    starts = lap.steps.pieces[:, 0]
    swings = np.where(problem.coordinates.is_logarithm, 0, np.ptp(starts, axis=0))
    units = np.maximum(least_units, np.append(swings / UNITS_IN_A_SWING, 0))
    travelled = np.cumsum(_chords(problem, starts, units))
    travelled *= SEGMENTS / travelled[-1]
    blocks = np.ascontiguousarray(lap.transfers.matrices[:, moving][:, :, moving])
    # Decay must not be set against later growth, which magnifies the errors made in between.
    risen = np.cumsum(np.log(np.abs(np.linalg.eigvals(blocks)).max(axis=1).clip(1)))
    is_last = np.diff(np.floor(travelled) + np.floor(risen / np.log(_GROWTH)), prepend=0) > 0
    is_last[_STEPS::_STEPS] = True
    is_last |= products(blocks, is_last, _GROWTH_OF_A_PRODUCT)[1] > _GROWTH_OF_A_PRODUCT
    firsts = np.append(0, np.flatnonzero(is_last[:-1]) + 1)
    if (
        lap.growth.max() < _TOO_MUCH_GROWTH
        and np.diff(risen[lap.lasts], prepend=0).max() < np.log(_TOO_MUCH_GROWTH)
        and np.diff(lap.lasts, prepend=0).max() < _TOO_MANY_STEPS
        and np.diff(travelled[lap.lasts], prepend=0).max() < _SLACK + 1
        and len(lap.lasts) < _SLACK * len(firsts)
        and np.abs(np.log(units / lap.units)).max() < np.log(_SLACK)
    ):
        return point
    if not 3 <= len(firsts) <= MOST_SEGMENTS:
        raise SolverFailure
    orbit = Orbit(starts[firsts], np.add.reduceat(lap.steps.lengths, firsts), point.value)
    # Carry the tangent over to every step, so that the new mesh goes on in the same direction.
    count, old_firsts = len(lap.lasts), np.append(0, lap.lasts[:-1] + 1)
    kept, is_old_last = [*moving, len(units) - 1], np.isin(np.arange(len(starts)), lap.lasts)
    blocks = np.ascontiguousarray(lap.transfers.matrices[:, kept][:, :, kept])
    shifts = np.column_stack(
        [point.tangent[: -1 - count].reshape(count, -1), [point.drift] * count]
    )
    owners = np.searchsorted(old_firsts, firsts, side="right") - 1
    reached = products(blocks, is_old_last, np.inf)[0][firsts - 1]
    reached[firsts == old_firsts[owners]] = np.eye(len(kept))
    carried = (reached @ shifts[owners, :, None])[:, :-1, 0] * (lap.units / units)[moving]
    slowing = lap.orbit.durations @ point.tangent[-1 - count : -1] / lap.orbit.period
    direction = np.concatenate([carried.ravel(), [slowing] * len(firsts), [point.drift]])
    across = measure(problem, orbit, units, direction)
    return solved_at(problem, problem.lap(orbit, units), across)
