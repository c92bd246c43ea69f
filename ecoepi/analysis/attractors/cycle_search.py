"""`find_cycle`."""

from ecoepi.analysis.attractors.outcome import Fate, Outcome, judge
from ecoepi.analysis.cycles.refusals import refuse_events_and_forcing, switch_error
from ecoepi.analysis.cycles.shooting import Cycle
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.trajectory.solution import Solution, Status, solve
from ecoepi.analysis.trajectory.variational import state_jumps
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.scales import natural_scales
from ecoepi.wording import cycles as words

PATIENT_STEPS = (800, 5000, 30_000, 200_000)
# The first run is this many natural time scales long, or this many steps. The model's own horizon
# is a matter of units, so it plays no part.
_FIRST_RUN, _FIRST_STEPS = 1e4, 2000


def find_cycle(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Cycle | None:
    """The periodic orbit that the run from `initial` approaches; None if none is found.

    Raises `InputError` where there may be one that cannot be treated: with events, with equations
    in t, or across a switch at which the rates jump.

    >>> model = ecoepi.parse("x' = y; y' = (1 - x^2)*y - x")
    >>> round(ecoepi.find_cycle(model).period, 4)
    6.6633
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    refuse_events_and_forcing(model.system)
    end = _FIRST_RUN / natural_scales(model, values, start).rate
    solution = solve(model, values, start, end, _FIRST_STEPS)
    if solution.ending()[0] == Status.STEP_BUDGET:
        solution = solve(model, values, start, solution.end)
    outcome = judge(solution, equilibria_at(model, values, start), PATIENT_STEPS)
    if reason := why_no_cycle(solution, outcome):
        raise InputError(reason)
    return outcome.cycle


def why_no_cycle(solution: Solution, outcome: Outcome) -> str:
    """Empty if a cycle was solved for, or if nothing stood in the way of finding one."""
    model = solution.model
    try:
        refuse_events_and_forcing(model.system)
    except InputError as refusal:
        return str(refusal)
    if outcome.cycle or outcome.fate == Fate.EQUILIBRIUM:
        return ""
    may_cycle = outcome.fate in (Fate.CYCLE, Fate.UNDECIDED) or solution.ending()[0] in (
        Status.STALLED,
        Status.STEP_BUDGET,
    )
    if may_cycle and state_jumps(model.system.for_parameters(solution.parameters)):
        return str(switch_error(model, words.CYCLES))
    return words.NO_MULTIPLIERS if outcome.fate == Fate.CYCLE else ""
