"""`find_cycle`."""

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.refusals import refuse_events, switch_error
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, forcing_of, is_iterated
from ecoepi.analysis.outcomes.effort import PATIENT
from ecoepi.analysis.outcomes.outcome import Fate, Outcome, judge
from ecoepi.analysis.trajectory.solution import Solution, Status, solve
from ecoepi.analysis.trajectory.variational import state_jumps
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.scales import natural_scales
from ecoepi.numerics.arrays import Array
from ecoepi.wording import cycles as words
from ecoepi.wording.seasons import no_cycles

# The first run is this many natural time scales long, or this many steps. The model's own horizon
# is a matter of units, so it plays no part.
_FIRST_RUN, _FIRST_STEPS = 1e4, 2000


def find_cycle(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Cycle | None:
    """The periodic orbit that the run approaches.

    If the model is periodic in time, the orbit's period is a multiple of the forcing's, and there
    is no trivial multiplier of 1.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.

    Returns:
        A `Cycle`, or None if none is found. Where there may be one that cannot be treated, as
        across a switch at which the rates jump, it raises `InputError`.

    Example:
        >>> oscillator = ecoepi.parse("x' = y; y' = (1 - x^2)*y - x")
        >>> round(ecoepi.find_cycle(oscillator).period, 4)
        6.6633
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    if not model.system.is_autonomous:
        _refuse_without_seasons(model, values)
        solution = solve(model, values, start, 0.0)
        return _found(solution, judge(solution, None, PATIENT))
    end = _FIRST_RUN / natural_scales(model, values, start).rate
    solution = solve(model, values, start, end, _FIRST_STEPS)
    if solution.ending()[0] == Status.STEP_BUDGET:
        solution = solve(model, values, start, solution.end)
    return _found(solution, judge(solution, equilibria_at(model, values, start), PATIENT))


def _refuse_without_seasons(model: Model, parameters: Array) -> None:
    try:
        forcing_of(model, parameters)
    except NotPeriodic as refusal:
        if not is_iterated(model):
            refuse_events(model.system, words.CYCLES)
        raise InputError(no_cycles(refusal.reason)) from None


def _found(solution: Solution, outcome: Outcome) -> Cycle | None:
    if reason := why_no_cycle(solution, outcome):
        raise InputError(reason)
    return outcome.cycle


def why_no_cycle(solution: Solution, outcome: Outcome) -> str:
    """Empty if a cycle was solved for, or if nothing stood in the way of finding one."""
    model = solution.model
    if not model.system.is_autonomous:
        try:
            _refuse_without_seasons(model, solution.parameters)
        except InputError as refusal:
            return str(refusal)
        return words.NO_MULTIPLIERS if outcome.fate == Fate.CYCLE and not outcome.cycle else ""
    if outcome.cycle or outcome.fate == Fate.EQUILIBRIUM:
        return ""
    may_cycle = outcome.fate in (Fate.CYCLE, Fate.UNDECIDED) or solution.ending()[0] in (
        Status.STALLED,
        Status.STEP_BUDGET,
    )
    if may_cycle and state_jumps(model.system.for_parameters(solution.parameters)):
        return str(switch_error(model, words.CYCLES))
    return words.NO_MULTIPLIERS if outcome.fate == Fate.CYCLE else ""
