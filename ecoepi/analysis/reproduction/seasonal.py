"""R₀ of a model that is periodic in time.

It is the number by which new infections must be divided for the disease-free periodic state to
have a Floquet multiplier of 1. See Bacaër and Guernaoui, "The epidemic threshold of vector-borne
diseases with seasonality", and for this way to compute it Wang and Zhao, "Threshold dynamics for
compartmental epidemic models in periodic environments".
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy
from scipy.optimize import brentq

from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, forcing_of
from ecoepi.analysis.iterated.seasons.watched_map import WatchedMap
from ecoepi.analysis.outcomes.effort import USUAL
from ecoepi.analysis.outcomes.runs import judged_by_periods
from ecoepi.analysis.reproduction.first_cases import for_the_first_cases
from ecoepi.analysis.reproduction.healthy import healthy_start
from ecoepi.analysis.reproduction.next_generation import Reproduction, is_proper
from ecoepi.analysis.reproduction.seasonal_terms import (
    ROUNDING,
    SeasonalTerms,
    generation_function,
    seasonal_terms,
)
from ecoepi.analysis.trajectory.dynamics import staying_empty
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes, outside_sources
from ecoepi.model.state_space import state_space
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import spectral_radius
from ecoepi.runtime.caches import shared
from ecoepi.wording import reproduction as words

_WIDEST = 60.0  # factors of e from the averaged R₀, beyond which it is 0 or unbounded in effect
_FIRST_STRIDE = 0.02  # in factors of e; seasons seldom change R₀ by more
_PRECISION = 1e-10  # relative
_TRUSTED = 1e-3  # the largest relative error of a value that is given
_SAMPLES = 2  # in each step


def seasonal_reproduction(model: Model, parameters: Array, initial: Array) -> Reproduction:
    """Raises `InputError` where there is none."""
    model = for_the_first_cases(model, parameters)
    try:
        forcing = forcing_of(model, parameters)
    except NotPeriodic as refusal:
        raise InputError(words.without_seasons(refusal.reason)) from None
    terms = seasonal_terms(model, parameters, forcing)
    infected = frozenset(terms.infected)
    if not infected:
        raise InputError(words.not_marked(model))
    if staying_empty(forcing.system, infected) != infected:
        is_by_rates = outside_sources(terms.twin, terms.twin.system)
        raise InputError(words.FROM_OUTSIDE if is_by_rates else words.BY_AN_EVENT)
    state = healthy_state(model, parameters, initial)
    has_only_infected = len(infected) == len(initial)
    if not (state.map.spaces.moving or has_only_infected or implied_totals(terms.twin)):
        raise InputError(words.NO_HOSTS)
    return Reproduction(None, in_state(terms, state), state.period)


def healthy_state(model: Model, parameters: Array, initial: Array) -> PeriodicOrbit:
    """The one that the start leads to without the disease. Raises `InputError` if none."""
    model = _never_infected(model, frozenset(infected_classes(model)))
    return state_without_disease(
        model, parameters, healthy_start(state_space(model, parameters, initial))
    )


def state_without_disease(model: Model, parameters: Array, start: Array) -> PeriodicOrbit:
    run, verdict = judged_by_periods(solve(model, parameters, start, 0.0), USUAL)
    if orbit := run.end(verdict).orbit:
        return orbit
    raise InputError(words.no_healthy_state(verdict.fate, False))


@shared()
def _never_infected(model: Model, infected: frozenset[int]) -> Model:
    """Without the events that bring the disease in once, nor what else they change."""
    system = model.system
    absent = {system.variables[k]: 0 for k in infected}

    def introduces(assignments: tuple[tuple[int, object], ...]) -> bool:
        return any(k in infected and sympy.S(value).subs(absent) != 0 for k, value in assignments)

    kept = tuple(e for e in system.events if e.period is not None or not introduces(e.assignments))
    return model if kept == system.events else replace(model, system=replace(system, events=kept))


def in_state(terms: SeasonalTerms, state: PeriodicOrbit) -> float:
    """For a periodic state in which no one is infected. Raises `InputError` if there is none."""
    problem, infected = state.map.problem, list(terms.infected)
    first = state.extent[1]

    known: dict[float, tuple[float, float]] = {}

    def multiplier(logarithm: float) -> tuple[float, float]:
        """The log of the largest, and its error, with new infections divided by exp(logarithm)."""
        if logarithm in known:
            return known[logarithm]
        parameters = np.append(problem.parameters, math.exp(-logarithm))
        scaled = replace(problem, system=terms.scaled, parameters=parameters)
        strobe = scaled.map_on(state.map.face, first, isinstance(state.map, WatchedMap))
        found = replace(state, map=strobe).invasion_by(infected)
        return known.setdefault(logarithm, (float(found.logarithms[0]), float(found.errors[0])))

    guess = _averaged(terms, state)
    try:
        with np.errstate(all="ignore"):
            root = falling_root(lambda logarithm: multiplier(logarithm)[0], math.log(guess))
            if math.isfinite(root):
                (_, error), (above, _) = multiplier(root), multiplier(root + _FIRST_STRIDE)
                if not error * _FIRST_STRIDE < -_TRUSTED * above:
                    alone, error = multiplier(math.inf)
                    if abs(alone) > error:
                        raise SolverFailure
                    return math.inf  # nothing removes the infected
    except SolverFailure:
        raise InputError(words.NO_MATRIX) from None
    return math.exp(root)


def _averaged(terms: SeasonalTerms, state: PeriodicOrbit) -> float:
    """R₀ of the mean rates, as a first guess; 1 if they have none."""
    function, size = generation_function(terms, tuple(state.map.spaces.absent)), len(terms.infected)
    if function is None:
        raise InputError(words.NO_MATRIX)
    # The run's own steps may be long where it rests, so add the forcing's.
    known, states = state.iterates.path.samples(_SAMPLES)
    own = forcing_of(state.map.problem.model, state.map.problem.parameters).timetable.samples
    times = np.sort(np.add.outer(state.map.period * np.arange(state.iterates.count), own).ravel())
    rows = np.column_stack([*(np.interp(times, known, column) for column in states.T), times])
    matrices = function(rows, state.map.problem.parameters).reshape(-1, 2, size, size)
    if not np.isfinite(matrices).all():
        raise InputError(words.NO_MATRIX)
    matrices[np.abs(matrices) < ROUNDING * np.abs(matrices).max(axis=0)] = 0.0
    if not is_proper(matrices):
        raise InputError(words.NEGATIVE_SEASON)
    new, removal = np.tensordot(np.gradient(times), matrices, 1)
    return spectral_radius(new @ np.linalg.pinv(removal)) or 1.0


def falling_root(function: Callable[[float], float], guess: float) -> float:
    """Infinite if the function keeps its sign."""
    side = 1 if function(guess) > 0 else -1
    near, stride = guess, _FIRST_STRIDE
    while stride < _WIDEST:
        far = near + side * stride
        if side * function(far) <= 0:
            return float(brentq(function, near, far, xtol=_PRECISION))
        near, stride = far, stride * (4 if stride < 1 else 1.5)
    return side * math.inf
