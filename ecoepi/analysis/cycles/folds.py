"""Follow the fold of cycles that leaves a generalized Hopf point.

Over two parameters the solutions of the `collocation` equations form a surface. It folds where

    log μ = 0,

for the non-trivial multiplier μ nearest to 1. That curve is followed by pseudo-arclength. Each
iteration of the corrector takes a Newton step back to the surface, and then one within it towards
the fold, for which the derivative of log μ is a forward difference.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import FaceField
from ecoepi.analysis.bifurcations.two_parameters.results import FoldedCycle
from ecoepi.analysis.bifurcations.two_parameters.special_points import CodimTwoPoint
from ecoepi.analysis.cycles.arclength import UNITS_IN_A_SWING
from ecoepi.analysis.cycles.collocation import (
    FEWEST_INTERVALS,
    MOST_INTERVALS,
    Mesh,
    log_multipliers,
)
from ecoepi.analysis.cycles.condensation import GLOBALS, LOG_PERIOD, Condensed
from ecoepi.analysis.cycles.endings import DEEPEST_CRASH
from ecoepi.analysis.trajectory.failures import (
    LeftTheBranch,
    NewtonFailed,
    NoSuitableMesh,
    SolverFailure,
)
from ecoepi.numerics.arclength import NO_EDGE, ON_THE_EDGE, step_after_turn, step_within
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording.cycles import CAUSES

_NO_EVIDENCE = "lost"  # in place of a likely ending
ENDINGS = ("range", "generalized-hopf", "loop", "collapse", "boundary", _NO_EVIDENCE, *CAUSES)
MOST_STEPS = 400  # those that fail included
_FIRST_SIZES = 0.1 / 3.0 ** np.arange(6)  # root mean squares, in the coordinates
_SHORTEST_STEP = 1e-5  # the error of the orbit itself
_LONGEST_STEP = 0.6  # in coordinates: the linear prediction is then still near
_SHARE_OF_A_RANGE = 0.03  # in one step, so that the curve looks smooth
_SHARPEST_TURN = 0.35  # in radians
_WANTED_TURN = 0.7 * _SHARPEST_TURN  # steps aim at this, so that few fail
_MOST_GROWTH = 1.7  # of a step over the one before
_ITERATIONS = 7  # after so many, a shorter step is cheaper
_ROUGH_ITERATIONS = 9  # from an ellipse, which first has to become a cycle
_CONVERGED = 5e-4  # a last correction, as a share of the cycle's size or of 1; it is then squared
_NUDGE = 2e-5  # for the multiplier's derivatives, likewise
_KEPT = 0.5  # of its size, in a step; so a cycle cannot shrink through a point unseen
_HALTED = 1e-4  # the parameters' part in the tangent
_CHANGING = 0.1  # a part in the tangent that shows what goes on while they halt
_STANDING = 1e-6  # a cycle's least speed over its greatest: it then looks like a loop
_NEARLY_STANDING = 1e-3  # will do for that if the curve cannot be followed further


class Vectors(NamedTuple):
    """Each is laid out as in `collocation`. The last two are orthonormal."""

    cycle: Array
    tangent: Array  # of the curve
    sideways: Array  # the other tangent of the surface


class Checkpoint(NamedTuple):
    """All that is needed to go on."""

    lengths: Array  # of the mesh
    vectors: Vectors
    step: float
    steps_taken: int
    likely_ending: str  # the ending, should the curve not be followed further


class FoldStep(NamedTuple):
    cycle: FoldedCycle | None
    checkpoint: Checkpoint | None  # None once the curve has ended
    ending: str = ""  # one of ENDINGS


class _FoldPoint(NamedTuple):
    vectors: Vectors
    linear: Condensed
    repels: bool  # whether some other multiplier is outside the unit circle


def follow_cycle_fold(
    start: CodimTwoPoint, checkpoint: Checkpoint | None = None
) -> Iterator[FoldStep]:
    """From the point, or from where an earlier step left off, to the curve's end."""
    if checkpoint is None:
        try:
            mesh, point = _first(start)
        except SolverFailure as failure:
            yield FoldStep(None, None, failure.cause)
            return
        size = _size(mesh, point.vectors.cycle)
        checkpoint = Checkpoint(mesh.lengths, point.vectors, size, 0, _NO_EVIDENCE)
        yield FoldStep(_described(mesh, point), checkpoint)
    lengths, vectors, step, steps_taken, likely_ending = checkpoint
    mesh = Mesh(start.at.field, start.at.problem, lengths)
    cause = "stalled"  # of the failures since the last step that succeeded, if there are any
    while step >= _SHORTEST_STEP:
        if steps_taken >= MOST_STEPS or len(mesh.lengths) > MOST_INTERVALS:
            cause = "steps" if steps_taken >= MOST_STEPS else NoSuitableMesh.cause
            break
        steps_taken, step = steps_taken + 1, min(step, _longest_step(mesh, vectors))
        try:
            point, turn, is_on_edge = _advance(mesh, vectors, step)
            following = mesh.adapted(point.vectors.cycle, point.linear, _size(mesh, vectors.cycle))
        except SolverFailure as failure:
            step, cause = step / 2, failure.cause
            continue
        likely_ending, is_conclusive = ("range", True) if is_on_edge else _ending(mesh, point)
        if is_conclusive:
            yield FoldStep(_described(mesh, point), None, likely_ending)
            return
        cycle, vectors, cause = _described(mesh, point), point.vectors, "stalled"
        if following is not mesh:
            mesh, vectors = following, Vectors(*mesh.carried(np.array(vectors), following))
        step = step_after_turn(step, turn, _WANTED_TURN, _MOST_GROWTH)
        yield FoldStep(cycle, Checkpoint(mesh.lengths, vectors, step, steps_taken, likely_ending))
    yield FoldStep(None, None, cause if likely_ending == _NO_EVIDENCE else likely_ending)


def _first(start: CodimTwoPoint) -> tuple[Mesh, _FoldPoint]:
    """The first folded cycle. Ever smaller ellipses round the point are tried as guesses."""
    field, (hopf,) = start.at.field, start.at.points
    mesh = Mesh(field, start.at.problem, np.full(FEWEST_INTERVALS + 1, 1 / (FEWEST_INTERVALS + 1)))
    frequency = start.at.frequencies[0]
    values, eigenvectors = np.linalg.eig(start.at.linear.jacobians[0])
    eigenvector = eigenvectors[:, np.argmin(np.abs(values - 1j * frequency))]
    ellipse = np.sqrt(2) * (np.exp(2j * np.pi * mesh.times)[:, None] * eigenvector).real
    amplitude_direction = np.append(ellipse, np.zeros(GLOBALS))
    period_and_parameters = np.log(2 * np.pi / frequency), *hopf[-2:]
    centre = np.append(np.tile(hopf[:-2], len(ellipse)), period_and_parameters)
    sideways = np.append(np.tile(start.heading[:-2], len(ellipse)), [0, *start.heading[-2:]])
    sideways, box = sideways / np.linalg.norm(start.heading), field.plane.box
    failure: SolverFailure = LeftTheBranch()
    for size in _FIRST_SIZES.tolist():
        guess = centre + size * amplitude_direction
        normal = _metric(mesh, guess) * amplitude_direction
        try:
            point = _correct(mesh, guess, normal, sideways, is_rough=True)
        except SolverFailure as cause:
            failure = cause
            continue
        there = point.vectors.cycle[-2:]
        shares = _shares(field, hopf[-2:], there - hopf[-2:])
        is_near = (
            shares.max() < _SHARE_OF_A_RANGE and np.abs(there - hopf[-2:]).max() < _SHARPEST_TURN
        )
        if is_near and (box[0] < there).all() and (there < box[1]).all():
            return mesh, point
    raise failure


def _correct(
    mesh: Mesh, guess: Array, normal: Array, sideways: Array, is_rough: bool = False
) -> _FoldPoint:
    """Newton's method, at right angles to `normal`. A rough guess is first made into a cycle."""
    vector, metric, size = guess, _metric(mesh, guess), min(_size(mesh, guess), 1.0)
    conditions = np.array([mesh.phase(guess) / size, normal, metric * sideways])
    nudge = _NUDGE * size

    def unit(change: Array) -> Array:
        return change / np.sqrt(metric @ change**2)

    def test_at(nearby: Array, which: int) -> float:
        return float(log_multipliers(mesh.condensed(nearby))[which].real)

    for _ in range(_ROUGH_ITERATIONS if is_rough else _ITERATIONS):
        check_deadline()
        # Back to the surface of cycles. `onward` and `aside` are tangent to it.
        change, onward, aside = mesh.changes(mesh.condensed(vector), conditions)
        vector, moved = vector + change, np.sqrt(metric @ change**2)
        if not moved < 1:
            break
        if is_rough:
            is_rough = moved**2 > _CONVERGED * size
            continue
        # Within it, towards the fold.
        logarithms = log_multipliers(linear := mesh.condensed(vector))
        nearest = int(np.argmin(np.abs(logarithms)))
        test, aside = logarithms[nearest].real, unit(aside)
        derivative = (test_at(vector + nudge * aside, nearest) - test) / nudge
        if not abs(shift := -test / derivative) < 1:
            break
        if np.hypot(moved, shift) < _CONVERGED * size and not logarithms[nearest].imag:
            onward = unit(onward)
            rise = test_at(vector + nudge * onward, nearest) - test
            tangent = unit(
                onward - aside * rise / nudge / derivative
            )  # along which the test stays 0
            other = unit(aside - tangent * (metric @ (tangent * aside)))
            return _FoldPoint(Vectors(vector + shift * aside, tangent, other), linear, nearest > 0)
        vector = vector + shift * aside
    raise NewtonFailed


def _advance(mesh: Mesh, vectors: Vectors, step: float) -> tuple[_FoldPoint, float, bool]:
    """The next cycle, the turn on the way, and whether it is on an edge of the box."""
    (vector, tangent, sideways), box = vectors, mesh.field.plane.box
    metric = _metric(mesh, vector)
    normal = metric * tangent
    step, edge = step_within(vector, tangent, step, box)
    if is_on_edge := edge != NO_EDGE:
        normal = np.zeros(len(vector))
        normal[edge] = np.sign(tangent[edge])
    point = _correct(mesh, vector + step * tangent, normal, sideways)
    turn = float(np.sqrt(metric @ (point.vectors.tangent - tangent) ** 2))
    there = point.vectors.cycle[-2:]
    if not turn < _SHARPEST_TURN or np.abs(there.clip(*box) - there).max() > ON_THE_EDGE:
        raise LeftTheBranch
    return point, turn, is_on_edge


def _metric(mesh: Mesh, vector: Array) -> Array:
    """The weights of a squared distance. Deep crashes count less."""
    spans = np.maximum(np.ptp(mesh.orbit(vector), axis=0) / UNITS_IN_A_SWING, 1.0)
    return np.append(mesh.shares[:, None] / spans**2, np.ones(GLOBALS))


def _shape(mesh: Mesh, vector: Array) -> Array:
    orbit = mesh.orbit(vector)
    return np.ravel((orbit - mesh.shares @ orbit) * np.sqrt(mesh.shares)[:, None])


def _size(mesh: Mesh, vector: Array) -> float:
    return float(np.linalg.norm(_shape(mesh, vector)))


def _shrinking(mesh: Mesh, vectors: Vectors) -> float:
    """The share of its size that the cycle loses in a unit step."""
    shape = _shape(mesh, vectors.cycle)
    return float(-(shape @ _shape(mesh, vectors.tangent)) / (shape @ shape))


def _shares(field: FaceField, place: Array, change: Array) -> Array:
    chart = field.plane.chart
    return np.abs(change) * chart.scales(chart.values(place)) / field.plane.widths


def _longest_step(mesh: Mesh, vectors: Vectors) -> float:
    pace = _shares(mesh.field, vectors.cycle[-2:], vectors.tangent[-2:]).max() / _SHARE_OF_A_RANGE
    return float(1 / max(1 / _LONGEST_STEP, pace, _shrinking(mesh, vectors) / (1 - _KEPT)))


def _ending(mesh: Mesh, point: _FoldPoint) -> tuple[str, bool]:
    """What the evidence points to, and whether that settles it."""
    vector, tangent, _ = point.vectors
    is_logarithm = mesh.field.chart.knees[:-2] == 0
    if _shrinking(mesh, point.vectors) > 1 / _FIRST_SIZES[2]:
        return "generalized-hopf", True
    if np.ptp(mesh.orbit(vector), axis=0).max(where=is_logarithm, initial=0) > DEEPEST_CRASH:
        return "collapse", True
    has_halted = bool(np.linalg.norm(tangent[-2:]) < _HALTED)
    if has_halted and (mesh.orbit(tangent).max(axis=0) < -_CHANGING)[is_logarithm].any():
        return "boundary", True
    slowest = point.linear.speeds.min() / point.linear.speeds.max()
    if tangent[LOG_PERIOD] > _CHANGING and slowest < _NEARLY_STANDING:
        return "loop", has_halted or slowest < _STANDING
    return _NO_EVIDENCE, False


def _described(mesh: Mesh, point: _FoldPoint) -> FoldedCycle:
    field, vector = mesh.field, point.vectors.cycle
    values = field.chart.values(np.append(mesh.shares @ mesh.orbit(vector), vector[-2:]))
    period = float(np.exp(vector[LOG_PERIOD]) / field.plane.space.scales.rate)
    return FoldedCycle(values, period, not (point.repels or mesh.is_invaded(point.linear)))
