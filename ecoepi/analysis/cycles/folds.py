"""Follow the fold of cycles that leaves a generalized Hopf point.

Over two parameters the cycles form a surface. It folds where a second multiplier is 1.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import FaceField
from ecoepi.analysis.bifurcations.two_parameters.results import FoldedCycle
from ecoepi.analysis.bifurcations.two_parameters.special_points import Found
from ecoepi.analysis.cycles.arclength import UNITS_IN_A_SWING
from ecoepi.analysis.cycles.collocation import FEWEST_INTERVALS, MOST_INTERVALS, Lap, Mesh
from ecoepi.analysis.cycles.endings import DEEPEST_CRASH
from ecoepi.analysis.trajectory.failures import (
    LeftTheBranch,
    NewtonFailed,
    SolverFailure,
)
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

ENDINGS = ("range", "generalized-hopf", "loop", "collapse", "boundary", "lost")
MOST_STEPS = 400  # those that fail included
_FIRST_SIZES = 0.1 / 3.0 ** np.arange(6)  # root mean squares, in the coordinates
_SHORTEST_STEP, _LONGEST_STEP = 1e-5, 0.6
_SHARE_OF_A_RANGE = 0.03  # in one step
_SHARPEST_TURN = 0.35  # in radians
_ITERATIONS = 7
_CONVERGED = 5e-4  # a last correction, as a share of the cycle's size or of 1; it is then squared
_NUDGE = 2e-5  # for the multiplier's slopes, likewise
_KEPT = 0.5  # of its size, in a step; so a cycle cannot shrink through a point unseen
_HALTED = 1e-4  # the parameters' part in the tangent
_CHANGING = 0.1  # a part in the tangent that shows what goes on while they halt
# The least speed along a cycle, as a share of the greatest. Below the first, the cycle cannot be
# told from a loop through an equilibrium. The second will do if the curve cannot be followed.
_STANDING, _NEARLY_STANDING = 1e-6, 1e-3
_ROUNDING = 1e-9  # of a coordinate that is held on an edge


class Position(NamedTuple):
    """All that is needed to go on."""

    lengths: Array  # of the mesh
    vectors: Array  # the cycle, the curve's tangent, and the surface's other one
    step: float
    taken: int
    likely: str  # the ending, should the curve not be followed further


class Stride(NamedTuple):
    cycle: FoldedCycle | None
    position: Position | None  # None once the curve has ended
    ending: str = ""


class _Solved(NamedTuple):
    vectors: Array
    lap: Lap
    repels: bool  # whether some other multiplier is outside the unit circle


def follow_cycle_fold(start: Found, position: Position | None = None) -> Iterator[Stride]:
    """From the point, or from where an earlier stride left off, to the curve's end."""
    field = start.at.field
    if position is None:
        try:
            mesh, solved = _first(start)
        except SolverFailure:
            yield Stride(None, None, "lost")
            return
        size = _size(mesh, solved.vectors[0])
        position = Position(mesh.lengths, solved.vectors, size, 0, "lost")
        yield Stride(_described(mesh, solved), position)
    lengths, vectors, step, taken, likely = position
    mesh = Mesh(field, start.at.frame, lengths)
    while step >= _SHORTEST_STEP and taken < MOST_STEPS and len(mesh.lengths) <= MOST_INTERVALS:
        taken, step = taken + 1, min(step, _longest_step(mesh, vectors))
        try:
            solved, turn, is_on_edge = _advance(mesh, vectors, step)
            following = mesh.adapted(solved.vectors[0], solved.lap, _size(mesh, vectors[0]))
        except SolverFailure:
            step /= 2
            continue
        likely, is_firm = ("range", True) if is_on_edge else _ending(mesh, solved)
        if is_firm:
            yield Stride(_described(mesh, solved), None, likely)
            return
        cycle, vectors = _described(mesh, solved), solved.vectors
        if following is not mesh:
            mesh, vectors = following, mesh.carried(vectors, following)
        step *= min(0.7 * _SHARPEST_TURN / turn, 1.7)
        yield Stride(cycle, Position(mesh.lengths, vectors, step, taken, likely))
    yield Stride(None, None, likely)


def _first(start: Found) -> tuple[Mesh, _Solved]:
    field, (point,) = start.at.field, start.at.points
    mesh = Mesh(field, start.at.frame, np.full(FEWEST_INTERVALS + 1, 1 / (FEWEST_INTERVALS + 1)))
    frequency = np.sqrt(start.at.rows[0, -1])
    values, modes = np.linalg.eig(start.at.linear.jacobians[0])
    mode = modes[:, np.argmin(np.abs(values - 1j * frequency))]
    ellipse = np.sqrt(2) * (np.exp(2j * np.pi * mesh.times)[:, None] * mode).real
    swelling = np.append(ellipse, np.zeros(3))
    rest = np.log(2 * np.pi / frequency), *point[-2:]
    centre = np.append(np.tile(point[:-2], len(ellipse)), rest)
    sideways = np.append(np.tile(start.heading[:-2], len(ellipse)), [0, *start.heading[-2:]])
    sideways, box = sideways / np.linalg.norm(start.heading), field.plane.box
    for size in _FIRST_SIZES.tolist():
        guess = centre + size * swelling
        across = _metric(mesh, guess) * swelling
        try:
            solved = _correct(mesh, guess, across, sideways, is_rough=True)
        except SolverFailure:
            continue
        there = solved.vectors[0, -2:]
        shares = _shares(field, point[-2:], there - point[-2:])
        is_near = (
            shares.max() < _SHARE_OF_A_RANGE and np.abs(there - point[-2:]).max() < _SHARPEST_TURN
        )
        if is_near and (box[0] < there).all() and (there < box[1]).all():
            return mesh, solved
    raise NewtonFailed


def _correct(
    mesh: Mesh, guess: Array, across: Array, sideways: Array, is_rough: bool = False
) -> _Solved:
    """Newton's method, at right angles to `across`. A rough guess is first made into a cycle."""
    vector, metric, size = guess, _metric(mesh, guess), min(_size(mesh, guess), 1.0)
    rows, nudge = np.array([mesh.phase(guess) / size, across, metric * sideways]), _NUDGE * size
    for _ in range(_ITERATIONS + 2 * is_rough):
        check_deadline()
        change, onward, aside = mesh.changes(mesh.lap(vector), rows)
        vector, moved = vector + change, np.sqrt(metric @ change**2)
        if not moved < 1:
            break
        if is_rough:
            is_rough = moved**2 > _CONVERGED * size
            continue
        aside /= np.sqrt(metric @ aside**2)
        logarithms = (lap := mesh.lap(vector)).multipliers()
        nearest = int(np.argmin(np.abs(logarithms)))
        here = logarithms[nearest].real
        slope = (mesh.lap(vector + nudge * aside).multipliers()[nearest].real - here) / nudge
        if not abs(shift := -here / slope) < 1:
            break
        if np.hypot(moved, shift) < _CONVERGED * size and not logarithms[nearest].imag:
            onward /= np.sqrt(metric @ onward**2)
            ahead = mesh.lap(vector + nudge * onward).multipliers()[nearest].real
            tangent = onward - aside * (ahead - here) / nudge / slope
            tangent /= np.sqrt(metric @ tangent**2)
            other = aside - tangent * (metric @ (tangent * aside))
            vectors = np.array(
                [vector + shift * aside, tangent, other / np.sqrt(metric @ other**2)]
            )
            return _Solved(vectors, lap, nearest > 0)
        vector = vector + shift * aside
    raise NewtonFailed


def _advance(mesh: Mesh, vectors: Array, step: float) -> tuple[_Solved, float, bool]:
    """The next cycle, the turn on the way, and whether it is on an edge of the box."""
    (vector, tangent, sideways), box = vectors, mesh.field.plane.box
    metric = _metric(mesh, vector)
    across = metric * tangent
    room = (np.where(tangent[-2:] > 0, box[1], box[0]) - vector[-2:]) / tangent[-2:]
    if is_on_edge := bool(np.nanmin(np.abs(room)) < step):
        axis, across = int(np.nanargmin(np.abs(room))) - 2, np.zeros(len(vector))
        step, across[axis] = room[axis], np.sign(tangent[axis])
    solved = _correct(mesh, vector + step * tangent, across, sideways)
    turn = float(np.sqrt(metric @ (solved.vectors[1] - tangent) ** 2))
    there = solved.vectors[0, -2:]
    if not turn < _SHARPEST_TURN or np.abs(there.clip(*box) - there).max() > _ROUNDING:
        raise LeftTheBranch
    return solved, turn, is_on_edge


def _metric(mesh: Mesh, vector: Array) -> Array:
    """The weights of a squared distance. Deep crashes count less."""
    spans = np.maximum(np.ptp(mesh.orbit(vector), axis=0) / UNITS_IN_A_SWING, 1.0)
    return np.append(mesh.shares[:, None] / spans**2, np.ones(3))


def _shape(mesh: Mesh, vector: Array) -> Array:
    orbit = mesh.orbit(vector)
    return np.ravel((orbit - mesh.shares @ orbit) * np.sqrt(mesh.shares)[:, None])


def _size(mesh: Mesh, vector: Array) -> float:
    return float(np.linalg.norm(_shape(mesh, vector)))


def _shrinking(mesh: Mesh, vectors: Array) -> float:
    """The share of its size that the cycle loses in a unit step."""
    shape = _shape(mesh, vectors[0])
    return float(-(shape @ _shape(mesh, vectors[1])) / (shape @ shape))


def _shares(field: FaceField, place: Array, change: Array) -> Array:
    chart = field.plane.chart
    return np.abs(change) * chart.slopes(chart.values(place)) / field.plane.widths


def _longest_step(mesh: Mesh, vectors: Array) -> float:
    pace = _shares(mesh.field, vectors[0, -2:], vectors[1, -2:]).max() / _SHARE_OF_A_RANGE
    return float(1 / max(1 / _LONGEST_STEP, pace, _shrinking(mesh, vectors) / (1 - _KEPT)))


def _ending(mesh: Mesh, solved: _Solved) -> tuple[str, bool]:
    """What the evidence points to, and whether that settles it."""
    vector, tangent, _ = solved.vectors
    is_logarithm = mesh.field.chart.knees[:-2] == 0
    if _shrinking(mesh, solved.vectors) > 1 / _FIRST_SIZES[2]:
        return "generalized-hopf", True
    if np.ptp(mesh.orbit(vector), axis=0).max(where=is_logarithm, initial=0) > DEEPEST_CRASH:
        return "collapse", True
    has_halted = bool(np.linalg.norm(tangent[-2:]) < _HALTED)
    if has_halted and (mesh.orbit(tangent).max(axis=0) < -_CHANGING)[is_logarithm].any():
        return "boundary", True
    slowest = solved.lap.speeds.min() / solved.lap.speeds.max()
    if tangent[-3] > _CHANGING and slowest < _NEARLY_STANDING:
        return "loop", has_halted or slowest < _STANDING
    return "lost", False


def _described(mesh: Mesh, solved: _Solved) -> FoldedCycle:
    field, vector = mesh.field, solved.vectors[0]
    values = field.chart.values(np.append(mesh.shares @ mesh.orbit(vector), vector[-2:]))
    period = float(np.exp(vector[-3]) / field.plane.space.scales.rate)
    return FoldedCycle(values, period, not (solved.repels or mesh.is_invaded(solved.lap)))
