"""`reproduction_number`: R₀ where the populations end up without the disease."""

import math
from dataclasses import replace

from ecoepi.analysis.equilibria.results import Equilibria, describe_states, equilibria_at
from ecoepi.analysis.outcomes.outcome import SHOWN_STEPS, Fate, judge
from ecoepi.analysis.reproduction.first_cases import for_the_first_cases
from ecoepi.analysis.reproduction.growing import as_the_hosts_grow
from ecoepi.analysis.reproduction.healthy import are_used_up, healthy_start, with_the_healthy_still
from ecoepi.analysis.reproduction.next_generation import (
    Reproduction,
    at_equilibrium,
    at_state,
    has_hosts,
)
from ecoepi.analysis.reproduction.periodic import along_cycle
from ecoepi.analysis.reproduction.seasonal import seasonal_reproduction
from ecoepi.analysis.reproduction.steps import stepwise_reproduction
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.infection import infected_classes, outside_sources
from ecoepi.model.state_space import state_space
from ecoepi.model.totals import totals_of, weights_of
from ecoepi.numerics.arrays import Array
from ecoepi.wording import reproduction as words

_FIRST_RUN = 1.0  # in natural time scales; `judge` takes it from there
_SAME_TOTAL = 1e-12  # of its terms


def reproduction_number(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> float:
    """R₀ in the state that the start leads to without the disease, be that a rest or a cycle.

    If the model is periodic in time, or has an `every` event, it is Bacaër's periodic R₀, which is
    not that of the averaged model. If the susceptibles are used up and never replaced, as by
    vaccination with no births, it is R₀ at the start. If the hosts grow without bound, it is the
    limit as they do.

    Args:
        model: An epidemic, or any model with a variable that is marked as infected.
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
    return reproduction_of(model, *model.vectors(parameters, initial)).value


def reproduction_of(model: Model, parameters: Array, initial: Array) -> Reproduction:
    """Raises `InputError` where there is none."""
    if not infected_classes(model):
        raise InputError(words.not_marked(model))
    if model.system.is_discrete:
        return stepwise_reproduction(model, parameters, initial)
    model = for_the_first_cases(model, parameters)
    if model.system.is_autonomous:
        return reproduction_from(equilibria_at(model, parameters, initial))
    if not are_used_up(model, model.system.for_parameters(parameters)):
        return seasonal_reproduction(model, parameters, initial)
    start = healthy_start(state_space(model, parameters, initial))
    still = with_the_healthy_still(model)
    if still.system.is_autonomous:
        first = _defined(at_state(still, parameters, start))
    else:
        first = seasonal_reproduction(still, parameters, start)
    try:
        last = seasonal_reproduction(model, parameters, initial).value
    except InputError:
        last = None
    return replace(first, is_in_motion=True, in_the_end=last)


def reproduction_from(found: Equilibria) -> Reproduction:
    """For the start and the parameters that `found` is for."""
    space = found.space
    model, parameters = space.model, space.own_parameters
    system = model.system.for_parameters(parameters)
    if not infected_classes(model, system):
        raise InputError(words.not_marked(model))
    if outside_sources(model, system, parameters):
        raise InputError(words.FROM_OUTSIDE)
    if (plain := for_the_first_cases(model, parameters)) is not model:
        return reproduction_from(equilibria_at(plain, parameters, space.initial))
    start = healthy_start(space)
    if totals := totals_of(space.system):
        weights = weights_of(totals, space.system, space.parameters)
        if (abs(weights @ (start - space.initial)) > _SAME_TOTAL * abs(weights) @ start).any():
            found = equilibria_at(model, parameters, start)
    if are_used_up(model, system):
        first = _in_motion(
            _defined(at_state(model, parameters, start)), found, start, words.THE_START
        )
        try:
            return replace(first, in_the_end=_in_the_end(found, start).value)
        except InputError as refusal:
            return replace(first, in_the_end=math.nan if str(refusal) == words.NO_HOSTS else None)
    result = _in_the_end(found, start)
    if result.value < 1 and 1 < (early := at_state(model, parameters, start).value) < math.inf:
        return replace(result, at_the_start=early)
    return result


def _in_the_end(found: Equilibria, start: Array) -> Reproduction:
    """Where the run from `start`, which is free of disease, leads."""
    model, parameters = found.space.model, found.space.own_parameters
    run = solve(model, parameters, start, _FIRST_RUN / found.space.scales.rate, SHOWN_STEPS)
    outcome = judge(run, found)
    point = outcome.equilibrium
    if outcome.fate == Fate.CYCLE and outcome.cycle:
        value = along_cycle(model, parameters, outcome.cycle)
        return _defined(Reproduction(None, value, outcome.cycle.period))
    if outcome.fate == Fate.UNBOUNDED:
        return _in_motion(as_the_hosts_grow(run), found, start, words.GROWING_HOSTS)
    if point is None or outcome.is_on_a_switch:
        raise InputError(words.no_healthy_state(outcome.fate, outcome.is_on_a_switch))
    if not has_hosts(model, model.system.for_parameters(parameters), point):
        raise InputError(words.NO_HOSTS)
    result = _defined(at_equilibrium(model, parameters, point))
    if not outcome.continuum:
        return result
    return replace(result, equilibrium=replace(point, name=words.THE_START), is_on_a_continuum=True)


def _defined(result: Reproduction) -> Reproduction:
    if math.isnan(result.value):
        raise InputError(words.NO_MATRIX)
    return result


def _in_motion(result: Reproduction, found: Equilibria, start: Array, name: str) -> Reproduction:
    (point,) = describe_states(found.space, start[None])
    return replace(result, equilibrium=replace(point, name=name), is_in_motion=True)
