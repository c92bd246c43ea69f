"""Tell when a cycle is nearly another one gone round twice.

There its family meets that one's, and would go on by retracing itself or by changing over.
"""

import numpy as np

from ecoepi.analysis.cycles.arclength import Solved, spans
from ecoepi.analysis.cycles.shooting import Lap, Shooting
from ecoepi.analysis.trajectory.dense_output import evaluate_pieces

_ALIKE = 1e-5  # in units: two laps that differ by less are the same, within the orbit's error
_LAG = 1 / 16  # of the period: how far from half a period on a node's partner may lie
_MOST_NODES = 24  # that are compared with their partners
_WITHIN_REACH = 4.0  # steps: two laps this near one another can merge within one


def split_of(problem: Shooting, lap: Lap) -> float:
    """The distance between the orbit's two halves, sideways to the flow."""
    orbit, moving = lap.orbit, problem.moving
    scale, every = lap.units[moving] * spans(problem, orbit.nodes), len(orbit.nodes) // _MOST_NODES
    points, shares = lap.values[:, moving] / scale, lap.times / orbit.period
    begins, squares = (np.cumsum(orbit.durations) - orbit.durations) / orbit.period, []
    for node, begin in list(zip(orbit.nodes[:, moving] / scale, begins, strict=True))[:: every + 1]:
        (near,) = np.nonzero(np.abs((shares[:-1] - begin) % 1 - 0.5) < _LAG)
        if not len(near):
            return np.inf
        k = near[np.argmin(((points[near] - node) ** 2).sum(axis=1))]
        gap, chord = node - points[k], points[k + 1] - points[k]
        along = np.clip(gap @ chord / (chord @ chord), -1, 1)
        squares.append(((gap - along * chord) ** 2).sum())
    return float(np.sqrt(np.mean(squares)))


def has_passed_a_halving(problem: Shooting, before: Solved, after: Solved, step: float) -> bool:
    """It has landed on the shorter cycle, or turned back with no multiplier passing 1."""
    if problem.spaces.freedom < 3:
        return False
    beyond = [(point.cycle.own.values.real > 1).sum() for point in (before, after)]
    if before.drift * after.drift < 0 and beyond[0] == beyond[1]:
        return split_of(problem, before.lap) < _WITHIN_REACH * step
    lap = after.lap
    knots = np.append(0, np.cumsum(lap.steps.lengths))
    first, middle = evaluate_pieces(knots, lap.steps.pieces, np.array([0, knots[-1] / 2]))
    return bool(np.abs((middle - first) / lap.units[:-1]).max() < _ALIKE)
