"""The fitted curves, and a band of the curves that the data allow."""

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.fitting import profiles
from ecoepi.analysis.fitting.landscape import Landscape
from ecoepi.analysis.fitting.likelihood import THRESHOLD
from ecoepi.analysis.fitting.prediction import PRECISE, ROUGH
from ecoepi.analysis.fitting.search import Task
from ecoepi.formats.tables.series import Series
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

_LEAST_POINTS, _POINTS_PER_SWING, _MOST_POINTS = 201, 20, 1001
_LATEST = 2  # points of each walk, which are the farthest from the optimum


@dataclass(frozen=True, eq=False)
class Curve:
    """The mean of one series. `low` and `high` bound it at each time, with 95% confidence."""

    name: str
    times: Array
    values: Array
    low: Array
    high: Array


def curve_times(model: Model, first: float, last: float, count: int) -> Array:
    """A map has values at whole times only, and its curve joins those."""
    times = np.linspace(first, last, count)
    return np.maximum(np.floor(times), first) if model.system.is_discrete else times


def times_for(landscape: Landscape) -> list[Array]:
    problem, swings = landscape.problem, landscape.centres.swings
    count = min(max(_LEAST_POINTS, _POINTS_PER_SWING * swings), _MOST_POINTS)
    counts_new = problem.observables.counts_new

    def times(one: Series) -> Array:
        first = one.times[0] if counts_new(problem.formula_of(one)) else 0
        return curve_times(problem.model, first, one.times[-1], count)

    return list(map(times, problem.series))


def curves_at(landscape: Landscape, point: Array) -> list[Curve]:
    """With no band."""
    problem, times = landscape.problem, times_for(landscape)
    means = landscape.predictor.means(point[None], landscape.predictor.between(times), ROUGH)
    rows = zip(problem.series, times, means.reshape(len(times), -1), strict=True)
    return [Curve(one.label, own, row, row, row) for one, own, row in rows]


def curves_with_bands(landscape: Landscape, best: Array, walks: list[Task]) -> list[Curve]:
    """The band of the linearised model, widened to hold the curves at the ends of the profiles."""
    problem, times = landscape.problem, times_for(landscape)
    timetable = landscape.predictor.between(times)

    def means(points: Array) -> Array:
        return landscape.predictor.means(points, timetable, PRECISE)

    ends = [p[profiles.POINT] for walk in walks for p in profiles.plausible(walk)[-_LATEST:]]
    reached = means(np.array([best, *ends]))
    slopes, middle = landscape.slopes(means, best), reached[0]
    variances = np.einsum("it,ij,jt->t", slopes, landscape.covariance(best), slopes)
    width = math.sqrt(THRESHOLD) * np.sqrt(np.abs(variances))
    low, high = (
        np.fmin.reduce([middle - width, *reached]),
        np.fmax.reduce([middle + width, *reached]),
    )
    curves = []
    for k, one in enumerate(problem.series):
        own = slice(k * len(times[k]), (k + 1) * len(times[k]))
        floor = -math.inf if (reached[:, own] < 0).any() or (one.values < 0).any() else 0.0
        curves.append(Curve(one.label, times[k], middle[own], low[own].clip(floor), high[own]))
    return curves
