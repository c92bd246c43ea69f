"""How long a run must be to show what a model does, judged from one far longer run."""

import math
from collections import Counter

import numpy as np

from ecoepi.analysis.trajectory.solution import Solution, Status, solve
from ecoepi.model.definition import Model
from ecoepi.model.running_totals import running_totals
from ecoepi.numerics.arrays import Array

_FARTHEST, _MOST_STEPS = 1e8, 4000  # of the long run
_SEEN = 0.03  # of a variable's range: a smaller movement cannot be seen on a plot
_MOSTLY = 0.6  # of their ranges, which the variables cover on average before a pause counts
_ROOM = 1.25  # times what is needed, so that the end can be seen to be one
_CYCLES, _IRREGULAR_CYCLES = 6, 18
_SLOWEST = 10  # times the fastest swings; beyond that they would merge into a band
_SLOWING = 3  # times the first swing; later ones that take far longer would squeeze it
_GROWTH = 50  # of a run that has no bound
_ENDLESS = 1e12  # times the start; what grows by more is taken to have none
_FEWEST_STEPS = 30  # of a map; a pattern cannot be told from fewer points
_NEAR_ENOUGH = (0.6, 1.1)  # times the model's own horizon, which then stays


def suited_horizon(model: Model) -> float:
    """A round time by which the run has come to rest or to a long pause, or swung several times."""
    parameters, initial = model.vectors({}, {})
    run = solve(model, parameters, initial, _FARTHEST, _MOST_STEPS, model.horizon)
    totals = running_totals(model.system.for_parameters(parameters), parameters)
    times = run.fine_times(4)
    states = np.delete(run.states_at(times), list(totals), axis=1)
    states = states[:, np.ptp(states, axis=0) > 1e-6 * np.abs(states).max(axis=0)]
    if not states.size or not np.isfinite(states).all():
        return model.horizon
    needed = min(_pause(times, states), _swung(times, states), _outgrown(times, states))
    if run.ending()[0] not in (Status.FINISHED, Status.STEP_BUDGET):
        needed = min(needed, run.end)
    wanted = _ROOM * max(needed, _last_single_event(run))
    wanted = max(wanted, _FEWEST_STEPS * model.system.is_discrete)
    if not 1e-6 < wanted < _FARTHEST or _NEAR_ENOUGH[0] < wanted / model.horizon < _NEAR_ENOUGH[1]:
        return model.horizon
    unit = 10.0 ** math.floor(math.log10(wanted))
    steps = (step * unit for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15))
    return float(f"{next(step for step in steps if step >= wanted):.2g}")


def _pause(times: Array, states: Array) -> float:
    """The first time after which nothing moves for as long again.

    So an outbreak is shown, and not the decades in which births make up for it.
    """
    covered = np.maximum.accumulate(states) - np.minimum.accumulate(states)
    has_moved = (covered / covered[-1]).mean(axis=1) >= _MOSTLY
    time = float(times[has_moved.argmax()])
    while 0 < time < times[-1] / 2:
        first, last = np.searchsorted(times, [time, 2 * time])
        if (np.ptp(states[first : last + 1], axis=0) <= _SEEN * covered[last]).all():
            return time
        time *= 1.1
    return math.inf


def _swung(times: Array, states: Array) -> float:
    """When the slowest variable has swung often enough to show its pattern."""
    found = []
    for values in states.T:
        moving = np.flatnonzero(np.diff(values))
        turns = moving[1:][np.diff(np.sign(np.diff(values)[moving])) != 0]
        if len(turns) <= 2 * _CYCLES:
            continue
        swings = np.diff(values[turns])
        is_fall = swings < -_SEEN * np.ptp(values[: turns[2 * _CYCLES]])
        peaks, falls = turns[:-1][is_fall], -swings[is_fall]
        if len(peaks) >= _CYCLES:
            late = np.diff(falls[len(falls) // 2 :]) / falls.max()
            is_irregular = len(late) > 1 and min(late.max(), -late.min()) > 3 * _SEEN
            shown = times[peaks[: _IRREGULAR_CYCLES if is_irregular else _CYCLES]]
            found.append(min(shown[-1], shown[0] + _SLOWING * len(shown) * (shown[1] - shown[0])))
    return float(min(max(found), _SLOWEST * min(found))) if found else math.inf


def _outgrown(times: Array, states: Array) -> float:
    sizes = np.abs(states).max(axis=1)
    if not 0 < _ENDLESS * sizes[0] < sizes[-1] or sizes[-1] < 1e3 * _ENDLESS:
        return math.inf
    return float(times[(sizes > _GROWTH * sizes[0]).argmax()])


def _last_single_event(run: Solution) -> float:
    counts = Counter(event.text for event in run.events)
    return max((event.time for event in run.events if counts[event.text] == 1), default=0.0)
