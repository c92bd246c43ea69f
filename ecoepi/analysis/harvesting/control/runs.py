"""A plan run through the ordinary solver, which is restarted at each interval, and its value."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy
from numpy.polynomial.legendre import leggauss

from ecoepi.analysis.harvesting.control.mesh import Mesh
from ecoepi.analysis.harvesting.control.problem import Goal, Problem
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.dense_output import evaluate_pieces
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.solution import MAX_STEPS, Solution, solve, unstarted
from ecoepi.model.compile.native import NativeFunction, compiled
from ecoepi.model.definition import Model
from ecoepi.model.symbolic import TIME, Expr, symbol
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.wording import plans as words
from ecoepi.wording.runs import reached_zero

_POINTS, _WEIGHTS = (part / 2 for part in leggauss(6))  # on (−½, ½)
_LEAST_PIECES = 64  # of the integral
_PIECES_WITH_TIME = 2048  # the solver's steps do not follow a season that is in the goal alone
_ROUNDING = 1e-9  # of a population's peak: less than this below zero is zero
_EARLY = 1 / 32  # of the horizon
_CLOCK, _MIDDLE = symbol("(time)"), symbol("(middle)")


class Trial(NamedTuple):
    """What a plan comes to."""

    plan: Mesh
    stretches: list[Solution]
    path: Path
    value: float = np.nan
    size: float = np.nan  # the same, with every contribution counted as positive
    early_size: float = np.nan  # what that would be if the run went on as it begins
    failure: str = ""  # why there is no value

    @property
    def knots(self) -> Array:
        return np.append(self.path.begins, self.stretches[-1].end)

    def states_at(self, times: Array) -> Array:
        """At ascending times; at an event, the state after it."""
        last, knots = self.stretches[-1], self.knots
        # Each time is read from the step that begins there, not from the one that ends there.
        later = np.nextafter(times, np.inf)
        states = evaluate_pieces(knots, self.path.pieces, later)
        steps = knots[1:-1].searchsorted(later)
        np.exp(states, out=states, where=self.path.logarithms[steps])
        states[times >= last.end] = last.states_at(np.array([last.end]))
        return np.asarray(states)


def try_plan(problem: Problem, plan: Mesh, breaks: Array, most_steps: int = MAX_STEPS) -> Trial:
    """`breaks` are the times at which the goal may jump."""
    stretches = _stretches(problem, plan, most_steps)
    paths = [stretch.path for stretch in stretches]
    trial = Trial(plan, stretches, Path.joined(paths) if len(paths) > 1 else paths[0])
    if stretches[-1].stop != stepping.FINISHED:
        return trial._replace(failure=stretches[-1].ending()[1])
    if problem.is_discrete:
        times, weights = np.arange(problem.horizon), np.ones(int(problem.horizon))
    else:
        pieces = _PIECES_WITH_TIME if problem.goal.running.has(TIME) else _LEAST_PIECES
        even = np.arange(pieces) * (problem.horizon / pieces)
        cuts = np.unique(np.concatenate([trial.knots, breaks, even]))
        lengths = (cuts[1:] - cuts[:-1])[:, None]
        times = (cuts[:-1, None] + lengths * (_POINTS + 0.5)).ravel()
        weights = (lengths * _WEIGHTS).ravel()
    times = np.append(times, problem.horizon)
    states = trial.states_at(times)
    for k in sorted(problem.populations - problem.staying_positive):
        if (is_overdrawn := states[:, k] < -_ROUNDING * states[:, k].max()).any():
            name = problem.model.variable_names[k]
            return trial._replace(failure=reached_zero(times[is_overdrawn.argmax()], name))
        states[:, k] = states[:, k].clip(0)
    values = _goal_at(problem, np.column_stack([states, plan.at(times), times]))
    with np.errstate(all="ignore"):
        terms = np.append(weights * values[:-1, 0], values[-1, 1])
        terms *= np.exp(-problem.discount * times)
    if not (is_finite := np.isfinite(terms)).all():
        return trial._replace(failure=words.goal_undefined(times[is_finite.argmin()]))
    sizes = np.abs(terms)
    early = sizes[times < _EARLY * problem.horizon].sum() / _EARLY
    return trial._replace(value=float(terms.sum()), size=float(sizes.sum()), early_size=early)


def _goal_at(problem: Problem, points: Array) -> Array:
    function = _compiled_goal(problem.goal, problem.system, problem.controls)
    return np.asarray(function(points, np.delete(problem.parameters, problem.indices)))


@shared()
def _compiled_goal(goal: Goal, system: System, controls: tuple[Expr, ...]) -> NativeFunction:
    formulas = tuple(formula.xreplace({TIME: _CLOCK}) for formula in (goal.running, goal.final))
    others = tuple(p for p in system.parameters if p not in controls)
    return compiled(formulas, (*system.variables, *controls, _CLOCK), others)


def _stretches(problem: Problem, plan: Mesh, most_steps: int) -> list[Solution]:
    """One for each interval, or for each row of them over which the controls are constant."""
    is_new = (plan.means[1:] != plan.means[:-1]) | (plan.tilts[1:] != 0) | (plan.tilts[:-1] != 0)
    firsts = np.append(0, 1 + np.flatnonzero(is_new.any(axis=1)))
    ends, lengths = np.append(plan.times[firsts[1:]], problem.horizon), plan.lengths[firsts]
    rows = np.tile(problem.parameters, (len(firsts), 1))
    rows[:, problem.indices] = plan.means[firsts]
    if problem.is_discrete:
        run = solve(problem.model, rows[0], problem.initial, 0.0)
    else:
        slopes, middles = plan.tilts[firsts] / lengths[:, None], plan.times[firsts] + lengths / 2
        rows = np.column_stack([rows, slopes, middles])
        run = unstarted(
            _with_ramps(problem.model, problem.system, problem.indices), rows[0], problem.initial,
            problem.populations, problem.staying_positive if problem.system.is_plain else None,
        )  # fmt: skip
    stretches = []
    for parameters, end in zip(rows, ends.tolist(), strict=True):
        stretches.append(run := run.with_parameters(parameters).continued(end, most_steps))
        most_steps -= len(run.pieces)
        if run.stop != stepping.FINISHED:
            break
    return stretches


@shared()
def _with_ramps(model: Model, system: System, indices: tuple[int, ...]) -> Model:
    """Each control u becomes u + slope·(t − middle), and those are further parameters."""
    controls = [system.parameters[index] for index in indices]
    slopes = [symbol(f"slope({u})") for u in controls]
    ramps = {u: u + slope * (TIME - _MIDDLE) for u, slope in zip(controls, slopes, strict=True)}
    ramped = replace(
        system,
        parameters=(*system.parameters, *slopes, _MIDDLE),
        rates=tuple(sympy.S(rate).xreplace(ramps) for rate in system.rates),
        has_negative_parameters=True,
    )
    return replace(model, system=ramped, literal=None)
