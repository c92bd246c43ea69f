"""Tell when a cycle is nearly another one gone round twice.

There its family meets that one's, and would go on by retracing itself or by changing over.
"""

import numpy as np

from ecoepi.analysis.cycles.arclength import FamilyPoint, distance_scales
from ecoepi.analysis.cycles.orbit import Shot
from ecoepi.analysis.cycles.shooting import Shooting
from ecoepi.analysis.trajectory.dense_output import evaluate_pieces

_ALIKE = 1e-5  # in units: two halves that differ by less are the same, within the orbit's error
_LAG = 1 / 16  # of the period: how far from half a period on a node's partner may lie
_MOST_NODES = 24  # that are compared with their partners
_WITHIN_REACH = 4.0  # steps: two halves this near one another can merge within one


def gap_between_halves(shooting: Shooting, shot: Shot) -> float:
    """The distance between the orbit's two halves, sideways to the flow."""
    orbit, moving = shot.orbit, shooting.moving
    scale = shot.units[moving] * distance_scales(shooting, orbit.nodes)
    every = len(orbit.nodes) // _MOST_NODES + 1
    points, shares = shot.values[:, moving] / scale, shot.times / orbit.period
    nodes = orbit.nodes[::every, moving] / scale
    begins = (np.cumsum(orbit.durations) - orbit.durations)[::every] / orbit.period
    squares = []
    for node, begin in zip(nodes, begins, strict=True):
        (near,) = np.nonzero(np.abs((shares[:-1] - begin) % 1 - 0.5) < _LAG)
        if not len(near):
            return np.inf
        k = near[np.argmin(((points[near] - node) ** 2).sum(axis=1))]
        gap, chord = node - points[k], points[k + 1] - points[k]
        along = np.clip(gap @ chord / (chord @ chord), -1, 1)
        squares.append(((gap - along * chord) ** 2).sum())
    return float(np.sqrt(np.mean(squares)))


def has_passed_a_halving(
    shooting: Shooting, before: FamilyPoint, after: FamilyPoint, step: float
) -> bool:
    """It has landed on the shorter cycle, or turned back with no multiplier passing 1."""
    if shooting.spaces.freedom < 3:
        return False
    beyond = [(point.cycle.own.values.real > 1).sum() for point in (before, after)]
    if before.parameter_rate * after.parameter_rate < 0 and beyond[0] == beyond[1]:
        return gap_between_halves(shooting, before.shot) < _WITHIN_REACH * step
    shot = after.shot
    knots = np.append(0, np.cumsum(shot.steps.lengths))
    first, middle = evaluate_pieces(knots, shot.steps.pieces, np.array([0, knots[-1] / 2]))
    return bool(np.abs((middle - first) / shot.units[:-1]).max() < _ALIKE)
