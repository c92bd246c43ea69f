"""`reproduction_number`: R₀ where the populations end up without the disease."""

import math
from dataclasses import replace

from ecoepi.analysis.equilibria.results import Equilibria, equilibria_at
from ecoepi.analysis.outcomes.outcome import SHOWN_STEPS, Fate, judge
from ecoepi.analysis.reproduction.healthy import healthy_start
from ecoepi.analysis.reproduction.next_generation import Reproduction, at_equilibrium, has_hosts
from ecoepi.analysis.reproduction.periodic import along_cycle
from ecoepi.analysis.reproduction.seasonal import seasonal_reproduction
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.infection import infected_classes, outside_sources
from ecoepi.model.totals import totals_of, weights_of
from ecoepi.wording import reproduction as words

_FIRST_RUN = 1.0  # in natural time scales; `judge` takes it from there
_SAME_TOTAL = 1e-12  # of its terms


def reproduction_number(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> float:
    """R₀ in the state that the start leads to without the disease, be that a rest or a cycle.

    If the model is periodic in time, or has an `every` event, it is Bacaër's periodic R₀, which is
    not that of the averaged model.

    Args:
        model: One with a variable that is marked as infected.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.

    Returns:
        A float. Where there is no R₀, it raises `InputError` with the reason.

    Example:
        >>> model = ecoepi.parse("p' = 0.2*p*(1 - p) - 0.1*p; p(0) = 0.1  #: infected")
        >>> ecoepi.reproduction_number(model)
        2.0
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    if not infected_classes(model):
        raise InputError(words.NOT_MARKED)
    if not model.system.is_autonomous:
        return seasonal_reproduction(model, values, start).value
    return reproduction_from(equilibria_at(model, values, start)).value


def reproduction_from(found: Equilibria) -> Reproduction:
    """For the start and the parameters that `found` is for."""
    space = found.space
    model, parameters = space.model, space.own_parameters
    system = model.system.for_parameters(parameters)
    if not infected_classes(model, system):
        raise InputError(words.NOT_MARKED)
    if outside_sources(model, system):
        raise InputError(words.FROM_OUTSIDE)
    end = _FIRST_RUN / space.scales.rate
    start = healthy_start(space)
    if totals := totals_of(space.system):
        weights = weights_of(totals, space.system, space.parameters)
        if (abs(weights @ (start - space.initial)) > _SAME_TOTAL * abs(weights) @ start).any():
            found = equilibria_at(model, parameters, start)
    outcome = judge(solve(model, parameters, start, end, SHOWN_STEPS), found)
    point = outcome.equilibrium
    if outcome.fate == Fate.CYCLE and outcome.cycle:
        result = Reproduction(
            None, along_cycle(model, parameters, outcome.cycle), outcome.cycle.period
        )
    elif point is None or outcome.is_on_a_switch:
        raise InputError(words.no_healthy_state(outcome.fate, outcome.is_on_a_switch))
    elif not has_hosts(model, system, point):
        raise InputError(words.NO_HOSTS)
    else:
        result = at_equilibrium(model, parameters, point)
        if outcome.continuum:
            result = replace(
                result, equilibrium=replace(point, name=words.THE_START), is_on_a_continuum=True
            )
    if math.isnan(result.value):
        raise InputError(words.NO_MATRIX)
    return result
