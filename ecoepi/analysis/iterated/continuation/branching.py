"""Step from a bifurcation onto the branch that leaves it, and from a branch's end onto its parent.

The new branch is entered a short way along the critical eigenvector, with that distance held and
the parameter free.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ecoepi.analysis.iterated.continuation.crossings import Crossing, groups_of, is_marginal
from ecoepi.analysis.iterated.continuation.equation import (
    LENGTH,
    BranchEquation,
    Node,
    ParameterRange,
)
from ecoepi.analysis.iterated.continuation.walk import Ending, Walk, standstill
from ecoepi.analysis.iterated.interface import PeriodMap
from ecoepi.analysis.iterated.iteration import on_smaller_face
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit, close
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.failures import NoBranch, SolverFailure
from ecoepi.numerics.arrays import Array

Start = tuple[BranchEquation, Node]

_ASIDE = 0.02  # along a branch, from a bifurcation on it
_OFFSETS = (4e-3, 1e-3, 2e-4, 4e-5)  # from the bifurcation, tried in turn
_TRACES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10)  # the invaders' peak, in typical sizes; likewise
_ALIGNMENTS = 12  # of the invaders with their eigenvector, each over two laps


def through(span: ParameterRange, orbit: PeriodicOrbit, place: float) -> Start:
    """The branch through a state, heading for higher values. Raises `SolverFailure`."""
    equation = BranchEquation(span, orbit.map, orbit.iterates.count)
    u = equation.charted(orbit.iterates.points[0], place)
    node = equation.corrected(u, np.eye(len(u))[-1])
    if is_marginal(node):  # a walk from a bifurcation would not see it
        step = math.copysign(_ASIDE, LENGTH / 2 - place)
        node = equation.corrected(node.u + step * node.tangent, node.tangent)
    return equation, node


def with_only_populations_held(orbit: PeriodicOrbit) -> PeriodicOrbit | None:
    """A variable that may be negative is not absent at 0, so its branches leave to both sides."""
    strobe, problem = orbit.map, orbit.map.problem
    if strobe.face.held <= problem.populations:
        return orbit
    face = strobe.face._replace(held=problem.staying_absent(strobe.face.held & problem.populations))
    return close(problem.map_on(face, strobe.units), orbit.iterates.points[0], orbit.iterates.count)


def doubled(equation: BranchEquation, crossing: Crossing) -> Start:
    """The other direction would give the same states, one lap later. Raises `NoBranch`."""
    node = crossing.node
    values, vectors = np.linalg.eig(node.orbit.jacobian)
    direction = equation.direction_of(vectors[:, np.abs(values + 1).argmin()].real, node)
    twice = BranchEquation(equation.span, equation.map, 2 * equation.count)
    return twice, _entered(twice, node, direction)


def crossing_branch(equation: BranchEquation, crossing: Crossing) -> Iterator[Start]:
    """Both halves of another branch on the same face, where they are admissible."""
    node = crossing.node
    plane = np.linalg.svd(node.jacobian)[2][-2:]  # both branches' tangents lie in it
    along = plane @ node.tangent
    across = plane.T @ [-along[1], along[0]] / np.linalg.norm(along)
    for direction in (across, -across):
        with suppress(NoBranch):
            yield equation, _entered(equation, node, direction)


def _entered(equation: BranchEquation, node: Node, direction: Array) -> Node:
    entered = None
    for offset in _OFFSETS:
        with suppress(SolverFailure):
            trial = equation.corrected(node.u + offset * direction, direction)
            groups_of(trial)
            entered = trial
            if abs(entered.place - node.place) < 10 * standstill(node.place):
                break
    if entered is None:
        raise NoBranch
    return entered


def invaders_at(crossing: Crossing) -> list[int]:
    """The group of absent variables whose multiplier is on the circle."""
    orbit = crossing.node.orbit
    return min(
        orbit.invading_groups(), key=lambda group: np.abs(orbit.invasion_by(group).logarithms).min()
    )


def invaded(span: ParameterRange, crossing: Crossing, invaders: list[int]) -> Start:
    """The branch on which they are present, and all that they feed. Raises `NoBranch`."""
    orbit, place = crossing.node.orbit, crossing.node.place
    resident, count = orbit.map, orbit.iterates.count
    problem, held = resident.problem, resident.face.held
    newcomers = sorted(held - problem.staying_absent(held.difference(invaders)))
    amounts = resident.amounts_of(orbit.iterates.points[0])
    for k in newcomers:
        amounts[k] = Amount(_TRACES[0] * problem.sizes[k])
    strobe = problem.map_on(problem.face_of(amounts), resident.units)
    equation, point = BranchEquation(span, strobe, count), strobe.point_of(amounts)
    for trace in _TRACES:
        with suppress(SolverFailure):
            point = _with_a_trace(strobe, point, count, newcomers, invaders, trace)
            shares = strobe.coordinates.to_states(point) / problem.sizes
            lead = strobe.free.index(max(invaders, key=lambda k: abs(shares[k])))
            guess = equation.charted(point, place)
            node = equation.corrected(guess, np.eye(len(guess))[lead])
            if abs(node.place - place) < standstill(place):
                groups_of(node)
                return equation, node
    raise NoBranch


def _with_a_trace(
    strobe: PeriodMap, point: Array, count: int, newcomers: list[int], invaders: list[int],
    trace: float,
) -> Array:  # fmt: skip
    """Power iteration for the newcomers, scaled so that the invaders peak at `trace`."""
    point, is_logarithm = point.copy(), strobe.coordinates.is_logarithm[newcomers]
    for _ in range(_ALIGNMENTS):
        iterates = strobe.follow(point, 2 * count)
        peak = (np.abs(iterates.path.samples(1)[1]) / strobe.problem.sizes)[:, invaders].max()
        if not 0 < peak < math.inf:
            raise NoBranch
        last, factor = iterates.points[-1, newcomers], trace / peak
        point[newcomers] = np.where(is_logarithm, last + math.log(factor), last * factor)
        if abs(math.log(factor)) < 0.05:
            break
    return point


def parent_of(walk: Walk) -> PeriodicOrbit | None:
    """The simpler state beside the end of a branch that loses populations, or half its period."""
    orbit = walk.node.orbit
    points, count = orbit.iterates.points, orbit.iterates.count
    if walk.ending == Ending.HALVES:
        return close(orbit.map, (points[0] + points[count // 2]) / 2, count // 2)
    if walk.ending == Ending.VANISHES:
        strobe, points = on_smaller_face(orbit.map, points, walk.vanishing)
        return close(strobe, points[0], count)
    return None
