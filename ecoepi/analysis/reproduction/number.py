"""`reproduction_number`: R₀ where the populations end up without the disease."""

import math
from dataclasses import replace

import numpy as np

from ecoepi.analysis.attractors.outcome import SHOWN_STEPS, Fate, judge
from ecoepi.analysis.equilibria.results import Equilibria, equilibria_at
from ecoepi.analysis.reproduction.next_generation import Reproduction, at_equilibrium, has_hosts
from ecoepi.analysis.reproduction.periodic import along_cycle
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Array, Model, Values, require_model
from ecoepi.model.infection import infected_classes, outside_sources, susceptible_classes
from ecoepi.model.state_space import StateSpace
from ecoepi.model.totals import totals_of, weights_of
from ecoepi.wording import reproduction as words

_FIRST_RUN = 1.0  # in natural time scales; `judge` takes it from there


def reproduction_number(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> float:
    """R₀ in the state that the start leads to without the disease, be that a rest or a cycle.

    Raises `InputError`, with the reason, where there is none.

    >>> model = ecoepi.parse("p' = 0.2*p*(1 - p) - 0.1*p\\np(0) = 0.1  #: infected")
    >>> ecoepi.reproduction_number(model)
    2.0
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    if not infected_classes(model):
        raise InputError(words.NOT_MARKED)
    if not model.system.is_autonomous:
        raise InputError(words.not_at_rest(model))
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
    outcome = judge(solve(model, parameters, healthy_start(space), end, SHOWN_STEPS), found)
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


def healthy_start(space: StateSpace) -> Array:
    """The start with no one infected. In a conserved total, they are susceptible again."""
    model, start = space.model, space.initial.copy()
    system = model.system.for_parameters(space.own_parameters)
    infected, susceptible = (
        list(infected_classes(model, system)),
        susceptible_classes(model, system),
    )
    totals = totals_of(space.system)
    groups = list(weights_of(totals, space.system, space.parameters)) if totals else []
    start[infected] = 0.0
    for weights in groups:
        members = [k for k in np.flatnonzero(weights > 0).tolist() if k not in infected]
        takers = [k for k in members if k in susceptible] or members
        missing = weights @ (space.initial - start)
        if takers and missing > 0:
            shares = start[takers] if start[takers].any() else np.eye(len(takers))[0]
            start[takers] += missing * shares / (weights[takers] @ shares)
    return start
