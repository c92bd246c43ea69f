"""What becomes of a run. It is followed far past its horizon, and judged only on firm evidence."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.cycles.attractor import closed_orbit, orbit_ahead
from ecoepi.analysis.cycles.recurrence import Recurrence, find_recurrence, section_times
from ecoepi.analysis.cycles.shooting import Cycle
from ecoepi.analysis.equilibria.results import Continuum, Equilibria, Equilibrium, describe_states
from ecoepi.analysis.stability.classifier import linearize
from ecoepi.analysis.stability.spectrum import eigenvalues
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.solution import Solution, Status
from ecoepi.model.definition import Array
from ecoepi.wording.communities import fate_clause

Flags = NDArray[np.bool_]

LOOK_AHEAD_STEPS = (800, 5000)  # a second, longer look is taken only if the first is inconclusive
LOOK_AHEAD_TIME = 1e7
CONVERGED = 1e-3  # relative distance at which a run counts as caught by an attracting equilibrium
VANISHED = 1e-4  # share of a population's own peak
LOOKS_SETTLED = 0.05  # within this, the picture shows the run as having arrived


class Fate(StrEnum):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    UNBOUNDED = "unbounded"
    UNDECIDED = "undecided"
    STOPPED = "stopped"  # the run itself could not finish


@dataclass(frozen=True, eq=False)
class Outcome:
    fate: Fate
    sentence: str
    arrived: bool = False  # by the horizon, and not only later
    persisting: tuple[str, ...] = ()
    equilibrium: Equilibrium | None = None
    continuum: Continuum | None = None  # that `equilibrium` lies on
    period: float | None = None
    cycle: Cycle | None = None  # the orbit itself, where it could be solved for


def judge(
    solution: Solution, equilibria: Equilibria | None, looks: tuple[int, ...] = LOOK_AHEAD_STEPS
) -> Outcome:
    status, message = solution.ending()
    if status != Status.FINISHED:
        return Outcome(Fate.STOPPED, message)
    if equilibria is None:
        return Outcome(Fate.UNDECIDED, "The equations depend on time, so no outcome is claimed.")
    future, far = solution, max(LOOK_AHEAD_TIME, 1e3 * solution.end)
    states, reason = solution.coordinates.to_states, "it neither settles nor repeats"
    shown = states(solution.raw_at(solution.knots))
    peaks, ahead = np.abs(shown).max(axis=0), shown[-1:]
    for steps in looks:
        future = future.continued(far, steps)
        if future.ending()[0] == Status.BLOW_UP:
            grower = _subject(future, int(np.argmax(np.abs(states(future.last)))), "grow")
            return Outcome(Fate.UNBOUNDED, f"The run never settles: {grower} without bound.")
        if not len(future.pieces):
            break
        ahead = np.vstack([ahead, states(future.raw_at(future.knots))])
        limit = _limit(future, equilibria, np.maximum(peaks, np.abs(ahead).max(axis=0)))
        if limit and future.stop == stepping.FINISHED:  # a small cycle would have used up the steps
            return _rest(solution, *limit, ahead, peaks)
        crossings = section_times(future)
        if recurrence := find_recurrence(future, crossings):
            return _cycle(solution, recurrence, closed_orbit(future, recurrence))
        if limit:
            return _rest(solution, *limit, ahead, peaks)
        if steps > looks[0] and (cycle := orbit_ahead(future, crossings)):
            return _cycle(solution, _as_recurrence(solution, cycle), cycle)
        reason = _why_undecided(solution, future, crossings)
        if future.stop != stepping.OUT_OF_STEPS:
            break
    for equilibrium in equilibria:
        if np.allclose(shown, equilibrium.vector, rtol=1e-9, atol=0):
            sentence = (
                f"The run starts and stays on an equilibrium that is {equilibrium.stability}."
            )
            return Outcome(Fate.EQUILIBRIUM, sentence, True, equilibrium.present, equilibrium)
    return Outcome(Fate.UNDECIDED, f"The run has not yet decided: {reason}.")


def _subject(solution: Solution, index: int, verb: str) -> str:
    variable = solution.model.variables[index]
    return f"the {variable.meaning} {verb}" if variable.role else f"{variable.name} {verb}s"


def _late_window(future: Solution) -> Array:
    """The future's second half in time, in its own coordinates; the middle row is its midpoint."""
    return future.raw_at(np.linspace((future.knots[0] + future.end) / 2, future.end, 41))


def _limit(
    future: Solution, equilibria: Equilibria, peaks: Array
) -> tuple[Equilibrium, Continuum | None] | None:
    window = _late_window(future)
    states = future.coordinates.to_states(window)
    falling = (window[-1] < window[0]) | ~future.coordinates.is_logarithm
    vanished = (np.abs(states).max(axis=0) <= VANISHED * peaks) & falling

    for equilibrium in equilibria:
        if not all(
            value or gone for value, gone in zip(equilibrium.state.values(), vanished, strict=True)
        ):
            continue
        target = equilibrium.vector
        present = target > 0
        gaps = np.abs(states[:, present] / target[present] - 1).max(axis=1, initial=0)
        if gaps.max() < CONVERGED:
            closing = gaps[-10:].max() < max(0.9 * gaps[:10].max(), 1e-8)
            if _attracts(future, target, window, closing):
                return equilibrium, None

    # Otherwise it may rest on a continuum, or at a state with a negative coordinate.
    target = np.where(vanished, 0.0, states[-1])
    if (np.ptp(states, axis=0) > 1e-6 * np.abs(target))[~vanished].any():
        return None
    (point,) = describe_states(equilibria.space, target[None])
    continuum = next((c for c in equilibria.continua if c.variables == point.present), None)
    unlisted = (target < 0).any() and future.stop == stepping.FINISHED
    if (continuum or unlisted) and _attracts(future, target, window, closing=True):
        return point, continuum
    return None


def _attracts(future: Solution, target: Array, window: Array, closing: bool) -> bool:
    """Whether `target` holds this run, whose absent populations can never appear."""
    free = [index for index in range(len(target)) if index not in future.coordinates.held]
    if not free:
        return True
    system = future.model.system.for_parameters(future.parameters)
    (linear,) = linearize(system, future.parameters, target[None])
    if linear is not None:
        growth = eigenvalues(*(matrix[np.ix_(free, free)] for matrix in linear))[-1].real
        return bool(growth < 0 or (growth == 0 and closing))
    # With no Jacobian the ratios of the vanishing populations matter. They must fall at steady
    # rates, with none catching up on another.
    fading = window[:, future.coordinates.is_logarithm & (target == 0)]
    first, second = fading[len(fading) // 2] - fading[0], fading[-1] - fading[len(fading) // 2]
    by_size = second[np.argsort(fading[-1])]
    steady = (np.abs(first - second) <= -1e-3 * second).all()
    return bool(closing and steady and (np.diff(by_size) >= 1e-6 * by_size[:-1]).all())


def _clause(solution: Solution, present: Flags) -> tuple[str, tuple[str, ...]]:
    model = solution.model
    ever = [index not in solution.coordinates.held for index in range(len(present))]
    names = tuple(name for name, flag in zip(model.variable_names, present, strict=True) if flag)
    return fate_clause(model, present.tolist(), ever), names


def _rest(
    solution: Solution, point: Equilibrium, continuum: Continuum | None, ahead: Array, peaks: Array
) -> Outcome:
    target = point.vector
    band = LOOKS_SETTLED * np.where(target == 0, peaks / 2, np.abs(target))
    arrived = bool((np.abs(ahead - target) <= band).all())
    clause, names = _clause(solution, target != 0)
    where = f" on a {continuum.shape} of equilibria" if continuum else ""
    lead = (
        "The run settles" if arrived else f"Still moving at t = {solution.end:g}, it later settles"
    )
    return Outcome(Fate.EQUILIBRIUM, f"{lead}{where}: {clause}.", arrived, names, point, continuum)


def _as_recurrence(solution: Solution, cycle: Cycle) -> Recurrence:
    low, high = np.array(list(cycle.extent.values())).T
    fading = solution.coordinates.is_logarithm & (high == 0)
    floor = np.where(solution.coordinates.is_logarithm, 1e-300, -np.inf)
    low, high = (solution.coordinates.from_state(np.maximum(end, floor)) for end in (low, high))
    return Recurrence(cycle.period, low, high, fading)


def _cycle(solution: Solution, recurrence: Recurrence, cycle: Cycle | None) -> Outcome:
    present = ~recurrence.fading
    present[list(solution.coordinates.held)] = False
    last_lap = np.linspace(max(solution.end - recurrence.period, 0), solution.end, 200)
    values, swing = solution.raw_at(last_lap), recurrence.high - recurrence.low
    misfit = np.abs(values.min(axis=0) - recurrence.low) + np.abs(
        values.max(axis=0) - recurrence.high
    )
    arrived = bool((misfit <= 4 * LOOKS_SETTLED * swing + 1e-3)[present].all())
    clause, names = _clause(solution, present)
    lead = (
        "The run cycles" if arrived else f"Still changing at t = {solution.end:g}, it later cycles"
    )
    sentence = f"{lead} with period {recurrence.period:.4g}: {clause}."
    return Outcome(Fate.CYCLE, sentence, arrived, names, period=recurrence.period, cycle=cycle)


def _why_undecided(solution: Solution, future: Solution, crossings: Array) -> str:
    if future.stop not in (stepping.FINISHED, stepping.OUT_OF_STEPS):
        return f"it cannot be followed past t = {future.end:.4g}"
    values = future.raw_at(future.knots)
    lows = np.where(future.coordinates.is_logarithm, values.min(axis=0), 0.0)
    rebounds = np.diff(values, axis=0).clip(0).sum(axis=0)
    crashing = (lows < min(-100, 2 * solution.raw_at(solution.knots).min())) & (rebounds > 50)
    if crashing.any():
        return f"{_subject(future, int(np.argmin(lows * crashing)), 'swing')} ever closer to zero"
    if len(crossings) > 3:
        return "it keeps swinging, without repeating itself or coming to rest"
    return "it neither settles nor repeats in the time examined"
