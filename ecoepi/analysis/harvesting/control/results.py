"""`Plan`: the best plan that was found, with what is known of how good it is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.harvesting.control.constants import best_constant
from ecoepi.analysis.harvesting.control.finishing import LARGEST_GAP, Finished
from ecoepi.analysis.harvesting.control.hamiltonian import is_linear_in
from ecoepi.analysis.harvesting.control.junctions import sides_of
from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.analysis.harvesting.control.runs import Trial
from ecoepi.analysis.harvesting.control.setting import setting_of
from ecoepi.analysis.trajectory.run import Run, usual_times
from ecoepi.analysis.trajectory.solution import Status
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.wording import plans as words

if TYPE_CHECKING:
    import pandas as pd

AGREEMENT = 1e-5  # between the ordinary solver and the mesh, as a share of the goal's size
_JUST_BEFORE = 1e-9  # of the horizon
_FOR_THE_FLOOR = 1e-5  # of its range: what a control leaves its bound by, to hold a floor
_UNSEEN = 1e-9  # of its usual size, for a goal that is only a final term and can be met exactly
_FAR_BELOW = 0.01  # of a start
_BRIEF = 4  # times the finest length of an interval
_MOST_BRIEF_ARCS = 6


class Arc(NamedTuple):
    """A stretch of time over which one control of a `Plan` behaves in one way.

    Attributes:
        control: Its name.
        begin, end: The times.
        kind: "low" or "high" on a bound. Between them "singular" if the Hamiltonian is linear in
            the control, and else "interior".
        mean: The control's mean over that time.

    Example:
        >>> model = ecoepi.parse("x' = u*x; u = 0; x(0) = 1")
        >>> plan = ecoepi.optimal_control(model, {"u": (0, 1)}, maximize="(1 - u)*x", horizon=3)
        >>> [(arc.kind, round(arc.end, 3)) for arc in plan.arcs]
        [('high', 2.0), ('low', 3.0)]
    """

    control: str
    begin: float
    end: float
    kind: str
    mean: float


class Constant(NamedTuple):
    """The best constant values of the controls."""

    controls: dict[str, float]
    value: float
    run: Run


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Tabular):
    """The best plan that `optimal_control` found. It is a local optimum at most.

    Attributes:
        value: The goal, from running the plan through the ordinary solver.
        controls: By name, each control at the `times`. Straight lines join these values.
        times: Those of `run`: even steps, and both sides of every jump.
        run: The `Run` under the plan.
        arcs: Each `Arc` of each control, in order.
        constant: The best constant values, as `.controls` by name, with their `.value` and `.run`.
        meets_conditions: Whether the plan passes the check of Pontryagin's conditions.
        gap: By the Hamiltonian, the share of the goal that other controls could still gain.
        notes: How far the plan can be trusted, in sentences.
        sentence: What it achieves, against the best constant values.

    Example:
        >>> model = ecoepi.parse("x' = u*x; u = 0; x(0) = 1")
        >>> plan = ecoepi.optimal_control(model, {"u": (0, 1)}, maximize="(1 - u)*x", horizon=3)
        >>> round(plan.value, 4), plan.meets_conditions, list(plan.to_frame())
        (7.3891, True, ['t', 'u', 'x'])
    """

    value: float
    controls: dict[str, Array]
    run: Run
    arcs: tuple[Arc, ...]
    meets_conditions: bool
    gap: float
    notes: tuple[str, ...]
    problem: Problem = field(repr=False)

    def __repr__(self) -> str:
        return f"<Plan for {', '.join(self.controls)}, of value {self.value:.7g}>"

    @property
    def times(self) -> Array:
        return self.run.times

    @property
    def model(self) -> Model:
        return self.problem.model

    @lazy
    def constant(self) -> Constant:
        problem, setting = self.problem, setting_of(self.problem)
        means = np.array([np.mean(values) for values in self.controls.values()])
        trial = best_constant(problem, setting.timetable.breaks, [setting.constant, means])
        values = dict(zip(problem.names, trial.plan.means[0].tolist(), strict=True))
        return Constant(values, trial.value, _run(problem, trial, self.times))

    @property
    def sentence(self) -> str:
        constant, is_a_target = self.constant, self.problem.goal.running == 0
        unseen = _UNSEEN * setting_of(self.problem).size if is_a_target else 0.0
        return words.achievement(
            self.problem.goal.is_gain, self.value, constant.value, constant.controls, unseen
        )

    def caption(self) -> str:
        return " ".join([self.sentence, *self.notes])

    def table(self) -> tuple[list[str], list[list[float]]]:
        """The headings and rows of `to_frame`."""
        rows = np.column_stack([self.times, *self.controls.values(), self.run.states])
        return ["t", *self.controls, *self.run.variables], rows.tolist()

    def to_frame(self) -> "pd.DataFrame":
        """A column "t", then one for each control and each variable."""
        headings, rows = self.table()
        return frame_of(rows, headings)

    def shown_frame(self) -> "pd.DataFrame":
        return frame_of(self.arcs, Arc._fields)


def plan_from(problem: Problem, finished: Finished, starts: int, agreeing: int) -> Plan:
    mesh = finished.trial.plan
    times = usual_times(problem.model, problem.horizon)
    if not problem.is_discrete:
        # Straight lines between these times follow the plan, even where it is brief.
        jumps = mesh.times[1:-1][finished.jumps.any(axis=1)]
        is_close = mesh.lengths < times[1]
        middles = (mesh.times[:-1] + mesh.lengths / 2)[is_close]
        before = jumps - _JUST_BEFORE * problem.horizon
        times = np.unique(np.concatenate([times, jumps, before[before > 0], middles]))
    values = mesh.at(times).clip(problem.low, problem.high)
    arcs, gap = tuple(_arcs(problem, finished)), float(finished.gaps.sum())
    names = problem.model.variable_names
    doubts = list(_doubts(problem, finished, arcs))
    notes = [*doubts] or [words.conditions_met(problem.is_discrete)]
    if finished.emptied:
        notes.append(words.emptied([names[k] for k in finished.emptied]))
    run = _run(problem, finished.trial, times)
    if sunk := [names[k] for k in _sunk(problem, run)]:
        notes.append(words.below_zero(sunk))
    notes.append(words.local_optimum(starts, agreeing, is_optimum=not doubts))
    return Plan(
        finished.trial.value,
        dict(zip(problem.names, values.T.copy(), strict=True)),
        run,
        arcs,
        not doubts,
        gap,
        tuple(notes),
        problem,
    )


def constant_plan(problem: Problem, trial: Trial) -> Plan:
    times = usual_times(problem.model, problem.horizon)
    unchecked = Finished(trial, np.empty((0, len(problem.low)), bool), np.empty(0), math.nan, ())
    controls = dict(zip(problem.names, trial.plan.at(times).T.copy(), strict=True))
    run, arcs = _run(problem, trial, times), tuple(_arcs(problem, unchecked))
    arcs = tuple(a._replace(kind="interior") if a.kind == "singular" else a for a in arcs)
    return Plan(trial.value, controls, run, arcs, False, math.nan, (words.ONLY_CONSTANT,), problem)


def _run(problem: Problem, trial: Trial, times: Array) -> Run:
    model, states, populations = problem.model, trial.states_at(times), sorted(problem.populations)
    events = tuple(event for stretch in trial.stretches for event in stretch.events)
    states[:, populations] = states[:, populations].clip(0)
    if not (events and events[0].time == 0):
        states[0] = problem.initial
    return Run(model.variable_names, times, states, Status.FINISHED, "", events, model)


def _sunk(problem: Problem, run: Run) -> list[int]:
    """The variables that end far below zero, though nothing says that they may be negative."""
    return [
        k
        for k, own in enumerate(problem.model.variables)
        if own.range[0] >= 0 and 0 < _FAR_BELOW * problem.initial[k] < -run.states[-1, k]
    ]


def _doubts(problem: Problem, finished: Finished, arcs: tuple[Arc, ...]) -> Iterator[str]:
    mesh, gaps = finished.trial.plan, finished.gaps
    if not finished.mismatch <= AGREEMENT:
        yield words.solvers_disagree(finished.mismatch)
    elif not gaps.sum() <= LARGEST_GAP:
        yield words.conditions_not_met(gaps.sum(), mesh.times[(gaps / mesh.lengths).argmax()])
    finest = mesh.finest[mesh.times[1:-1].searchsorted([arc.begin for arc in arcs], "right")]
    brief = [a for a, own in zip(arcs, finest, strict=True) if a.end - a.begin < _BRIEF * own]
    if len(brief) > _MOST_BRIEF_ARCS:
        yield words.chatter(brief[0].control)


def _arcs(problem: Problem, finished: Finished) -> Iterator[Arc]:
    mesh = finished.trial.plan
    sides = sides_of(problem, mesh.means, *[_FOR_THE_FLOOR] * bool(finished.emptied))
    for c, (name, u) in enumerate(zip(problem.names, problem.controls, strict=True)):
        is_linear = (sides[:, c] == 0).any() and is_linear_in(problem, u)
        between = "singular" if is_linear and not problem.is_discrete else "interior"
        firsts = np.append(0, 1 + np.flatnonzero(np.diff(sides[:, c])))
        for first, end in zip(firsts, np.append(firsts[1:], len(sides)), strict=True):
            kind = (between, "high", "low")[sides[first, c]]
            mean = np.average(mesh.means[first:end, c], weights=mesh.lengths[first:end])
            mean = {"low": problem.low[c], "high": problem.high[c]}.get(kind, mean)
            yield Arc(name, float(mesh.times[first]), float(mesh.times[end]), kind, float(mean))
