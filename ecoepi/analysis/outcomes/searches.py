"""The run that a search for periodic states sets out from."""

from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic
from ecoepi.analysis.outcomes.effort import BRIEF, Effort
from ecoepi.analysis.outcomes.runs import end_of_run
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.wording.seasons import no_states


def run_end_of(model: Model, parameters: Array, initial: Array, effort: Effort = BRIEF) -> RunEnd:
    """Raises `InputError`, which says why the model has no periodic states."""
    try:
        return end_of_run(model, parameters, initial, effort)
    except NotPeriodic as refusal:
        raise InputError(no_states(refusal.reason, model.system.is_autonomous)) from None
