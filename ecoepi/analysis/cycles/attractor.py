"""The periodic orbit that the end of a run is on, or is closing in on."""

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.cycles.monodromy import cycle_of
from ecoepi.analysis.cycles.orbit import Orbit
from ecoepi.analysis.cycles.recurrence import SMALLEST_SWING, Section
from ecoepi.analysis.cycles.shooting import MOST_SEGMENTS, SEGMENTS, Shooting
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.model.scales import natural_scales
from ecoepi.numerics.arrays import Array, Flags

NEAR = 0.15  # share of the swing within which a run may be put down to the orbit's own pull
_NEGLIGIBLE = np.log(1e-9)  # below a population's natural size
_STEADY_FALL = 1e-3  # in e-folds a lap
_LAPS_APART = 5  # two laps that lead to one orbit, the later from nearer, show it attracting
_RECENT = 32  # returns, over all of which a population must fall to count as fading
_SAME_PERIOD = 1e-6  # relative
_SHRUNK = 0.3  # of the run's swing: Newton's method has then fallen into an equilibrium
_STEPS_OF_A_SEGMENT = 12  # of the run; so few cannot magnify a disturbance much


def closed_orbit(solution: Solution, period: float, lost: frozenset[int]) -> Cycle | None:
    """For a run that already repeats itself. None if the orbit has no multipliers to be had."""
    solved = _shoot(solution, solution.end - period, solution.end, set(lost))
    return solved[0] if solved else None


def orbit_ahead(solution: Solution, section: Section, is_counted: Flags) -> Cycle | None:
    """For a run that still drifts: an attracting orbit that accounts for the drift, if any does."""
    is_late = section.times > (solution.knots[0] + solution.end) / 2
    crossings, points = section.times[is_late], section.points[is_late][-_RECENT:]
    if len(crossings) < _LAPS_APART + 3:
        return None
    logarithm = solution.coordinates.is_logarithm & is_counted
    is_tiny = points[-1] < np.log(_sizes(solution)) + _NEGLIGIBLE
    falls = (np.diff(points, axis=0) < -_STEADY_FALL).all(axis=0)
    fading = set(np.flatnonzero(logarithm & is_tiny & falls).tolist())
    late = _shoot(solution, crossings[-2], crossings[-1], fading)
    if late is None or late[1] > NEAR or stability_of(late[0].own) != Stability.STABLE:
        return None
    early = _shoot(solution, crossings[-2 - _LAPS_APART], crossings[-1 - _LAPS_APART], fading)
    if early is None or not abs(late[0].period / early[0].period - 1) < _SAME_PERIOD:
        return None
    return late[0] if late[1] < early[1] else None


def _sizes(solution: Solution) -> Array:
    return natural_scales(solution.model, solution.parameters, solution.initial).variables


def _shoot(
    solution: Solution, begin: float, end: float, fading: set[int]
) -> tuple[Cycle, float] | None:
    """The orbit near one lap of the run, and the lap's distance from it, relative to its swing."""
    model, coordinates = solution.model, solution.coordinates
    system = model.system.for_parameters(solution.parameters)
    if not system.is_autonomous:
        return None
    logarithms = frozenset(np.flatnonzero(coordinates.is_logarithm).tolist()) - fading
    held, sizes, knots = coordinates.held | fading, _sizes(solution), solution.knots
    first, last = np.interp([begin, end], knots, np.arange(len(knots)))
    count = int(np.clip((last - first) / _STEPS_OF_A_SEGMENT, SEGMENTS, MOST_SEGMENTS))
    times = np.interp(np.linspace(first, last, count + 1), np.arange(len(knots)), knots)
    nodes = solution.raw_at(times[:-1])
    nodes[:, list(held)] = 0
    problem = Shooting(
        model, system, solution.parameters, lambda _: solution.initial, logarithms, held, sizes
    )
    # A variable that hardly swings is measured against its own level, or else its natural size.
    levels = np.maximum(np.abs(nodes).max(axis=0), SMALLEST_SWING * sizes)
    plain = np.maximum(np.ptp(nodes, axis=0), SMALLEST_SWING * levels)
    plain[list(held)] = sizes[list(held)]
    units = np.append(np.where(problem.coordinates.is_logarithm, 1.0, plain), 1.0)
    if problem.spaces.freedom < 2:
        return None
    try:
        with np.errstate(all="ignore"):
            lap, _ = problem.correct(Orbit(nodes, np.diff(times)), units)
            solved, nodes = lap.orbit.nodes / units[:-1], nodes / units[:-1]
            swing = np.ptp(solved, axis=0).max()
            # An equilibrium closes after any period, so Newton's method may fall into one.
            if swing < max(_SHRUNK * np.ptp(nodes, axis=0).max(), SMALLEST_SWING):
                return None
            return cycle_of(problem, lap), float(
                np.linalg.norm(solved - nodes) / swing / count**0.5
            )
    except SolverFailure:
        return None
