"""The model's means for the measurements, at many points in the space of the free values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.fitting.guesses import centres
from ecoepi.analysis.fitting.observables import Observables
from ecoepi.analysis.fitting.problem import Experiment, Problem
from ecoepi.analysis.fitting.runs import Schedule, read_means, run_many
from ecoepi.analysis.fitting.unknowns import values_at
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.agenda import timing_of
from ecoepi.analysis.trajectory.coordinates import coordinates_for
from ecoepi.analysis.trajectory.course import RESTART_COST
from ecoepi.analysis.trajectory.dynamics import staying_empty
from ecoepi.analysis.trajectory.events import changes_of, emptied_by_events
from ecoepi.analysis.trajectory.solution import Solution, solve
from ecoepi.analysis.trajectory.timed import kinds_of
from ecoepi.errors import InputError
from ecoepi.formats.tables.series import Series
from ecoepi.model.compile.native import NativeFunction, compiled
from ecoepi.model.populations import populations_of
from ecoepi.model.symbolic import TIME
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared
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


class _Runner:
    """Runs one experiment."""

    def __init__(self, problem: Problem, experiment: Experiment) -> None:
        seen, unknowns = problem.observables, problem.unknowns
        self.problem, self.experiment, self.model = problem, experiment, seen.model
        system = self.model.system
        parameters, initial = problem.setting(problem.given, experiment)
        self.vectors = self.model.vectors(parameters, initial)
        self.given = np.concatenate(self.vectors)
        self.slots = np.array(
            [u.slot if experiment.name in u.experiments else -1 for u in unknowns], np.int64
        )
        names = self.model.variable_names
        self.followers = np.array(
            [-1 if names[k] in initial else k for k, _ in self.model.starts], np.int64
        )
        starts = tuple(formula for _, formula in self.model.starts) or (sympy.S.Zero,)
        self.starts: NativeFunction = compiled(starts, system.variables, system.parameters)
        self.lags, self.reading = _lags(seen), _reading(seen)

    @lazy
    def equations(self) -> tuple[object, ...]:
        """The first arguments of `run_many`.

        All points have the same coordinates, so that the kernel needs no Python between its runs.
        """
        (parameters, start), first = self.vectors, len(self.model.parameters)
        signed = [u.slot for u in self.problem.unknowns if u.low < 0]
        moving = {*(self.slots - first).tolist(), *self.followers.tolist()}
        generic = parameters.copy()
        generic[[slot for slot in signed if slot < first]] = 1.0  # a free 0 switches no term off
        system = self.model.system.for_parameters(generic)
        zeros = frozenset(k for k, value in enumerate(start) if value == 0 and k not in moving)
        held = staying_empty(system, zeros)
        changes = [change for event in system.events for change in event.assignments]
        # A class that starts empty costs many short steps, which are wasted if nothing reads it.
        read = (*system.rates, *self.problem.observables.without_lags, *(v for _, v in changes))
        idle = zeros - {k for k, _ in changes}
        held |= {k for k in idle if not any(part.has(system.variables[k]) for part in read)}
        positive = {k for k, value in enumerate(start) if value > 0 and first + k not in signed}
        populations = populations_of(self.model, parameters, start)
        positive &= populations - emptied_by_events(system)
        if signed:
            positive = {k for k in positive if system.at_zero(system.rates[k], [k]) == 0}
        face = frozenset(positive), held
        # An event must not take more than there is. Without one, a fit lets a class dip below zero.
        bounded = populations if system.events else frozenset()
        kinds = kinds_of(len(start), *face, bounded, frozenset())
        rates = coordinates_for(system, *face).rates
        return rates, *changes_of(system, *face), kinds, timing_of(system)

    def quickly(
        self, values: Array, schedule: Schedule, tolerance: float, steps: int, means: Array
    ) -> NDArray[np.bool_]:
        """Returns which rows are left to be run `carefully`."""
        needs_care: NDArray[np.bool_] = run_many(
            *self.equations, self.starts, self.followers, self.lags, *self.reading, self.given,
            self.slots, values, *schedule, tolerance, steps, means,
        )  # fmt: skip
        return needs_care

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
        self.is_smooth = _is_smooth(problem.observables.model.system)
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
    states = _states(run, _lags(seen), schedule.times)
    read_means(*_reading(seen), run.parameters, *schedule, states, means)
    means[np.concatenate([one.times for one in wanted]) > run.end] = np.nan
    return np.split(means, np.cumsum([len(one.times) for one in wanted])[:-1])


def _reading(seen: Observables) -> tuple[NativeFunction, int, NDArray[np.bool_]]:
    """The first arguments of `read_means`."""
    formulas = compiled(seen.formulas, seen.inputs, seen.model.system.parameters)
    return formulas, formulas.size, seen.is_rise


def _lags(seen: Observables) -> NativeFunction:
    system = seen.model.system
    return compiled((sympy.S.Zero, *seen.lags), system.variables, system.parameters)


def _states(run: Solution, lags: NativeFunction, times: Array) -> Array:
    """As `read_means` takes them. NaN for a lag that is negative."""
    delays = lags(np.ascontiguousarray(run.states_at(np.zeros(1))), run.parameters, 0.0)[0]
    times = np.rint(times) if run.model.system.is_discrete else times
    states = np.hstack([run.states_at(np.nan_to_num(times - d).clip(0, run.end)) for d in delays])
    return np.ascontiguousarray(states if (delays >= 0).all() else states * np.nan)


@shared()
def _is_smooth(system: System) -> bool:
    """Whether error control alone can follow it between timed events, as it can a wave."""
    if system.is_discrete or any(event.condition is not None for event in system.events):
        return False
    waves = {f for rate in system.rates for f in rate.atoms(sympy.sin, sympy.cos) if f.has(TIME)}
    if any(not wave.args[0].is_polynomial(TIME) for wave in waves) or system.has_jumps:
        return False
    still = dict.fromkeys(waves, sympy.Dummy(real=True))
    calm = tuple(rate.xreplace(still) for rate in system.rates)
    has_pulse = any(
        part.has(*still.values()) for rate in calm for part in rate.atoms(sympy.Function, sympy.Pow)
    )
    is_plain = System(system.variables, system.parameters, calm).is_plain
    return is_plain and not has_pulse
