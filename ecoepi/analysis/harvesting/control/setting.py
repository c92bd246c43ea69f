"""What all the starts of a search share. It is learnt from a few runs at constant values."""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.harvesting.control.constants import rough_scan
from ecoepi.analysis.harvesting.control.equations import Equations, equations_of
from ecoepi.analysis.harvesting.control.mesh import Timetable, first_times, timetable_of
from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_NEGLIGIBLE, _ROUNDING = 1e-6, 1e-12


class Setting(NamedTuple):
    problem: Problem
    equations: Equations
    timetable: Timetable
    times: Array  # of the first mesh
    constant: Array  # the best values of the rough scan
    size: float  # typical, of the goal
    least_size: float  # a goal that comes out smaller is as good as 0


@shared(16)
def setting_of(problem: Problem) -> Setting:
    timetable = timetable_of(problem, np.empty(0))
    trials = rough_scan(problem, timetable.breaks)
    knots = trials[0].knots
    if len(timetable.breaks) or problem.system.has_jumps:
        timetable = timetable_of(problem, knots)  # the solver misses no pulse, however narrow
    times = first_times(problem, knots, timetable.breaks)
    peaks = np.abs(trials[0].states_at(times)).max(axis=0)
    for trial in trials[1:]:
        if not peaks.all():
            peaks = np.where(peaks > 0, peaks, np.abs(trial.states_at(times)).max(axis=0))
    equations = equations_of(problem, np.where(peaks > 0, peaks, peaks.max() or 1.0))
    size = next((trial.size for trial in trials if trial.size), 1.0)
    # Not from the whole of a run, which may grow far past anything that a good plan allows.
    early = np.array([trial.early_size for trial in trials])
    early = early[early > _ROUNDING**2 * early.max()]
    least = _NEGLIGIBLE * early.min() if len(early) else _ROUNDING * size
    return Setting(problem, equations, timetable, times, trials[0].plan.means[0], size, least)
