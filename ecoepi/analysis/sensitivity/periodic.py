"""Elasticities for a model that is analysed as a map: of the means over a period, and of R₀.

Each is a central difference of logarithms, between the states that are solved for a little above
and below the parameter's value.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ecoepi.analysis.cycles.floquet import NEUTRAL
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit, close
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.analysis.sensitivity.elasticities import Elasticities, named_results
from ecoepi.analysis.trajectory.failures import NewtonFailed, SolverFailure
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.state_space import with_formulas
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.wording import sensitivity as words

# A relative step, and the share by which the slopes on its two sides may differ. The short step is
# for close to a threshold; if its slopes differ by more, there is a corner.
_STEPS = ((1e-4, 0.002), (1e-6, 0.01))
_DIGITS = 5
_TOLERANCE = 1e-11  # of the solver, whose errors the difference magnifies
_NO_MEAN = 1e-6  # of its swing: a mean that is 0 but for the solver's error


def mean_slopes(orbit: PeriodicOrbit, index: int) -> Array:
    """Of each variable's mean, by one parameter. NaN where there is none."""
    strobe, count, problem = orbit.map, orbit.iterates.count, orbit.map.problem
    counted, slopes = has_mean(orbit), np.full(len(strobe.units), math.nan)

    def means(parameters: Array, initial: Array) -> Array:
        moved = problem.moved(parameters, initial)
        if len(moved.amounts) != len(problem.amounts):  # it breaks a balance
            raise NewtonFailed
        point = orbit.iterates.points[0]
        there = close(moved.map_on(strobe.face, strobe.units), point, count, _TOLERANCE)
        if there is None or there.iterates.count != count:
            raise NewtonFailed
        return there.means[counted]

    if not _why_none(orbit):
        place = problem.model, problem.parameters, problem.initial
        slopes[counted] = _slopes(means, orbit.means[counted], *place, index)
    return slopes


def reproduction_slope(
    model: Model, parameters: Array, initial: Array, r0: float, index: int
) -> float:
    """NaN where there is none."""

    def number(moved: Array, start: Array) -> Array:
        return np.array([reproduction_of(model, moved, start).value])

    if not 0 < r0 < math.inf:
        return math.nan
    return float(_slopes(number, np.array([r0]), model, parameters, initial, index)[0])


def mean_elasticities(orbit: PeriodicOrbit, slopes: Array | None = None) -> Elasticities:
    """`slopes` has a row from `mean_slopes` for each parameter, if those are known."""
    model, counted = orbit.map.problem.model, has_mean(orbit)
    if reason := _why_none(orbit):
        return Elasticities({}, reason)
    if slopes is None:
        rows = [mean_slopes(orbit, index) for index in range(len(model.parameters))]
        slopes = np.reshape(rows, (-1, len(counted)))
    columns = {model.variable_names[k]: slopes[:, k] for k in np.flatnonzero(counted)}
    missing = np.flatnonzero(np.isnan(slopes[:, counted]).any(axis=1)).tolist()
    return named_results(model, columns, missing, words.no_slope)


def periodic_r0_elasticities(
    model: Model, parameters: Array, initial: Array, r0: float, slopes: Array | None = None
) -> Elasticities:
    """`slopes` has each parameter's `reproduction_slope`, if those are known."""
    if not 0 < r0 < math.inf:
        return Elasticities({}, words.none_for(r0))
    if slopes is None:
        indices = range(len(parameters))
        slopes = np.array([reproduction_slope(model, parameters, initial, r0, k) for k in indices])
    missing = np.flatnonzero(np.isnan(slopes)).tolist()
    return named_results(model, {"R0": slopes}, missing, words.no_slope)


def has_mean(orbit: PeriodicOrbit) -> Flags:
    """Which variables have one that is not 0."""
    is_there = np.abs(orbit.means) > _NO_MEAN * np.ptp(orbit.extent, axis=0)
    is_there[list(orbit.map.problem.running_totals)] = False
    return np.asarray(is_there & orbit.extent.any(axis=0))


def _why_none(orbit: PeriodicOrbit) -> str:
    if not has_mean(orbit).any():
        return words.NO_MEANS
    is_singular = (np.abs(orbit.own.values - 1) < NEUTRAL).any()
    return words.MULTIPLIER_OF_ONE if is_singular else ""


def _slopes(
    measure: Callable[[Array, Array], Array], here: Array, model: Model, parameters: Array,
    initial: Array, index: int,
) -> Array:  # fmt: skip
    if not parameters[index]:
        return np.zeros(len(here))
    formulas = model.formulas_in(parameters, initial)

    def one_sided(step: float) -> Array:
        moved = parameters.copy()
        moved[index] *= math.exp(step)
        there = measure(moved, with_formulas(model, formulas, moved, initial))
        return np.asarray(np.log(there / here) / step)

    for step, bend in _STEPS:
        with suppress(InputError, SolverFailure), np.errstate(all="ignore"):
            above, below = one_sided(step), one_sided(-step)
            slopes = (above + below) / 2
            if (np.abs(above - below) < bend * (1 + np.abs(slopes))).all():
                return np.round(slopes, _DIGITS)
    return np.full(len(here), math.nan)
