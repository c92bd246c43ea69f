"""The model's means for the measurements, at many points in the space of the free values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.fitting.batches import Batch, is_smooth, lags_of, reading_of
from ecoepi.analysis.fitting.guesses import centres
from ecoepi.analysis.fitting.observables import Observables
from ecoepi.analysis.fitting.problem import Experiment, Problem
from ecoepi.analysis.fitting.runs import Schedule, read_means
from ecoepi.analysis.fitting.unknowns import values_at
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.course import RESTART_COST
from ecoepi.analysis.trajectory.solution import Solution, solve
from ecoepi.errors import InputError
from ecoepi.formats.tables.series import Series
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline


class Accuracy(NamedTuple):
    tolerance: float  # of a step
    patience: int  # in step budgets
    difference: float  # in coordinates, for slopes: near the root of the tolerance
    resolution: float  # the relative error of a whole run, generously


ROUGH = Accuracy(1e-6, 1, 3e-4, 1e-4)  # enough to tell one valley from another
FINE = Accuracy(1e-8, 8, 1e-5, 1e-6)  # for the descents of a profile, if the data are noisy
PRECISE = Accuracy(stepping.TOLERANCE, 12, 2e-6, 1e-6)
# A budget of steps. It ends the wild runs that a search is full of, and no run that the data
# could resolve: so many, so many more for each time measured, and a multiple of the given run's.
_LEAST_STEPS, _STEPS_PER_TIME, _TIMES_THE_GIVEN = 200, 8, 2
_NEAR_A_STEP = 0.1
_MOST_TIMES, _LONGEST_GIVEN_RUN = 500, 10_000
_AGREEMENT = 1e-3  # of a series' size, for a run that steps over its switches


class Wanted(NamedTuple):
    """Means to compute, for one series."""

    experiment: str
    formula: int
    times: Array
    since: Array

    @classmethod
    def of(cls, series: Series, formula: int, seen: Observables) -> "Wanted":
        since = series.previous if seen.counts_new(formula) else series.times
        return cls(series.experiment, formula, series.times, since)

    def at(self, times: Array) -> "Wanted":
        """At other times. New cases count over as long as the nearby rows do."""
        lengths = np.interp(times, self.times, self.times - self.since)
        return self._replace(times=times, since=np.maximum(times - lengths, 0))


@dataclass(frozen=True, eq=False)
class Timetable:
    count: int
    schedules: dict[str, Schedule]  # by experiment

    @classmethod
    def of(cls, wanted: Sequence[Wanted]) -> "Timetable":
        ends, schedules = np.cumsum([0, *(len(one.times) for one in wanted)]), {}
        for name in dict.fromkeys(one.experiment for one in wanted if len(one.times)):
            own = [(k, one) for k, one in enumerate(wanted) if one.experiment == name]
            at = np.concatenate([one.times for _, one in own])
            since = np.concatenate([one.since for _, one in own])
            formulas = np.concatenate([np.full(len(one.times), one.formula) for _, one in own])
            places = np.concatenate([np.arange(ends[k], ends[k + 1]) for k, _ in own])
            times = np.union1d(at, since)
            rows = [np.searchsorted(times, at), np.searchsorted(times, since), formulas, places]
            schedules[name] = Schedule(times, np.array(rows, np.int64))
        return cls(int(ends[-1]), schedules)


class _Runner(Batch):
    """Runs one experiment."""

    def __init__(self, problem: Problem, experiment: Experiment) -> None:
        self.problem, self.experiment, unknowns = problem, experiment, problem.unknowns
        super().__init__(
            problem.observables,
            *problem.setting(problem.given, experiment),
            [u.slot if experiment.name in u.experiments else -1 for u in unknowns],
            [u.slot for u in unknowns if u.low < 0],
        )

    def solution(self, point: Array, end: float, steps: int) -> Solution:
        vectors = self.model.vectors(*self.problem.setting(point, self.experiment))
        return solve(
            self.model, *vectors, round(end) if self.model.system.is_discrete else end, steps
        )

    def carefully(self, point: Array, schedule: Schedule, steps: int, means: Array) -> None:
        """As `simulate` does, stopping at every switch and event."""
        try:
            run = self.solution(point, schedule.times[-1], steps)
        except InputError:  # such as a start whose formula turns negative
            return
        if run.stop == stepping.FINISHED:
            states = _states(run, self.lags, schedule.times)
            read_means(*self.reading, run.parameters, *schedule, states, means)


class Predictor:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        _require_whole_steps(problem)
        self.runners = {each.name: _Runner(problem, each) for each in problem.experiments}
        self.is_smooth = is_smooth(problem.observables.model.system)
        self.measured = self.up_to(np.inf)
        times = max(len(schedule.times) for schedule in self.measured.schedules.values())
        given = self.given_run()
        used = len(given.pieces) + RESTART_COST * len(given.events)
        self.steps = _LEAST_STEPS + _STEPS_PER_TIME * min(times, _MOST_TIMES)
        self.steps += _TIMES_THE_GIVEN * used if given.stop == stepping.FINISHED else 0

    def given_run(self) -> Solution:
        runner = next(iter(self.runners.values()))
        return runner.solution(self.problem.given, self.problem.span, _LONGEST_GIVEN_RUN)

    def wanted(self) -> list[Wanted]:
        problem = self.problem
        return [
            Wanted.of(one, problem.formula_of(one), problem.observables) for one in problem.series
        ]

    def up_to(self, end: float) -> Timetable:
        return Timetable.of(
            [
                one._replace(times=one.times[early], since=one.since[early])
                for one in self.wanted()
                for early in [one.times <= end]
            ]
        )

    def between(self, times: Sequence[Array]) -> Timetable:
        return Timetable.of([one.at(own) for one, own in zip(self.wanted(), times, strict=True)])

    def is_quick(self, accuracy: Accuracy) -> bool:
        return self.is_smooth or (accuracy is ROUGH and self._may_step_over_switches)

    @lazy
    def _may_step_over_switches(self) -> bool:
        """Error control alone finds most switches, but not a pulse, and it stalls in a slide."""
        if self.problem.model.system.events:
            return False
        points = np.array([self.problem.given, *centres(self.problem).points])
        quick, careful = (self._means(points, self.measured, ROUGH, q) for q in (True, False))
        ran = np.isfinite(careful).all(axis=1)
        allowed = _AGREEMENT * np.abs(careful[ran]).max(axis=1, keepdims=True)
        return bool(ran.any() and (np.abs(quick - careful)[ran] <= allowed).all())

    def means(self, points: Array, timetable: Timetable, accuracy: Accuracy) -> Array:
        """A row for each point, with NaN where its run fails."""
        return self._means(points, timetable, accuracy, self.is_quick(accuracy))

    def _means(self, points: Array, table: Timetable, accuracy: Accuracy, is_quick: bool) -> Array:
        check_deadline()
        points = points.reshape(len(points), len(self.problem.unknowns))  # a kernel checks nothing
        means = np.full((len(points), table.count), np.nan)
        values, steps = values_at(self.problem.unknowns, points), accuracy.patience * self.steps
        for name, schedule in table.schedules.items():
            runner, left = self.runners[name], np.ones(len(points), bool)
            if is_quick:
                left = runner.quickly(values, schedule, accuracy.tolerance, steps, means)
            for row in left.nonzero()[0]:
                runner.carefully(points[row], schedule, steps, means[row])
        return means


def _require_whole_steps(problem: Problem) -> None:
    """Dates in years or months are whole only to within a few days."""
    for series in problem.series if problem.model.system.is_discrete else ():
        if (misses := np.abs(series.times - np.rint(series.times))).max(initial=0) > _NEAR_A_STEP:
            raise InputError(
                f"The model is in discrete time, and has no value at t = "
                f"{series.times[misses.argmax()]:g}. Count the table's time in its steps."
            )


def means_along(run: Solution, seen: Observables, wanted: Sequence[Wanted]) -> list[Array]:
    """From one run of `seen.model`, for series of one experiment. NaN from where it stopped."""
    timetable = Timetable.of(wanted)
    (schedule,), means = timetable.schedules.values(), np.empty(timetable.count)
    states = _states(run, lags_of(seen), schedule.times)
    read_means(*reading_of(seen), run.parameters, *schedule, states, means)
    means[np.concatenate([one.times for one in wanted]) > run.end] = np.nan
    return np.split(means, np.cumsum([len(one.times) for one in wanted])[:-1])


def _states(run: Solution, lags: NativeFunction, times: Array) -> Array:
    """As `read_means` takes them. NaN for a lag that is negative."""
    delays = lags(np.ascontiguousarray(run.states_at(np.zeros(1))), run.parameters, 0.0)[0]
    times = np.rint(times) if run.model.system.is_discrete else times
    states = np.hstack([run.states_at(np.nan_to_num(times - d).clip(0, run.end)) for d in delays])
    return np.ascontiguousarray(states if (delays >= 0).all() else states * np.nan)
