"""What becomes of a run of a model that is periodic in time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy

from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.equilibria.classifier import Stability, compiled_rates
from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.iterated.forcing import NotPeriodic, forcing_of
from ecoepi.analysis.iterated.periodic_states import CONSTANT
from ecoepi.analysis.iterated.rhythms import rewritten
from ecoepi.analysis.iterated.settling import (
    Destiny,
    Motion,
    at_a_whole_period,
    settle,
    staged,
)
from ecoepi.analysis.outcomes.fates import LOOKS_SETTLED, Fate, Outcome
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import Solution, Status
from ecoepi.model.compile.native import compiled
from ecoepi.model.definition import Model
from ecoepi.model.symbolic import TIME
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.wording import outcomes as plain_words
from ecoepi.wording import seasons as words
from ecoepi.wording.communities import fate_clause, state_name

# The judge of autonomous runs: model, parameters, start, horizon and looks.
Judge = Callable[[Model, Array, Array, float, tuple[int, ...]], Outcome]

_NO_EFFECT = 1e-12  # relative; a forcing or an event that changes less is rounding
_PROBES = 7  # states of the run at which its effect is tested


def judge_seasons(solution: Solution, looks: tuple[int, ...], unforced: Judge) -> Outcome:
    model, parameters = solution.model, solution.parameters
    try:
        forcing = forcing_of(model, parameters)
    except NotPeriodic as refusal:
        return Outcome(Fate.UNDECIDED, plain_words.not_judged(refusal.reason))
    if forcing.is_switched_off:
        steady = _steady(model, forcing.system, 0.0)
        return unforced(steady, parameters, solution.initial, solution.end, looks)
    ahead = at_a_whole_period(solution, forcing)
    if ahead.stop != stepping.FINISHED:
        return _stopped(ahead)
    destiny = settle(*staged(ahead), looks)
    outcome = _in_words(solution, ahead.end, destiny)
    if destiny.motion in (Motion.QUASI_PERIODIC, Motion.UNSETTLED):
        outcome = _on_its_own(solution, destiny, looks, unforced) or outcome
    return replace(outcome, forcing_period=forcing.period, _destiny=destiny)


def _stopped(ahead: Solution) -> Outcome:
    status, runaway = ahead.ending()[0], ahead.runaway()
    if status == Status.REACHED_ZERO and runaway:
        sentence = plain_words.reaches_zero(ahead.model, runaway[0], ahead.end)
        return Outcome(Fate.REACHED_ZERO, sentence)
    if status == Status.BLOW_UP and runaway:
        return _unbounded(ahead.model, runaway[0], ahead.last[runaway[0]])
    return _not_followed(ahead.end)


def _unbounded(model: Model, index: int, direction: float) -> Outcome:
    return Outcome(Fate.UNBOUNDED, plain_words.unbounded(model, index, bool(direction > 0)))


def _not_followed(time: float) -> Outcome:
    return Outcome(Fate.UNDECIDED, plain_words.undecided(plain_words.cannot_be_followed(time)))


def _in_words(solution: Solution, begin: float, destiny: Destiny) -> Outcome:
    """`begin` is the time from which the map was followed."""
    model, period, state = solution.model, destiny.map.period, destiny.state
    if halt := destiny.halt:
        if halt.culprit is not None:
            sentence = plain_words.reaches_zero(model, halt.culprit, begin + halt.time)
            return Outcome(Fate.REACHED_ZERO, sentence)
        values = np.array([amount.value for amount in halt.last])
        index = int(np.abs(values / destiny.map.problem.sizes).argmax())
        is_unbounded = halt.stop == stepping.TOO_LARGE
        return (
            _unbounded(model, index, values[index])
            if is_unbounded
            else _not_followed(begin + halt.time)
        )
    assert destiny.iterates is not None
    if destiny.motion == Motion.GROWING:
        last = destiny.map.coordinates.to_states(destiny.iterates.points[-1])
        return _unbounded(model, destiny.grower, last[destiny.grower])
    if destiny.motion == Motion.UNSETTLED:
        reason = words.no_repeat_yet(round(begin / period) + destiny.followed, period)
        return Outcome(Fate.UNDECIDED, plain_words.undecided(reason))
    clause, names = _clause(solution, destiny, destiny.present)
    if destiny.motion == Motion.CHAOTIC:
        sentence = words.chaotic(clause, destiny.exponent, begin + destiny.followed * period)
        return Outcome(Fate.CHAOS, sentence, True, names)
    if destiny.motion == Motion.QUASI_PERIODIC:
        return Outcome(Fate.QUASI_PERIODIC, words.quasi_periodic(clause), True, names)
    for index, gain in state.gains.items() if state else ():
        outcome = _unbounded(model, index, gain)
        rest = (
            "" if not state or state.is_constant else words.the_rest_repeats(destiny.count, period)
        )
        return replace(outcome, sentence=f"{outcome.sentence} {rest}".strip())
    arrived = _has_arrived(solution, destiny)
    until = None if arrived else solution.end
    if point := _at_rest(model, destiny):
        return Outcome(
            Fate.EQUILIBRIUM, plain_words.settles(clause, point.state, until), arrived, names, point
        )
    sentence = words.repeats(clause, destiny.count, period, until)
    try:
        cycle = state.cycle if state else None
    except SolverFailure:
        cycle = None
    return Outcome(Fate.CYCLE, sentence, arrived, names, period=destiny.count * period, cycle=cycle)


def _clause(
    solution: Solution, destiny: Destiny, present: list[bool]
) -> tuple[str, tuple[str, ...]]:
    model, everyone = solution.model, range(len(present))
    ever = [k not in destiny.map.face.held or solution.initial[k] != 0 for k in everyone]
    for event in solution.events:
        ever = np.logical_or(ever, event.after != 0).tolist()
    is_population = [k in destiny.map.problem.populations for k in everyone]
    names = tuple(name for name, flag in zip(model.variable_names, present, strict=True) if flag)
    return fate_clause(model, present, ever, is_population), names


def _last_lap(destiny: Destiny) -> tuple[Array, Array]:
    """Where the run repeats: its states at whole periods, and each variable's extent."""
    if state := destiny.state:
        return state.map.coordinates.to_states(state.iterates.points), state.extent
    assert destiny.iterates is not None
    laps = destiny.map.follow(destiny.iterates.points[-1], destiny.count)
    states = laps.path.samples(1)[1] * destiny.present
    points = destiny.map.coordinates.to_states(laps.points) * destiny.present
    return points, np.array([states.min(axis=0), states.max(axis=0)])


def _has_arrived(solution: Solution, destiny: Destiny) -> bool:
    period, (points, extent) = destiny.map.period, _last_lap(destiny)
    (shown,) = solution.states_at(np.array([solution.end // period * period]))
    peaks = np.abs(solution.states_at(solution.knots)).max(axis=0)
    band = LOOKS_SETTLED * np.where(destiny.present, np.abs(extent).max(axis=0), peaks / 2)
    return bool((np.abs(shown - points) <= band).all(axis=1).any())


def _at_rest(model: Model, destiny: Destiny) -> Equilibrium | None:
    """Where the forcing has nothing left to act on, as when a seasonal disease has died out."""
    (points, extent), state = _last_lap(destiny), destiny.state
    if (np.ptp(extent, axis=0) > CONSTANT * np.abs(extent).max(axis=0)).any():
        return None
    try:
        stability = stability_of(state.own, state.invasion) if state else Stability.UNDETERMINED
    except SolverFailure:
        stability = Stability.UNDETERMINED
    values = dict(zip(model.variable_names, points[0].tolist(), strict=True))
    return Equilibrium(state_name(model, points[0].tolist()), values, None, stability, "constant")


def _on_its_own(
    solution: Solution, destiny: Destiny, looks: tuple[int, ...], unforced: Judge
) -> Outcome | None:
    """A run that the forcing no longer touches may cycle with a period of its own."""
    assert destiny.iterates is not None
    problem, points = destiny.map.problem, destiny.iterates.points[-_PROBES:]
    states = destiny.map.coordinates.to_states(points) * destiny.present
    system, times = problem.system, problem.forcing.timetable.samples
    rates = np.array([compiled_rates(system)(states, problem.parameters, t) for t in times])
    if not (np.ptp(rates, axis=0) <= _NO_EFFECT * np.abs(rates).max(axis=(0, 1))).all():
        return None
    for event in system.events:
        changed, values = zip(*event.assignments, strict=True)
        function, before = compiled(values, system.variables, system.parameters), states[:, changed]
        after = np.array([function(states, problem.parameters, t) for t in times])
        if not np.allclose(after, before, _NO_EFFECT, 0):
            return None
    steady = _steady(problem.model, system, float(times[0]))
    outcome = unforced(steady, problem.parameters, states[-1], solution.end, looks)
    if outcome.fate != Fate.CYCLE or outcome.period is None:
        return outcome
    present = [name in outcome.persisting for name in problem.model.variable_names]
    sentence = plain_words.cycles(_clause(solution, destiny, present)[0], outcome.period, None)
    # The seasons still act on an absent population, so its multiplier would be wrong.
    return replace(outcome, sentence=sentence, cycle=outcome.cycle if all(present) else None)


@shared()
def _steady(model: Model, system: System, time: float) -> Model:
    """With the equations as they are at one time, and no events."""
    frozen = rewritten(replace(system, events=()), {TIME: sympy.Rational(time)})
    return replace(model, system=frozen)
