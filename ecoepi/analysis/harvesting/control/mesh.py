"""A plan on a mesh of time: each control is a straight line on each interval."""

from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.harvesting.control.problem import MOST_INTERVALS, Problem
from ecoepi.analysis.trajectory.agenda import Agenda
from ecoepi.errors import InputError
from ecoepi.model.compile.native import compiled
from ecoepi.model.symbolic import JUMPS, TIME
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.wording import plans as words

SAME_TIME = 1e-11  # of the horizon
LEAST_INTERVALS = 32
_DEPTH = 256  # a jump of a control is located to this part of the interval that it fell in
_SHORTEST = 1e-8  # of the horizon
_LOOKS = 20_001  # for switches in time, besides those at a run's own steps
_BISECTIONS = 50


class Mesh(NamedTuple):
    times: Array  # N + 1
    means: Array  # (N, controls)
    tilts: Array  # the rise over each interval
    finest: Array  # the length below which an interval is not split for a control's sake

    @classmethod
    def level(cls, times: Array, means: Array) -> "Mesh":
        values = np.broadcast_to(means, (len(times) - 1, means.shape[-1])).copy()
        return cls(times, values, np.zeros_like(values), _finest(times))

    @property
    def lengths(self) -> Array:
        return self.times[1:] - self.times[:-1]

    @property
    def spans(self) -> Array:
        """How far each control ranges."""
        return np.asarray(np.ptp(self.means, axis=0))

    def at(self, times: Array) -> Array:
        """At a jump, the value after it."""
        k = self.times[1:-1].searchsorted(times, side="right")
        shares = (times - self.times[k]) / self.lengths[k]
        return np.asarray(self.means[k] + (shares[:, None] - 0.5) * self.tilts[k])

    def split(self, parts: Integers, for_accuracy: Integers) -> "Mesh":
        """Each interval into so many equal ones. The mesh must be level."""
        owners = np.arange(len(parts)).repeat(parts)
        places = np.arange(len(owners)) - (parts.cumsum() - parts)[owners]
        begins = self.times[owners] + places * (self.lengths / parts)[owners]
        finest = np.maximum(self.finest / for_accuracy, _SHORTEST * self.times[-1])
        times = np.append(begins, self.times[-1])
        return Mesh(times, self.means[owners], self.tilts[owners], finest[owners])


class Timetable(NamedTuple):
    """What the clock alone decides. Every mesh has these times."""

    event_times: Array
    events: Integers
    breaks: Array  # the times of events and of switches, within the horizon


def timetable_of(problem: Problem, looks: Array) -> Timetable:
    """`looks` are times between which no switch goes on and off again."""
    system, horizon = problem.system, problem.horizon
    times, events = np.empty(0), np.empty(0, np.int64)
    if problem.is_discrete:
        return Timetable(times, events, times)
    if system.events:
        agenda = Agenda(system, problem.parameters)
        times, events = agenda.upcoming(0.0, horizon, MOST_INTERVALS)
        times, events = times[:-1], events[:-1]  # the last entry is no event
    breaks = np.union1d(times, _switching_times(problem, looks))
    if max(len(breaks), len(events)) > MOST_INTERVALS // 2:
        raise InputError(words.TOO_MANY_BREAKS)
    apart = np.diff(breaks, prepend=0.0) > SAME_TIME * horizon
    return Timetable(times, events, breaks[apart & (breaks < horizon * (1 - SAME_TIME))])


def _switching_times(problem: Problem, looks: Array) -> Array:
    whole, clock = sympy.Tuple(*problem.system.rates, problem.goal.running), sympy.Symbol("(time)")
    jumps = [jump.xreplace({TIME: clock}) for jump in whole.atoms(*JUMPS) if jump.has(TIME)]
    if not jumps:
        return np.empty(0)
    function = compiled(tuple(sorted(jumps, key=str)), (clock,), problem.system.parameters)

    def modes(times: Array) -> Array:
        return function(times[:, None], problem.parameters)

    grid = np.union1d(np.linspace(0, problem.horizon, _LOOKS), (looks[1:] + looks[:-1]) / 2)
    seen = modes(grid)
    k, switch = np.nonzero(seen[1:] != seen[:-1])
    before, after = grid[k], grid[k + 1]
    for _ in range(_BISECTIONS):
        middle = (before + after) / 2
        is_early = modes(middle)[np.arange(len(k)), switch] == seen[k, switch]
        before, after = np.where(is_early, middle, before), np.where(is_early, after, middle)
    return after


def first_times(problem: Problem, knots: Array, breaks: Array) -> Array:
    """An even mesh, but closer where the ordinary solver, whose `knots` these are, took care."""
    horizon = problem.horizon
    if problem.is_discrete:
        return np.arange(horizon + 1)
    steps = np.arange(len(knots)) / max(4.0, 4 * len(knots) / MOST_INTERVALS)
    # The solver feels its way in with short steps, which say nothing of the equations.
    grid = np.union1d(knots[knots > 1e-4 * horizon], [0, horizon])
    needed = np.diff(np.interp(grid, knots, steps))
    counts = np.append(0, np.maximum(needed, np.diff(grid) / horizon * LEAST_INTERVALS).cumsum())
    ends = np.concatenate([[0], breaks, [horizon]])
    marks = np.interp(ends, grid, counts)
    parts = [
        [begin, *np.interp(np.linspace(a, b, max(round(b - a), 1) + 1)[1:-1], counts, grid)]
        for begin, a, b in zip(ends, marks, marks[1:], strict=False)
    ]
    return np.append(np.concatenate(parts), horizon)


def _finest(times: Array) -> Array:
    return np.asarray(np.maximum(np.diff(times) / _DEPTH, _SHORTEST * times[-1]))
