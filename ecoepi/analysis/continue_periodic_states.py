"""`continue_periodic_states`, which joins the judge's runs and the continuation from their ends."""

from functools import partial

import numpy as np

from ecoepi.analysis.bifurcations.diagram import read_sweep
from ecoepi.analysis.iterated.continuation.describing import described
from ecoepi.analysis.iterated.continuation.equation import ParameterRange
from ecoepi.analysis.iterated.continuation.results import PeriodicDiagram
from ecoepi.analysis.iterated.continuation.survey import THOROUGH, Survey, Thoroughness
from ecoepi.analysis.outcomes.searches import run_end_of
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.runtime.progress import progress


def continue_periodic_states(
    model: Model,
    parameter: str,
    range: tuple[float, float],
    parameters: Values | None = None,
    initial: Values | None = None,
) -> PeriodicDiagram:
    """The branches of periodic states as one parameter varies, and their bifurcations.

    It needs no starting point. It covers unstable states, those that lack populations, and those
    that repeat only after up to 8 periods. They come from a search, and `.notes` says what that
    may have missed.

    Args:
        model: One with `sin`, `cos`, `mod` or `floor` of `t`, with an `every` event, or in
            discrete time.
        parameter: The name of the one to vary.
        range: Its lowest and highest value.
        parameters: Values of the others by name, in place of the model's own.
        initial: Starts by name. They set any conserved totals.

    Returns:
        A `PeriodicDiagram`. If the model is not periodic, it raises `InputError` with the reason.

    Example:
        >>> culled = ecoepi.parse("x' = x*(1 - x); every 1: x = (1 - p)*x; p = 0.5")
        >>> diagram = ecoepi.continue_periodic_states(culled, "p", (0, 0.9))
        >>> [(point.kind, round(point.value, 5)) for point in diagram.special_points]
        [('transcritical', 0.63212)]
    """
    model = require_model(model, parameters, parameter)
    parameter, low, high, values, start = read_sweep(model, parameter, range, parameters, initial)
    index = model.parameter_names.index(parameter)
    return diagram_over(ParameterRange(model, values, start, index, low, high), THOROUGH)


def diagram_over(span: ParameterRange, how: Thoroughness) -> PeriodicDiagram:
    survey = survey_over(span, how)
    with np.errstate(all="ignore"), progress("Following periodic states") as bar:
        for _ in survey.steps():
            bar.reach(survey.fraction)
    return described(survey)


def survey_over(span: ParameterRange, how: Thoroughness) -> Survey:
    return Survey(span, partial(run_end_of, span.model), how)
