"""`find_cycle`."""

from ecoepi.analysis.attractors.outcome import LOOK_AHEAD_STEPS, judge
from ecoepi.analysis.cycles.shooting import Cycle
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.model.definition import Model, Values, require_model

PATIENT_STEPS = (*LOOK_AHEAD_STEPS, 30_000, 200_000)


def find_cycle(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Cycle | None:
    """The periodic orbit that the run from `initial` approaches; None if none is found."""
    require_model(model)
    values = model.parameter_vector(parameters)
    found = equilibria_at(model, values)
    solution = solve(model, values, model.initial_vector(initial, values), model.horizon)
    return judge(solution, found, PATIENT_STEPS).cycle
