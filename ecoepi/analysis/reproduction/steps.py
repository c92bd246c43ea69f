"""R₀ in discrete time: the spectral radius of F(I − T)⁻¹, for new infections F and survival T.

See Allen and van den Driessche, "The basic reproduction number in some discrete-time epidemic
models". Along a disease-free cycle it is the number by which F must be divided for the product of
the matrices F + T to have the spectral radius 1.
"""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import sympy

from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, forcing_of
from ecoepi.analysis.reproduction.healthy import are_used_up, healthy_start
from ecoepi.analysis.reproduction.next_generation import Reproduction
from ecoepi.analysis.reproduction.seasonal import falling_root, state_without_disease
from ecoepi.analysis.trajectory.dynamics import staying_empty
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.discrete import as_differences, next_values, to_first_order
from ecoepi.model.infection import implied_totals, infected_classes
from ecoepi.model.infection.steps import new_in_a_step
from ecoepi.model.state_space import state_space
from ecoepi.model.symbolic import is_undefined
from ecoepi.model.system import derivative
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import spectral_radius
from ecoepi.runtime.caches import shared
from ecoepi.wording import reproduction as words

_ROUNDING = 1e-14


def stepwise_reproduction(model: Model, parameters: Array, initial: Array) -> Reproduction:
    """Raises `InputError` where there is none."""
    infected, plain = frozenset(infected_classes(model)), to_first_order(model)
    try:
        forcing = forcing_of(model, parameters)
    except NotPeriodic as refusal:
        raise InputError(words.without_seasons(refusal.reason)) from None
    if staying_empty(forcing.system, infected) != infected:
        raise InputError(words.FROM_OUTSIDE)
    if not any(term != 0 for term in new_in_a_step(model).values()):
        raise InputError(words.NO_MATRIX)
    start = healthy_start(
        replace(state_space(as_differences(model), parameters, initial), model=plain)
    )
    if are_used_up(plain, plain.system.for_parameters(parameters)):
        return Reproduction(None, _along(model, parameters, start[None]), is_in_motion=True)
    orbit = state_without_disease(model, parameters, start)
    if not (orbit.map.spaces.moving or len(infected) == len(initial) or implied_totals(plain)):
        raise InputError(words.NO_HOSTS)
    if forcing.begin > 0:
        raise InputError(words.without_seasons(words.CHANGES_ONCE))
    first = orbit.map.coordinates.to_states(orbit.iterates.points[0])
    states = solve(model, parameters, first, orbit.period).states_at(np.arange(orbit.period))
    return Reproduction(None, _along(model, parameters, states), orbit.period)


def _along(model: Model, parameters: Array, states: Array) -> float:
    """`states` are those of one cycle, from t = 0."""
    function, size = _matrices(model), len(infected_classes(model))
    rows = [function(state[None], parameters, float(t)) for t, state in enumerate(states)]
    new, survival = np.reshape(rows, (-1, 2, size, size)).swapaxes(0, 1)
    if not (np.isfinite(rows).all() and np.min(rows) > -_ROUNDING):
        raise InputError(words.NO_MATRIX_OF_STEPS)

    def growth(logarithm: float) -> float:
        product = reduce(lambda so_far, step: step @ so_far, new * math.exp(-logarithm) + survival)
        return math.log(max(spectral_radius(product), np.finfo(float).tiny))

    if not new.any():
        return 0.0
    if growth(math.inf) >= 0:
        return math.inf  # nothing removes the infected
    if len(states) == 1:
        return spectral_radius(new[0] @ np.linalg.inv(np.eye(size) - survival[0]))
    return math.exp(falling_root(growth, 0.0))


@shared()
def _matrices(model: Model) -> NativeFunction:
    """The entries of F, then of T, where no one is infected."""
    system, new = model.system, new_in_a_step(model)
    parts = [*new.values(), *(next_values(system)[k] - own for k, own in new.items())]
    slopes = (derivative(sympy.S(part), system.variables[j]) for part in parts for j in new)
    entries = [system.at_zero(sympy.S(slope), list(new)) for slope in slopes]
    entries = [sympy.nan if is_undefined(entry) else entry for entry in entries]
    return NativeFunction(entries, system.variables, system.parameters)
