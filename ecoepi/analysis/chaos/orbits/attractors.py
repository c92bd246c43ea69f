"""What the orbit diagram draws at one value of the parameter, from the judge's verdict there."""

import math
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.outcomes.attractor import path_on
from ecoepi.analysis.outcomes.effort import SWEEPING
from ecoepi.analysis.outcomes.fates import LASTING, Fate
from ecoepi.analysis.outcomes.forced import ForcedRun
from ecoepi.analysis.outcomes.verdict import Verdict
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.numerics.arrays import Array

MOST_PEAKS = 64  # that are kept of a run that does not repeat
_NOISE = 30 * SWEEPING.tolerance  # relative: a smaller rise is the solver's error, and no peak
_ROUGHLY_KNOWN = -3.0  # a multiplier's logarithm below which a rough Jacobian loses its digits
_NEUTRAL = 1e-9  # e-folds in a natural time scale, or a period: 0 but for rounding
_DIGITS = 8  # of an exponent; a plot would blow up the rounding of one that is constant
_DEEPEST = -700.0  # e-folds; an undecided run that falls so far may be collapsing


class Attractor(NamedTuple):
    fate: Fate
    peaks: Array = np.empty(0)  # each once if the run repeats; the level if it has none
    exponent: float = math.nan  # the largest
    last: list[Amount] | None = None  # from which to go on; None to begin afresh
    lost: frozenset[int] = frozenset()  # the populations that have died out


def attractor_of(verdict: Verdict, column: int, once_per_period: bool) -> Attractor:
    run, fate = verdict.run, verdict.fate
    is_followed = run.can_go_on and run.history.paths and run.history.sizes[-1].min() > _DEEPEST
    if fate not in LASTING and not (fate == Fate.UNDECIDED and is_followed):
        return Attractor(fate)
    exponent = float(f"{_exponent(verdict):.{_DIGITS}g}")
    last = run.amounts
    if verdict.orbit:
        last = verdict.orbit.map.amounts_of(verdict.orbit.iterates.points[-1])
    if column in verdict.absent or verdict.rest:
        peaks = np.array([verdict.rest.state[column] if verdict.rest else 0.0])
    else:
        peaks = _samples(verdict, column) if once_per_period else _peaks(verdict, column)
    # On a line of states the past would add up from value to value, so each begins afresh.
    time_scale = verdict.period or 1 / run.dynamics.scales.rate
    is_neutral = bool(verdict.rest or verdict.orbit) and abs(exponent) * time_scale < _NEUTRAL
    return Attractor(
        fate,
        peaks if len(peaks) else np.array([last[column].value]),
        exponent,
        None if is_neutral else last,
        verdict.lost,
    )


def _peaks(verdict: Verdict, column: int) -> Array:
    path = path_on(verdict)
    heights, places = path.peaks(column, _NOISE)
    if verdict.period is None or len(heights) < 2:
        return heights[-MOST_PEAKS:]
    # One period back from the last peak, less half a gap, so that no peak lies on the edge.
    times = np.interp(places, np.arange(len(path.begins) + 1), np.append(path.begins, path.end))
    return heights[times > times[-1] - verdict.period + np.diff(times).min() / 2]


def _samples(verdict: Verdict, column: int) -> Array:
    """At the start of each period. A run with a period of its own has no such samples."""
    run = verdict.run
    if not isinstance(run, ForcedRun) or run.iterates is None:
        return _peaks(verdict, column)
    strobe, iterates = run.map, run.iterates
    if verdict.orbit:
        strobe, iterates = verdict.orbit.map, verdict.orbit.iterates
    count = round(verdict.period / strobe.period) if verdict.period else MOST_PEAKS
    return strobe.coordinates.to_states(iterates.points[1:])[-count:, column]


def _exponent(verdict: Verdict) -> float:
    """Populations that were never there do not count."""
    if orbit := verdict.orbit:
        lost = sorted(verdict.lost)
        try:
            invasion = orbit.invasion_by(lost).logarithms.tolist() if lost else []
            own = [orbit.growth] if orbit.map.spaces.freedom else []
            if own and orbit.growth < _ROUGHLY_KNOWN:
                own = orbit.own.logarithms.tolist()
        except SolverFailure:
            return math.nan
        return float(max([*own, *invasion], default=0) / orbit.period)
    if verdict.rest:
        return verdict.rest.growth if verdict.rest.growth != -math.inf else 0.0
    if verdict.fate == Fate.CYCLE and not isinstance(verdict.run, ForcedRun):
        return 0.0
    if not math.isnan(verdict.exponent):
        return verdict.exponent
    measured = verdict.run.largest_exponent()
    return measured.value if measured else math.nan
