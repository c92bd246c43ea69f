"""The cost over the space of the free values, and the way downhill from a point."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from ecoepi.analysis.fitting.guesses import centres, count_swings
from ecoepi.analysis.fitting.likelihood import (
    LOGNORMAL,
    NEGATIVE_BINOMIAL,
    THRESHOLD,
    Likelihood,
    likelihood_of,
)
from ecoepi.analysis.fitting.prediction import FINE, PRECISE, ROUGH, Accuracy, Predictor, Timetable
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.model.symbolic import JUMPS
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared

Residuals = Callable[[Array], Array]  # a row of them for each row of coordinates

_FAILED = 1e100  # every residual of a run that fails; its square is still a double
_COMPRESSED_FROM = 0.2  # of a series' mean size: above it, early legs compare ratios
_CENTRAL_DIFFERENCE = 1e-4  # near the cube root of the precise tolerance
_A_TIE = 0.02  # in the cost
_NOISY = 1e-3  # relative
_WIDEST = 10.0  # a standard error, in coordinates, that stands for "not determined"
_OUT_OF_CALLS = 5  # MINPACK's code
_BETWEEN_ROWS = np.array([0.0, 0.13, 0.31, 0.47, 0.69, 0.89])  # uneven, so that no alias hides
_FAINT_SWING = 0.1  # of a curve's range
_MOST_ROWS_LOOKED_AT = 400


class Descent(NamedTuple):
    point: Array
    has_converged: bool


def descend(
    residuals: Residuals, start: Array, accuracy: Accuracy, calls: int, precision: float,
    tether: float, basis: Array | None = None,
) -> Descent:  # fmt: skip
    """Levenberg and Marquardt's method, along the rows of `basis`.

    It ends once a step gains less than the share `precision` of the squares. A move of 1 counts as
    a residual of `tether`, which keeps it from drifting along a ridge.
    """
    basis = np.eye(len(start)) if basis is None else basis
    size, known = len(basis), dict[bytes, Array]()
    if not size:
        return Descent(start, True)
    slopes, shifts = dict[bytes, Array](), accuracy.difference * basis

    def own(z: Array) -> Array:
        if (key := z.tobytes()) not in known:
            known.clear()
            known[key] = residuals((start + z @ basis)[None])[0]
        return known[key]

    def gaps(z: Array) -> Array:
        found = np.concatenate([own(z), tether * z])
        return found if found @ found < _FAILED else np.full(len(found), _FAILED)

    def jacobian(z: Array) -> Array:
        if (key := z.tobytes()) not in slopes:
            rows = (residuals(start + z @ basis + shifts) - own(z)) / accuracy.difference
            if not np.isfinite(rows).all():  # on the edge of the values for which runs finish
                rows[~np.isfinite(rows).all(axis=1)] = 0.0
            slopes.clear()
            slopes[key] = np.concatenate([rows, pulls], axis=1)
        return slopes[key].copy()

    pulls, origin = tether * np.eye(size), np.zeros(size)
    with np.errstate(all="ignore"):
        if gaps(origin)[0] == _FAILED:
            return Descent(start, True)
        moved, *_, code = leastsq(
            gaps, origin, Dfun=jacobian, col_deriv=True, full_output=True, ftol=precision,
            xtol=precision, maxfev=calls, factor=1.0, diag=np.ones(size),
        )  # fmt: skip
    return Descent(start + moved @ basis, code != _OUT_OF_CALLS)


class Landscape:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.predictor = problem, Predictor(problem)
        self.centres, self.size = centres(problem), len(problem.unknowns)
        self.likelihoods = {
            accuracy: likelihood_of(
                problem.error, problem.values, accuracy.resolution, problem.spread_groups
            )
            for accuracy in (ROUGH, FINE, PRECISE)
        }
        self._early: dict[float, Residuals] = {}

    def means(self, point: Array, accuracy: Accuracy = PRECISE) -> Array:
        return self.predictor.means(point[None], self.predictor.measured, accuracy)[0]

    def cost(self, point: Array, accuracy: Accuracy = PRECISE) -> float:
        with np.errstate(all="ignore"):
            return self.likelihoods[accuracy].cost(self.means(point, accuracy))

    def is_worse_than_the_mean(
        self, point: Array, accuracy: Accuracy = PRECISE, or_level: bool = False
    ) -> bool:
        """Whether a level line through each series would fit better; or as well, if `or_level`."""
        problem, likelihood = self.problem, self.likelihoods[accuracy]
        means = self.means(point, accuracy)
        levels, varying = means.copy(), [np.ptp(one.values) > 0 for one in problem.series]
        for one, part, is_varying in zip(problem.series, problem.parts, varying, strict=True):
            if is_varying or not any(varying):  # no curve can beat the mean of a single value
                levels[part] = Likelihood(problem.error, one.values, accuracy.resolution).level
        with np.errstate(all="ignore"):
            if likelihood.sum_of_squares(means) < self.likelihoods[ROUGH].least_squares:
                return False
            return likelihood.cost(means) > likelihood.cost(levels) + (
                -THRESHOLD if or_level else _A_TIE
            )

    def residuals_near(self, point: Array, accuracy: Accuracy) -> tuple[Residuals, float]:
        """With the dispersion that suits `point`; and the size of one of them there."""
        likelihood, predictor = self.likelihoods[accuracy], self.predictor
        with np.errstate(all="ignore"):
            means = self.means(point, accuracy)
            dispersion, noise = likelihood.dispersion(means), likelihood.noise(means)

        def residuals(points: Array) -> Array:
            means = predictor.means(points, predictor.measured, accuracy)
            return likelihood.residuals(means, dispersion)

        return residuals, noise if math.isfinite(noise) else 1.0

    def is_noisy(self, point: Array) -> bool:
        """Whether the noise is so far above the solver's error that `FINE` runs will do."""
        likelihood, means = self.likelihoods[PRECISE], self.means(point)
        shifts = likelihood.residuals(means * (1 + _NOISY)) - likelihood.residuals(means)
        return bool(np.abs(shifts).max() < likelihood.noise(means))

    @lazy
    def placing_jumps(self) -> list[int]:
        """The free values that say when an event happens, or a rate jumps."""
        system = self.problem.model.system
        parts = [jump for rate in system.rates for jump in rate.atoms(*JUMPS)]
        parts += [
            p for e in system.events for p in (e.time, e.period, e.condition) if p is not None
        ]
        slots = {k for k, p in enumerate(system.parameters) if any(part.has(p) for part in parts)}
        return [k for k, unknown in enumerate(self.problem.unknowns) if unknown.slot in slots]

    @property
    def has_dispersion(self) -> bool:
        return self.problem.error == NEGATIVE_BINOMIAL

    def early(self, share: float) -> Residuals:
        """For the first `share` of the time, on a scale on which every series counts alike."""
        if share not in self._early:
            series, end = self.problem.series, share * self.problem.span
            timetable = self.predictor.up_to(end)
            is_early = np.concatenate([one.times <= end for one in series])
            scales = np.concatenate(
                [np.full(len(one.times), self._scale(one.values)) for one in series]
            )[is_early]
            data = np.arcsinh(self.problem.values[is_early] / scales)
            self._early[share] = lambda points: (
                data - np.arcsinh(self.predictor.means(points, timetable, ROUGH) / scales)
            )
        return self._early[share]

    def _scale(self, values: Array) -> float:
        if self.problem.error == LOGNORMAL:
            return float(values.min())
        return _COMPRESSED_FROM * float(np.abs(values).mean()) or 1.0

    def slopes(self, function: Residuals, point: Array) -> Array:
        """A row for each coordinate; of zeros where a run beside the point fails."""
        shifts = _CENTRAL_DIFFERENCE * np.eye(self.size)
        with np.errstate(all="ignore"):
            rows = (function(point + shifts) - function(point - shifts)) / (2 * _CENTRAL_DIFFERENCE)
        return np.where(np.isfinite(rows).all(axis=1, keepdims=True), rows, 0.0)

    def covariance(self, point: Array) -> Array:
        """Of the coordinates, from the curvature at an optimum."""
        residuals, noise = self.residuals_near(point, PRECISE)
        stacked = np.vstack([self.slopes(residuals, point).T / noise, np.eye(self.size) / _WIDEST])
        _, sizes, axes = np.linalg.svd(stacked, full_matrices=False)
        return (axes.T / sizes**2) @ axes

    @lazy
    def _between_rows(self) -> tuple[list[Array], Timetable]:
        rows = [np.unique(one.times)[:_MOST_ROWS_LOOKED_AT] for one in self.problem.series]
        fine = [(t[:-1, None] + np.diff(t)[:, None] * _BETWEEN_ROWS).ravel() for t in rows]
        return fine, self.predictor.between(fine)

    def is_aliased(self, point: Array) -> bool:
        """Whether a curve turns more often than its rows could show."""
        fine, timetable = self._between_rows
        means = self.predictor.means(point[None], timetable, ROUGH)[0]
        curves = np.split(means, np.cumsum([len(times) for times in fine])[:-1])
        longest = max(map(len, curves))
        return any(
            count_swings(curve, _FAINT_SWING) > len(curve) / len(_BETWEEN_ROWS)
            for curve in curves
            if 2 * len(curve) > longest and np.isfinite(curve).all()
        )


@shared(16)
def landscape_of(problem: Problem) -> Landscape:
    return Landscape(problem)
