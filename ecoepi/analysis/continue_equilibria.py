"""`continue_equilibria`, for the equilibria of a flow and for the fixed points of a map."""

from ecoepi.analysis.bifurcations.diagram import diagram_of, read_sweep
from ecoepi.analysis.bifurcations.results import Diagram
from ecoepi.analysis.continue_periodic_states import diagram_over
from ecoepi.analysis.iterated.continuation.equation import ParameterRange
from ecoepi.analysis.iterated.continuation.survey import THOROUGH
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.discrete import is_timeless_map


def continue_equilibria(
    model: Model,
    parameter: str,
    range: tuple[float, float],
    parameters: Values | None = None,
    initial: Values | None = None,
) -> Diagram:
    """Every branch of equilibria as one parameter varies, and the special points on them.

    In discrete time they are the fixed points. `continue_periodic_states` adds the cycles.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameter: The name of the one to vary.
        range: Its lowest and highest value.
        parameters: Values of the others by name, in place of the model's own.
        initial: Starts by name. They set the conserved totals.

    Returns:
        A `Diagram`.

    Example:
        >>> sis = ecoepi.parse("S' = -b*S*I + I; I' = b*S*I - I; b = 2; S(0) = 0.9; I(0) = 0.1")
        >>> [point.kind for point in ecoepi.continue_equilibria(sis, "b", (0, 3)).special_points]
        ['transcritical']
    """
    model = require_model(model, parameters, parameter)
    parameter, low, high, values, start = read_sweep(model, parameter, range, parameters, initial)
    if is_timeless_map(model):
        span = ParameterRange(
            model, values, start, model.parameter_names.index(parameter), low, high
        )
        return diagram_over(span, THOROUGH._replace(most_periods=1, wide_searches=0))
    return diagram_of(model, values, parameter, low, high, initial=start)
