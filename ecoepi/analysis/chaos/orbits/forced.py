"""One value of an orbit diagram, for a model that is periodic in time."""

import math

import numpy as np

from ecoepi.analysis.chaos.orbits.visit import MOST_PEAKS, NOISE, TOLERANCE, Visit
from ecoepi.analysis.iterated.problem import PeriodicProblem
from ecoepi.analysis.iterated.settling import Destiny, Motion, largest_exponent, settle
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.paths import Path

_LOOKS = (150, 800, 3000, 12_000)  # in steps; the run starts from a neighbouring attractor
_OFF_THE_EDGE = 0.1  # of a step, which is less than the spacing of the places of peaks
_ROUGHLY_KNOWN = -3.0  # a multiplier's logarithm below which rough slopes lose their digits
_NEUTRAL = 1e-9  # a multiplier's logarithm that is 0 but for rounding
_FATES = {
    Motion.CHAOTIC: Fate.CHAOS,
    Motion.QUASI_PERIODIC: Fate.QUASI_PERIODIC,
    Motion.UNSETTLED: Fate.UNDECIDED,
    Motion.PERIODIC: Fate.CYCLE,
}


def visit_forced(
    problem: PeriodicProblem, start: list[Amount], column: int, once_per_period: bool
) -> Visit:
    destiny = settle(problem, start, _LOOKS, TOLERANCE)
    if destiny.iterates is None or destiny.motion == Motion.GROWING:
        return Visit(Fate.UNBOUNDED if destiny.motion == Motion.GROWING else Fate.STOPPED)
    strobe, laps, fate = destiny.map, destiny.iterates, _FATES[destiny.motion]
    if state := destiny.state:
        strobe, laps = state.map, state.iterates
        fate = Fate.EQUILIBRIUM if state.is_constant else Fate.CYCLE
        if column in state.gains:
            return Visit(Fate.UNBOUNDED)
    levels = strobe.coordinates.to_states(laps.points[1:])[:, column]
    if once_per_period:
        peaks = levels[-(destiny.count or MOST_PEAKS) :]
    elif state:  # with a lap on either side, so that a peak at its very end counts once
        peaks, places = Path.joined([laps.path] * 3).peaks(column, NOISE)
        peaks = peaks[(places - _OFF_THE_EDGE) // laps.ends[-1] == 1]
    else:
        peaks = laps.path.peaks(column, NOISE)[0][-MOST_PEAKS:]
    faded = frozenset[int]() if fate == Fate.UNDECIDED else destiny.faded
    if column in faded or not len(peaks):
        peaks = levels[-1:] * (column not in faded)
    # On a line of states the past would add up from value to value, so each begins afresh.
    is_neutral = state is not None and abs(state.growth) < _NEUTRAL
    last = None if is_neutral else strobe.amounts_of(laps.points[-1])
    return Visit(fate, peaks, _exponent(destiny), last, faded)


def _exponent(destiny: Destiny) -> float:
    """Populations that were never there do not count."""
    assert destiny.iterates is not None
    if state := destiny.state:
        faded = sorted(destiny.faded)
        try:
            invasion = state.invasion_by(faded).logarithms if faded else np.empty(0)
            own = [state.growth] * bool(state.map.spaces.freedom)
            if own and state.growth < _ROUGHLY_KNOWN:
                own = state.own.logarithms.tolist()
            return float(max([*own, *invasion], default=0) / state.period)
        except SolverFailure:
            return math.nan
    if math.isnan(destiny.exponent):
        return largest_exponent(destiny.map, destiny.iterates)[0] / destiny.map.period
    return destiny.exponent
