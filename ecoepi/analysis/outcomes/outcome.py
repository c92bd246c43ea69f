"""What becomes of a run. It is followed far past its horizon, and judged only on firm evidence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.cycles.attractor import closed_orbit, orbit_ahead
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.recurrence import Recurrence, find_recurrence, section_times
from ecoepi.analysis.equilibria.results import Equilibria, equilibria_at
from ecoepi.analysis.outcomes import rest, trends
from ecoepi.analysis.outcomes.fates import LOOKS_SETTLED
from ecoepi.analysis.outcomes.fates import Fate as Fate
from ecoepi.analysis.outcomes.fates import Outcome as Outcome
from ecoepi.analysis.outcomes.seasonal_outcome import judge_seasons
from ecoepi.analysis.outcomes.shares import infected_shares
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.solution import Solution, Status, solve
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.state_space import StateSpace
from ecoepi.numerics.arrays import Array
from ecoepi.wording import outcomes as words
from ecoepi.wording.communities import fate_clause

SHOWN_STEPS = 60_000  # keeps a run up to the horizon to a fraction of a second
# Each longer look is taken only if the last was inconclusive.
LOOK_AHEAD_STEPS = (800, 5000, 25_000, 120_000)
LOOK_AHEAD_TIME = 1e8  # in the model's natural time scale
_FARTHER = 1e4  # times that, for a run that gets there and has still not shown its end
_PARTS_OF_A_STEP = 64  # place a crossing to the four digits that are shown
_AT_REST = 1e-9  # relative; a start this near an equilibrium was meant to be on it
_NEUTRAL = 1e-4  # an orbit whose multiplier is this near 1 could be a slow spiral


def find_outcome(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Outcome:
    """What becomes of the run in the long term.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.

    Returns:
        An `Outcome`, with its `.fate` and a `.sentence`.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - d); K = 1, d = 2; x(0) = 0.5")
        >>> ecoepi.find_outcome(model).sentence
        'The run settles: x persists, and y dies out.'
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    found = equilibria_at(model, values, start) if model.system.is_autonomous else None
    return judge(solve(model, values, start, model.horizon, SHOWN_STEPS), found)


def judge(
    solution: Solution,
    equilibria: Equilibria | None,
    looks: tuple[int, ...] = LOOK_AHEAD_STEPS,
    with_orbit: bool = True,
) -> Outcome:
    """`equilibria` is None for a model that is not autonomous. A map needs no cycle's orbit."""
    status, message = solution.ending()
    if status == Status.STEP_BUDGET and equilibria is not None:
        outcome = _look_ahead(solution, equilibria, looks, with_orbit)
        if outcome.fate != Fate.UNDECIDED:
            return replace(outcome, sentence=f"{outcome.sentence} {message}")
    if status in (Status.FINISHED, Status.STEP_BUDGET) and equilibria is None:
        outcome = judge_seasons(solution, looks, _without_seasons)
        if status == Status.FINISHED or outcome.fate != Fate.UNDECIDED:
            return replace(outcome, sentence=f"{outcome.sentence} {message}".strip())
    if status == Status.BLOW_UP and (runaway := solution.runaway()):
        return Outcome(
            Fate.UNBOUNDED, message + _through_zero(trends.History.of(solution), runaway[0])
        )
    if status != Status.FINISHED:
        fates = {Status.BLOW_UP: Fate.UNBOUNDED, Status.REACHED_ZERO: Fate.REACHED_ZERO}
        return Outcome(fates.get(status, Fate.STOPPED), message)
    assert equilibria is not None
    return _look_ahead(solution, equilibria, looks, with_orbit)


def _without_seasons(
    model: Model, parameters: Array, start: Array, end: float, looks: tuple[int, ...]
) -> Outcome:
    found = equilibria_at(model, parameters, start)
    return judge(solve(model, parameters, start, end, SHOWN_STEPS), found, looks)


def _look_ahead(
    solution: Solution, equilibria: Equilibria, looks: tuple[int, ...], with_orbit: bool
) -> Outcome:
    model, future, history = solution.model, solution, trends.History.of(solution)
    far = max(LOOK_AHEAD_TIME / equilibria.space.scales.rate, 1e3 * solution.end)
    shown = solution.coordinates.to_states(history.values)
    peaks = highest = np.abs(shown).max(axis=0)
    ahead, reason, farthest = shown[-1:], words.NO_PATTERN, _FARTHER * far
    for look, steps in enumerate(looks):
        future = future.continued(far, steps)
        before, history = len(history.times), history.extended(future)
        if (outcome := _sudden_end(history)) is not None:
            return outcome
        if not len(future.pieces):
            break
        latest = history.values[before if len(history.times) > before else 0 :]
        ahead = np.vstack([ahead, future.coordinates.to_states(latest)])
        highest = np.maximum(highest, np.abs(ahead).max(axis=0))
        place = rest.resting_place(future, equilibria, highest)
        if place and future.stop == stepping.FINISHED:  # a small cycle would have used up the steps
            return _settled(solution, future, equilibria.space, place, ahead, peaks)
        crossings = section_times(future)
        if recurrence := find_recurrence(future, crossings):
            return _repeating(solution, future, equilibria, recurrence, with_orbit)
        if place := place or (rest.spiralling_in(future, equilibria, highest) if look else None):
            return _settled(solution, future, equilibria.space, place, ahead, peaks)
        goes_on = future.stop == stepping.OUT_OF_STEPS
        if future.stop == stepping.FINISHED and far < farthest:
            far, goes_on = farthest, True
        is_last = look == len(looks) - 1 or not goes_on
        grower = trends.growing(history, equilibria) if look or is_last else None
        if falling := trends.collapsing(history, is_last or grower is not None):
            return Outcome(Fate.COLLAPSE, words.collapses(model, falling))
        if grower is not None:
            return _unbounded(history, grower)
        if look and (cycle := orbit_ahead(future, crossings)):
            return _cycling(solution, future, _as_recurrence(future, cycle), cycle)
        if look > 1 and (outcome := _chaotic(history)):
            return outcome
        reason = words.KEEPS_SWINGING if len(crossings) > 3 else words.NO_PATTERN
        if is_last:
            break
    if future.stop not in (stepping.FINISHED, stepping.OUT_OF_STEPS):
        reason = words.cannot_be_followed(future.end)
    for point in equilibria:
        if np.allclose(shown, point.vector, rtol=_AT_REST, atol=0):
            return Outcome(
                Fate.EQUILIBRIUM, words.stays(point.stability), True, point.present, point
            )
    return Outcome(Fate.UNDECIDED, words.undecided(reason))


def _sudden_end(history: trends.History) -> Outcome | None:
    future = history.latest
    if future.ending()[0] not in (Status.BLOW_UP, Status.REACHED_ZERO):
        return None
    index, grows = future.runaway() or (0, True)
    if not grows:
        return Outcome(Fate.REACHED_ZERO, words.reaches_zero(future.model, index, future.end))
    return _unbounded(history, index)


def _unbounded(history: trends.History, index: int) -> Outcome:
    sentence = words.unbounded(history.latest.model, index, bool(history.values[-1, index] > 0))
    return Outcome(Fate.UNBOUNDED, sentence + _through_zero(history, index))


def _through_zero(history: trends.History, index: int) -> str:
    """For a variable that crossed zero once and fell for ever: it may be meant as a population."""
    times, values = history.times, history.values[:, index]
    changes = np.flatnonzero(np.diff(values > 0))
    if history.latest.coordinates.is_logarithm[index] or len(changes) != 1 or values[0] <= 0:
        return ""
    run = solve(
        history.latest.model,
        history.latest.parameters,
        history.latest.initial,
        times[changes[0] + 1],
    )
    fine = run.fine_times(_PARTS_OF_A_STEP)[-2 * _PARTS_OF_A_STEP :]
    time = np.interp(0, -run.states_at(fine)[:, index], fine)
    return " " + words.passed_zero(run.model, index, float(time))


def _chaotic(history: trends.History) -> Outcome | None:
    future = history.latest
    if future.stop != stepping.OUT_OF_STEPS or not (found := trends.chaos(history)):
        return None
    exponent, present = found
    clause, names = _clause(future, present)
    sentence = words.chaotic(clause, exponent, future.end)
    return Outcome(Fate.CHAOS, sentence, True, names)


def _clause(
    future: Solution, present: NDArray[np.bool_], shares: Sequence[float] = ()
) -> tuple[str, tuple[str, ...]]:
    model, coordinates = future.model, future.coordinates
    ever = [k not in coordinates.held or future.initial[k] != 0 for k in range(len(present))]
    names = tuple(name for name, flag in zip(model.variable_names, present, strict=True) if flag)
    return fate_clause(
        model, present.tolist(), ever, coordinates.is_logarithm.tolist(), shares
    ), names


def _settled(
    solution: Solution,
    future: Solution,
    space: StateSpace,
    place: rest.Rest,
    ahead: Array,
    peaks: Array,
) -> Outcome:
    point, continuum, is_on_a_switch = place
    target = point.vector
    band = LOOKS_SETTLED * np.where(target == 0, peaks / 2, np.abs(target))
    arrived = bool((np.abs(ahead - target) <= band).all())
    clause, names = _clause(future, target != 0, infected_shares(space, target))
    until, shape = None if arrived else solution.end, continuum.shape if continuum else ""
    sentence = words.settles(clause, point.state, until, shape, is_on_a_switch)
    return Outcome(
        Fate.EQUILIBRIUM, sentence, arrived, names, point, continuum, is_on_a_switch=is_on_a_switch
    )


def _as_recurrence(future: Solution, cycle: Cycle) -> Recurrence:
    coordinates = future.coordinates
    low, high = np.array(list(cycle.extent.values())).T
    fading = coordinates.is_logarithm & (high == 0)
    floor = np.where(coordinates.is_logarithm, np.finfo(float).tiny, -np.inf)
    low, high = (coordinates.from_state(np.maximum(end, floor)) for end in (low, high))
    return Recurrence(cycle.period, low, high, fading)


def _cycling(
    solution: Solution, future: Solution, recurrence: Recurrence, cycle: Cycle | None
) -> Outcome:
    present = ~recurrence.fading
    present[list(future.coordinates.held)] = False
    last_lap = np.linspace(max(solution.end - recurrence.period, 0), solution.end, 200)
    values, swing = solution.raw_at(last_lap), recurrence.high - recurrence.low
    misfit = abs(values.min(axis=0) - recurrence.low) + abs(values.max(axis=0) - recurrence.high)
    slack = rest.CONVERGED * np.where(future.coordinates.is_logarithm, 1.0, abs(recurrence.high))
    arrived = bool((misfit <= 4 * LOOKS_SETTLED * swing + slack)[present].all())
    clause, names = _clause(future, present)
    sentence = words.cycles(clause, recurrence.period, None if arrived else solution.end)
    return Outcome(Fate.CYCLE, sentence, arrived, names, period=recurrence.period, cycle=cycle)


def _repeating(
    solution: Solution,
    future: Solution,
    equilibria: Equilibria,
    recurrence: Recurrence,
    with_orbit: bool,
) -> Outcome:
    """The sentence must not see a cycle where the table sees a focus, however weak."""
    outcome = _cycling(solution, future, recurrence, None)
    focus = rest.slow_focus(equilibria, outcome.persisting, recurrence.period)
    cycle = closed_orbit(future, recurrence) if with_orbit or focus else None
    if focus is None or (cycle and (abs(abs(cycle.own_multipliers) - 1) > _NEUTRAL).all()):
        return replace(outcome, cycle=cycle)
    if focus.stability == "stable" and rest.has_no_cycles(future, focus):
        clause, names = _clause(future, focus.vector != 0)
        return Outcome(
            Fate.EQUILIBRIUM, words.settles(clause, focus.state, solution.end), False, names, focus
        )
    return Outcome(Fate.UNDECIDED, words.undecided(words.too_slow_a_spiral(focus.stability)))
