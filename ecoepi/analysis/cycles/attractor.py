"""The periodic orbit that the end of a run is on, or is closing in on."""

import numpy as np

from ecoepi.analysis.cycles.recurrence import SMALLEST_SWING, Recurrence
from ecoepi.analysis.cycles.shooting import NEUTRAL, SEGMENTS, Cycle, Shooting
from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.analysis.trajectory.variational import Lost
from ecoepi.model.definition import Array

NEAR = 0.15  # share of the swing within which a run may be put down to the orbit's own pull
_NEGLIGIBLE = np.log(1e-9)  # below the largest population


def closed_orbit(solution: Solution, recurrence: Recurrence) -> Cycle | None:
    """For a run that already repeats itself. None if the orbit has no multipliers to be had."""
    fading = set(np.flatnonzero(recurrence.fading).tolist())
    solved = _shoot(solution, solution.end - recurrence.period, recurrence.period, fading)
    return solved[0] if solved else None


def orbit_ahead(solution: Solution, crossings: Array) -> Cycle | None:
    """For a run that still drifts: an attracting orbit that accounts for the drift, if any does."""
    if len(crossings) < 8:
        return None
    points, logarithm = solution.raw_at(crossings), solution.coordinates.is_logarithm
    is_tiny = points[-1] < points[-1].max(where=logarithm, initial=-np.inf) + _NEGLIGIBLE
    falls = (np.diff(points, axis=0) < -1e-3).all(axis=0)
    fading = set(np.flatnonzero(logarithm & is_tiny & falls).tolist())
    laps = [
        _shoot(solution, crossings[k], crossings[k + 1] - crossings[k], fading) for k in (-2, -7)
    ]
    if laps[0] is None or laps[1] is None:
        return None
    (cycle, distance), (again, earlier) = laps[0], laps[1]
    attracts = np.abs(cycle.own_multipliers).max() < 1 - NEUTRAL
    is_same = abs(cycle.period / again.period - 1) < 1e-6
    return cycle if attracts and is_same and distance < min(NEAR, earlier) else None


def _shoot(
    solution: Solution, begin: float, period: float, fading: set[int]
) -> tuple[Cycle, float] | None:
    """The orbit near one lap of the run, and the lap's distance from it, relative to its swing."""
    model, coordinates = solution.model, solution.coordinates
    logarithms = frozenset(np.flatnonzero(coordinates.is_logarithm).tolist()) - fading
    system = model.system.for_parameters(solution.parameters)
    problem = Shooting(model, system, solution.parameters, logarithms, coordinates.held | fading)
    nodes = solution.raw_at(begin + period * np.arange(SEGMENTS) / SEGMENTS)[:, problem.moving]
    try:
        unknowns, lap, _ = problem.correct(np.append(nodes, np.log(period)))
    except Lost:
        return None
    solved = problem.nodes(unknowns)[:, problem.moving]
    swing = np.ptp(solved, axis=0).max()
    # An equilibrium closes after any period, so Newton's method may fall into one.
    if swing < max(
        0.3 * np.ptp(nodes, axis=0).max(), SMALLEST_SWING * min(np.abs(solved).max(), 1)
    ):
        return None
    return problem.cycle(unknowns, lap), float(
        np.linalg.norm(solved - nodes) / swing / SEGMENTS**0.5
    )
