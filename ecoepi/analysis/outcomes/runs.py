"""Take up a run for the judge: as a flow, or from period to period."""

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, forcing_of
from ecoepi.analysis.iterated.seasons.problem import at_a_whole_period
from ecoepi.analysis.iterated.seasons.rhythms import rhythms_of
from ecoepi.analysis.iterated.seasons.watched_map import LATE
from ecoepi.analysis.iterated.suppliers import problem_at
from ecoepi.analysis.outcomes.effort import Effort
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.flows import Flow, FlowRun, history_of, sudden_end
from ecoepi.analysis.outcomes.forced import ForcedRun, frozen
from ecoepi.analysis.outcomes.judge import verdict_on
from ecoepi.analysis.outcomes.verdict import FollowedRun, Verdict
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.events import state_of
from ecoepi.analysis.trajectory.solution import MAX_STEPS, Solution, solve, standing_at
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.wording.outcomes import cannot_be_followed
from ecoepi.wording.seasons import NOT_PERIODIC


def eventual_flow(model: Model, parameters: Array) -> tuple[System, float] | None:
    """The equations once time has ceased to matter, and from when. None if it stays periodic.

    Raises `NotPeriodic` if time matters for ever in some other way.
    """
    system = model.system.for_parameters(parameters)
    if model.system.is_autonomous:
        return system, 0.0
    rhythms = rhythms_of(system, parameters)
    if not rhythms.is_periodic:
        raise NotPeriodic(NOT_PERIODIC)
    if not rhythms.periods:
        return rhythms.system, rhythms.begin
    forcing = forcing_of(model, parameters)
    return (frozen(forcing.system, 0.0), 0.0) if forcing.is_switched_off else None


def judged(
    solution: Solution, effort: Effort, equilibria: Equilibria | None = None
) -> tuple[FollowedRun, Verdict]:
    """The run that goes on from `solution`, and the verdict on it. Raises `NotPeriodic`."""
    model, parameters, initial = solution.model, solution.parameters, solution.initial
    if not (eventual := eventual_flow(model, parameters)):
        return judged_by_periods(solution, effort)
    equations, begin = eventual
    if model.system.is_autonomous:
        flow = Flow.at(model, parameters, initial, equations, initial, equilibria)
        run = FlowRun(flow, solution, effort)
        return run, verdict_on(run)
    ahead, history = solution, history_of(solution)
    if solution.end <= begin:
        ahead = solution.continued(begin * (1 + LATE), MAX_STEPS)
        history = history.extended(ahead.path, ahead.coordinates.is_logarithm)
    flow = Flow.at(model, parameters, initial, equations, state_of(ahead.amounts))
    if ahead is not solution and ahead.stop != stepping.FINISHED:
        return _cut_short(FlowRun(flow, ahead, effort, history), ahead)
    if not equations.events:  # else the run knows which of them are about to happen
        ahead = standing_at(flow.dynamics, ahead.amounts, ahead.end, effort.tolerance)
    run = FlowRun(flow, ahead, effort, history)
    return run, verdict_on(run)


def judged_by_periods(solution: Solution, effort: Effort) -> tuple[ForcedRun, Verdict]:
    """The same, by the stroboscopic map, even if the forcing has no strength."""
    model, parameters = solution.model, solution.parameters
    ahead = at_a_whole_period(solution, forcing_of(model, parameters))
    history = history_of(solution).extended(ahead.path, ahead.coordinates.is_logarithm)
    is_finished = ahead.stop == stepping.FINISHED
    amounts = ahead.amounts if is_finished else solution.amounts
    problem = problem_at(model, parameters, solution.initial, state_of(amounts))
    run = ForcedRun(problem, amounts, effort, history)
    return run, verdict_on(run) if is_finished else _cut_short(run, ahead)[1]


def _cut_short(run: FollowedRun, ahead: Solution) -> tuple[FollowedRun, Verdict]:
    undecided = Verdict(Fate.UNDECIDED, run, reason=cannot_be_followed(ahead.end))
    return run, sudden_end(run, ahead) or undecided


def end_of_run(model: Model, parameters: Array, initial: Array, effort: Effort) -> RunEnd:
    """Where the stroboscopic map leads from the start. Raises `NotPeriodic`."""
    run, verdict = judged_by_periods(solve(model, parameters, initial, 0.0), effort)
    return run.end(verdict)
